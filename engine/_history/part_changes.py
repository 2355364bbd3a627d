"""A step's part as ops, and the *pin* that ties a card's button to the part that the card showed.

A step never changes, but its part does. If a later step overwrote one of its values, that is not
on its card, and it comes back when the later step is undone. So a pin says which of the step's own
changes were pending. It names no row, since a new row's key changes when it is saved.
"""

from collections.abc import Iterable
from hashlib import sha256
from itertools import takewhile

from draftwork._diff.address import Row, format_address
from draftwork._diff.ops import Move, Op, for_review
from draftwork._diff.report import Options, report
from draftwork._diff.selecting import single_changes
from draftwork._diff.showing import address_of_op, masked
from draftwork._history.history import History
from draftwork._history.parts import Part
from draftwork._schema.shape import NO_SHAPE
from draftwork._values.errors import IdentityError
from draftwork._values.frozen import SCALAR_TYPES, Json


def pinned_id(history: History, part: Part, pending: list[Op]) -> str:
    """A step's id, a full stop, and its pin. The ops are masked, so it says nothing of a secret."""
    region, singles = Region(pending), list(single_changes(pending))
    own = single_changes(changes_between(history, *part.as_made))
    still_pending = [number for number, op in enumerate(own) if region.meets(op)]
    # Elements without identity share a place, so their values must tell them apart.
    elements = [op.value for op in singles if op.path[-2:-1].isdigit()]
    values = sorted(repr(value) for value in elements if type(value) in SCALAR_TYPES)
    digest = sha256(repr((still_pending, len(singles), values)).encode())
    return f"{part.step.id}.{digest.hexdigest()[:8]}"


def changes_between(history: History, before: Json, after: Json) -> list[Op]:
    options = Options(moves="minimal")
    try:
        return list(map(for_review, report(before, after, history.shape, options)))
    except IdentityError:  # A draft may pass through duplicates.
        return [masked(op, history.shape) for op in report(before, after, NO_SHAPE, options)]


class Region:
    """Where some ops change a document, to compare with the ops of other versions of it."""

    def __init__(self, ops: Iterable[Op]) -> None:
        self._places = set(map(_lasting_place, single_changes(ops)))
        self._around = {place[:depth] for place in self._places for depth in range(len(place))}

    def meets(self, op: Op) -> bool:
        """Whether a single change lies at, within or around one of these."""
        place = _lasting_place(op)
        outer = (place[:depth] for depth in range(len(place) + 1))
        return place in self._around or not self._places.isdisjoint(outer)


def _lasting_place(op: Op) -> tuple[str, ...]:
    """As much of an op's address as means the same in every version, so up to any index.

    Two diffs may explain one order by different moves, so all moves in an array share a place.
    """
    address = address_of_op(op)
    lasting = takewhile(lambda segment: isinstance(segment, str | Row), address)
    place = tuple(format_address((segment,)) for segment in lasting)
    if isinstance(op, Move) and len(place) == len(address):
        return (*place[:-1], "order")
    return place
