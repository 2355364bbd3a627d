"""Plan `revert`: reset what a path names to the base, by identity.

`rows[0].price` names the draft's first row, and takes the price that this same row has in the base,
at whatever index. A path makes no claim about values, so unlike an op it needs no check.
"""

from collections.abc import Iterator

from draftwork._keyless.stretch import Stretch
from draftwork._matching.alignment import ABSENT
from draftwork._paths.path import ParsedPath
from draftwork._paths.plain import from_start
from draftwork._restoring.spot import Spot, partner_in
from draftwork._restoring.transfer import Transfer
from draftwork._schema.shape import BY_POSITION
from draftwork._values.equality import equal
from draftwork._values.frozen import MISSING
from draftwork._values.places import Place
from draftwork._values.sides import BASE, DRAFT


def plan_revert(path: ParsedPath, within: Spot) -> tuple[Transfer, int]:
    """The transfer, and how many places it changes."""
    transfer, changed = Transfer(BASE), 0
    movers: dict[Spot, set[int]] = {}
    halves: set[Spot] = set()
    for spot in dict.fromkeys(_spots(path, within)):
        # One field is no reason to bring back a deleted row.
        if spot.is_in_gone_row(DRAFT) or spot in halves:
            continue
        if spot is not within and (half := _other_half(spot)):
            transfer.take_with_rows(half)
            halves.add(half)
        array, has_moved = spot.parent, False
        if array and spot is not within and isinstance(spot.segment, int):
            if array not in movers:
                movers[array] = set(array.alignment.moved if array.shape.array_rule.ordered else ())
            has_moved = spot.segments[DRAFT] in movers[array]
        if has_moved:
            transfer.reposition(spot)
        if spot.parent_change and spot is not within:
            transfer.relocate(spot)
            has_moved = True
        if has_moved or not equal(*spot.values):
            transfer.take_with_rows(spot)
            changed += 1
    return transfer, changed


def _spots(path: ParsedPath, within: Spot) -> Iterator[Spot]:
    if path.segments is not None and not path.appends:
        if spot := _plain_spot(path.segments, within):
            yield spot
        return
    for side in (DRAFT, BASE):
        if within.values[side] is not MISSING:
            yield from (_spot_at(within, side, place) for place in path.places(within.values[side]))


def _spot_at(within: Spot, side: int, place: Place) -> Spot:
    spot = within
    for segment in place[:-1]:
        spot = _with_own_version(spot.descend(side, (segment,)), side)
    return spot.descend(side, place[-1:])


def _plain_spot(segments: Place, within: Spot) -> Spot | None:
    """An index means the draft's element, unless it is last and the base's element is gone."""
    spot = within
    for depth, segment in enumerate(segments, 1):
        old, new = (
            spot.below(side, from_start(segment, spot.values[side])) for side in (BASE, DRAFT)
        )
        is_last = depth == len(segments)
        if is_last and old and old.segments[DRAFT] == ABSENT and not _other_half(old):
            return old
        if is_last and (deleted := _deleted_before(new)):
            return deleted
        if new is None:
            return None
        spot = new if is_last else _with_own_version(new, DRAFT)
    return spot


def _with_own_version(spot: Spot, side: int) -> Spot:
    """The element that one side has here, with what it certainly is on the other side.

    A diff may compare it with what stood at its index, or call it removed and added.
    """
    array = spot.parent
    if array is None or not _lacks_identity(spot, side):
        return spot
    index, other = spot.indexes[side], spot.indexes[1 - side]
    if (partner := _partner(array, side, index)) >= 0:
        return array.with_partner(side, index, partner)
    is_another = other != ABSENT and _partner(array, 1 - side, other) >= 0
    return array.one_sided(side, index) if is_another else spot


def _other_half(spot: Spot) -> Spot | None:
    """For an element that a diff calls removed and added, the one of the two that this is not."""
    array, side = spot.parent, spot.side
    if array is None or ABSENT not in spot.segments or not _lacks_identity(spot, side):
        return None
    if array.shape.array_rule == BY_POSITION:
        return None
    partner = _partner(array, side, spot.indexes[side])
    return array.below(1 - side, partner) if partner >= 0 else None


def _lacks_identity(spot: Spot, side: int) -> bool:
    """Whether this is an element that neither a key nor a tuple's index names."""
    if spot.parent is None or isinstance(spot.segment, str) or spot.parent.shape.is_positional:
        return False
    key = spot.parent.shape.array_rule.key
    return key is None or key.identity(spot.values[side]) is MISSING


def _partner(array: Spot, side: int, index: int) -> int:
    return partner_in(array.pairing.alignment, side, index)


def _deleted_before(spot: Spot | None) -> Spot | None:
    """In an array with no rule: the deleted element whose index a later one has shifted into."""
    array = spot and spot.parent
    if spot is None or array is None or ABSENT in spot.segments or isinstance(spot.segment, str):
        return None
    if array.shape.array_rule != BY_POSITION or array.shape.is_tuple:
        return None
    index, certain = spot.indexes[BASE], array.pairing.alignment
    if certain.targets[index] != ABSENT or certain.origins[index] <= index:
        return None
    array.stretches.add(Stretch.whole(certain))
    return array.one_sided(BASE, index)
