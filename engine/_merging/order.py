"""Merge two orders of one array.

Elements that neither side moved are fixed points, and everything else lies in a gap between two
of them, where the side that moved or added it put it. Within a gap, what both sides have in the
same order is taken once. Two elements that both sides have in one order always keep it: moves that
would turn them around clash. So does a move of which nothing would be left, because the other side
moved everything that it passed back over it.
"""

from bisect import bisect_left
from collections.abc import Callable, Container, Hashable, Iterator, Mapping, Sequence
from itertools import accumulate, count, pairwise
from math import inf
from typing import TypeAlias

from draftwork._matching.subsequence import common_runs

# A base index, or a tuple that stands for an added element.
Node: TypeAlias = Hashable
OURS, THEIRS = 0, 1
_START = -1
# Giving up a move can make another one clash. After this many rounds, all in a block are given up.
_MAX_ROUNDS = 8


class OrderMerge:
    """`settle` is asked about an element whose moves clash, and gives the side that wins.

    It is None where order does not count. New elements at one place go by their `lateness`,
    which is 0 unless stated, and then ours come first.
    """

    def __init__(
        self,
        sides: tuple[list[Node], list[Node]],
        movers: tuple[set[int], set[int]],
        settle: Callable[[int], int] | None,
        lateness: Mapping[Node, int],
    ) -> None:
        self._lateness = lateness
        self.sides, self.movers, self._settle = sides, movers, settle
        self.shared = set(sides[OURS]).intersection(sides[THEIRS])
        self.fixed = {n for n in self.shared if type(n) is int} - movers[OURS] - movers[THEIRS]
        self.gaps = [_gaps(side, self.fixed) for side in sides]
        self._owners: dict[Node, int] = {}  # The side that places an element which both have.
        self._verdicts: dict[Node, int] = {}

    def result(self) -> list[Node]:
        order = self._arranged()
        if len(self.fixed) == len(self.shared):
            return order
        ours, theirs = ([node for node in side if node in self.shared] for side in self.sides)
        blocks = _blocks(ours, theirs)
        winners = {blocks[node]: side for node, side in self._verdicts.items()}
        for round_number in count():
            clashing = _turned_around(order, ours, theirs) - self.fixed
            disputed = sorted(node for node in clashing if isinstance(node, int))
            if not clashing:
                for mover, passed in self._lost_moves(order, blocks, winners):
                    disputed.append(mover)
                    clashing.update([mover, *passed])
            if not clashing:
                break
            for node in disputed:
                if blocks[node] not in winners:
                    winners[blocks[node]] = self._settle(node) if self._settle else OURS
            if round_number >= _MAX_ROUNDS:
                stuck = {blocks[node] for node in clashing}
                clashing = {node for node in ours if blocks[node] in stuck} - self.fixed
            self._owners.update((node, winners.get(blocks[node], OURS)) for node in clashing)
            order = self._arranged()
        return order

    def _lost_moves(
        self, order: list[Node], blocks: dict[Node, int], decided: Container[int]
    ) -> Iterator[tuple[int, list[int]]]:
        """Each mover that `order` has back on the old side of all that it passed, and those.

        Only what one side alone passed counts, and that lies in the mover's own block.
        """
        if self._settle is None or not all(self.movers):
            return
        loose: dict[int, list[int]] = {}
        for node in sorted(self.movers[OURS] | self.movers[THEIRS]):
            if node in blocks and blocks[node] not in decided:
                loose.setdefault(blocks[node], []).append(node)
        merged, *indexes = (dict(zip(nodes, count())) for nodes in (order, *self.sides))
        for side in (OURS, THEIRS):
            own, other = indexes[side], indexes[1 - side]
            for mover in self._movers_at_risk(side):
                rivals = loose.get(blocks[mover], [])
                passed = _passed(mover, rivals, own, other)
                is_kept = any(_is_turned(mover, node, merged) for node in passed)
                if not is_kept and (lost := list(_passed(mover, rivals, own, other))):
                    yield mover, lost

    def _movers_at_risk(self, side: int) -> Iterator[int]:
        """A side's movers, but for those that it alone took past a fixed element, for good."""
        fixed = sorted(self.fixed)
        gaps = {node: gap for gap, nodes in self.gaps[side].items() for node in nodes}
        for node in sorted(self.movers[side].intersection(self.shared)):
            if node in self.movers[1 - side] or gaps[node] == _gap_in_base(node, fixed):
                yield node

    def _arranged(self) -> list[Node]:
        ours, theirs = self.gaps
        filled = {
            gap: list(self._merge_gap((ours.get(gap, []), theirs.get(gap, []))))
            for gap in sorted(ours.keys() | theirs.keys())
        }
        order = filled.get(_START, [])
        for node in sorted(self.fixed):
            order.append(node)
            if node in filled:
                order += filled[node]
        return order

    def _merge_gap(self, gap: tuple[list[Node], list[Node]]) -> Iterator[Node]:
        # Reading the two in an order of their own keeps the result the same when the sides swap.
        first = OURS if not all(gap) or repr(gap[OURS]) <= repr(gap[THEIRS]) else THEIRS
        one, other = gap[first], gap[1 - first]
        i = j = 0
        for next_i, next_j, length in [*common_runs(one, other), (len(one), len(other), 0)]:
            own = {
                side: [node for node in nodes if self._places(side, node)]
                for side, nodes in ((first, one[i:next_i]), (1 - first, other[j:next_j]))
            }
            yield from _interleaved(own[OURS], own[THEIRS], self._lateness)
            yield from one[next_i : next_i + length]
            i, j = next_i + length, next_j + length

    def _places(self, side: int, node: Node) -> bool:
        if node not in self.shared:
            return True
        if node not in self._owners:
            owner = next((s for s in (OURS, THEIRS) if node in self.movers[s]), None)
            if isinstance(node, int) and owner == OURS and node in self.movers[THEIRS]:
                owner = self._settle(node) if self._settle else None
                self._verdicts[node] = owner or OURS
            # Where either will do, the first place reached wins, whichever side it is on.
            self._owners[node] = side if owner is None else owner
        return self._owners[node] == side


