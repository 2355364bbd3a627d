"""Keep out of validation what only a save will write: real keys, and a new row's managed members.

A model cannot skip a field, and with a wrong one a row's own validators would not run. So it is
given a *stand-in* of the field's type for each.
"""

from collections.abc import Iterator
from typing import Any
from uuid import uuid4

from draftwork._new_rows.rows import Cursor, keyed_rows
from draftwork._schema.provisional import Unchecked, is_provisional
from draftwork._schema.schema import Schema, model_of, schema_violations, shape_of
from draftwork._schema.shape import Shape
from draftwork._values.edits import Workspace
from draftwork._values.frozen import Json
from draftwork._values.models import Model
from draftwork._values.places import Place, children_of

_Problems = list[tuple[Place, str]]
# Far from the ids of stored rows, and within a 32-bit column.
_FIRST_STAND_IN = 2_000_000_000
_BY_FORMAT = {"date-time": "2000-01-01T00:00:00Z", "date": "2000-01-01", "time": "00:00:00"}
_BY_TYPE: dict[str, Json] = {"null": None, "boolean": False, "array": [], "object": {}}


def violations_but_for_unwritten(schema: Schema, document: Json) -> _Problems:
    """Where and why a document is invalid, apart from what a save has yet to write."""
    model, shape = model_of(schema), shape_of(schema)
    places = _unwritten(document, shape)
    if not places:
        return schema_violations(schema, document)
    if model is None:
        return schema_violations(schema, _with(document, dict.fromkeys(places, Unchecked("new"))))
    problems = schema_violations(schema, _with_stand_ins(document, shape))
    return [(place, message) for place, message in problems if place not in places]


def instance_with_nulls(model: Model, document: Json, shape: Shape) -> tuple[Any, _Problems]:
    """A document as an instance, with None for all that is unwritten. Else what is wrong."""
    from draftwork._schema.instances import set_to_none

    instance, problems = instance_with_stand_ins(model, document, shape)
    if not problems:
        for place in _unwritten(document, shape):
            set_to_none(instance, place[:-1], str(place[-1]))
    return instance, problems


def instance_with_stand_ins(model: Model, document: Json, shape: Shape) -> tuple[Any, _Problems]:
    """Like `instance_with_nulls`, but each field has its own type, so that it can be written."""
    from draftwork._schema.instances import instantiate

    return instantiate(model, _with_stand_ins(document, shape), shape)[:2]


def _with_stand_ins(document: Json, shape: Shape) -> Json:
    places = enumerate(_unwritten(document, shape), _FIRST_STAND_IN)
    return _with(document, {at: _stand_in(shape.at(document, at), number) for number, at in places})


def _stand_in(shape: Shape, number: int) -> Json:
    types = {name for node in shape.all_nodes for name in node.types or ()} or {"null"}
    if known := [value for name, value in _BY_TYPE.items() if name in types] or shape.options:
        return known[0]
    if "managed" in shape.marks:  # A computed field may well use it.
        number = 1
    if "number" in types:
        return number
    if any(name.startswith("uuid") for name in shape.formats):
        return str(uuid4())
    return next((text for name, text in _BY_FORMAT.items() if name in shape.formats), str(number))


def _unwritten(document: Json, shape: Shape) -> dict[Place, None]:
    if shape.marks_within.isdisjoint(("assigned", "managed")):
        return {}
    rows = keyed_rows(document, Cursor(shape), "assigned")
    keys = [(*r.place, r.member) for r in rows if r.is_assigned and is_provisional(r.identity)]
    return dict.fromkeys([*keys, *_absent_managed(document, shape, ())])


def _absent_managed(value: Json, shape: Shape, at: Place) -> Iterator[Place]:
    if "managed" not in shape.marks_within or not isinstance(value, dict | list):
        return
    shape = shape.narrow(value)
    if isinstance(value, dict):
        absent = (name for node in shape.nodes for name in node.required if name not in value)
        yield from ((*at, name) for name in absent if "managed" in shape.child(name).marks)
    for segment, child in children_of(value):
        yield from _absent_managed(child, shape.child(segment), (*at, segment))


def _with(document: Json, values: dict[Place, Json]) -> Json:
    workspace = Workspace(document)
    for place, value in values.items():
        workspace.add(place, value)
    return workspace.root
