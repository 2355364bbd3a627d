"""Changesets that can be stored, inverted, squashed and rebased, and the three-way merge.

Use `merge` when you have the documents, and `Changeset` to keep or send only what changed.
"""

from draftwork._merging.conflicts import Conflict, ConflictError, OnConflict
from draftwork._merging.merge import merge
from draftwork.changeset._changeset import Changeset

__all__ = ["Changeset", "Conflict", "ConflictError", "OnConflict", "merge"]
