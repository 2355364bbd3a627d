"""Keep some of a diff's changes, such as one author's, as ops that settle only those."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from draftwork._diff.ops import Op, Replace, Unchanged, has_moved, move_alone


def single_changes(ops: Iterable[Op]) -> Iterator[Op]:
    """The smallest ops that add up to these: for an edited row, its move and each of its edits."""
    for op in ops:
        if pieces := _pieces(op):
            yield from single_changes(pieces)
        elif not isinstance(op, Unchanged):
            yield op


def only(ops: Sequence[Op], is_wanted: Callable[[Op], bool]) -> list[Op]:
    """The ops for the wanted single changes. A row that has others too falls into its pieces."""
    kept: list[Op] = []
    for op in ops:
        wanted = list(map(is_wanted, single_changes([op])))
        if wanted and all(wanted):
            kept.append(op)
        elif any(wanted):
            kept += only(_pieces(op), is_wanted)
    return kept


def _pieces(op: Op) -> list[Op]:
    if not isinstance(op, Replace) or not op.changes:
        return []
    if has_moved(op):
        return [move_alone(op), *op.changes]
    return list(op.changes)
