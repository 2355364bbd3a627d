"""Read-only `dict` and `list`, so that snapshots can share every subtree they have in common."""

from collections.abc import Callable
from enum import Enum
from typing import Any, Final, NoReturn, TypeAlias

# A JSON value. A recursive union would make users narrow every subscript, so this is `Any`.
Json: TypeAlias = Any

MAX_DEPTH: Final = 128
SCALAR_TYPES: Final = frozenset({str, int, float, bool, type(None)})


class Missing(Enum):
    """The type of `MISSING`, which stands for an absent value, since `None` is JSON's null."""

    MISSING = "MISSING"

    def __repr__(self) -> str:
        return "MISSING"

    __str__ = __repr__

    __hash__ = object.__hash__  # That of `Enum` is slow, and every match looks for this in a set.

    def __bool__(self) -> bool:
        return False


MISSING: Final = Missing.MISSING


class NotPlainError(Exception):
    """A value is not made of exactly the types of JSON. It never reaches a caller."""


def _refuse(method: str) -> Callable[..., Any]:
    def refuse(*_args: object, **_kwargs: object) -> NoReturn:
        raise TypeError(
            f"draftwork values are read-only: use Engine.{method}, "
            "or copy.deepcopy() for a mutable copy"
        )

    return refuse


class FrozenDict(dict[str, Json]):
    """A JSON object that holds only scalars and frozen containers."""

    __slots__ = ("_descent", "_scoped")
    _descent: object  # See `lineage`.
    _scoped: object  # For a whole document, the index of its scoped rows.

    __setitem__ = _refuse("replace(path, value) or Engine.add(path, value)")
    setdefault = _refuse("add(path, value)")
    __delitem__ = pop = popitem = clear = _refuse("delete(path)")
    update = __ior__ = _refuse("update(value, path)")

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)

    def __copy__(self) -> Json:
        return dict(self)

    def __deepcopy__(self, _memo: object) -> Json:
        return thaw(self)


class FrozenList(list[Json]):
    """A JSON array that holds only scalars and frozen containers.

    The slots spare a comparison its guesses and its scans. They are unset until needed.
    """

    __slots__ = ("_descent", "_distinct_by", "_indexes", "_lineage", "_scoped")
    _scoped: object
    _descent: object
    _distinct_by: object  # A key under which no two elements have one identity.
    _indexes: tuple[object, object]  # A key, and the index of each identity under it.
    _lineage: tuple[object, frozenset[int]] | None

    __setitem__ = __imul__ = _refuse("replace(path, value)")
    append = extend = insert = __iadd__ = _refuse("add(path, value)")
    __delitem__ = pop = remove = clear = _refuse("delete(path)")
    sort = reverse = _refuse("move(source, target) or Engine.update(value, path)")

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenList, (list(self),)

    def __copy__(self) -> Json:
        return list(self)

    def __deepcopy__(self, _memo: object) -> Json:
        return thaw(self)


def thaw(value: Json) -> Json:
    """A copy of `value` made of plain, mutable containers."""
    if isinstance(value, dict):
        return {k: v if type(v) in SCALAR_TYPES else thaw(v) for k, v in value.items()}
    if isinstance(value, list):
        return [v if type(v) in SCALAR_TYPES else thaw(v) for v in value]
    return value


def both(kind: type, first: Json, second: Json) -> bool:
    """Whether two values are both objects (`dict`) or both arrays (`list`)."""
    return isinstance(first, kind) and isinstance(second, kind)


def are_one_kind(first: Json, second: Json) -> bool:
    """Whether both are objects, or both are arrays."""
    return both(dict, first, second) or both(list, first, second)


def is_index(value: object) -> bool:
    """Whether `value` is a whole number from zero up. A bool is not."""
    return type(value) is int and value >= 0


def is_blank(value: Json) -> bool:
    """Whether a value is absent, null, or text with nothing in it."""
    return value is MISSING or value is None or (isinstance(value, str) and not value.strip())
