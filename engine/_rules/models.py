"""What we need from pydantic: a model's JSON Schema, its aliases, and its own verdict."""

import json
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, Literal, get_args, get_origin

from pydantic import PydanticUndefinedAnnotation, PydanticUserError, TypeAdapter, ValidationError

from draftwork._rules.rule import SELF, KeySpec
from draftwork._values.errors import SchemaError
from draftwork._values.frozen import MISSING, Json
from draftwork._values.places import Place, Segment, child_of, format_path

Mode = Literal["validation", "serialization"]


@lru_cache(maxsize=64)
def _adapter(model: type) -> TypeAdapter[Any]:
    return TypeAdapter(model)


def model_schema(model: type, mode: Mode) -> dict[str, Any]:
    """The JSON Schema of what a model writes, or of what it accepts."""
    try:
        return _adapter(model).json_schema(mode=mode, by_alias=True)
    except (PydanticUserError, PydanticUndefinedAnnotation) as error:
        raise SchemaError(f"pydantic has no JSON Schema for {model.__name__}: {error}") from None


def aliased_key(written: str | tuple[str, ...], annotated: Any, mode: Mode) -> Json:
    """An `x-key` written with Python field names, as the JSON spells it."""
    if not isinstance(written, str):
        return [aliased_key(part, annotated, mode) for part in written]
    if written == SELF:
        return written
    (part,) = KeySpec.parse(written).parts
    segments: list[Segment] = []
    for segment in part:
        if isinstance(segment, str):
            segment, annotated = _alias_and_type(segment, annotated, mode)
        segments.append(segment)
    if tuple(segments) == part:
        return written
    return segments[0] if part == (written,) else format_path(segments)


def _alias_and_type(name: str, annotated: Any, mode: Mode) -> tuple[str, Any]:
    found: dict[str, Any] = {}
    models = list(_models_in(annotated))
    for model in models:
        for field_name, field in model.__pydantic_fields__.items():
            alias = field.serialization_alias if mode == "serialization" else field.validation_alias
            spelling = alias if isinstance(alias, str) else field_name
            if name == field_name or (name == spelling and name not in model.__pydantic_fields__):
                found[spelling] = field.annotation
    names = ", ".join(model.__name__ for model in models)
    if len(found) > 1:
        raise SchemaError(f"Key({name!r}): {names} give that field different aliases; use one")
    if not found and models and not any(_may_have(model, name) for model in models):
        raise SchemaError(f"Key({name!r}) names no field of {names}; check its spelling")
    return found.popitem() if found else (name, None)


def _may_have(model: Any, name: str) -> bool:
    allows_extra = getattr(model, "model_config", {}).get("extra") == "allow"
    return allows_extra or name in getattr(model, "model_computed_fields", ())


def _models_in(annotated: Any, depth: int = 0) -> Iterator[Any]:
    if get_origin(annotated) is None and hasattr(annotated, "__pydantic_fields__"):
        yield annotated
    elif depth < 8:  # A type alias may be recursive.
        inner = (annotated.__value__,) if hasattr(annotated, "__value__") else get_args(annotated)
        for argument in inner:
            yield from _models_in(argument, depth + 1)


def model_violations(model: type, document: Json) -> Iterator[tuple[Place, str]]:
    """What the model's own validation finds, at places in the document."""
    try:
        _adapter(model).validate_json(json.dumps(document))
    except ValidationError as invalid:
        for error in invalid.errors(include_url=False):
            place = _place_of(error["loc"], document, error["type"] == "missing")
            yield place, error["msg"].removeprefix("Value error, ")


def _place_of(location: Place, document: Json, is_missing: bool) -> Place:
    """Drop the segments of a pydantic location that name a union's branch rather than a place."""
    segments: list[Segment] = []
    for position, segment in enumerate(location, 1):
        child = child_of(document, segment)
        is_last = position == len(location)
        if is_last and is_missing:
            segments.append(segment)
        elif child is not MISSING and not _is_tag(segment, location[position:], document):
            segments.append(segment)
            document = child
    return tuple(segments)


def _is_tag(segment: Segment, rest: Place, parent: Json) -> bool:
    """In `{"kind": "card", "card": "…"}`, the first `card` of a location is the branch's tag."""
    if not isinstance(parent, dict) or not rest or segment not in parent.values():
        return False
    return rest[0] in parent or not isinstance(parent[segment], dict | list)
