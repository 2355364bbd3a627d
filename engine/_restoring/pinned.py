"""Refuse a review's op if its row was put elsewhere, or its secret set again, since it was shown.

A row that someone else's move has merely passed is not refused. It is accepted at the place where
it was shown: see `Rearrangement`.
"""

from draftwork._diff.address import Address, Row, address_of
from draftwork._diff.ops import Add, Op, locator_of
from draftwork._diff.pins import Pin, Stamps, hidden_values
from draftwork._keyless.for_ops import Keyless
from draftwork._restoring.checking import home_in, stale
from draftwork._restoring.spot import Spot
from draftwork._values.sides import DRAFT


def require_same_secrets(op: Op, pin: Pin, spot: Spot, stamps: Stamps) -> None:
    if pin.since is None or "hidden" not in spot.stated_shape.marks_within:
        return
    top = _address_in_draft(spot)
    for below, _ in hidden_values(spot.values[DRAFT], spot.stated_shape):
        if stamps.is_later((*top, *below), pin.since):
            raise stale(op, "its secret has been set again", "secret")


def require_same_place(op: Op, pin: Pin, spot: Spot, stamps: Stamps) -> None:
    stated = locator_of(op).address
    if not stated or spot.side != DRAFT:
        return
    if isinstance(stated[-1], Keyless) and spot.is_beyond_its_landmarks:
        raise stale(op, "its element has since been put elsewhere", "moved")
    if not isinstance(stated[-1], Row):
        return
    now = _address_in_draft(spot)
    has_other_parent = isinstance(op, Add) and _is_scoped(now)
    if has_other_parent and home_in(stated) != home_in(now):
        raise stale(op, "its row has since gone to another parent", "moved")
    if pin.between is None:
        return
    is_stamped = pin.since is not None and stamps.is_later(now, pin.since)
    if is_stamped or _has_passed_a_neighbour(pin, spot, stamps):
        raise stale(op, "its row has since been put elsewhere", "moved")


def _has_passed_a_neighbour(pin: Pin, spot: Spot, stamps: Stamps) -> bool:
    """An undo or a rebase leaves no stamp, but the row's old neighbours may show that it moved."""
    if spot.parent_change:
        return False
    array, index = spot.parent, spot.indexes[DRAFT]
    assert array is not None and pin.between is not None
    for identity, is_before in zip(pin.between, (True, False), strict=True):
        neighbour = None if identity is None else array.row(identity)
        if neighbour is None or neighbour.parent_change or min(neighbour.indexes) < 0:
            continue
        at = neighbour.indexes[DRAFT]
        if (at < index) != is_before and at not in array.alignment.moved:
            address = _address_in_draft(neighbour)
            if pin.since is None or not stamps.is_later(address, pin.since):
                return True
    return False


def _address_in_draft(spot: Spot) -> Address:
    root, place = spot.root, spot.place
    for depth, one in enumerate(spot.lineage(), 1):
        if one.parent_change:
            place = (*one.parent_change.new.place, *spot.place[depth:])
    return address_of(place, root.values[DRAFT], root.stated_shape)


def _is_scoped(address: Address) -> bool:
    return bool(address) and isinstance(address[-1], Row) and address[-1].key.scope is not None
