"""Turn an alignment into a list of moves, for a patch or an undo step.

Each move shifts other elements, so its indexes must be those of the array as the earlier moves
left it. From `a b c` to `c a b` there is one move, from index 2 to index 0.
"""

from array import array
from bisect import bisect_left
from collections.abc import Container, Iterator

from draftwork._matching.alignment import Alignment
from draftwork._matching.subsequence import longest_increasing


def moves(alignment: Alignment) -> Iterator[tuple[int, int, int]]:
    """The fewest moves, to run after the removes and before the inserts.

    Each is the element's draft index, the position it leaves, and the position it ends up at.
    In draft order, each mover goes behind its predecessor. A position is then a count of three
    sorted groups: those that stay, movers that still wait, and movers already placed.
    """
    movers = set(alignment.scripted_moves)
    if not movers:
        return
    staying = [origin for origin, target in alignment.pairs() if target not in movers]
    waiting = array("i", sorted(alignment.origins[target] for target in movers))
    placed_behind: list[int] = []
    anchor, stayed = -1, 0
    for origin, target in alignment.pairs():
        if target not in movers:
            anchor, stayed = origin, stayed + 1
            continue
        waiting_before = bisect_left(waiting, origin)
        source = bisect_left(staying, origin) + waiting_before + bisect_left(placed_behind, origin)
        del waiting[waiting_before]
        yield target, source, stayed + bisect_left(waiting, anchor) + len(placed_behind)
        placed_behind.append(anchor)


def moved_around(alignment: Alignment, movable: Container[int]) -> list[int]:
    """Like `alignment.scripted_moves`, if only the elements with some base indexes may move."""
    pairs = list(alignment.pairs())
    pinned = [origin for origin, _ in pairs if origin not in movable]
    candidates, passed = [], 0
    for origin, target in pairs:
        if origin not in movable:
            passed += 1
        elif bisect_left(pinned, origin) == passed:
            candidates.append((origin, target))
    chosen = longest_increasing(
        [origin for origin, _ in candidates], [i == j for i, j in candidates]
    )
    staying = {candidates[position][0] for position in chosen}
    return [target for origin, target in pairs if origin in movable and origin not in staying]
