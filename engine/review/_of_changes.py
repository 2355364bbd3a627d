"""A review of changes: takes an engine, a lens or ops, and gives the page's data or the text."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from draftwork._diff.address import Address
from draftwork._diff.ops import (
    Move,
    Op,
    Replace,
    changed_parent,
    for_review,
    move_alone,
    parse_op,
    pinned,
)
from draftwork._engine.view import View, setting_of_view
from draftwork._history.history import History
from draftwork._history.listing import step_behind
from draftwork._history.steps import Credit
from draftwork._schema.secrets import redact
from draftwork._schema.shape import NO_SHAPE, Shape
from draftwork._values.errors import InvalidValueError
from draftwork._values.frozen import Json
from draftwork._values.intake import is_listing
from draftwork._values.places import ends_in_index, preview
from draftwork.review._ops import masked, with_changes
from draftwork.review._page_entries import EntryWriter, count_states, entries_of
from draftwork.review._page_phrases import Words
from draftwork.review._page_places import NamedPlace
from draftwork.review._text_writer import TextWriter

_CHANGED = ("added", "removed", "edited", "moved")
_CreditKey: TypeAlias = str | int


class ChangesReview:
    def __init__(
        self, changes: View | Iterable[Op | Mapping[str, Any]], words: Words, shape: Shape | None
    ) -> None:
        self._words, self._own_shape = words, NO_SHAPE
        self._documents: tuple[Json, ...] = ()
        self._top: Address = ()
        history = None
        if isinstance(changes, View):
            ops = changes.diff(include_unchanged=True, moves="minimal")
            history, self._top = setting_of_view(changes)
            self._documents, self._own_shape = (history.draft, history.base), history.shape
        elif is_listing(changes):
            ops = list(map(parse_op, changes))
        else:
            raise InvalidValueError(f"pass an Engine or a list of ops, not {preview(changes)}")
        self._shape = shape or self._own_shape
        self._ops = [masked(for_review(pinned(op)), shape or NO_SHAPE) for op in ops]
        self._credits = {} if history is None else _credits(history, ops, self._ops)

    def page_data(self, *, with_ops: bool) -> dict[str, Any]:
        documents = tuple(redact(one, self._own_shape, "hidden") for one in self._documents)
        place = NamedPlace(self._words, self._shape, documents).at(self._top)
        entries = entries_of(self._ops, place, len(self._top))
        counted = count_states(entries)
        counts = {state: counted[state] for state in _CHANGED}
        said = [self._words.count(count, state) for state, count in counts.items() if count]
        rows_change_parent = any(map(changed_parent, with_changes(self._ops)))
        writer = EntryWriter(place, self._credit_of, rows_change_parent=rows_change_parent)
        return {
            "summary": ", ".join(said) or self._words("no_changes"),
            "counts": counts,
            "changes": [writer.write(entry, with_ops=with_ops) for entry in entries],
        }

    def text(self, *, color: bool, whole: bool) -> str:
        return TextWriter(color, self._credit_of, self._shape, whole=whole).write(self._ops)

    def _credit_of(self, op: Op) -> Credit:
        return self._credits.get(_credit_key(op), Credit())


def _credits(history: History, ops: Sequence[Op], shown: Sequence[Op]) -> dict[_CreditKey, Credit]:
    """Who made each change and when. The move of an edited row has a credit of its own."""
    if not any(step.credit.is_given for step in history.all_done()):
        return {}
    pairs = list(zip(with_changes(ops), with_changes(shown), strict=True))
    rows = (op for op, _ in pairs if isinstance(op, Replace) and ends_in_index(op.path))
    pairs += [(move, move) for move in [move_alone(op) for op in rows if op.changes]]
    steps = ((_credit_key(copy), step_behind(history, op)) for op, copy in pairs)
    return {change: step.credit for change, step in steps if step is not None}


def _credit_key(op: Op) -> _CreditKey:
    """A removed row's path is of the base, so two ops can have one. A move's is of the draft."""
    return op.path if isinstance(op, Move) else id(op)
