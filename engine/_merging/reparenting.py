"""Merge documents in which rows changed parent.

If we move a card to another column and they edit it, the ordinary merge would see an edit of a
deleted row, and an unrelated add. So each row that changed parent gets an *owner*: the side whose
place for it counts. The row is taken out of the other two versions, and the ordinary merge sees no
more than its owner's add. The row's own three versions are merged apart, and put in at the end.
"""

from collections.abc import Callable

from draftwork._diff.address import Address, address_of, format_address, home_of
from draftwork._merging.conflicts import Kind, Resolver, Three, place_in
from draftwork._reparenting.finding import Align, find_parent_changes
from draftwork._reparenting.scopes import Located, ScopedId, index_of, rewritten, rows_within
from draftwork._schema.shape import Shape
from draftwork._values.equality import equal
from draftwork._values.errors import InvalidValueError
from draftwork._values.frozen import MISSING, Json
from draftwork._values.places import Place, value_at
from draftwork._values.sides import BASE, OURS, THEIRS, other_side

MergeValue = Callable[[Three, Shape, Place, Address], Json]


def merge_with_reparenting(
    three: Three, shape: Shape, merge: MergeValue, resolver: Resolver, align: Align
) -> Json:
    base, *sides = three
    if any(equal(base, side) for side in sides):
        return merge(three, shape, (), ())
    ours, theirs = (find_parent_changes(base, side, shape, align) for side in sides)
    both_added = [row_id for row_id in ours.fresh if row_id in theirs.fresh]
    if not (ours or theirs or both_added):
        return merge(three, shape, (), ())
    merger = _ReparentingMerge(three, shape, merge, resolver)
    for row_id in dict.fromkeys([*ours, *theirs, *both_added]):
        merger.choose_owner(row_id, by_ours=row_id in ours, by_theirs=row_id in theirs)
    return merger.result()


