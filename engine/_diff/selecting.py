"""Keep some of a diff's changes, such as one author's, as ops that settle only those."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from draftwork._diff.ops import Op, Replace, Unchanged, changed_parent, locator_of, move_alone
from draftwork._values.places import ends_in_index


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
    has_moved = op.displacement or changed_parent(op) or locator_of(op).moved_in_place
    if has_moved and ends_in_index(op.path):
        return [move_alone(op), *op.changes]
    return list(op.changes)