def with_swapped_neighbours(order: Sequence[int], moved: set[int], rivals: set[int]) -> set[int]:
    """When two neighbours swap, either may be the one moved: count the one the other side moved."""
    if not moved or not rivals:
        return moved
    successor = dict(pairwise(sorted(order)))
    swapped = [{a, b} for a, b in pairwise(order) if successor.get(b) == a and {a, b} & moved]
    return moved.union(*(pair & rivals for pair in swapped))


def _is_turned(one: int, other: int, indexes: Mapping[Node, int]) -> bool:
    """Whether two elements of the base stand the other way round in some order."""
    return (one < other) != (indexes[one] < indexes[other])


def _passed(
    mover: int, nodes: list[int], own: Mapping[Node, int], other: Mapping[Node, int]
) -> Iterator[int]:
    """Those of `nodes` that an element passed in one order, and not in the other."""
    for node in nodes:
        if _is_turned(mover, node, own) and not _is_turned(mover, node, other):
            yield node


def _gap_in_base(origin: int, fixed: list[int]) -> int:
    before = bisect_left(fixed, origin)
    return fixed[before - 1] if before else _START


def _gaps(side: list[Node], fixed: set[int]) -> dict[int, list[Node]]:
    gaps: dict[int, list[Node]] = {}
    gap = _START
    for index in [i for i, node in enumerate(side) if node not in fixed]:
        if index and isinstance(before := side[index - 1], int) and before in fixed:
            gap = before
        gaps.setdefault(gap, []).append(side[index])
    return gaps


def _interleaved(
    ours: list[Node], theirs: list[Node], lateness: Mapping[Node, int]
) -> Iterator[Node]:
    """Both runs. What came from earlier in the base goes first."""

    def earliest_from(run: list[Node]) -> list[tuple[float, int]]:
        origins = (
            (node, 0) if isinstance(node, int) else (inf, lateness.get(node, 0))
            for node in reversed(run)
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


def _blocks(ours: list[Node], theirs: list[Node]) -> dict[Node, int]:
    """Number the shortest stretches in which two orders have the same elements."""
    their_index = dict(zip(theirs, count()))
    blocks, block, reach = {}, 0, 0
    for index, node in enumerate(ours):
        blocks[node], reach = block, max(reach, their_index[node])
        block += reach == index
    return blocks


def _turned_around(order: list[Node], ours: list[Node], theirs: list[Node]) -> set[Node]:
    """The elements that `order` has on one side of another, and both sides on the other."""
    our_index, their_index = dict(zip(ours, count())), dict(zip(theirs, count()))
    nodes = [node for node in order if node in our_index]
    found = set()
    for sign, listed in ((1, nodes), (-1, nodes[::-1])):
        # Of the elements passed, those that no other lies behind on both sides.
        firsts: list[int] = []
        seconds: list[int] = []
        for node in listed:
            first, second = sign * our_index[node], sign * their_index[node]
            start = stop = bisect_left(firsts, first)
            if stop < len(firsts) and seconds[stop] > second:
                found.add(node)
                continue
            while start and seconds[start - 1] < second:
                start -= 1
            firsts[start:stop], seconds[start:stop] = [first], [second]
    return found