class _ReparentingMerge:
    def __init__(self, three: Three, shape: Shape, merge: MergeValue, resolver: Resolver) -> None:
        self.three, self.shape, self.merge, self.resolver = three, shape, merge, resolver
        self.rows = [index_of(version, shape) for version in three]
        # For each moved row, the sides whose place for it counts. A deleted one has none.
        self.owners: dict[ScopedId, tuple[int, ...]] = {}
        self.settled: dict[ScopedId, Json] = {}  # What a conflict made of a whole row.
        self.overruled: set[ScopedId] = set()

    def choose_owner(self, row_id: ScopedId, *, by_ours: bool, by_theirs: bool) -> None:
        """`by_ours` and `by_theirs` say which sides gave the row another parent."""
        base, ours, theirs = (rows.get(row_id) for rows in self.rows)
        if ours and theirs and self._home(OURS, ours) == self._home(THEIRS, theirs):
            if base:
                self.owners[row_id] = OURS, THEIRS
        elif not (base and ours and theirs):
            self._settle_whole(row_id, (base, ours, theirs))
        elif by_ours and by_theirs:
            self.owners[row_id] = (self._settle_move(row_id),)
        else:
            self.owners[row_id] = (OURS,) if by_ours else (THEIRS,)

    def _settle_whole(self, row_id: ScopedId, rows: tuple[Located | None, ...]) -> None:
        """One side moved what the other deleted, or both added one identity in two places."""
        side = OURS if rows[OURS] else THEIRS
        row = self.rows[side][row_id]
        base, ours, theirs = (one.value if one else MISSING for one in rows)
        kind: Kind = "delete" if rows[BASE] else "add"
        chosen = self.resolver.settle(
            kind, self._address(side, row), (base, ours, theirs), row.shape
        )
        if rows[THEIRS] and chosen is self.resolver.last_given[THEIRS]:
            side = THEIRS
        self.owners[row_id] = () if chosen is MISSING else (side,)
        self.settled[row_id] = chosen

    def _settle_move(self, row_id: ScopedId) -> int:
        base, ours, theirs = (
            self._place_for_conflict(side, rows[row_id]) for side, rows in enumerate(self.rows)
        )
        address = self._address(OURS, self.rows[OURS][row_id])
        return self.resolver.settle_move(address, base, ours, theirs)

    def _place_for_conflict(self, side: int, row: Located) -> Json:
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
                row_id: self._content(row_id) for row_id, sides in self.owners.items() if sides
            }
            document, unplaced = self._put_in(merged, contents)
            if not unplaced:
                return document
            self._try_other_places(unplaced)

    def _put_in(
        self, merged: Json, contents: dict[ScopedId, Json]
    ) -> tuple[Json, dict[ScopedId, Json]]:
        """The document with each moved row's content at its first place, and those with none."""
        unplaced = dict(contents)

        def put_in(row_id: ScopedId, row: Json) -> Json:
            return unplaced.pop(row_id, MISSING) if row_id in contents else row

        return rewritten(merged, self.shape, put_in), unplaced

    def _merged_apart(self, three: Three, shape: Shape, at: Place, address: Address) -> Json:
        base, ours, theirs = (
            self._as_owned(side, value, shape) for side, value in enumerate(three)
        )
        return self.merge((base, ours, theirs), shape, at, address)

    def _as_owned(self, side: int, value: Json, shape: Shape) -> Json:
        """A side's value with only the moved rows that it owns, each alike on every owner."""

        def own(row_id: ScopedId, row: Json) -> Json:
            if row_id not in self.owners:
                return row
            if side not in self.owners[row_id]:
                return MISSING
            first = self.rows[self.owners[row_id][0]][row_id]
            return rewritten(first.value, first.shape, lambda _id, _row: MISSING)

        return rewritten(value, shape, own)

    def _content(self, row_id: ScopedId) -> Json:
        side = self.owners[row_id][0]
        row = self.rows[side][row_id]
        if row_id in self.settled:
            return self._as_owned(side, self.settled[row_id], row.shape)
        base, ours, theirs = (rows[row_id].value for rows in self.rows)
        return self._merged_apart(
            (base, ours, theirs), row.shape, row.place, self._address(side, row)
        )

    def _try_other_places(self, unplaced: dict[ScopedId, Json]) -> None:
        """Follow one row up through its unplaced parents, and overrule the move at fault."""
        parents = {
            inner.id: row_id
            for row_id, value in unplaced.items()
            for inner in rows_within(value, self.rows[self.owners[row_id][0]][row_id].shape)
        }
        chain = [next(iter(unplaced))]
        while chain[-1] in parents and parents[chain[-1]] not in chain:
            chain.append(parents[chain[-1]])
        if chain[-1] not in parents:  # Its new parent is deleted.
            self._overrule(chain[-1], other_side(self.owners[chain[-1]][0]))
        else:
            self._break_cycle(chain[chain.index(parents[chain[-1]]) :])

    def _break_cycle(self, cycle: list[ScopedId]) -> None:
        """The sides moved rows into each other, so one side's moves have to give way."""
        undecided = [one for one in cycle if one not in self.overruled and one not in self.settled]
        winner: int = OURS
        if undecided:
            moved_by_us = (one for one in undecided if self.owners[one] == (OURS,))
            winner = self._settle_move(next(moved_by_us, undecided[0]))
        losers = [row_id for row_id in cycle if winner not in self.owners[row_id]]
        for row_id in losers or cycle:
            self._overrule(row_id, winner)

    def _overrule(self, row_id: ScopedId, side: int) -> None:
        if row_id not in self.rows[side] or self.owners[row_id] == (OURS, THEIRS):
            self.owners[row_id] = ()  # It goes with the parent that it has on every side.
        elif row_id in self.overruled:
            address = format_address(self._address(side, self.rows[side][row_id]))
            raise InvalidValueError(
                "on_conflict left this row without a parent; keep one", path=address
            )
        else:
            self.owners[row_id] = (side,)
            self.overruled.add(row_id)
