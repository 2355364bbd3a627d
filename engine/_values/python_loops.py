"""The few loops that every call pays for, in Python. `loops.py` may take compiled ones instead.

Python's `==` takes `True` for `1`, and a walk in Python is slow. Values that encode to the same
MessagePack bytes are certainly equal, so the encoder settles the common case and the walk only
the rest. MessagePack rather than JSON, because fast JSON encoders write NaN as null.

These may be given a caller's own objects. They raise `NotPlainError` for what is not exactly JSON.
"""

import re
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from itertools import chain, compress, count, repeat
from math import isfinite
from operator import is_not, ne

import ormsgpack
from ormsgpack import packb

from draftwork._values.collector import CollectorPaused
from draftwork._values.frozen import (
    MAX_DEPTH,
    MISSING,
    SCALAR_TYPES,
    FrozenDict,
    FrozenList,
    Json,
    NotPlainError,
    both,
)

# The start of a float whose exponent bits are all set.
_NOT_FINITE = re.compile(rb"\xcb[\x7f\xff][\xf0-\xff]")
_REFUSE_OBJECTS = (
    ormsgpack.OPT_PASSTHROUGH_DATACLASS
    | ormsgpack.OPT_PASSTHROUGH_DATETIME
    | ormsgpack.OPT_PASSTHROUGH_ENUM
)
_SORTED = _REFUSE_OBJECTS | ormsgpack.OPT_SORT_KEYS
_BLOCK = 20
_LARGE_BYTES = 20_000
# Comparing a long container first would read it twice.
_MAX_PRECOMPARED = 16
# For two values of one of these types, `==` is the whole truth.
_EXACT_TYPES = SCALAR_TYPES - {float}
# Python will neither print nor read a longer integer, so it could be neither shown nor saved.
MAX_DIGITS = 4300
TOO_MANY_DIGITS = 10**MAX_DIGITS
ABSENT = -1
_set_member = dict.__setitem__

# The origins, or None if all rows are in place, and the indexes of the removed, added and edited.
AlignedRows = tuple[list[int] | None, list[int], list[int], list[int]]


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
        if not bool(first == second):
            return False
        if type(second) not in SCALAR_TYPES:  # `Decimal(1)` equals 1, but stands for "1".
            raise NotPlainError
        return (type(first) is bool) == (type(second) is bool)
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


def unequal_indexes(first: list[Json], second: list[Json]) -> list[int]:
    """The indexes that both arrays have, and at which they hold unequal values."""
    length = 0 if first is second else min(len(first), len(second))
    if type(second) is FrozenList:
        unshared = list(compress(range(length), map(is_not, first, second)))
        if len(unshared) * 4 < length:
            return [i for i in unshared if not equal(first[i], second[i])]
    unequal = []
    for start in range(0, length, _BLOCK):
        stop = min(start + _BLOCK, length)
        one, other = first[start:stop], second[start:stop]
        encoded = encode(other)
        # A lone block is likely to differ, since its array is being compared.
        if length > _BLOCK and _encodes_to(one, encoded):
            continue
        # What `!=` finds is unequal. Only if more differs than that is a closer look needed.
        found = list(compress(range(_BLOCK), map(ne, one, other)))
        for i in found:
            one[i] = other[i]
        if not _encodes_to(one, encoded):
            found = [i for i in range(stop - start) if i in found or not equal(one[i], other[i])]
        unequal += [start + i for i in found]
    return unequal


def names_to_compare(base: dict[str, Json], draft: dict[str, Json]) -> list[str]:
    """The names under which two objects may differ: the base's in order, and then the new ones."""
    require_plain_names(base)
    require_plain_names(draft)
    names = []
    for name, old in base.items():
        new, kind = draft.get(name, MISSING), type(old)
        is_same = kind in _EXACT_TYPES and kind is type(new) and old == new
        if not is_same and _may_differ(old, new):
            names.append(name)
    if base.keys() != draft.keys():
        names += [name for name in draft if name not in base]
    return names


