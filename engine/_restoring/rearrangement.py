"""Build one array of a transfer: which of its elements change, leave, come back or move.

An element that comes back cannot just take its old index, since others may have come and gone. It
goes beside its old neighbours: from the base `[a, b, c]` and the draft `[x, a, c]`, restoring `b`
gives `[x, a, b, c]`. A move is the same, after the row has been lifted out. This module decides
which elements count as neighbours, and `_matching/placement.py` does the inserting.
"""

from collections.abc import Hashable, Mapping
from typing import TypeAlias

from draftwork._keyless.stretch import Stretch
from draftwork._matching.alignment import ABSENT, REPEAT, ranks
from draftwork._matching.placement import Element, place
from draftwork._matching.subsequence import crossing, extended_run
from draftwork._restoring.spot import Spot
from draftwork._values.equality import equal
from draftwork._values.errors import StaleError
from draftwork._values.frozen import MISSING, Json
from draftwork._values.lineage import with_overwrites
from draftwork._values.places import format_path
from draftwork._values.sides import BASE

# An element's index in the source, and in the target.
_Pair: TypeAlias = tuple[int, int]


class Rearrangement:
    """Makes the target's array, `current`, more like the array of the side `source`."""

    def __init__(self, spot: Spot, source: int, current: list[Json]) -> None:
        self.spot, self.source = spot, source
        self._current, self.elements = current, list(current)
        self.returning: dict[int, Json] = {}

    def result(self, values: Mapping[Spot, Json], repositioned: Mapping[Spot, range]) -> list[Json]:
        """`values` has what some elements become, which is MISSING for one that leaves."""
        pairs = {child: self._oriented(child.indexes) for child in values}
        self._require_distinct(list(pairs.values()))
        for child, (source, target) in pairs.items():
            if target != ABSENT:
                self.elements[target] = values[child]
            elif values[child] is not MISSING:
                self.returning[source] = values[child]
        movers = {pairs[child]: repositioned[child] for child in values if child in repositioned}
        misplaced = [
            pairs[child]
            for child in values
            if child.may_be_misplaced and equal(values[child], child.values[self.source])
        ]
        if not (self.returning or movers or misplaced):
            if self._only_overwrites(values):
                return with_overwrites(self._current, {pairs[c][1]: values[c] for c in values})
            self._drop_repeats(of_all=False)
            return [element for element in self.elements if element is not MISSING]
        if (key := self.spot.shape.array_rule.key) is None:
            return self._placed_in_sequence(list(pairs.values()), misplaced)
        shown = {pairs[child][0]: child.shown_at for child in values if child.shown_at}
        rows = self._placed_among_rows(movers, {source: at[0] for source, at in shown.items()})
        names = list(map(key.token, rows)) if shown else []
        for source, (index, between) in sorted(shown.items()):
            self._put_as_shown(rows, names, source, index, between)
        return rows

    def _only_overwrites(self, values: Mapping[Spot, Json]) -> bool:
        key = self.spot.shape.array_rule.key
        return not (key and key.is_set) and not any(one is MISSING for one in values.values())

    def _put_as_shown(
        self,
        rows: list[Json],
        names: list[Hashable],
        source: int,
        index: int,
        between: tuple[Json, Json],
    ) -> None:
        """Put a row back between the rows that a review showed around it, if those have left."""
        key = self.spot.shape.array_rule.key
        assert key is not None
        own = key.token(self.spot.array(self.source)[source])
        before, after = (MISSING if one is None else key.token_of(one) for one in between)
        if own is MISSING or own not in names:
            return
        at = names.index(own)
        row, _ = rows.pop(at), names.pop(at)
        first = names.index(before) + 1 if before is not MISSING and before in names else 0
        last = names.index(after) if after is not MISSING and after in names else len(names)
        if not first <= at <= last:
            at = max(first, min(index, last))
        rows.insert(at, row)
        names.insert(at, own)

    def _oriented(self, indexes: tuple[int, int]) -> _Pair:
        return indexes if self.source == BASE else indexes[::-1]

    def _require_distinct(self, pairs: list[_Pair]) -> None:
        for indexes in zip(*pairs, strict=True):
            present = [index for index in indexes if index != ABSENT]
            if len(set(present)) < len(present):
                raise StaleError(
                    "two of these changes pair one element differently; diff again",
                    path=format_path(self.spot.place),
                )

    def _placed_among_rows(
        self, movers: Mapping[_Pair, range], shown: Mapping[int, int]
    ) -> list[Json]:
        alignment = self.spot.alignment
        # A keyless row that returns may have been matched with a repeat of it.
        matched = [p for p in map(self._oriented, alignment.pairs()) if p[0] not in self.returning]
        unmoved = dict(
            p for p in map(self._oriented, alignment.unmoved()) if p[0] not in self.returning
        )
        shifted = {pair: passed for pair, passed in movers.items() if pair[0] in unmoved}
        moved = [pair for pair in matched if pair[0] not in unmoved]
        for pair in {*(movers.keys() - shifted.keys()), *_passed(shifted, moved)}:
            self._lift(pair)
        self._drop_repeats(of_all=self.spot.shape.array_rule.ordered)
        rank: Mapping[int, int] | range = range(len(self.spot.array(self.source)))
        if alignment.has_repeats:  # In a set, an index is counted without the repeats.
            rank = ranks(alignment.targets if self.source == BASE else alignment.origins)
        return place(
            self._present({target: rank[source] for source, target in matched}),
            {rank[source] for source in unmoved},
            {rank[source]: value for source, value in self.returning.items()},
            {rank[source] for source, _ in shifted},
            {} if alignment.has_repeats else shown,
        )

    def _placed_in_sequence(self, settled: list[_Pair], misplaced: list[_Pair]) -> list[Json]:
        """Equal elements are the neighbours, and between those, the elements edited in place."""
        stretches = self.spot.stretches or [Stretch.whole(self.spot.alignment)]
        sources, targets = ({pair[side] for pair in settled} for side in (0, 1))

        def untouched(pairs: list[tuple[int, int]]) -> list[_Pair]:
            oriented = map(self._oriented, pairs)
            return [
                (i, j) for i, j in oriented if i != ABSENT and i not in sources and j not in targets
            ]

        firm = extended_run([], untouched([pair for s in stretches for pair in s.firm]))
        loose = untouched([pair for s in stretches for pair in s.edited])
        loose += [pair for pair in settled if ABSENT not in pair]
        neighbours = dict(extended_run(firm, loose))
        for pair in misplaced:
            if pair[0] not in neighbours:
                self._lift(pair)
        present = self._present({target: source for source, target in neighbours.items()})
        return place(present, neighbours, self.returning)

    def _lift(self, pair: _Pair) -> None:
        source, target = pair
        self.returning[source], self.elements[target] = self.elements[target], MISSING

    def _present(self, source_indexes: Mapping[int, int]) -> list[Element]:
        return [
            Element(source_indexes.get(index, ABSENT), value)
            for index, value in enumerate(self.elements)
            if value is not MISSING
        ]

    def _drop_repeats(self, *, of_all: bool) -> None:
        """A member leaves a set with its repeats. Where order counts, all repeats would skew it."""
        key = self.spot.shape.array_rule.key
        if key is None or not key.is_set:
            return
        alignment, current = self.spot.alignment, self.spot.array(1 - self.source)
        leaving = {
            key.token(current[i]) for i, value in enumerate(self.elements) if value is MISSING
        }
        partners = alignment.origins if self.source == BASE else alignment.targets
        for index, partner in enumerate(partners):
            if partner == REPEAT and (of_all or key.token(current[index]) in leaving):
                self.elements[index] = MISSING


def _passed(shifted: Mapping[_Pair, range], moved: list[_Pair]) -> list[_Pair]:
    """The moved rows that go back with shifted ones, since they may have no op of their own."""
    reaches = {pair: passed for pair, passed in shifted.items() if passed}
    if not reaches:
        return []
    span = range(min(r.start for r in reaches.values()), max(r.stop for r in reaches.values()))
    return [pair for pair in crossing(moved, sorted(reaches)) if pair[0] in span]
