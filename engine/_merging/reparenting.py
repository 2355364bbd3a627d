"""Merge documents in which rows changed parent.

Each such row, a *traveller*, gets an owner: the side whose place for it counts. It is taken out
of the other two versions, so that the ordinary merge sees no more than its owner's add. Its three
versions are merged apart, and put in at the end.
"""

from collections.abc import Callable
from typing import Final

from draftwork._diff.address import Address, address_of, format_address, home_of
from draftwork._merging.conflicts import Kind, Resolver, Three, place_in
from draftwork._reparenting.finding import Align, find_parent_changes
from draftwork._reparenting.scopes import Located, ScopedId, index_of, rewritten, rows_within
from draftwork._schema.shape import Shape
from draftwork._values.equality import equal
from draftwork._values.errors import InvalidValueError
from draftwork._values.frozen import MISSING, Json
from draftwork._values.places import Place, value_at

_BASE: Final = 0
_OURS: Final = 1
_THEIRS: Final = 2

MergeValue = Callable[[Three, Shape, Place, Address], Json]


def merge_with_reparenting(
    three: Three, shape: Shape, merge: MergeValue, resolver: Resolver, align: Align
) -> Json:
    base, *sides = three
    if any(equal(base, side) for side in sides):
        return merge(three, shape, (), ())
    ours, theirs = (find_parent_changes(base, side, shape, align) for side in sides)
    both_added = [found for found in ours.fresh if found in theirs.fresh]
    if not (ours or theirs or both_added):
        return merge(three, shape, (), ())
    trip = _Trip(three, shape, merge, resolver)
    for found in dict.fromkeys([*ours, *theirs, *both_added]):
        trip.choose_owner(found, (found in ours, found in theirs))
    return trip.result()


class _Trip:
    def __init__(self, three: Three, shape: Shape, merge: MergeValue, resolver: Resolver) -> None:
        self.three, self.shape, self.merge, self.resolver = three, shape, merge, resolver
        self.rows = [index_of(version, shape) for version in three]
        # For each traveller, the sides whose place for it counts. A deleted one has none.
        self.owners: dict[ScopedId, tuple[int, ...]] = {}
        self.settled: dict[ScopedId, Json] = {}  # What a conflict made of a whole traveller.
        self.overruled: set[ScopedId] = set()

    def choose_owner(self, found: ScopedId, has_moved: tuple[bool, bool]) -> None:
        base, ours, theirs = (rows.get(found) for rows in self.rows)
        if ours and theirs and self._home(_OURS, ours) == self._home(_THEIRS, theirs):
            if base:
                self.owners[found] = _OURS, _THEIRS
        elif base and ours and theirs:
            is_contested = all(has_moved)
            self.owners[found] = (
                self._settle_move(found) if is_contested else has_moved.index(True) + 1,
            )
        else:
            self._settle_whole(found, (base, ours, theirs))

    def _settle_whole(self, found: ScopedId, rows: tuple[Located | None, ...]) -> None:
        """One side moved what the other deleted, or both added one identity in two places."""
        side = _OURS if rows[_OURS] else _THEIRS
        row = self.rows[side][found]
        base, ours, theirs = (one.value if one else MISSING for one in rows)
        kind: Kind = "delete" if rows[_BASE] else "add"
        chosen = self.resolver.settle(
            kind, self._address(side, row), (base, ours, theirs), row.shape
        )
        if rows[_THEIRS] and chosen is self.resolver.last_given[_THEIRS]:
            side = _THEIRS
        self.owners[found] = () if chosen is MISSING else (side,)
        self.settled[found] = chosen

    def _settle_move(self, found: ScopedId) -> int:
        base, ours, theirs = (
            self._whereabouts(side, rows[found]) for side, rows in enumerate(self.rows)
        )
        address = self._address(_OURS, self.rows[_OURS][found])
        return 1 + self.resolver.settle_move(address, base, ours, theirs)

    def _whereabouts(self, side: int, row: Located) -> Json:
        array = value_at(self.three[side], row.place[:-1])
        parent = format_address(self._address(side, row)[:-1])
        return place_in(array, int(row.place[-1]), row.key, parent=parent)

    def _address(self, side: int, row: Located) -> Address:
        return address_of(row.place, self.three[side], self.shape)

    def _home(self, side: int, row: Located) -> str:
        return home_of(row.place, self.three[side], self.shape)

    def result(self) -> Json:
        """A place may turn out to be deleted, or within the row itself. Then the other is tried."""
        self.resolver.remembers = True
        while True:
            merged = self._merged_apart(self.three, self.shape, (), ())
            contents = {
                found: self._content(found) for found, sides in self.owners.items() if sides
            }
            placed: set[ScopedId] = set()

            def put_in(
                found: ScopedId, row: Json, contents: Json = contents, placed: Json = placed
            ) -> Json:
                if found not in contents:
                    return row
                is_first = found not in placed
                placed.add(found)
                return contents[found] if is_first else MISSING

            document = rewritten(merged, self.shape, put_in)
            stranded = {found: value for found, value in contents.items() if found not in placed}
            if not stranded:
                return document
            self._rehouse(stranded)

    def _merged_apart(self, three: Three, shape: Shape, at: Place, address: Address) -> Json:
        base, ours, theirs = (self._own(side, value, shape) for side, value in enumerate(three))
        return self.merge((base, ours, theirs), shape, at, address)

    def _own(self, side: int, value: Json, shape: Shape) -> Json:
        """A side's value with only the travellers that it owns, each alike on every owner."""

        def own(found: ScopedId, row: Json) -> Json:
            if found not in self.owners:
                return row
            if side not in self.owners[found]:
                return MISSING
            first = self.rows[self.owners[found][0]][found]
            return rewritten(first.value, first.shape, lambda _id, _row: MISSING)

        return rewritten(value, shape, own)

    def _content(self, found: ScopedId) -> Json:
        side = self.owners[found][0]
        row = self.rows[side][found]
        if found in self.settled:
            return self._own(side, self.settled[found], row.shape)
        base, ours, theirs = (rows[found].value for rows in self.rows)
        return self._merged_apart(
            (base, ours, theirs), row.shape, row.place, self._address(side, row)
        )

    def _rehouse(self, stranded: dict[ScopedId, Json]) -> None:
        hosts = {
            inner.id: found
            for found, value in stranded.items()
            for inner in rows_within(value, self.rows[self.owners[found][0]][found].shape)
        }
        chain = [next(iter(stranded))]
        while chain[-1] in hosts and hosts[chain[-1]] not in chain:
            chain.append(hosts[chain[-1]])
        if chain[-1] not in hosts:  # Its new parent is deleted.
            self._overrule(chain[-1], _OURS + _THEIRS - self.owners[chain[-1]][0])
            return
        cycle = chain[chain.index(hosts[chain[-1]]) :]
        free = [
            found for found in cycle if found not in self.overruled and found not in self.settled
        ]
        winner = (
            self._settle_move(next((f for f in free if self.owners[f] == (_OURS,)), free[0]))
            if free
            else _OURS
        )
        losers = [found for found in cycle if winner not in self.owners[found]]
        for found in losers or cycle:
            self._overrule(found, winner)

    def _overrule(self, found: ScopedId, side: int) -> None:
        if found not in self.rows[side] or self.owners[found] == (_OURS, _THEIRS):
            self.owners[found] = ()  # It goes with the parent that it has on every side.
        elif found in self.overruled:
            address = format_address(self._address(side, self.rows[side][found]))
            raise InvalidValueError(
                "on_conflict left this row without a parent; keep one", path=address
            )
        else:
            self.owners[found] = (side,)
            self.overruled.add(found)
