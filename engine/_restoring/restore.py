"""Find what each op describes, make sure that it is still there, and plan its transfer."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from draftwork._diff.address import Address, AddressSegment, Row, address_of
from draftwork._diff.ops import (
    Move,
    Op,
    Replace,
    Unchanged,
    changed_parent,
    is_row,
    locator_of,
    parse_op,
    values_of,
)
from draftwork._diff.reading import place_of
from draftwork._keyless.for_ops import Keyless, Whereabouts
from draftwork._reparenting.scopes import has_scopes, index_of, rewritten, rows_within
from draftwork._restoring.keyless import ElementFinder
from draftwork._restoring.spot import BASE, DRAFT, Spot
from draftwork._restoring.transfer import Transfer
from draftwork._schema.rule import SELF, KeySpec
from draftwork._schema.secrets import describe, redact
from draftwork._schema.shape import Shape
from draftwork._values.equality import equal, token
from draftwork._values.errors import InvalidValueError, PathError, StaleError
from draftwork._values.fingerprint import fingerprint
from draftwork._values.frozen import MISSING, Json
from draftwork._values.intake import freeze, is_listing
from draftwork._values.places import Place, child_of, ends_in_index, last_index

OpLike: TypeAlias = Op | Mapping[str, Any]
Ops: TypeAlias = OpLike | Iterable[OpLike]


def parse_ops(ops: Ops) -> Iterable[Op]:
    """The ops of an argument that takes one op or several, as objects or as dicts."""
    listed: Any = ops if is_listing(ops) else [ops]
    return map(parse_op, listed)


def plan_ops(ops: Iterable[Op], root: Spot, within: Spot, source: int) -> Transfer:
    """The transfer that undoes ops (from BASE) or accepts them (from DRAFT), inside `within`."""
    planner = _Planner(within, source)
    for op in ops:
        locator = locator_of(op)
        if locator.address is not None:
            planner.plan(op, root, locator.address)
        elif within is root:
            planner.plan(op, root, locator.completed(place_of(op.absolute_path or op.path)))
        else:
            place = _relative_place(op, within)
            planner.plan(op, within, locator.completed(place, len(within.place)))
    return planner.transfer


class _Planner:
    def __init__(self, within: Spot, source: int) -> None:
        self.within, self.transfer = within, Transfer(source)
        self._finders: dict[Spot, ElementFinder] = {}

    def plan(self, op: Op, start: Spot, address: Address) -> None:
        if isinstance(op, Unchanged):
            return
        spot = self._locate(op, start, address)
        if spot is None:
            raise _stale(op, "its element is gone, or has changed beyond recognition")
        if spot.is_in_gone_row(self.transfer.target) and not locator_of(op).in_one_sided_row:
            raise _stale(op, "its element is gone")
        if self.within.parent is not None and not _lies_in(spot, self.within):
            raise _outside(op)
        if isinstance(op, Move) or (isinstance(op, Replace) and op.changes):
            if any(value is MISSING for value in spot.values):
                raise _stale(op, "its element is no longer in both the base and the draft")
            for change in op.changes if isinstance(op, Replace) else ():
                self.plan(change, spot, _address_below(op, change, len(spot.place)))
        else:
            _require_pending(op, spot)
            self.transfer.take(spot)
        if changed_parent(op):
            _require_same_parent_change(op, spot)
            self.transfer.relocate(spot)
        elif isinstance(op, Move) or (isinstance(op, Replace) and _has_moved(op)):
            self._plan_move(op, spot)

    def _plan_move(self, op: Move | Replace, spot: Spot) -> None:
        array = spot.parent
        if array is None or isinstance(spot.segment, str) or array.shape.array_rule.key is None:
            raise _stale(op, "it is no element of a keyed array")
        if spot.parent_change:
            raise _stale(op, "its row has since changed parent")
        self.transfer.reposition(spot, _passed_without_op(op, spot, array))

    def _locate(self, op: Op, spot: Spot | None, address: Address) -> Spot | None:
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
            self._finders[spot] = ElementFinder(spot, self.transfer.source)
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
            index, *(redact(v, array.shape.child(index), "hidden") for v in _expected(op))
        )
        return self._segment(array, Keyless(whereabouts.indexes, whereabouts), is_last=True)


def _passed_without_op(op: Move | Replace, row: Spot, array: Spot) -> range:
    """The indexes at which a moved row may have passed rows that have no op of their own."""
    passes = locator_of(op).passes_unreported
    if passes is False or not ends_in_index(op.path):
        return range(0)
    # Release 1.0 wrote no `passes`, and where two sets of moves tie it reported the other set.
    is_of_other_set = passes is None and row.indexes[DRAFT] in array.alignment.scripted_moves
    if is_of_other_set or array.alignment.has_repeats:  # Indexes do not say which lie between.
        return range(max(len(array.array(side)) for side in (BASE, DRAFT)))
    target = last_index(op.path)
    low, high = sorted((target - op.displacement, target))
    return range(low + 1, high)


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
    return start.scoped_row((str(key.scope), token(freeze(identity)))), address[depth:]


def _key_of(shape: Shape) -> KeySpec | None:
    """The scoped key of an array, unless the branches of a union disagree on it."""
    keys = {node.key for node in shape.all_nodes if node.key}
    return keys.pop() if len(keys) == 1 else None


def _without_rows_of_both(value: Json, spot: Spot) -> Json:
    """An added or removed value, apart from the rows that only moved into or out of it."""
    base, draft = (index_of(side, spot.root.stated_shape) for side in spot.root.values)
    return rewritten(
        value, spot.stated_shape, lambda i, row: MISSING if i in base and i in draft else row
    )


def _require_same_parent_change(op: Op, spot: Spot) -> None:
    if spot.parent_change is None:
        raise _stale(op, "its row has one parent in the base and the draft")
    if (stated := locator_of(op).address) is not None:
        root = spot.root
        now = address_of(spot.parent_change.new.place, root.values[DRAFT], root.stated_shape)
        if _home(stated) != _home(now):
            raise _stale(op, "its row has since gone to yet another parent")


def _home(address: Address) -> list[object]:
    """The names of a row's array, back to the nearest row around it that has an identity."""
    home: list[object] = []
    for segment in reversed(address[:-1]):
        if isinstance(segment, Row):
            return [*home, token(segment.values)]
        home.append(segment if isinstance(segment, str) else None)
    return home


