"""The two things that a review can be of. Each gives an outline, and exact text."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from draftwork._diff.address import Address
from draftwork._diff.ops import Move, Op, Replace, changed_parent, for_review, move_alone, parse_op
from draftwork._engine.view import View, setting_of_view
from draftwork._history.history import History
from draftwork._history.listing import step_behind
from draftwork._history.steps import Credit
from draftwork._merging.conflicts import Conflict
from draftwork._schema.secrets import redact
from draftwork._schema.shape import NO_SHAPE, Shape
from draftwork._values.errors import InvalidValueError
from draftwork._values.frozen import Json
from draftwork._values.intake import is_listing
from draftwork._values.places import ends_in_index, preview
from draftwork._values.printable import printable
from draftwork.review._choices import Chooser, as_conflict
from draftwork.review._entries import EntryWriter, count_states, entries_of, with_changes
from draftwork.review._masking import masked
from draftwork.review._site import Site
from draftwork.review._text import TextWriter
from draftwork.review._words import Words

_CHANGED = ("added", "removed", "edited", "moved")
_Change: TypeAlias = str | int


class Changes:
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
        self._ops = [masked(for_review(op), shape or NO_SHAPE) for op in ops]
        self._credits = {} if history is None else _credits(history, ops, self._ops)

    def outline(self, *, with_ops: bool) -> dict[str, Any]:
        documents = tuple(redact(one, self._own_shape, "hidden") for one in self._documents)
        site = Site(self._words, self._shape, documents).at(self._top)
        entries = entries_of(self._ops, site, len(self._top))
        counted = count_states(entries)
        counts = {state: counted[state] for state in _CHANGED}
        said = [self._words.count(count, state) for state, count in counts.items() if count]
        rows_travel = any(map(changed_parent, with_changes(self._ops)))
        writer = EntryWriter(site, self._credit_of, rows_travel=rows_travel)
        return {
            "summary": ", ".join(said) or self._words("no_changes"),
            "counts": counts,
            "changes": [writer.write(entry, with_ops=with_ops) for entry in entries],
        }

    def text(self, *, color: bool, whole: bool) -> str:
        return TextWriter(color, self._credit_of, self._shape, whole=whole).write(self._ops)

    def _credit_of(self, op: Op) -> Credit:
        return self._credits.get(_change(op), Credit())


class Conflicts:
    def __init__(
        self, conflicts: Iterable[Conflict | Mapping[str, Any]], words: Words, shape: Shape | None
    ) -> None:
        if not is_listing(conflicts):
            raise InvalidValueError(
                f"pass a list of conflicts, such as error.conflicts, not {preview(conflicts)}"
            )
        self._conflicts = list(map(as_conflict, conflicts))
        self._words, self._chooser = words, Chooser(words, shape)

    def outline(self, *, with_ops: bool) -> dict[str, Any]:
        choices = self._chooser.choices(self._conflicts)
        summary = self._words("to_settle" if choices else "no_conflicts", count=len(choices))
        return {"summary": summary, "conflicts": choices}

    def text(self, *, color: bool, whole: bool) -> str:
        lines = [printable(str(self._chooser.hiding(conflict))) for conflict in self._conflicts]
        return "\n".join(lines or ["No conflicts"]) + "\n"


def _credits(history: History, ops: Sequence[Op], shown: Sequence[Op]) -> dict[_Change, Credit]:
    """Who made each change and when. The move of an edited row has a credit of its own."""
    if not any(step.credit.is_given for step in history.all_done()):
        return {}
    pairs = list(zip(with_changes(ops), with_changes(shown), strict=True))
    rows = (op for op, _ in pairs if isinstance(op, Replace) and ends_in_index(op.path))
    pairs += [(move, move) for move in [move_alone(op) for op in rows if op.changes]]
    steps = ((_change(copy), step_behind(history, op)) for op, copy in pairs)
    return {change: step.credit for change, step in steps if step is not None}


def _change(op: Op) -> _Change:
    """A removed row's path is of the base, so two ops can have one. A move's is of the draft."""
    return op.path if isinstance(op, Move) else id(op)
