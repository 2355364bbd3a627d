"""Text changesets in Etherpad's Easysync format.

Lengths and offsets count UTF-16 units, as on the wire. Texts are ordinary Python strings.
"""

from draftwork.text._changeset import AText, TextChangeset
from draftwork.text._ops import TextOp
from draftwork.text._pool import AttributePool

__all__ = ["AText", "AttributePool", "TextChangeset", "TextOp"]
