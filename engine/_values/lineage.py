"""Remember where an edited array differs from its ancestors, so that a diff need not scan it.

Arrays derived from one another by overwriting elements form a family. Each member notes the
indexes overwritten since the family began, so two members differ only at the indexes they note.
No member refers to another, so none is kept alive.

A container that was edited by its path also shares a token, its descent, with the one that it was
copied from. That says that the two are one element, even if their content cannot.
"""

from itertools import count
from typing import NamedTuple

from draftwork._values.frozen import FrozenDict, FrozenList, Json

# Past this many edited elements, reporting them costs more than the scan that finds them.
_MAX_NOTED = 256
_MOMENTS = count()


def copy_in_family(array: FrozenList) -> FrozenList:
    """A shallow copy that is related to `array`."""
    lineage = getattr(array, "_lineage", None)
    if lineage is None:
        lineage = array._lineage = (object(), frozenset())
    copy = FrozenList(array)
    copy._lineage = lineage
    return copy


def note_overwrite(array: FrozenList, index: int) -> None:
    """Record that an element of an unpublished copy was overwritten."""
    if array._lineage is not None:
        family, noted = array._lineage
        if index not in noted:
            array._lineage = (family, noted | {index}) if len(noted) < _MAX_NOTED else None


def with_overwrites(array: list[Json], elements: dict[int, Json]) -> FrozenList:
    """A copy in the family of `array`, with other frozen elements at some indexes."""
    copy = copy_in_family(array if isinstance(array, FrozenList) else FrozenList(array))
    for index, element in elements.items():
        list.__setitem__(copy, index, element)
        note_overwrite(copy, index)
    return copy


def leave_family(array: FrozenList) -> None:
    """Record that the elements of an unpublished copy shifted."""
    array._lineage = None


def overwritten_between(first: list[Json], second: list[Json]) -> list[int] | None:
    """The indexes at which two arrays hold different objects, or None if they are unrelated."""
    if first is second:
        return []
    one, other = getattr(first, "_lineage", None), getattr(second, "_lineage", None)
    if one is None or other is None or one[0] is not other[0]:
        return None
    return sorted([i for i in one[1] | other[1] if first[i] is not second[i]])


def note_descent(original: FrozenDict | FrozenList, copy: FrozenDict | FrozenList) -> None:
    """Record that `copy` is the next version of `original`."""
    if not hasattr(original, "_descent"):
        original._descent = object()
    copy._descent = original._descent


def descent_of(value: Json) -> object:
    """What the versions of one container have in common. None for a scalar."""
    return getattr(value, "_descent", id(value)) if isinstance(value, dict | list) else None


class _Birth(NamedTuple):
    """The descent of a container that was added by its path."""

    moment: int


def now() -> int:
    """A moment, which is later than all before it."""
    return next(_MOMENTS)


def note_birth(value: Json) -> None:
    """Record that a value is new, however much it may look like one that was deleted."""
    if isinstance(value, FrozenDict | FrozenList) and not hasattr(value, "_descent"):
        value._descent = _Birth(now())


def is_born_since(value: Json, moment: int) -> bool:
    descent = descent_of(value)
    return isinstance(descent, _Birth) and descent.moment > moment
