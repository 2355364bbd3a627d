"""Divide what is pending into a card for each step, and the changes that no card stands for.

A card's button settles its whole step. So a step that reaches beyond what a review covers gets no
card. Its changes within the review are shown one by one, as are those that no step explains.
"""

from collections.abc import Iterable, Sequence
from itertools import takewhile
from typing import NamedTuple

from draftwork._diff.address import Row, format_address
from draftwork._diff.ops import Move, Op, for_review
from draftwork._diff.report import Options, report
from draftwork._history.history import History
from draftwork._history.parts import parts_of
from draftwork._history.steps import Credit
from draftwork._schema.shape import NO_SHAPE
from draftwork._values.errors import IdentityError
from draftwork._values.frozen import Json
from draftwork.review._ops import address_of_op, masked
from draftwork.review._selecting import only, single_changes


class Card(NamedTuple):
    """What is pending of one step. `documents` are the draft with it and without it."""

    id: int
    credit: Credit
    ops: list[Op]
    documents: tuple[Json, Json]


def divide(
    history: History, ops: Sequence[Op], *, author: str | None, is_whole: bool
) -> tuple[list[Card], list[Op]]:
    """The cards for the ops of a review, oldest first, and those ops that they do not explain.

    `is_whole` says that the review covers the whole document.
    """
    parts = parts_of(history)
    covered = _Region(ops)
    beyond = _Region([] if is_whole else _pending_besides(history, ops))
    played = parts.listed[-1].after if parts.listed else history.base
    cards, unexplained = [], _changes(history, played, history.draft)
    for part in parts.listed:
        without, own = parts.pending(part)
        changes = _changes(history, without, own)
        singles = list(single_changes(changes))
        is_within = any(map(covered.meets, singles)) and not any(map(beyond.meets, singles))
        if changes and (is_whole or is_within) and author in (None, part.step.credit.author):
            cards.append(Card(part.step.id, part.step.credit, changes, (own, without)))
        else:
            unexplained += changes
    on_cards, off_cards = _Region(op for card in cards for op in card.ops), _Region(unexplained)
    return cards, only(ops, lambda op: off_cards.meets(op) or not on_cards.meets(op))


def _changes(history: History, before: Json, after: Json) -> list[Op]:
    options = Options(moves="minimal")
    try:
        return list(map(for_review, report(before, after, history.shape, options)))
    except IdentityError:  # A draft may pass through duplicates.
        return [masked(op, history.shape) for op in report(before, after, NO_SHAPE, options)]


def _pending_besides(history: History, ops: Sequence[Op]) -> list[Op]:
    known = {(op.op, op.address) for op in single_changes(ops)}
    pending = single_changes(_changes(history, history.base, history.draft))
    return [op for op in pending if (op.op, op.address) not in known]


class _Region:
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
