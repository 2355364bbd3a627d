"""Edit, diff, restore and merge JSON documents by identity, not by index."""

from draftwork._diff.ops import Add, Move, Op, Remove, Replace, Unchanged, parse_op
from draftwork._diff.report import diff
from draftwork._engine.engine import Engine
from draftwork._engine.lens import Lens
from draftwork._engine.saving import Record
from draftwork._engine.validation import InvalidDraftError, Violation
from draftwork._history.listing import UndoStep
from draftwork._paths.path import Match
from draftwork._values.errors import (
    DraftworkError,
    HistoryError,
    IdentityError,
    InvalidValueError,
    LimitError,
    PathError,
    SchemaError,
    StaleError,
)
from draftwork._values.frozen import MISSING
from draftwork.changeset import Changeset, Conflict, ConflictError, merge

__all__ = [
    "MISSING",
    "Add",
    "Changeset",
    "Conflict",
    "ConflictError",
    "DraftworkError",
    "Engine",
    "HistoryError",
    "IdentityError",
    "InvalidDraftError",
    "InvalidValueError",
    "Lens",
    "LimitError",
    "Match",
    "Move",
    "Op",
    "PathError",
    "Record",
    "Remove",
    "Replace",
    "SchemaError",
    "StaleError",
    "Unchanged",
    "UndoStep",
    "Violation",
    "diff",
    "merge",
    "parse_op",
]
