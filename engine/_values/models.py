"""What pydantic writes as JSON, mended where that would lose or invent something."""

import dataclasses
import json
import sys
from collections import deque
from collections.abc import Iterator, Mapping
from math import isfinite
from typing import Any, Final, NamedTuple

from draftwork._values.frozen import SCALAR_TYPES, Json

_COLLECTIONS = (list, tuple, deque, set, frozenset)
MASK: Final = "**********"
# A shorter secret would turn up within other strings by chance.
_MIN_SOUGHT = 6


class Model(NamedTuple):
    """A class that pydantic validates, and what its validators get as their context."""

    cls: type
    context: object = None


def is_model(value: object) -> bool:
    """Whether a value is an instance of a pydantic model or of a pydantic dataclass."""
    return not isinstance(value, type) and hasattr(type(value), "__pydantic_fields__")


def has_fields(value: object) -> bool:
    """Whether a value is an instance of a model, or of any dataclass."""
    return is_model(value) or (dataclasses.is_dataclass(value) and not isinstance(value, type))


def is_table(value: object) -> bool:
    """Whether a value is an instance of a SQLModel table."""
    return is_model(value) and bool(getattr(value, "model_config", {}).get("table"))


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

    if "sqlmodel" in sys.modules:
        # After a commit a table's fields are expired, and a dump leaves out those not yet read.
        deque(_values_within(value, set()), maxlen=0)
    if hasattr(value, "model_dump"):
        dumped = value.model_dump(mode="json", by_alias=True, exclude_unset=set_fields_only)
    else:
        dumped = to_jsonable_python(value, by_alias=True)
    mended = _mended(value, dumped)
    if hasattr(value, "model_dump") and _has_mask(mended):
        # A serializer put a secret where no field is. In Python mode, secrets stay what they are.
        mended = _mended(value.model_dump(by_alias=True, warnings=False), mended)
    return mended


def fields_of(value: Any, *, with_computed: bool = True) -> dict[str, Any] | None:
    """The fields of a model or dataclass by the names that it writes. None for anything else."""
    if not has_fields(value):
        return None
    left_out = () if with_computed else getattr(type(value), "model_computed_fields", ())
    names = field_names(value).items()
    held = {alias: getattr(value, name, None) for alias, name in names if name not in left_out}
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
    """`dumped`, with each secret of `original` as a secret again, and its sets sorted."""
    if is_secret(original):
        if is_secret(dumped) or dumped is None:
            return dumped
        # A serializer of the caller's own may have written it in clear.
        return original if dumped in (str(original), MASK, "") else _as_secret(dumped)
    if _is_written_by_own_code(original) and (texts := set(_secret_texts(original))):
        dumped = _with_secrets_found(dumped, texts)
    if getattr(original, "__pydantic_root_model__", False):
        return _mended(original.root, dumped)
    if isinstance(dumped, dict):
        if isinstance(original, Mapping) and any(map(is_secret, original)):
            raise ValueError("a secret cannot be the name of a member")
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
    elif dumped is None and isinstance(original, float) and not isfinite(original):
        return original
    return dumped


def _has_mask(dumped: Any) -> bool:
    if isinstance(dumped, dict | list):
        return any(map(_has_mask, dumped.values() if isinstance(dumped, dict) else dumped))
    return isinstance(dumped, str) and dumped == MASK


def _is_written_by_own_code(value: Any) -> bool:
    own = getattr(value, "__pydantic_decorators__", None)
    if own is None or not hasattr(value, "model_dump"):
        return False
    return bool(own.model_serializers or own.field_serializers or own.computed_fields)


def _values_within(value: Any, seen: set[int]) -> Iterator[Any]:
    """A value, and all that its fields and containers hold."""
    yield value
    if type(value) not in SCALAR_TYPES and id(value) not in seen:
        seen.add(id(value))
        members = value if isinstance(value, Mapping) else fields_of(value, with_computed=False)
        for part in value if isinstance(value, _COLLECTIONS) else (members or {}).values():
            yield from _values_within(part, seen)


def _secret_texts(value: Any) -> Iterator[str]:
    for secret in filter(is_secret, _values_within(value, set())):
        held = secret.get_secret_value()
        yield held.decode(errors="replace") if isinstance(held, bytes) else str(held)


def _with_secrets_found(dumped: Json, texts: set[str]) -> Any:
    """Make a secret of each string that holds one, such as a URL that a serializer built."""
    if isinstance(dumped, dict):
        return {name: _with_secrets_found(member, texts) for name, member in dumped.items()}
    if isinstance(dumped, list):
        return [_with_secrets_found(element, texts) for element in dumped]
    holds_one = isinstance(dumped, str) and any(
        text == dumped or (len(text) >= _MIN_SOUGHT and text in dumped) for text in texts if text
    )
    return _as_secret(dumped) if holds_one else dumped


def _as_secret(value: Json) -> Any:
    from pydantic import Secret

    return Secret[Any](value)


def _rank(element: Any) -> tuple[int, Any]:
    if isinstance(element, int | float):
        return 0, element
    if isinstance(element, str):
        return 1, element
    return 2, json.dumps(element, sort_keys=True, default=lambda s: repr(s.get_secret_value()))
