"""Keep provisional keys out of validation, since they need not have their member's type."""

from typing import Any
from uuid import uuid4

from draftwork._new_rows.rows import Cursor, KeyedRow, keyed_rows
from draftwork._schema.provisional import Unchecked, is_provisional
from draftwork._schema.schema import Schema, model_of, schema_violations, shape_of
from draftwork._schema.shape import Shape
from draftwork._values.edits import Workspace
from draftwork._values.frozen import Json
from draftwork._values.places import Place

_Problems = list[tuple[Place, str]]
# Far from the ids of stored rows, and within a 32-bit column.
_FIRST_STAND_IN = 2_000_000_000


def violations_but_for_keys(schema: Schema, document: Json) -> _Problems:
    """Where and why a document is invalid, apart from its provisional keys."""
    model, shape = model_of(schema), shape_of(schema)
    rows = _provisional_rows(document, shape)
    if not rows:
        return schema_violations(schema, document)
    if model is None:
        return schema_violations(schema, _with(document, rows, [Unchecked("new") for _ in rows]))
    key_places = {(*row.place, row.member) for row in rows}
    _, problems = _instantiate(model, document, shape, rows)
    return [(place, message) for place, message in problems if place not in key_places]


def instance_with_null_keys(model: type, document: Json, shape: Shape) -> tuple[Any, _Problems]:
    """A document as an instance, with None for each provisional key. Else what is wrong."""
    from draftwork._schema.instances import set_to_none

    rows = _provisional_rows(document, shape)
    instance, problems = _instantiate(model, document, shape, rows)
    if not problems:
        for row in rows:
            set_to_none(instance, row.place, row.member)
    return instance, problems


def instance_with_stand_in_keys(model: type, document: Json, shape: Shape) -> tuple[Any, _Problems]:
    """Like `instance_with_null_keys`, but each key has its field's type, so it can be written."""
    return _instantiate(model, document, shape, _provisional_rows(document, shape))


def _instantiate(
    model: type, document: Json, shape: Shape, rows: list[KeyedRow]
) -> tuple[Any, _Problems]:
    from draftwork._schema.instances import instantiate

    # With a wrong key, a row's own validators would not run, and their faults would stay hidden.
    stand_ins = [_stand_in(row, number) for number, row in enumerate(rows, _FIRST_STAND_IN)]
    return instantiate(model, _with(document, rows, stand_ins), shape)


def _stand_in(row: KeyedRow, number: int) -> Json:
    """A key of the member's own type."""
    shape = row.cursor.shape.narrow(row.value).child(row.member)
    types = {name for node in shape.all_nodes for name in node.types or ()}
    if not types or "null" in types:
        return None
    if "number" in types:
        return number
    is_uuid = any(name.startswith("uuid") for name in shape.formats)
    return str(uuid4() if is_uuid else number)


def _provisional_rows(document: Json, shape: Shape) -> list[KeyedRow]:
    rows = keyed_rows(document, Cursor(shape), "assigned")
    return [row for row in rows if row.is_assigned and is_provisional(row.identity)]


def _with(document: Json, rows: list[KeyedRow], keys: list[Json]) -> Json:
    workspace = Workspace(document)
    for row, key in zip(rows, keys, strict=True):
        workspace.replace((*row.place, row.member), key)
    return workspace.root
