"""What pydantic writes as JSON, mended where that would lose or invent something."""

import dataclasses
import json
import sys
from collections import deque
from collections.abc import Mapping
from math import isfinite
from typing import Any

from draftwork._values.frozen import Json

_COLLECTIONS = (list, tuple, deque, set, frozenset)


def is_model(value: object) -> bool:
    """Whether a value is an instance of a pydantic model or of a pydantic dataclass."""
    return not isinstance(value, type) and hasattr(type(value), "__pydantic_fields__")


def is_secret(value: object) -> bool:
    # Looked up only if the caller has imported it, which keeps `import draftwork` light.
    types: Any = sys.modules.get("pydantic.types")
    return types is not None and isinstance(
        value, types.Secret | types.SecretStr | types.SecretBytes
    )


def written(value: Any, *, set_fields_only: bool) -> Any:
    """A value in pydantic's JSON mode, by alias, with each set in a fixed order.

    A secret, or a number that JSON lacks, is left as it is for the caller to deal with.
    """
    from pydantic_core import to_jsonable_python

    if hasattr(value, "model_dump"):
        dumped = value.model_dump(mode="json", by_alias=True, exclude_unset=set_fields_only)
    else:
        dumped = to_jsonable_python(value, by_alias=True)
    return _mended(value, dumped)


def fields_of(value: Any) -> dict[str, Any] | None:
    """The fields of a model or dataclass by the names that it writes. None for anything else."""
    if not is_model(value) and not dataclasses.is_dataclass(value):
        return None
    held = {alias: getattr(value, name, None) for alias, name in field_names(value).items()}
    return held | (getattr(value, "__pydantic_extra__", None) or {})


def field_names(value: Any) -> dict[str, str]:
    """The Python name of each field of a model or dataclass, by the name that it writes."""
    if is_model(value):
        computed = getattr(type(value), "model_computed_fields", {})
        described = {**value.__pydantic_fields__, **computed}
        return {_written_name(name, field): name for name, field in described.items()}
    if dataclasses.is_dataclass(value):
        return {field.name: field.name for field in dataclasses.fields(value)}
    return {}


def _written_name(name: str, field: Any) -> str:
    alias = field.serialization_alias if hasattr(field, "serialization_alias") else field.alias
    return str(alias or name)


def _mended(original: Any, dumped: Json) -> Any:
    if getattr(original, "__pydantic_root_model__", False):
        original = original.root
    if isinstance(dumped, dict):
        members = fields_of(original)
        if members is None and isinstance(original, Mapping) and len(original) == len(dumped):
            members = dict(zip(dumped, original.values(), strict=True))
        for name in dumped.keys() & (members or {}).keys():
            dumped[name] = _mended((members or {})[name], dumped[name])
    elif isinstance(dumped, list):
        if isinstance(original, _COLLECTIONS) and len(original) == len(dumped):
            dumped = list(map(_mended, original, dumped))
        if isinstance(original, set | frozenset):
            dumped.sort(key=_rank)
    elif dumped is None:
        if isinstance(original, float) and not isfinite(original):
            return original
    elif dumped is not original and is_secret(original) and dumped == str(original):
        return original
    return dumped


def _rank(element: Any) -> tuple[int, Any]:
    if isinstance(element, int | float):
        return 0, element
    if isinstance(element, str):
        return 1, element
    return 2, json.dumps(element, sort_keys=True, default=lambda s: repr(s.get_secret_value()))
