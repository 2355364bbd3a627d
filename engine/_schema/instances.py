"""From a document back to an instance of its model, with the model's own verdict."""

import json
import sys
from collections.abc import Container, Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

from pydantic import ValidationError

from draftwork._schema.model_schema import adapter
from draftwork._schema.nodes import ModelNotes
from draftwork._schema.secrets import Scrubber
from draftwork._schema.shape import Shape
from draftwork._values.collector import CollectorPaused
from draftwork._values.frozen import MISSING, SCALAR_TYPES, Json, thaw
from draftwork._values.models import Model, field_names, fields_of, is_table
from draftwork._values.places import Place, Segment, child_of, children_of, value_at
from draftwork._values.serializing import as_json

Problem: TypeAlias = tuple[Place, str]


class Verdict(NamedTuple):
    """An instance, or what is wrong at places in the document.

    Those problems that are `beyond_json` only say that no JSON can give a field's type.
    """

    instance: Any
    problems: list[Problem]
    beyond_json: Container[Problem] = ()


def instantiate(model: Model, document: Json, shape: Shape) -> Verdict:
    given = as_json(_as_input(document, shape), is_ascii=False)
    try:
        with CollectorPaused():
            instance = adapter(model.cls).validate_json(given, by_alias=True, context=model.context)
        errors = _validate_tables(instance, document, shape, model.context)
    except ValidationError as invalid:
        errors = [(_place_in(document, shape, error), error) for error in invalid.errors()]
    if not errors:
        return Verdict(instance, [])
    scrubbed = Scrubber(document, shape)
    kinds = {
        (place, scrubbed(error["msg"].removeprefix("Value error, "))): error["type"]
        for place, error in errors
    }
    beyond_json = {problem for problem, kind in kinds.items() if kind == "needs_python_object"}
    return Verdict(None, list(kinds), beyond_json)


def excluded_fields(value: Json, shape: Shape, at: Place = ()) -> Iterator[tuple[Place, bool]]:
    """Each field with `exclude=True` that a document does not have, and whether it is required."""
    if "translated" in shape.marks_within and isinstance(value, dict | list):
        shape = shape.narrow(value)
        for notes in _notes(shape) if isinstance(value, dict) else ():
            absent = (name for name in notes.excluded if name not in value)
            yield from (((*at, name), notes.excluded[name]) for name in absent)
        for segment, child in children_of(value):
            yield from excluded_fields(child, shape.child(segment), (*at, segment))


def lost_fields(instance: Any, document: Json, shape: Shape, context: object) -> list[Place]:
    """The places at which a model would not come back from its document as it is."""
    try:
        back = instantiate(Model(type(instance), context), document, shape).instance
        return [] if back is None else list(_differences(instance, back, ()))
    except Exception:  # The model's own code failed, which `to_model` will show when it is called.
        return []


def _validate_tables(
    instance: Any, document: Json, shape: Shape, context: object
) -> list[tuple[Place, Any]]:
    """SQLModel builds a table's instance unchecked. Check each, and give it its typed values."""
    errors = []
    for place, table in _tables(instance, ()) if "sqlmodel" in sys.modules else ():
        part, here = value_at(document, place), shape.at(document, place)
        try:
            checked = type(table).model_validate(thaw(_as_input(part, here)), context=context)
        except ValidationError as invalid:
            errors += [((*place, *_place_in(part, here, e)), e) for e in invalid.errors()]
        else:
            for name in type(table).model_fields:
                setattr(table, name, getattr(checked, name))
    return errors


def _tables(value: Any, at: Place) -> Iterator[tuple[Place, Any]]:
    if is_table(value):
        yield at, value
    elif type(value) not in SCALAR_TYPES:
        for segment, part in _parts(value).items():
            yield from _tables(part, (*at, segment))


def set_to_none(instance: Any, place: Place, member: str) -> None:
    """Empty a member of the object at a place within an instance, even if that is frozen."""
    for segment in place:
        instance = _child(instance, segment)
    if isinstance(instance, dict):
        instance[member] = None
    elif (name := field_names(instance).get(member)) is not None:
        object.__setattr__(instance, name, None)


