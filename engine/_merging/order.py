"""Merge two orders of one array.

Elements that neither side moved are *fixed*. Every other one lies in a *gap* between two of them,
where the side that moved or added it put it. Within a gap, what both sides have in the same order
is taken once.

    base    A B C D
    ours    B C A D      A moved to the gap after C
    theirs  A B X C D    X added in the gap after B
    merged  B X C A D

Moves *clash* if both sides moved one element to different places, if together they would turn
around two elements that both sides have in one order, or if nothing would be left of one because
the other side moved all that it passed back over it. Clashes are settled by *block*, a shortest
stretch in which both sides have the same elements, so that one answer decides moves that depend on
each other.
"""

from bisect import bisect_left
from collections.abc import Callable, Container, Hashable, Iterator, Mapping, Sequence
from itertools import accumulate, count, pairwise
from math import inf
from typing import TypeAlias

from draftwork._matching.subsequence import common_runs
from draftwork._values.sides import OURS, THEIRS, other_side

# An element's index in the base, or a tuple that stands for one that was added.
ElementId: TypeAlias = Hashable
_START = -1
# Giving up a move can make another one clash. After this many rounds, all in a block are given up.
_MAX_ROUNDS = 8


class OrderMerge:
    """One merge of two orders.

    Args:
        sides: The order of each side, without the elements that the merge deletes.
        movers: The base indexes of the elements that each side moved.
        settle: Is asked about an element whose moves clash, and gives the side that wins. It is
            None where order does not count.
        lateness: Orders new elements at one place. It is 0 unless stated, and then ours come first.
    """

    def __init__(
        self,
        sides: Mapping[int, list[ElementId]],
        movers: Mapping[int, set[int]],
        settle: Callable[[int], int] | None,
        lateness: Mapping[ElementId, int],
    ) -> None:
        self._lateness = lateness
        self.sides, self.movers, self._settle = sides, movers, settle
        self.shared = set(sides[OURS]).intersection(sides[THEIRS])
        self.fixed = {n for n in self.shared if type(n) is int} - movers[OURS] - movers[THEIRS]
        self.gaps = {side: _gaps(order, self.fixed) for side, order in sides.items()}
        self._owners: dict[ElementId, int] = {}  # The side that places an element which both have.
        self._verdicts: dict[ElementId, int] = {}  # The winner, for an element that both moved.

    def result(self) -> list[ElementId]:
        order = self._arranged()
        if len(self.fixed) == len(self.shared):
            return order
        return self._without_clashes(order)

    def _without_clashes(self, order: list[ElementId]) -> list[ElementId]:
        """Let the winner of each block place what clashes in it, until nothing clashes."""
        ours = [element for element in self.sides[OURS] if element in self.shared]
        theirs = [element for element in self.sides[THEIRS] if element in self.shared]
        blocks = _blocks(ours, theirs)
        winners = {blocks[element]: side for element, side in self._verdicts.items()}
        for round_number in count():
            clashing = _turned_around(order, ours, theirs) - self.fixed
            disputed = sorted(element for element in clashing if isinstance(element, int))
            if not clashing:
                for mover, passed in self._lost_moves(order, blocks, winners):
                    disputed.append(mover)
                    clashing.update([mover, *passed])
            if not clashing:
                break
            for origin in disputed:
                if blocks[origin] not in winners:
                    winners[blocks[origin]] = self._settle(origin) if self._settle else OURS
            if round_number >= _MAX_ROUNDS:
                stuck = {blocks[element] for element in clashing}
                clashing = {element for element in ours if blocks[element] in stuck} - self.fixed
            for element in clashing:
                self._owners[element] = winners.get(blocks[element], OURS)
            order = self._arranged()
        return order

    def _lost_moves(
        self, order: list[ElementId], blocks: dict[ElementId, int], decided: Container[int]
    ) -> Iterator[tuple[int, list[int]]]:
        """Each mover that `order` has back on the old side of all that it passed, and those.

        Only what one side alone passed counts, and that lies in the mover's own block.
        """
        if self._settle is None or not all(self.movers):
            return
        loose: dict[int, list[int]] = {}
        for element in sorted(self.movers[OURS] | self.movers[THEIRS]):
            if element in blocks and blocks[element] not in decided:
                loose.setdefault(blocks[element], []).append(element)
        merged = dict(zip(order, count()))
        indexes = {side: dict(zip(elements, count())) for side, elements in self.sides.items()}
        for side in (OURS, THEIRS):
            own, other = indexes[side], indexes[other_side(side)]
            for mover in self._movers_at_risk(side):
                rivals = loose.get(blocks[mover], [])
                passed = _passed(mover, rivals, own, other)
                if any(_is_turned(mover, element, merged) for element in passed):
                    continue  # Some of the move is left.
                if lost := list(_passed(mover, rivals, own, other)):
                    yield mover, lost

    def _movers_at_risk(self, side: int) -> Iterator[int]:
        """A side's movers, but for those that it alone took past a fixed element, for good."""
        fixed = sorted(self.fixed)
        gaps = {element: gap for gap, elements in self.gaps[side].items() for element in elements}
        for element in sorted(self.movers[side].intersection(self.shared)):
            if element in self.movers[other_side(side)] or gaps[element] == _gap_in_base(
                element, fixed
            ):
                yield element

    def _arranged(self) -> list[ElementId]:
        ours, theirs = self.gaps[OURS], self.gaps[THEIRS]
        filled = {
            gap: list(self._merge_gap(ours.get(gap, []), theirs.get(gap, [])))
            for gap in sorted(ours.keys() | theirs.keys())
        }
        order = filled.get(_START, [])
        for element in sorted(self.fixed):
            order.append(element)
            if element in filled:
                order += filled[element]
        return order

    def _merge_gap(self, ours: list[ElementId], theirs: list[ElementId]) -> Iterator[ElementId]:
        """Take each common run once, and between two of them what each side has to place."""
        first = _side_to_read_first(ours, theirs)
        second = other_side(first)
        one, other = (ours, theirs) if first == OURS else (theirs, ours)
        i = j = 0
        for next_i, next_j, length in [*common_runs(one, other), (len(one), len(other), 0)]:
            own = {
                first: [element for element in one[i:next_i] if self._places(first, element)],
                second: [element for element in other[j:next_j] if self._places(second, element)],
            }
            yield from _interleaved(own[OURS], own[THEIRS], self._lateness)
            yield from one[next_i : next_i + length]
            i, j = next_i + length, next_j + length

    def _places(self, side: int, element: ElementId) -> bool:
        """Whether the element goes where this side has it."""
        if element not in self.shared:
            return True
        if element not in self._owners:
            self._owners[element] = self._choose_owner(element, reached_on=side)
        return self._owners[element] == side

    def _choose_owner(self, element: ElementId, reached_on: int) -> int:
        """The side that moved it. Where either will do, the one on which it was reached first."""
        moved_by = [side for side in (OURS, THEIRS) if element in self.movers[side]]
        if not moved_by or not isinstance(element, int):
            return reached_on
        if len(moved_by) == 1:
            return moved_by[0]
        if self._settle is None:
            self._verdicts[element] = OURS
            return reached_on
        self._verdicts[element] = self._settle(element)
        return self._verdicts[element]