def _may_differ(old: Json, new: Json) -> bool:
    kind = type(old)
    if old is new and kind is not float:
        return False
    if kind is list or kind is dict:
        return len(old) > _MAX_PRECOMPARED or old != new or not identical(old, new)
    return kind is FrozenDict or kind is FrozenList or not equal(old, new)


def align_rows(base: list[Json], draft: list[Json], member: str) -> AlignedRows | None:
    """Match rows by a member. None unless that is a string or an integer, and never repeated."""
    with suppress(TypeError):  # An element is no object.
        old = _distinct_keys(base, member)
        new = old if draft is base else _distinct_keys(draft, member)
        if old is None or new is None:
            return None
        if old == new:
            return None, [], [], unequal_indexes(base, draft)
        origins, removed, added = pair_tokens(dict(zip(old, count())), new)
        return origins, removed, added, edited_rows(base, draft, origins, added, unequal_indexes)
    return None


def _distinct_keys(rows: list[Json], member: str) -> list[Json] | None:
    keys = list(map(dict.get, rows, repeat(member)))
    return keys if set(map(type, keys)) <= {str, int} and len(set(keys)) == len(keys) else None


def pair_tokens(
    index: dict[Hashable, int], new: Sequence[Hashable]
) -> tuple[list[int], list[int], list[int]]:
    """The origins, the removed and the added. It uses `index` up: what is left was removed."""
    origins = list(map(index.pop, new, repeat(ABSENT)))
    return origins, list(index.values()), indexes_of(ABSENT, origins)


def edited_rows(
    base: list[Json],
    draft: list[Json],
    origins: Sequence[int],
    added: Sequence[int],
    compare: Callable[[list[Json], list[Json]], list[int]],
) -> list[int]:
    """Put each old row at its new index, so that the two arrays can be compared in bulk."""
    if not base:
        return []
    counterparts = [base[origin] for origin in origins]
    for target in added:
        counterparts[target] = draft[target]
    return compare(counterparts, draft)


def indexes_of(wanted: object, values: Sequence[object]) -> list[int]:
    found = [-1]
    for _ in range(values.count(wanted)):
        found.append(values.index(wanted, found[-1] + 1))
    return found[1:]


def freeze_plain(value: Json, depth: int) -> Json:
    """A frozen copy of a value that is to lie at some depth."""
    kind = type(value)
    if depth > MAX_DEPTH:
        raise NotPlainError
    if kind in SCALAR_TYPES:
        if (kind is float and not isfinite(value)) or (
            kind is int and abs(value) >= TOO_MANY_DIGITS
        ):
            raise NotPlainError
        return value
    # One pass of the encoder rules out cycles, NaN and keys that are not strings.
    encoded = encode(value) if kind is dict or kind is list else b""
    if encoded is None:
        raise NotPlainError
    if len(encoded) < _LARGE_BYTES:
        return _copy(value, depth)
    with CollectorPaused():
        return _copy(value, depth)


def _copy(value: Json, depth: int) -> Json:
    kind = type(value)
    if depth >= MAX_DEPTH:
        raise NotPlainError
    if kind is dict:
        members = FrozenDict(value)
        for name, member in value.items():
            if type(member) not in SCALAR_TYPES:
                _set_member(members, name, _copy(member, depth + 1))
        return members
    if kind is list:
        for element in value:
            if type(element) not in SCALAR_TYPES:
                depth += 1
                return FrozenList(
                    [v if type(v) in SCALAR_TYPES else _copy(v, depth) for v in value]
                )
        return FrozenList(value)
    if kind in (FrozenDict, FrozenList) and (depth <= 0 or depth + measure(value)[0] <= MAX_DEPTH):
        return value
    raise NotPlainError


def measure(value: Json) -> tuple[int, int]:
    """How deep a frozen value is, and how many values it has."""
    if type(value) in SCALAR_TYPES:
        return 0, 1
    depth, size, level = 0, 1, [value]
    while level := [v for v in level if type(v) not in SCALAR_TYPES]:
        level = list(chain.from_iterable(v.values() if isinstance(v, dict) else v for v in level))
        depth, size = depth + 1, size + len(level)
    return depth, size
