"""JSON equality: `1 == 1.0`, `True != 1`, and member order does not count."""

from collections.abc import Hashable
from math import isfinite

from draftwork._values.frozen import MISSING, Json, NotPlainError
from draftwork._values.loops import equal, identical, unequal_indexes
from draftwork._values.python_loops import encode, require_plain_names

__all__ = ["encode", "equal", "identical", "require_plain_names", "token", "unequal_indexes"]

_TRUE, _FALSE = ("boolean", True), ("boolean", False)


def token(value: Json) -> Hashable:
    """A hashable stand-in for a value. Tokens are equal exactly when their values are."""
    kind = type(value)
    if kind is str or kind is int or value is None or value is MISSING:
        return value  # type: ignore[no-any-return]
    if kind is bool:
        return _TRUE if value else _FALSE
    if isinstance(value, dict):
        require_plain_names(value)
        return frozenset(zip(value, map(token, value.values()), strict=True))
    if isinstance(value, list):
        return ("array", *map(token, value))
    if kind is float and isfinite(value):
        return value  # type: ignore[no-any-return]
    raise NotPlainError
