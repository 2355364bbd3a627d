"""Spare a review an op for each unchanged row. It shows only a run's length and its ends.

Of the unchanged rows `a` to `z` it gets `a`, `b`, `y` and `z`, and `b` stands for 22 more.
"""

from collections.abc import Collection

from draftwork._diff.ops import Op, locator_of
from draftwork._matching.alignment import ABSENT, Alignment

_KEPT_AT_EACH_END = 2


def fold_runs(
    alignment: Alignment, changed: Collection[int]
) -> tuple[list[tuple[int, int]], dict[int, int]]:
    """The pairs to list, and by draft index, how many rows were left out after one.

    `changed` has the draft indexes of the rows that were edited or moved.
    """
    if alignment.in_place:  # Then nothing need go through all the rows.
        kept, folded = _without_middles(sorted(changed), alignment.base_length)
        return [(index, index) for index in kept], folded
    order = alignment.display_order()
    stops = [at for at, pair in enumerate(order) if ABSENT in pair or pair[1] in changed]
    kept, folded = _without_middles(stops, len(order))
    return [order[at] for at in kept], {order[at][1]: count for at, count in folded.items()}


def _without_middles(stops: list[int], length: int) -> tuple[list[int], dict[int, int]]:
    """The positions but for the middle of each run between two stops, and how many follow one."""
    kept: list[int] = []
    folded, done = {}, 0
    for before, after in zip([-1, *stops], [*stops, length], strict=True):
        start, stop = before + 1 + _KEPT_AT_EACH_END, after - _KEPT_AT_EACH_END
        if start < stop:
            kept += range(done, start)
            folded[start - 1], done = stop - start, stop
    return [*kept, *range(done, length)], folded


def row_count(op: Op) -> int:
    """How many rows an op stands for."""
    return 1 + locator_of(op).folded_rows
