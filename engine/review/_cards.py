"""Divide what is pending into a card for each step, and the changes that no card stands for.

A card's button settles its whole step. So a step that reaches beyond what a review covers gets no
card. Its changes within the review are shown one by one, as are those that no step explains.
"""

from collections.abc import Sequence
from typing import NamedTuple

from draftwork._diff.ops import Op
from draftwork._diff.selecting import only, single_changes
from draftwork._history.history import History
from draftwork._history.part_changes import Region, changes_between, pinned_id
from draftwork._history.parts import parts_of
from draftwork._history.steps import Credit
from draftwork._values.frozen import Json


class Card(NamedTuple):
    """What is pending of one step. `documents` are the draft with it and without it."""

    id: int
    pinned_id: str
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
    covered = Region(ops)
    beyond = Region([] if is_whole else _pending_besides(history, ops))
    played = parts.listed[-1].after if parts.listed else history.base
    cards, unexplained = [], changes_between(history, played, history.draft)
    for part in parts.listed:
        without, own = parts.pending(part)
        changes = changes_between(history, without, own)
        singles = list(single_changes(changes))
        is_within = any(map(covered.meets, singles)) and not any(map(beyond.meets, singles))
        if changes and (is_whole or is_within) and author in (None, part.step.credit.author):
            pinned = pinned_id(history, part, changes)
            cards.append(Card(part.step.id, pinned, part.step.credit, changes, (own, without)))
        else:
            unexplained += changes
    on_cards, off_cards = Region(op for card in cards for op in card.ops), Region(unexplained)
    return cards, only(ops, lambda op: off_cards.meets(op) or not on_cards.meets(op))


def _pending_besides(history: History, ops: Sequence[Op]) -> list[Op]:
    known = {(op.op, op.address) for op in single_changes(ops)}
    pending = single_changes(changes_between(history, history.base, history.draft))
    return [op for op in pending if (op.op, op.address) not in known]
