"""Refuse an op that no longer describes what is at its spot.

A page may show a diff long after it was made. If its op says that a price went from 5 to 6, and the
draft now has 7, restoring it would throw away an edit that the user never saw. So each function
here raises `StaleError` unless the base and the draft still differ as the op says.
"""

from draftwork._diff.address import Address, Row, address_of
from draftwork._diff.ops import (
    Op,
    locator_of,
    values_of,
)
from draftwork._matching.sameness import is_same, is_same_element
from draftwork._reparenting.scopes import has_scopes, index_of, rewritten, rows_within
from draftwork._restoring.spot import Spot
from draftwork._schema.secrets import describe, redact
from draftwork._values.equality import token
from draftwork._values.errors import PathError, StaleError
from draftwork._values.fingerprint import fingerprint
from draftwork._values.frozen import MISSING, Json
from draftwork._values.intake import freeze
from draftwork._values.sides import DRAFT


def require_reachable(op: Op, spot: Spot, within: Spot, target: int) -> None:
    """The row around the spot is still on the side `target`, and the spot is within the lens."""
    if spot.is_in_gone_row(target) and not locator_of(op).in_one_sided_row:
        raise stale(op, "its element is gone", "gone")
    if within.parent is not None and not _lies_in(spot, within):
        raise outside_lens(op)


def require_same_objects(op: Op, spot: Spot) -> None:
    """Each keyed object around the spot is the one that the op was about."""
    around = [spot.root, *spot.lineage()][::-1]
    for levels, identity in locator_of(op).objects:
        holder = around[min(levels, len(around) - 1)]
        key = holder.shape.object_key
        if key is not None and key.token(holder.values[DRAFT]) != key.token_of(identity):
            raise stale(op, "its object has been swapped for another", "gone")


def require_on_both_sides(op: Op, spot: Spot) -> None:
    if any(value is MISSING for value in spot.values):
        raise stale(op, "its element is no longer in both the base and the draft", "gone")


def require_movable(op: Op, spot: Spot) -> None:
    """The spot is a row, in the same keyed array on both sides."""
    array = spot.parent
    if array is None or isinstance(spot.segment, str) or array.shape.array_rule.key is None:
        raise stale(op, "it is no element of a keyed array")
    if spot.parent_change:
        raise stale(op, "its row has since changed parent", "moved")


def require_same_values(op: Op, spot: Spot) -> None:
    """Each side has the value that the op states, or one with the hash that it states.

    An op that came back masked does not say what its secrets are, so masked forms match too.
    """
    shape, hashes = spot.stated_shape, locator_of(op).hashes
    if "computed" in shape.marks:  # Accepting what it is computed from has changed it already.
        return
    is_element = spot.parent is not None and isinstance(spot.segment, int)
    same = is_same_element if is_element else is_same
    reason = "settled" if same(*spot.values, shape) else "changed"
    for side, wanted in enumerate(expected_values(op)):
        name, whole = ("base", "draft")[side], spot.values[side]
        found = whole
        if has_scopes(shape):
            found, wanted = (_without_rows_of_both(value, spot) for value in (found, wanted))
        forms = found, redact(found, shape), redact(found, shape, "hidden")
        if hashes is not None:
            if hashes[side] not in map(fingerprint, (*forms, redact(whole, shape, "hidden"))):
                raise stale(op, f"the {name} has something else there now", reason)
        elif not any(same(form, wanted, shape) for form in forms):
            has, lacks = describe(found, shape), describe(wanted, shape)
            raise stale(op, f"the {name} has {has} there, not {lacks}", reason)
    if reason == "settled":
        raise stale(op, "the base and the draft have the same there", "settled")


def require_same_parent_change(op: Op, spot: Spot) -> None:
    if spot.parent_change is None:
        raise stale(op, "its row has one parent in the base and the draft", "settled")
    if (stated := locator_of(op).address) is not None:
        root = spot.root
        now = address_of(spot.parent_change.new.place, root.values[DRAFT], root.stated_shape)
        if home_in(stated) != home_in(now):
            raise stale(op, "its row has since gone to yet another parent", "moved")


def expected_values(op: Op) -> tuple[Json, Json]:
    """What the base and the draft have at the place of an op that is pending."""
    base, draft = (v if v is MISSING else freeze(v) for v in values_of(op))
    return base, draft


def stale(op: Op, why: str, reason: str = "changed") -> StaleError:
    message = f"this {op.op} is no longer pending: {why}; diff again"
    return StaleError(message, path=op.path, reason=reason)


def outside_lens(op: Op) -> PathError:
    return PathError("this op lies outside the lens; pass it to the engine", path=op.address)


def _lies_in(spot: Spot, lens: Spot) -> bool:
    """A row that changed parent lies in a lens that holds either of its places."""
    lineage = spot.lineage()
    if lens in lineage:
        return True
    held = {row.id for value in lens.values for row in rows_within(value, lens.stated_shape)}
    return any(one.parent_change and one.parent_change.new.id in held for one in lineage)


def _without_rows_of_both(value: Json, spot: Spot) -> Json:
    """An added or removed value, apart from the rows that only moved into or out of it."""
    base, draft = (index_of(side, spot.root.stated_shape) for side in spot.root.values)
    return rewritten(
        value, spot.stated_shape, lambda i, row: MISSING if i in base and i in draft else row
    )


def home_in(address: Address) -> list[object]:
    """The names of a row's array, back to the nearest row around it that has an identity."""
    home: list[object] = []
    for segment in reversed(address[:-1]):
        if isinstance(segment, Row):
            return [*home, token(segment.values)]
        home.append(segment if isinstance(segment, str) else None)
    return home
