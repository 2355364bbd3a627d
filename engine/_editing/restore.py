"""Find what each op describes, make sure that it is still there, and plan its transfer."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from draftwork._diff.address import Row, Slot, Trail, TrailStep
from draftwork._diff.ops import Add, Move, Op, Remove, Replace, Unchanged
from draftwork._diff.parsing import parse_op, place_of
from draftwork._editing.spot import BASE, DRAFT, Spot
from draftwork._editing.transfer import Transfer
from draftwork._matching.alignment import ABSENT
from draftwork._values.equality import equal
from draftwork._values.errors import InvalidValueError, PathError, StaleError
from draftwork._values.frozen import MISSING, Json
from draftwork._values.intake import freeze, is_listing
from draftwork._values.places import child_of, preview
from draftwork.schema._rule import SELF, KeySpec

OpLike: TypeAlias = Op | Mapping[str, Any]
Ops: TypeAlias = OpLike | Iterable[OpLike]


def plan_ops(ops: Ops, root: Spot, within: Spot, source: int) -> Transfer:
    """The transfer that undoes ops (from BASE) or accepts them (from DRAFT), inside `within`."""
    listed: Any = ops if is_listing(ops) else [ops]
    transfer = Transfer(source)
    for op in map(parse_op, listed):
        if op._trail is not None:
            _plan(op, root, op._trail, within, transfer)
        elif within is root:
            _plan(op, root, place_of(op.absolute_path or op.path), within, transfer)
        else:
            _plan(op, within, _relative_place(op, within), within, transfer)
    return transfer


def _relative_place(op: Op, lens: Spot) -> Trail:
    """The steps of an op without an address. Rows may have shifted, so only names must agree."""
    place = place_of(op.path)
    if op.absolute_path:
        absolute, expected = place_of(op.absolute_path), (*lens.place, *place)
        names = [[s if isinstance(s, str) else 0 for s in steps] for steps in (absolute, expected)]
        if names[0] != names[1]:
            raise _outside(op)
    return place


def _plan(op: Op, start: Spot, trail: Trail, within: Spot, transfer: Transfer) -> None:
    if isinstance(op, Unchanged):
        return
    spot = _locate(op, start, trail)
    if spot is None or (spot.is_in_gone_row(transfer.target) and not op._in_one_sided_row):
        raise _stale(op, "its element is gone")
    if within.parent is not None and within not in spot.lineage():
        raise _outside(op)
    if isinstance(op, Move) or (isinstance(op, Replace) and op.changes):
        if any(value is MISSING for value in spot.values):
            raise _stale(op, "its element is no longer in both the base and the draft")
        if op.displacement or isinstance(op, Move):
            _plan_move(op, spot, transfer)
        for change in op.changes if isinstance(op, Replace) else ():
            _plan(change, spot, _trail_below(op, change), within, transfer)
        return
    expected = (op.old_value, op.value) if isinstance(op, Replace) else _one_sided(op)
    for name, wanted, found in zip(("base", "draft"), expected, spot.values, strict=True):
        if not equal(found, wanted if wanted is MISSING else freeze(wanted)):
            raise _stale(op, f"the {name} has {preview(found)} there, not {preview(wanted)}")
    transfer.take(spot)
    if isinstance(op, Replace) and op.displacement:
        _plan_move(op, spot, transfer)


def _one_sided(op: Add | Remove) -> tuple[Json, Json]:
    return (MISSING, op.value) if isinstance(op, Add) else (op.value, MISSING)


def _plan_move(op: Move | Replace, spot: Spot, transfer: Transfer) -> None:
    if spot.parent is None or isinstance(spot.step, str) or not spot.parent.shape.array_rule.key:
        raise _stale(op, "it is no element of a keyed array")
    base_index, draft_index = spot.indexes
    # In a set, an index is counted without the repeats.
    alignment = spot.parent.alignment
    if base_index != draft_index or not op.displacement or draft_index in alignment.shifted:
        transfer.reposition(spot)
    elif isinstance(op, Move):
        raise _stale(op, "its element is back at its index")


def _trail_below(parent: Op, change: Op) -> Trail:
    if parent._trail is not None and change._trail is not None:
        outer, inner = parent._trail, change._trail
    else:
        outer, inner = place_of(parent.path), place_of(change.path)
    if len(inner) <= len(outer) or not change.path.startswith(parent.path):
        raise InvalidValueError(
            f"the change at {change.path} is not within its op", path=parent.path
        )
    return inner[len(outer) :]


def _locate(op: Op, start: Spot, trail: Trail) -> Spot | None:
    spot: Spot | None = start
    for step in trail[:-1]:
        spot = spot and _step(spot, step)
    if spot is None or not trail:
        return spot
    last = trail[-1]
    if isinstance(last, int) and op._is_row():
        if spot.shape.array_rule.key is None:
            spot.key_by(_one_off_key(op, spot))
        return spot.row(freeze(op.identity))
    if isinstance(last, int | Slot) and isinstance(op, Add | Remove):
        return _unmatched(op, spot, last)
    if isinstance(last, int) and isinstance(op, Move):
        return _keyless_mover(op, spot, last)
    return _step(spot, last)


def _step(spot: Spot, step: TrailStep) -> Spot | None:
    if isinstance(step, Row):
        return spot.keyed_row(step)
    if isinstance(step, Slot):
        return spot.below(BASE if step.in_base else DRAFT, spot.followed(step))
    return spot.below(DRAFT, step) or spot.below(BASE, step)


def _one_off_key(op: Op, array: Spot) -> KeySpec:
    """The key of a diff made with `key=`, for an op that came back without its address."""
    element = (
        child_of(array.array(BASE), place_of(op.from_path)[-1])
        if isinstance(op, Move)
        else op.value
    )
    identity = freeze(op.identity)
    if equal(element, identity):
        return KeySpec.parse(SELF)
    members = element.items() if isinstance(element, dict) else ()
    names = [name for name, value in members if equal(value, identity)]
    if len(names) != 1:
        raise InvalidValueError(
            "the schema has no key for this op's array; send to_dict(address=True)", path=op.path
        )
    return KeySpec(names[0], ((names[0],),))


def _keyless_mover(op: Move, array: Spot, index: int) -> Spot | None:
    spot = array.below(BASE, place_of(op.from_path)[-1])
    key = array.shape.array_rule.key
    is_keyless = spot and key and key.identity(spot.values[BASE]) is MISSING
    return spot if spot and is_keyless and spot.steps[DRAFT] == index else None


def _unmatched(op: Add | Remove, array: Spot, step: int | Slot) -> Spot | None:
    """The added or removed element that has no identity."""
    side = DRAFT if isinstance(op, Add) else BASE
    elements, value = array.array(side), freeze(op.value)
    index = array.followed(step) if isinstance(step, Slot) else step
    spot = array.below(side, index)
    if spot and equal(elements[index], value):
        # In a sequence, restoring its neighbours can leave an element paired with a stranger.
        is_estranged = array.shape.array_rule.sequence and not equal(*spot.values)
        if is_estranged or spot.values[1 - side] is MISSING:
            return array.one_sided(side, index)
    if index == ABSENT:
        return None
    unmatched = array.alignment.added if side == DRAFT else array.alignment.removed
    alike = [i for i in unmatched if equal(elements[i], value)]
    is_certain = len(alike) == 1 or (alike and array.shape.array_rule.key)
    return array.one_sided(side, alike[0]) if is_certain else None


def _stale(op: Op, reason: str) -> StaleError:
    return StaleError(f"this {op.op} is no longer pending: {reason}; diff again", path=op.path)


def _outside(op: Op) -> PathError:
    return PathError("this op lies outside the lens; pass it to the engine", path=op.address)
