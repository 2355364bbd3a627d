"""Text changesets in Etherpad's Easysync format.

A changeset is one string. `Z:5>1=5+1$!` is for a text of 5 units, which grows by 1: keep 5 (`=5`),
then insert 1 (`+1`) from what follows the `$`. Numbers are in base 36.

Lengths and offsets count UTF-16 units, as on the wire. Texts are ordinary Python strings.
"""

from draftwork.text._changeset import AText, TextChangeset
from draftwork.text._ops import TextOp
from draftwork.text._pool import AttributePool

__all__ = ["AText", "AttributePool", "TextChangeset", "TextOp"]
