"""Spell the Python field names of a `Key` as the model writes them."""

from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from draftwork._schema.rule import SELF, KeySpec
from draftwork._values.errors import SchemaError
from draftwork._values.frozen import Json
from draftwork._values.places import Segment, format_path

Mode = Literal["validation", "serialization"]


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
