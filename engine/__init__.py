"""Edit, diff, restore and merge JSON documents by identity, not by index.

An `Engine` holds two versions of a document: the *base*, which is accepted, and the *draft*, which
has the pending edits. A schema says what identifies the rows of an array, so deleting the first
row is one change, and not a change to every row behind it.

>>> from draftwork import Engine
>>> schema = {"properties": {"users": {"type": "array", "x-key": "id"}}}
>>> engine = Engine({"users": [{"id": 1}, {"id": 2, "name": "Bo"}]}, schema=schema)
>>> engine.delete("users[0]")
1
>>> engine.replace("$.users[?@.id==2].name", "Bob")
1
>>> removal = next(op for op in engine.diff() if op.op == "remove")
>>> engine.restore(removal)
>>> engine.draft
{'users': [{'id': 1}, {'id': 2, 'name': 'Bob'}]}

`diff` and `merge` work on plain documents, without an engine, and a `Changeset` is a change that
can be stored and applied elsewhere. The library's errors derive from `DraftworkError`.

Other modules, each imported by its own name:
    draftwork.schema: Compile or infer a schema, and mark the keys of pydantic models.
    draftwork.review: Show pending changes or conflicts as HTML or text.
    draftwork.store: Keep drafts in a database between requests.
    draftwork.replica: Let copies of a document exchange changes and converge.
    draftwork.text: Changes within one text.
"""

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
from draftwork._values.loops import accelerated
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
    "accelerated",
    "diff",
    "merge",
    "parse_op",
]