def _side_to_read_first(ours: list[ElementId], theirs: list[ElementId]) -> int:
    """Chosen by content, so that the same runs are found to be common when the sides swap."""
    if ours and theirs and repr(theirs) < repr(ours):
        return THEIRS
    return OURS


def with_swapped_neighbours(order: Sequence[int], moved: set[int], rivals: set[int]) -> set[int]:
    """When two neighbours swap, either may be the one moved: count the one the other side moved."""
    if not moved or not rivals:
        return moved
    successor = dict(pairwise(sorted(order)))
    swapped = [{a, b} for a, b in pairwise(order) if successor.get(b) == a and {a, b} & moved]
    return moved.union(*(pair & rivals for pair in swapped))


def _is_turned(one: int, other: int, indexes: Mapping[ElementId, int]) -> bool:
    """Whether two elements of the base stand the other way round in some order."""
    return (one < other) != (indexes[one] < indexes[other])


def _passed(
    mover: int, elements: list[int], own: Mapping[ElementId, int], other: Mapping[ElementId, int]
) -> Iterator[int]:
    """Those of `elements` that an element passed in one order, and not in the other."""
    for element in elements:
        if _is_turned(mover, element, own) and not _is_turned(mover, element, other):
            yield element


def _gap_in_base(origin: int, fixed: list[int]) -> int:
    before = bisect_left(fixed, origin)
    return fixed[before - 1] if before else _START


def _gaps(side: list[ElementId], fixed: set[int]) -> dict[int, list[ElementId]]:
    gaps: dict[int, list[ElementId]] = {}
    gap = _START
    for index in [i for i, element in enumerate(side) if element not in fixed]:
        before = side[index - 1] if index else None
        if isinstance(before, int) and before in fixed:
            gap = before
        gaps.setdefault(gap, []).append(side[index])
    return gaps


def _interleaved(
    ours: list[ElementId], theirs: list[ElementId], lateness: Mapping[ElementId, int]
) -> Iterator[ElementId]:
    """Both runs. What came from earlier in the base goes first."""

    def earliest_from(run: list[ElementId]) -> list[tuple[float, int]]:
        origins = (
            (element, 0) if isinstance(element, int) else (inf, lateness.get(element, 0))
            for element in reversed(run)
        )
        return list(accumulate(origins, min))[::-1]

    our_earliest, their_earliest = earliest_from(ours), earliest_from(theirs)
    i = j = 0
    while i < len(ours) and j < len(theirs):
        if our_earliest[i] <= their_earliest[j]:
            yield ours[i]
            i += 1
        else:
            yield theirs[j]
            j += 1
    yield from ours[i:] + theirs[j:]


def _blocks(ours: list[ElementId], theirs: list[ElementId]) -> dict[ElementId, int]:
    """Number the shortest stretches in which two orders have the same elements."""
    their_index = dict(zip(theirs, count()))
    blocks, block, reach = {}, 0, 0
    for index, element in enumerate(ours):
        blocks[element], reach = block, max(reach, their_index[element])
        if reach == index:
            block += 1
    return blocks


def _turned_around(
    order: list[ElementId], ours: list[ElementId], theirs: list[ElementId]
) -> set[ElementId]:
    """The elements that `order` has on one side of another, and both sides on the other."""
    our_index, their_index = dict(zip(ours, count())), dict(zip(theirs, count()))
    elements = [element for element in order if element in our_index]
    found = set()
    for sign, listed in ((1, elements), (-1, elements[::-1])):
        # Of the elements passed, those that no other lies behind on both sides.
        firsts: list[int] = []
        seconds: list[int] = []
        for element in listed:
            first, second = sign * our_index[element], sign * their_index[element]
            start = stop = bisect_left(firsts, first)
            if stop < len(firsts) and seconds[stop] > second:
                found.add(element)
                continue
            while start and seconds[start - 1] < second:
                start -= 1
            firsts[start:stop], seconds[start:stop] = [first], [second]
    return found