def _child(value: Any, segment: Segment) -> Any:
    if isinstance(value, list | tuple) and isinstance(segment, int):
        return child_of(value if isinstance(value, list) else list(value), segment)
    return _parts(value).get(segment)


def _differences(one: Any, other: Any, at: Place) -> Iterator[Place]:
    if one == other:
        return
    parts, other_parts = _parts(one), _parts(other)
    made_anew = _made_by_a_factory(one)
    inner = [
        place
        for segment, part in parts.items()
        if segment not in made_anew
        for place in _differences(part, other_parts.get(segment, MISSING), (*at, segment))
    ]
    is_like = type(one) is type(other) and bool(parts) and parts.keys() == other_parts.keys()
    yield from inner if is_like or (inner and other_parts) else [at]


def _made_by_a_factory(value: Any) -> set[str]:
    """The private attributes and excluded fields that each instance gets a new default for."""
    private = getattr(type(value), "__private_attributes__", {})
    described = getattr(type(value), "__pydantic_fields__", {})
    excluded = {
        written: described[name]
        for written, name in field_names(value).items()
        if name in described and described[name].exclude
    }
    return {name for name, field in (private | excluded).items() if field.default_factory}


def _parts(value: Any) -> dict[Segment, Any]:
    if getattr(value, "__pydantic_root_model__", False):
        value = value.root
    if isinstance(value, list | tuple):
        return dict(enumerate(value))
    if isinstance(value, Mapping):
        return {str(name): member for name, member in value.items()}
    private = getattr(value, "__pydantic_private__", None) or {}
    return {**(fields_of(value, with_computed=False) or {}), **private}


def _notes(shape: Shape) -> list[ModelNotes]:
    return [node.model for node in shape.all_nodes if node.model]


def _inputs(shape: Shape) -> dict[str, Place]:
    return {name: read for notes in _notes(shape)[::-1] for name, read in notes.inputs.items()}


def _as_input(value: Json, shape: Shape) -> Json:
    """What the model has to read to become what it would write as `value`."""
    if "translated" not in shape.marks_within:
        return value
    shape = shape.narrow(value)
    if isinstance(value, list):
        value = [_as_input(element, shape.child(index)) for index, element in enumerate(value)]
    elif isinstance(value, dict):
        inputs = _inputs(shape)
        members: Json = {}
        # A renamed field goes last, so that no stray member takes its place.
        for name in sorted(value, key=inputs.__contains__):
            below = shape.child(name)
            if "computed" not in below.marks:
                members = _with(members, inputs.get(name, (name,)), _as_input(value[name], below))
        value = members
    is_json = any(notes.is_json for notes in _notes(shape))
    return json.dumps(value) if is_json and not (value is None and shape.choices) else value


def _with(container: Json, place: Place, value: Json) -> Json:
    """A container with a value at a place, made as far as needed. Plain ones are changed."""
    if not place:
        return value
    segment = place[0]
    if isinstance(segment, str):
        if type(container) is not dict:
            container = dict(container) if isinstance(container, dict) else {}
    else:
        container = list(container) if isinstance(container, list) else []
        container += [None] * (max(segment + 1, -segment) - len(container))
    container[segment] = _with(child_of(container, segment), place[1:], value)
    return container


def _place_in(document: Json, shape: Shape, error: Any) -> Place:
    """A pydantic location in the document's own names, without the tags of union branches."""
    location, is_missing = error["loc"], error["type"] == "missing"
    place: list[Segment] = []
    while location:
        shape = shape.narrow(document)
        renamed = (item for item in _inputs(shape).items() if location[: len(item[1])] == item[1])
        segment, read = next(renamed, (location[0], location[:1]))
        location, child = location[len(read) :], child_of(document, segment)
        if not location and is_missing:
            place.append(segment)
        elif child is not MISSING and not _is_tag(segment, location, document):
            place.append(segment)
            document, shape = child, shape.child(segment)
    return tuple(place)


def _is_tag(segment: Segment, rest: Place, parent: Json) -> bool:
    """In `{"kind": "card", "card": "…"}`, the first `card` of a location is the branch's tag."""
    if not isinstance(parent, dict) or not rest or segment not in parent.values():
        return False
    return rest[0] in parent or not isinstance(parent[segment], dict | list)
