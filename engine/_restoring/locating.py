"""Find the spot that an op is about, in the base and the draft as they are now.

The index in an op's path goes out of date as soon as a row is inserted before it. So an op is
followed along its address, one segment at a time:

- A name leads to that member.
- A `Row` leads to the element with that identity, wherever it now stands.
- A `Keyless` leads to the element that `keyless.ElementFinder` recognises.
- A bare index is all that a dict without an address has. On the way it is taken as it is. At the
  end, the op's identity or its values say which element is meant.
"""

from draftwork._diff.address import Address, AddressSegment, Row
from draftwork._diff.ops import (
    Move,
    Op,
    Replace,
    is_row,
    locator_of,
)
from draftwork._diff.reading import place_of
from draftwork._keyless.for_ops import Keyless, Whereabouts
from draftwork._reparenting.scopes import has_scopes
from draftwork._restoring.checking import expected_values, outside_lens
from draftwork._restoring.keyless import ElementFinder
from draftwork._restoring.spot import Spot
from draftwork._schema.rule import SELF, KeySpec
from draftwork._schema.secrets import redact
from draftwork._schema.shape import Shape
from draftwork._values.equality import equal
from draftwork._values.errors import InvalidValueError
from draftwork._values.frozen import MISSING
from draftwork._values.intake import freeze
from draftwork._values.places import Place, child_of
from draftwork._values.sides import BASE, DRAFT


def route_to(op: Op, root: Spot, within: Spot) -> tuple[Spot, Address]:
    """The spot to start from, and the address from there. `within` is the root or a lens."""
    locator = locator_of(op)
    if locator.address is not None:
        return root, locator.address
    if within is root:
        return root, locator.completed(place_of(op.absolute_path or op.path))
    return within, locator.completed(_relative_place(op, within), len(within.place))


def address_below(parent: Op, change: Op, depth: int) -> Address:
    """The address of one of a row's `changes` from that row, which lies `depth` levels down."""
    outer, inner = locator_of(parent).address, locator_of(change).address
    if outer is None or inner is None:
        outer, inner = place_of(parent.path), place_of(change.path)
    if len(inner) <= len(outer) or not change.path.startswith(parent.path):
        raise InvalidValueError(
            f"the change at {change.path} is not within its op", path=parent.path
        )
    return locator_of(change).completed(inner[len(outer) :], depth)


class SpotFinder:
    """Locates the ops of one call. Two ops on equal elements without identity get one each."""

    def __init__(self, source: int) -> None:
        self._source = source
        self._finders: dict[Spot, ElementFinder] = {}

    def find(self, op: Op, spot: Spot | None, address: Address) -> Spot | None:
        if spot and has_scopes(spot.shape):
            spot, address = _from_last_scoped_row(op, spot, address)
        for depth, segment in enumerate(address, 1):
            if spot is None:
                break
            if depth == len(address) and isinstance(segment, Row) and _is_set_of_objects(spot):
                spot = spot.row(freeze(op.identity))  # A query cannot spell a whole object.
            elif depth == len(address) and isinstance(segment, int):
                spot = self._element(op, spot, segment)
            else:
                spot = self._segment(spot, segment, is_last=depth == len(address))
        return spot

    def _segment(self, spot: Spot, segment: AddressSegment, *, is_last: bool) -> Spot | None:
        if isinstance(segment, Row):
            return spot.keyed_row(segment)
        if not isinstance(segment, Keyless):
            return spot.below(DRAFT, segment) or spot.below(BASE, segment)
        if spot not in self._finders:
            self._finders[spot] = ElementFinder(spot, self._source)
        return self._finders[spot].find(segment, is_last=is_last)

    def _element(self, op: Op, array: Spot, index: int) -> Spot | None:
        """The element of an op that came back with no more than its index and its values."""
        if is_row(op):
            if array.shape.array_rule.key is None:
                array.key_by(_one_off_key(op, array))
            return array.row(freeze(op.identity))
        if isinstance(op, Move):
            return _keyless_mover(op, array, index)
        if isinstance(op, Replace) and not array.shape.array_rule.sequence:
            return self._segment(array, index, is_last=True)
        whereabouts = Whereabouts.of_values(
            index, *(redact(v, array.shape.child(index), "hidden") for v in expected_values(op))
        )
        return self._segment(array, Keyless(whereabouts.indexes, whereabouts), is_last=True)


def _relative_place(op: Op, lens: Spot) -> Place:
    """The segments of an op without an address. Rows may have shifted, so only names must agree."""
    place = place_of(op.path)
    if op.absolute_path:
        absolute, expected = place_of(op.absolute_path), (*lens.place, *place)
        names = [
            [s if isinstance(s, str) else 0 for s in segments] for segments in (absolute, expected)
        ]
        if names[0] != names[1]:
            raise outside_lens(op)
    return place


def _from_last_scoped_row(op: Op, start: Spot, address: Address) -> tuple[Spot | None, Address]:
    """The last row of a scope on the way, under whichever parent it has now, and the rest."""
    shape, found = start.stated_shape, None
    for depth, segment in enumerate(address, 1):
        if not isinstance(segment, str) and "scoped" in shape.marks:
            key = _key_of(shape)
            if key and isinstance(segment, Row) and segment.key.parts == key.parts:
                found = depth, key, segment.values if key.composite else segment.values[0]
            elif key and depth == len(address) and is_row(op) and not isinstance(segment, Row):
                found = depth, key, op.identity
        shape = shape.child(segment if isinstance(segment, str) else 0)
    if found is None:
        return start, address
    depth, key, identity = found
    return start.scoped_row((str(key.scope), key.token_of(freeze(identity)))), address[depth:]


def _key_of(shape: Shape) -> KeySpec | None:
    """The scoped key of an array, unless the branches of a union disagree on it."""
    keys = {node.key for node in shape.all_nodes if node.key}
    return keys.pop() if len(keys) == 1 else None


def _is_set_of_objects(array: Spot) -> bool:
    key = array.shape.array_rule.key
    return key is not None and key.takes_containers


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
    if spot is None or key is None or key.identity(spot.values[BASE]) is not MISSING:
        return None
    return spot if spot.segments[DRAFT] == index else None
