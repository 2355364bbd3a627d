"""Changesets that can be stored, inverted, squashed and rebased, and the three-way merge."""

from draftwork.changeset._changeset import Changeset
from draftwork.changeset._conflicts import Conflict, ConflictError, OnConflict
from draftwork.changeset._merge import merge

__all__ = ["Changeset", "Conflict", "ConflictError", "OnConflict", "merge"]
