"""From a document back to an instance of its model, with the model's own verdict."""

import json
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from pydantic import ValidationError

from draftwork._schema.model_schema import adapter
from draftwork._schema.nodes import ModelNotes
from draftwork._schema.secrets import Scrubber
from draftwork._schema.shape import Shape
from draftwork._values.collector import CollectorPaused
from draftwork._values.frozen import MISSING, Json
from draftwork._values.models import field_names, fields_of
from draftwork._values.places import Place, Segment, child_of, children_of
from draftwork._values.serializing import as_json


class Verdict(NamedTuple):
    """An instance, or what is wrong at places in the document."""

    instance: Any
    problems: list[tuple[Place, str]]


def instantiate(model: type, document: Json, shape: Shape) -> Verdict:
    given = _as_input(document, shape)
    try:
        with CollectorPaused():
            instance = adapter(model).validate_json(as_json(given, is_ascii=False), by_alias=True)
        return Verdict(instance, [])
    except ValidationError as invalid:
        problems: dict[tuple[Place, str], None] = {}
        for error in invalid.errors(include_url=False):
            place = _place_of(error["loc"], document, shape, error["type"] == "missing")
            problems[place, error["msg"].removeprefix("Value error, ")] = None
        scrubbed = Scrubber(document, shape)
        return Verdict(None, [(place, scrubbed(text)) for place, text in problems])


def excluded_fields(value: Json, shape: Shape, at: Place = ()) -> Iterator[Place]:
    """The places of the fields with `exclude=True` that a document does not have."""
    if "translated" in shape.marks_within and isinstance(value, dict | list):
        shape = shape.narrow(value)
        for notes in _notes(shape) if isinstance(value, dict) else ():
            yield from ((*at, name) for name in notes.excluded if name not in value)
        for segment, child in children_of(value):
            yield from excluded_fields(child, shape.child(segment), (*at, segment))


def lost_fields(instance: Any, document: Json, shape: Shape) -> list[Place]:
    """The places at which a model would not come back from its document as it is."""
    try:
        back = instantiate(type(instance), document, shape).instance
        return [] if back is None else list(_differences(instance, back, ()))
    except Exception:  # The model's own code failed, which `to_model` will show when it is called.
        return []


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
    inner = [
        place
        for segment, part in parts.items()
        for place in _differences(part, other_parts.get(segment, MISSING), (*at, segment))
    ]
    yield from inner if inner and other_parts else [at]


def _parts(value: Any) -> dict[Segment, Any]:
    if getattr(value, "__pydantic_root_model__", False):
        value = value.root
    if isinstance(value, list | tuple):
        return dict(enumerate(value))
    if isinstance(value, Mapping):
        return {str(name): member for name, member in value.items()}
    private = getattr(value, "__pydantic_private__", None) or {}
    return {**(fields_of(value) or {}), **private}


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


def _place_of(location: Place, document: Json, shape: Shape, is_missing: bool) -> Place:
    """A pydantic location in the document's own names, without the tags of union branches."""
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
