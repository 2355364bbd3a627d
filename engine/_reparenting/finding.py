"""Find the rows that changed parent between two snapshots.

The matcher sees such a row leave one array and enter another. So only what it finds removed or
added is searched, and a change that moves nothing costs no scan.
"""

from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple, TypeAlias

from draftwork._keyless.for_diffs import label
from draftwork._matching.alignment import Alignment
from draftwork._reparenting.scopes import (
    Located,
    ScopedId,
    has_scopes,
    index_of,
    rows_within,
    scoped_id,
)
from draftwork._schema.rule import KeySpec
from draftwork._schema.shape import Shape
from draftwork._values.errors import IdentityError
from draftwork._values.frozen import MISSING, Json, both
from draftwork._values.places import Place, children_of, format_path, preview
from draftwork._values.sides import BASE, DRAFT

Align: TypeAlias = Callable[[list[Json], list[Json], Shape, Place], Alignment]
_SortKey: TypeAlias = tuple[tuple[bool, str | int], ...]


class ParentChange(NamedTuple):
    """A row in the old and in the new snapshot.

    `landing` is the nearest container around its new place that both snapshots have: its old
    place, and its new one.
    """

    old: Located
    new: Located
    landing: tuple[Place, Place]

    def at(self, side: int) -> Located:
        return self.new if side else self.old


class _Sorted(NamedTuple):
    """Parent changes in the order of their places on one side, with a key to bisect for each."""

    keys: list[_SortKey]
    changes: list[ParentChange]


class ParentChanges(dict[ScopedId, ParentChange]):
    """The rows that changed parent, by id. `fresh` has the rows that only the new snapshot has."""

    def __init__(self) -> None:
        self.fresh: dict[ScopedId, Located] = {}

    def of(self, row: Json, key: KeySpec | None) -> ParentChange | None:
        found = scoped_id(row, key) if self else None
        return self.get(found) if found else None

    def within(self, side: int, place: Place) -> Iterator[ParentChange]:
        """The rows that one side has strictly below a place, but not within another of these."""
        keys, ordered = self._by_place[side]
        outer: Place | None = None
        for parent_change in ordered[bisect_left(keys, _sortable(place)) :]:
            end = parent_change.at(side).place
            if end[: len(place)] != place:
                break
            if end != place and (outer is None or end[: len(outer)] != outer):
                outer = end
                yield parent_change

    def in_new_order(self) -> list[ParentChange]:
        return self._by_place[DRAFT].changes

    @cached_property
    def _by_place(self) -> tuple[_Sorted, _Sorted]:
        return self._sorted(BASE), self._sorted(DRAFT)

    def _sorted(self, side: int) -> _Sorted:
        changes = sorted(self.values(), key=lambda one: _sortable(one.at(side).place))
        return _Sorted([_sortable(one.at(side).place) for one in changes], changes)


NO_PARENT_CHANGES = ParentChanges()


def _sortable(place: Place) -> _SortKey:
    return tuple((isinstance(segment, str), segment) for segment in place)


def find_parent_changes(old: Json, new: Json, shape: Shape, align: Align = label) -> ParentChanges:
    """Raises `IdentityError` if the new snapshot repeats an identity that it gained somewhere."""
    if not has_scopes(shape):
        return NO_PARENT_CHANGES
    search = _Search(align)
    search.compare(old, new, shape, (), ())
    if search.entered:
        search.pair_rows()
        search.require_single(old, shape)
    return search.parent_changes


class _Part(NamedTuple):
    """A value that only one side has. `key` is its array's, if it is an element."""

    value: Json
    shape: Shape
    place: Place
    key: KeySpec | None = None
    landing: tuple[Place, Place] = ((), ())

    def row(self) -> Located | None:
        found = scoped_id(self.value, self.key)
        if found is None or self.key is None:
            return None
        return Located(found, self.place, self.value, self.shape, self.key)


class _Search:
    """Collects what `left` the old snapshot and what `entered` the new one, then pairs them."""

    def __init__(self, align: Align) -> None:
        self.align, self.parent_changes = align, ParentChanges()
        self.left: list[_Part] = []
        self.entered: deque[_Part] = deque()

    def compare(self, old: Json, new: Json, shape: Shape, old_at: Place, new_at: Place) -> None:
        if old is new or not has_scopes(shape):
            return
        stated, shape = shape, shape.narrow(old, new)
        if both(dict, old, new):
            for name in old | new:
                if has_scopes(below := shape.child(name)):
                    members = old.get(name, MISSING), new.get(name, MISSING)
                    self.compare(*members, below, (*old_at, name), (*new_at, name))
        elif both(list, old, new):
            alignment, key = self.align(old, new, shape, new_at), shape.array_rule.key
            self.left += [
                _Part(old[i], shape.child(i), (*old_at, i), key) for i in alignment.removed
            ]
            for j in alignment.added:
                self.entered.append(
                    _Part(new[j], shape.child(j), (*new_at, j), key, (old_at, new_at))
                )
            for j in alignment.edited:
                i = alignment.origins[j]
                self.compare(old[i], new[j], shape.child(j), (*old_at, i), (*new_at, j))
        else:
            self.left.append(_Part(old, stated, old_at))
            self.entered.append(_Part(new, stated, new_at, None, (old_at[:-1], new_at[:-1])))

    def pair_rows(self) -> None:
        """Look in what entered for the rows that left. Such a row is then compared with itself."""
        gone = {
            row.id: row
            for part in self.left
            for row in (part.row(), *rows_within(part.value, part.shape, part.place))
            if row
        }
        while self.entered:
            part = self.entered.popleft()
            row = part.row()
            if row and (row.id in self.parent_changes or row.id in self.parent_changes.fresh):
                raise _repeated(row)
            if row and (origin := gone.get(row.id)):
                self.parent_changes[row.id] = ParentChange(origin, row, part.landing)
                self.compare(origin.value, row.value, row.shape, origin.place, row.place)
                continue
            if row:
                self.parent_changes.fresh[row.id] = row
            if has_scopes(part.shape) and isinstance(part.value, dict | list):
                shape = part.shape.narrow(part.value)
                key = shape.array_rule.key if isinstance(part.value, list) else None
                for segment, child in children_of(part.value):
                    place = (*part.place, segment)
                    self.entered.append(
                        _Part(child, shape.child(segment), place, key, part.landing)
                    )

    def require_single(self, old: Json, shape: Shape) -> None:
        """A row that entered somewhere must not still be where it was."""
        for row in self.parent_changes.fresh.values():
            if row.id in index_of(old, shape):
                raise _repeated(row)
        removed = {part.place for part in self.left}
        carried = {parent_change.old.place for parent_change in self.parent_changes.values()}
        for parent_change in self.parent_changes.values():
            place = parent_change.old.place
            while place not in removed:
                place = place[:-1]
                if place in carried:  # It went along with a row around it.
                    raise _repeated(parent_change.new)


def _repeated(row: Located) -> IdentityError:
    identity = row.key.identity(row.value)
    return IdentityError(
        f"element {row.place[-1]} has the identity {preview(identity)}, and so has another row of "
        f"the scope {row.id[0]!r}; change or delete one",
        path=format_path(row.place[:-1]),
        identity=identity,
        indexes=(int(row.place[-1]),),
    )
