"""The door through which a caller's values enter: checked, converted to JSON, and frozen."""

import dataclasses
import sys
from collections.abc import Iterable, Mapping
from enum import Enum
from math import isfinite
from typing import Any, TypeGuard

from ormsgpack import unpackb

from draftwork._values.equality import encode
from draftwork._values.errors import InvalidValueError, LimitError
from draftwork._values.frozen import (
    MAX_DEPTH,
    MISSING,
    SCALAR_TYPES,
    FrozenDict,
    FrozenList,
    Json,
    Missing,
    NotPlainError,
)
from draftwork._values.loops import freeze_plain
from draftwork._values.models import is_secret, written
from draftwork._values.places import Place, Segment, format_path, preview
from draftwork._values.python_loops import MAX_DIGITS, TOO_MANY_DIGITS, measure

# Looked up only if the caller has imported them, which keeps `import draftwork` light.
_CONVERTED_BY_PYDANTIC = {
    "datetime": ("date", "time", "timedelta"),
    "decimal": ("Decimal",),
    "pydantic.main": ("BaseModel",),
    "uuid": ("UUID",),
}
_FREE_COPIES = 1_000_000
_AS_THEY_ARE = {str, bool, type(None), Missing, FrozenDict, FrozenList}


def freeze(
    value: object,
    at: Place = (),
    *,
    set_fields_only: bool = False,
    secrets: list[Place] | None = None,
) -> Json:
    """A read-only JSON copy of `value`, which is to sit at the place `at`.

    A secret of pydantic's gives its real value, and its place is added to `secrets`.
    Raises `InvalidValueError` for what is not JSON, and `LimitError` for what is too deep.
    """
    try:
        return freeze_plain(value, len(at))
    except NotPlainError:
        converter = _Converter(at, set_fields_only)
        frozen = converter.convert(value)
    if secrets is not None:
        secrets += converter.secrets
    return frozen


def freeze_record(record: object, what: str, overhead: int) -> Json:
    """Freeze a record that holds documents at most `overhead` levels below its top."""
    try:
        return freeze_plain(record, -overhead)
    except NotPlainError:
        try:
            return _Converter((), False, MAX_DEPTH + overhead).convert(record)
        except InvalidValueError as error:
            raise InvalidValueError(f"{what} is not JSON: {error}") from None


def read_only(value: Json, depth: int) -> Json:
    """A frozen form of a part of a document, which lies at `depth` and stays there.

    Unlike `freeze` it converts nothing, and takes what is frozen already as it is.
    """
    if type(value) in _AS_THEY_ARE:
        return value
    return freeze_plain(value, depth)


def is_listing(value: object) -> TypeGuard[Iterable[Any]]:
    """Whether an argument holds several things. A record and a string iterate, but are one."""
    return isinstance(value, Iterable) and not isinstance(value, Mapping | str)


def require_depth(value: Json, at: Place) -> int:
    """Refuse a frozen value that would nest too deeply at `at`. Returns its count of values."""
    depth, count = measure(value)
    if len(at) + depth > MAX_DEPTH:
        raise _too_deep(at)
    return count


class Kept:
    """An array as it is now, whatever its owner does to it. Bytes are the cheapest copy."""

    def __init__(self, array: list[Json]) -> None:
        self._encoded = None if type(array) is FrozenList else encode(array)
        self._frozen = None if self._encoded else read_only(array, 0)

    def value(self) -> Json:
        return unpackb(self._encoded) if self._encoded else self._frozen


class CopyBudget:
    """Copies share structure, so a short list of them could double a document again and again."""

    def __init__(self, document: Json) -> None:
        self._document = document
        self._values = _FREE_COPIES

    def spend(self, values: int) -> None:
        self._values -= values
        if self._values < 0 and self._document is not MISSING:
            self._values += 10 * measure(self._document)[1]
            self._document = MISSING
        if self._values < 0:
            raise LimitError(
                f"copies may add {_FREE_COPIES:,} values plus ten times the document's own"
            )


def _too_deep(at: Place) -> LimitError:
    return LimitError(f"nested more than {MAX_DEPTH} levels deep; flatten it", path=format_path(at))


class _Converter:
    """The slow, thorough way in, which knows the path of whatever it refuses."""

    def __init__(self, at: Place, set_fields_only: bool, max_depth: int = MAX_DEPTH) -> None:
        self.path: list[Segment] = list(at)
        self.ancestors: set[int] = set()
        self.set_fields_only = set_fields_only
        self.max_depth = max_depth
        self.secrets: list[Place] = []

    def convert(self, value: Any) -> Json:
        if len(self.path) + isinstance(value, dict | list | tuple) > self.max_depth:
            raise _too_deep(tuple(self.path))
        if isinstance(value, float) and not isfinite(value):
            raise self.refusal(f"{value} is not a JSON number; use null or a string")
        if isinstance(value, int) and abs(value) >= TOO_MANY_DIGITS:
            message = f"an integer may have {MAX_DIGITS:,} digits; use a string"
            raise LimitError(message, path=format_path(self.path))
        if type(value) in SCALAR_TYPES:
            return value
        if isinstance(value, dict | list | tuple):
            return self.container(value)
        if isinstance(value, Enum) and value is not MISSING:
            return self.convert(value.value)
        for scalar, exact in ((str, str.__str__), (int, int.__int__), (float, float.__float__)):
            if isinstance(value, scalar):
                return exact(value)  # type: ignore[arg-type]
        if is_secret(value):
            self.secrets.append(tuple(self.path))
            return self.convert(self.written(value.get_secret_value(), quoting=False))
        return self.convert(self.through_pydantic(value))

    def container(self, value: Any) -> Json:
        if id(value) in self.ancestors:
            raise self.refusal("the value contains itself, and JSON has no cycles")
        self.ancestors.add(id(value))
        is_object = isinstance(value, dict)
        converted: dict[Any, Json] = {}
        for segment, child in value.items() if is_object else enumerate(value):
            if is_object and not isinstance(segment, str):
                raise self.refusal(f"the key {preview(segment)} is not a string; convert it first")
            self.path.append(str.__str__(segment) if is_object else segment)
            converted[self.path[-1]] = self.convert(child)
            self.path.pop()
        self.ancestors.remove(id(value))
        return FrozenDict(converted) if is_object else FrozenList(converted.values())

    def through_pydantic(self, value: Any) -> Any:
        known = tuple(
            getattr(sys.modules[module], name)
            for module, names in _CONVERTED_BY_PYDANTIC.items()
            if module in sys.modules
            for name in names
        )
        is_dataclass = dataclasses.is_dataclass(value) and not isinstance(value, type)
        if not (is_dataclass or isinstance(value, known)):
            raise self.refusal(f"{type(value).__name__} is not a JSON type; convert it first")
        return self.written(value, quoting=True)

    def written(self, value: Any, *, quoting: bool) -> Any:
        try:
            return written(value, set_fields_only=self.set_fields_only)
        except (ValueError, TypeError, RecursionError) as error:
            reason = f": {error}" if quoting else ""
            raise self.refusal(f"pydantic cannot write it as JSON{reason}") from None

    def refusal(self, reason: str) -> InvalidValueError:
        return InvalidValueError(reason, path=format_path(self.path))
