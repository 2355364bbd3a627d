"""Plan `restore` and `accept`: turn ops into a `Transfer`.

Each op is parsed, located and checked, and then tells the transfer what to carry: a value, a row's
position, or a row's parent. Nothing changes here, so one stale op refuses the whole call.
"""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from draftwork._diff.address import Address
from draftwork._diff.ops import (
    Move,
    Op,
    Replace,
    Unchanged,
    changed_parent,
    locator_of,
    parse_op,
)
from draftwork._diff.pins import Pin, Stamps
from draftwork._restoring import checking, pinned
from draftwork._restoring.locating import SpotFinder, address_below, route_to
from draftwork._restoring.spot import Spot
from draftwork._restoring.transfer import Transfer
from draftwork._values.intake import is_listing
from draftwork._values.places import ends_in_index, last_index
from draftwork._values.sides import BASE, DRAFT

OpLike: TypeAlias = Op | Mapping[str, Any]
Ops: TypeAlias = OpLike | Iterable[OpLike]


def parse_ops(ops: Ops) -> Iterable[Op]:
    """The ops of an argument that takes one op or several, as objects or as dicts."""
    listed: Any = ops if is_listing(ops) else [ops]
    return map(parse_op, listed)


def plan_ops(ops: Iterable[Op], root: Spot, within: Spot, source: int, stamps: Stamps) -> Transfer:
    """The transfer that undoes ops (from BASE) or accepts them (from DRAFT), inside `within`."""
    planner = _Planner(within, source, stamps)
    for op in ops:
        planner.plan(op, *route_to(op, root, within))
    return planner.transfer


class _Planner:
    def __init__(self, within: Spot, source: int, stamps: Stamps) -> None:
        self.stamps = stamps
        self.within, self.finder, self.transfer = within, SpotFinder(source), Transfer(source)

    def plan(self, op: Op, start: Spot, address: Address) -> None:
        if isinstance(op, Unchanged):
            return
        spot = self.finder.find(op, start, address)
        if spot is None:
            raise checking.stale(
                op, "its element is gone, or has changed beyond recognition", "gone"
            )
        checking.require_reachable(op, spot, self.within, self.transfer.target)
        checking.require_same_objects(op, spot)
        self._plan_value(op, spot)
        self._plan_position(op, spot)
        if (locator := locator_of(op)).is_pinned and locator.pin:
            self._plan_as_shown(op, locator.pin, spot)

    def _plan_as_shown(self, op: Op, pin: Pin, spot: Spot) -> None:
        if not isinstance(op, Move) and not (isinstance(op, Replace) and op.changes):
            pinned.require_same_secrets(op, pin, spot, self.stamps)
        pinned.require_same_place(op, pin, spot, self.stamps)
        if pin.between and self.transfer.source == DRAFT and not spot.parent_change:
            spot.shown_at = last_index(op.path), pin.between

    def _plan_value(self, op: Op, spot: Spot) -> None:
        if isinstance(op, Move):
            checking.require_on_both_sides(op, spot)
        elif isinstance(op, Replace) and op.changes:
            checking.require_on_both_sides(op, spot)
            for change in op.changes:
                self.plan(change, spot, address_below(op, change, len(spot.place)))
        else:
            checking.require_same_values(op, spot)
            self.transfer.take(spot)

    def _plan_position(self, op: Op, spot: Spot) -> None:
        if changed_parent(op):
            checking.require_same_parent_change(op, spot)
            self.transfer.relocate(spot)
        elif isinstance(op, Move) or (isinstance(op, Replace) and _has_moved(op)):
            checking.require_movable(op, spot)
            self.transfer.reposition(spot, _passed_without_op(op, spot))


def _has_moved(op: Replace) -> bool:
    return op.displacement != 0 or locator_of(op).moved_in_place


def _passed_without_op(op: Move | Replace, row: Spot) -> range:
    """The indexes at which a moved row may have passed rows that have no op of their own."""
    array, passes = row.parent, locator_of(op).passes_unreported
    assert array is not None
    if passes is False or not ends_in_index(op.path):
        return range(0)
    # Release 1.0 wrote no `passes`, and where two sets of moves tie it reported the other set.
    is_of_other_set = passes is None and row.indexes[DRAFT] in array.alignment.scripted_moves
    if is_of_other_set or array.alignment.has_repeats:  # Indexes do not say which lie between.
        return range(max(len(array.array(side)) for side in (BASE, DRAFT)))
    target = last_index(op.path)
    low, high = sorted((target - op.displacement, target))
    return range(low + 1, high)
