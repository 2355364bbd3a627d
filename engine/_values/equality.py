"""JSON equality: `1 == 1.0`, `True != 1`, and member order does not count.

Python's `==` takes `True` for `1`, and a walk in Python is slow. Values that encode to the same
MessagePack bytes are certainly equal, so the encoder settles the common case and the walk only
the rest. MessagePack rather than JSON, because fast JSON encoders write NaN as null.
"""

import re
from collections.abc import Hashable, Iterator
from itertools import compress
from math import isfinite
from operator import is_not, ne

import ormsgpack
from ormsgpack import packb

from draftwork._values.frozen import MISSING, SCALAR_TYPES, FrozenList, Json, both

# The start of a float whose exponent bits are all set.
_NOT_FINITE = re.compile(rb"\xcb[\x7f\xff][\xf0-\xff]")
_REFUSE_OBJECTS = (
    ormsgpack.OPT_PASSTHROUGH_DATACLASS
    | ormsgpack.OPT_PASSTHROUGH_DATETIME
    | ormsgpack.OPT_PASSTHROUGH_ENUM
)
_SORTED = _REFUSE_OBJECTS | ormsgpack.OPT_SORT_KEYS
_BLOCK = 20
_TRUE, _FALSE = ("boolean", True), ("boolean", False)


class NotPlainError(Exception):
    """A value is not made of exactly the types of JSON. It never reaches a caller."""


def encode(value: Json, *, sort: bool = False) -> bytes | None:
    """Bytes that only an equal value can share, or None if the encoder cannot vouch for it."""
    try:
        encoded = packb(value, option=_SORTED if sort else _REFUSE_OBJECTS)
    except TypeError:
        return None
    return None if _NOT_FINITE.search(encoded) and _holds_not_finite(value) else encoded


def identical(first: Json, second: Json) -> bool:
    """A fast proof of equality, down to member order and number type. False proves nothing."""
    return _encodes_to(first, encode(second))


def _encodes_to(value: Json, encoded: bytes | None) -> bool:
    try:
        return packb(value, option=_REFUSE_OBJECTS) == encoded
    except TypeError:
        return False


def _holds_not_finite(value: Json) -> bool:
    """Among many floats, the bytes of NaN also turn up by chance. Look where they are."""
    pending = [value]
    while pending:
        if isinstance(value := pending.pop(), dict | list | tuple):
            children = value.values() if isinstance(value, dict) else value
            pending += compress(children, map(_NOT_FINITE.search, map(packb, children)))
        elif isinstance(value, float) and not isfinite(value):
            return True
    return False


def equal(first: Json, second: Json) -> bool:
    """Whether two values are the same JSON. MISSING equals only itself."""
    if type(first) in SCALAR_TYPES:
        if type(first) is float and not isfinite(first):
            raise NotPlainError
        return bool(first == second) and (type(first) is bool) == (type(second) is bool)
    if first is second:
        return True
    if first != second:
        return False
    if identical(first, second):
        return True
    if both(list, first, second):
        return all(map(equal, first, second))
    if both(dict, first, second):
        require_plain_names(first)
        return all(map(equal, first.values(), map(second.__getitem__, first)))
    raise NotPlainError


def require_plain_names(members: dict[str, Json]) -> None:
    """Refuse an object whose member names are not all plain strings."""
    if type(members) is dict:
        for name in members:
            if type(name) is not str:
                raise NotPlainError


def unequal_indexes(first: list[Json], second: list[Json]) -> Iterator[int]:
    """The indexes that both arrays have, and at which they hold unequal values."""
    count = min(len(first), len(second))
    if type(second) is FrozenList:
        unshared = list(compress(range(count), map(is_not, first, second)))
        if len(unshared) * 4 < count:
            yield from (i for i in unshared if not equal(first[i], second[i]))
            return
    for start in range(0, count, _BLOCK):
        stop = min(start + _BLOCK, count)
        one, other = first[start:stop], second[start:stop]
        encoded = encode(other)
        # A lone block is likely to differ, since its array is being compared.
        if count > _BLOCK and _encodes_to(one, encoded):
            continue
        # What `!=` finds is unequal. Only if more differs than that is a closer look needed.
        found = list(compress(range(_BLOCK), map(ne, one, other)))
        for i in found:
            one[i] = other[i]
        if not _encodes_to(one, encoded):
            found = [i for i in range(stop - start) if i in found or not equal(one[i], other[i])]
        yield from [start + i for i in found]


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
