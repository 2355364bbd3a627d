"""Merge two orders of one array.

Elements that neither side moved are fixed points, and everything else lies in a gap between two
of them. Within a gap, what both sides have in the same order is taken once.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import pairwise
from typing import TypeAlias

from draftwork._matching.subsequence import common_runs

# A base index, or a tuple that stands for an added element.
Node: TypeAlias = Hashable
OURS, THEIRS = 0, 1
_START = -1


def merge_order(
    sides: tuple[list[Node], list[Node]],
    movers: tuple[set[int], set[int]],
    settle_move: Callable[[int], int | None],
) -> list[Node]:
    """`settle_move` gives the side that places an element moved by both, or None for either."""
    fixed = {n for n in set(sides[OURS]).intersection(sides[THEIRS]) if type(n) is int}
    fixed -= movers[OURS] | movers[THEIRS]
    ours, theirs = (_gaps(side, fixed) for side in sides)
    places = [{node: gap for gap, nodes in s.items() for node in nodes} for s in (ours, theirs)]
    owners: dict[Node, int] = {}

    def places_it(side: int, node: Node) -> bool:
        if node not in places[1 - side]:
            return True
        if node not in owners:
            owner = next((s for s in (OURS, THEIRS) if node in movers[s]), None)
            if isinstance(node, int) and owner == OURS and node in movers[THEIRS]:
                owner = settle_move(node)
            # Where either will do, the first place reached wins, whichever side it is on.
            owners[node] = side if owner is None else owner
        return owners[node] == side

    filled = {
        gap: list(_merge_gap((ours.get(gap, []), theirs.get(gap, [])), places_it))
        for gap in sorted(ours.keys() | theirs.keys())
    }
    order = filled.get(_START, [])
    for node in sorted(fixed):
        order.append(node)
        if node in filled:
            order += filled[node]
    return order


def with_swapped_neighbours(order: Sequence[int], moved: set[int], rivals: set[int]) -> set[int]:
    """When two neighbours swap, either may be the one moved: count the one the other side moved."""
    if not moved or not rivals:
        return moved
    successor = dict(pairwise(sorted(order)))
    swapped = [{a, b} for a, b in pairwise(order) if successor.get(b) == a and {a, b} & moved]
    return moved.union(*(pair & rivals for pair in swapped))


def _gaps(side: list[Node], fixed: set[int]) -> dict[int, list[Node]]:
    gaps: dict[int, list[Node]] = {}
    gap = _START
    for index in [i for i, node in enumerate(side) if node not in fixed]:
        if index and isinstance(before := side[index - 1], int) and before in fixed:
            gap = before
        gaps.setdefault(gap, []).append(side[index])
    return gaps


def _merge_gap(
    gap: tuple[list[Node], list[Node]], places_it: Callable[[int, Node], bool]
) -> Iterator[Node]:
    # Reading the two in an order of their own keeps the result the same when the sides swap.
    first = OURS if not all(gap) or repr(gap[OURS]) <= repr(gap[THEIRS]) else THEIRS
    one, other = gap[first], gap[1 - first]
    i = j = 0
    for next_i, next_j, length in [*common_runs(one, other), (len(one), len(other), 0)]:
        own = {
            side: [node for node in nodes if places_it(side, node)]
            for side, nodes in ((first, one[i:next_i]), (1 - first, other[j:next_j]))
        }
        for run in sorted((own[OURS], own[THEIRS]), key=_first_base_index):
            yield from run
        yield from one[next_i : next_i + length]
        i, j = next_i + length, next_j + length


def _first_base_index(run: list[Node]) -> float:
    return next((node for node in run if isinstance(node, int)), float("inf"))