def _lies_in(spot: Spot, lens: Spot) -> bool:
    """A row that changed parent lies in a lens that holds either of its places."""
    lineage = spot.lineage()
    if lens in lineage:
        return True
    held = {row.id for value in lens.values for row in rows_within(value, lens.stated_shape)}
    return any(one.parent_change and one.parent_change.new.id in held for one in lineage)


def _is_set_of_objects(array: Spot) -> bool:
    key = array.shape.array_rule.key
    return key is not None and key.takes_containers


def _has_moved(op: Replace) -> bool:
    return op.displacement != 0 or locator_of(op).moved_in_place


def _expected(op: Op) -> tuple[Json, Json]:
    """What the base and the draft have at the place of an op that is pending."""
    base, draft = (v if v is MISSING else freeze(v) for v in values_of(op))
    return base, draft


def _require_pending(op: Op, spot: Spot) -> None:
    """An op that came back masked says that its secrets differ, but not what they are."""
    shape, hashes = spot.stated_shape, locator_of(op).hashes
    for side, wanted in enumerate(_expected(op)):
        name, whole = ("base", "draft")[side], spot.values[side]
        found = whole
        if has_scopes(shape):
            found, wanted = (_without_rows_of_both(value, spot) for value in (found, wanted))
        forms = found, redact(found, shape), redact(found, shape, "hidden")
        if hashes is not None:
            if hashes[side] not in map(fingerprint, (*forms, redact(whole, shape, "hidden"))):
                raise _stale(op, f"the {name} has something else there now")
        elif not any(equal(form, wanted) for form in forms):
            has, lacks = describe(found, shape), describe(wanted, shape)
            raise _stale(op, f"the {name} has {has} there, not {lacks}")
    if equal(*spot.values):
        raise _stale(op, "the base and the draft have the same there")


def _relative_place(op: Op, lens: Spot) -> Place:
    """The segments of an op without an address. Rows may have shifted, so only names must agree."""
    place = place_of(op.path)
    if op.absolute_path:
        absolute, expected = place_of(op.absolute_path), (*lens.place, *place)
        names = [
            [s if isinstance(s, str) else 0 for s in segments] for segments in (absolute, expected)
        ]
        if names[0] != names[1]:
            raise _outside(op)
    return place


def _address_below(parent: Op, change: Op, depth: int) -> Address:
    outer, inner = locator_of(parent).address, locator_of(change).address
    if outer is None or inner is None:
        outer, inner = place_of(parent.path), place_of(change.path)
    if len(inner) <= len(outer) or not change.path.startswith(parent.path):
        raise InvalidValueError(
            f"the change at {change.path} is not within its op", path=parent.path
        )
    return locator_of(change).completed(inner[len(outer) :], depth)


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


def _stale(op: Op, reason: str) -> StaleError:
    return StaleError(f"this {op.op} is no longer pending: {reason}; diff again", path=op.path)


def _outside(op: Op) -> PathError:
    return PathError("this op lies outside the lens; pass it to the engine", path=op.address)
