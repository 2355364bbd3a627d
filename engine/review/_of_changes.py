"""A review of changes: takes an engine, a lens or ops, and gives the page's data or the text."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

from draftwork._diff.address import Address
from draftwork._diff.brief import Briefs
from draftwork._diff.ops import Op, Unchanged, changed_parent, for_review, parse_op, pinned
from draftwork._diff.selecting import only
from draftwork._diff.showing import masked, with_changes
from draftwork._engine.view import View, ops_to_review, setting_of_view
from draftwork._history.listing import authors_behind
from draftwork._paths.path import PathLike
from draftwork._schema.secrets import redact
from draftwork._schema.shape import NO_SHAPE, Shape
from draftwork._values.errors import InvalidValueError
from draftwork._values.frozen import Json
from draftwork._values.intake import is_listing
from draftwork._values.places import preview
from draftwork._values.printable import printable
from draftwork.review._cards import Card, divide
from draftwork.review._credits import Credits
from draftwork.review._page_entries import (
    EntryWriter,
    PageEntry,
    count_states,
    credit_data,
    entries_of,
)
from draftwork.review._page_formats import Formats
from draftwork.review._page_phrases import Words
from draftwork.review._page_places import NamedPlace
from draftwork.review._text_writer import TextWriter

_CHANGED = ("added", "removed", "edited", "moved")


class Choice(NamedTuple):
    """Which of an engine's changes a review shows, and how it groups them."""

    by: Literal["change", "step"] = "change"
    path: PathLike | None = None
    author: str | None = None


class ChangesReview:
    """`ops` are all that it shows. It shows them as its cards, and as the listed ops."""

    def __init__(
        self,
        changes: View | Iterable[Op | Mapping[str, Any]],
        words: Words,
        shape: Shape | None,
        choice: Choice,
    ) -> None:
        self._words, self._own_shape, self._given_shape = words, NO_SHAPE, shape or NO_SHAPE
        self._documents: tuple[Json, ...] = ()
        self._top: Address = ()
        self._credits = Credits()
        self._cards: list[Card] | None = None
        if isinstance(changes, View):
            self._read_view(changes, choice)
        elif not is_listing(changes):
            raise InvalidValueError(f"pass an Engine or a list of ops, not {preview(changes)}")
        elif choice != Choice():
            raise InvalidValueError(
                "by='step', path and author need an engine or a lens, not a list of ops"
            )
        else:
            self._all = self._listed = self._shown(map(parse_op, changes))
        self._shape = shape or self._own_shape

    def _read_view(self, view: View, choice: Choice) -> None:
        ops = ops_to_review(view, choice.path)
        history, self._top = setting_of_view(view)
        self._documents, self._own_shape = (history.draft, history.base), history.shape
        if choice.author is not None:
            ops = only(ops, lambda op: choice.author in authors_behind(history, op))
        self._all = self._listed = self._shown(ops)
        if choice.by == "step":
            is_whole = choice.path is None and not self._top
            cards, ops = divide(history, ops, author=choice.author, is_whole=is_whole)
            self._cards = [card._replace(ops=self._shown(card.ops)) for card in cards]
            self._listed = self._shown(ops)
        self._credits.note(history, ops, self._listed)

    def _shown(self, ops: Iterable[Op]) -> list[Op]:
        return [masked(for_review(pinned(op)), self._given_shape) for op in ops]

    @property
    def ops(self) -> list[Op]:
        return [op for op in self._all if not isinstance(op, Unchanged)]

    def posted_ops(self) -> list[dict[str, Any]]:
        """`ops` as a button holds them."""
        return list(map(self._briefs().of, self.ops))

    def page_data(self, formats: Formats, *, with_ops: bool) -> dict[str, Any]:
        formats = formats.starting_at(len(self._top))
        place = self._root(self._documents, formats).at(self._top)
        entries = entries_of(self._listed, place, len(self._top))
        writer = EntryWriter(self._words, self._credits, self._briefs() if with_ops else None)
        changes = list(map(writer.write, entries))
        if self._cards is None:
            return self._totals(entries) | {"changes": changes}
        steps = [self._card_data(card, formats) for card in self._cards]
        totals = self._totals(entries_of(self._all, place, len(self._top)))
        return totals | {"steps": steps, "changes": changes}

    def text(self, *, color: bool, whole: bool) -> str:
        writer = TextWriter(color, self._credits.latest, self._shape, whole=whole)
        if not self._cards:
            return writer.write(self._listed)
        sections: list[tuple[str, Sequence[Op]]] = [
            (_heading(card), card.ops) for card in self._cards
        ]
        if self._listed:
            sections.append(("Other changes", self._listed))
        return writer.write_sections(sections, self._all)

    def _root(self, documents: tuple[Json, ...], formats: Formats) -> NamedPlace:
        versions = tuple(redact(one, self._own_shape, "hidden") for one in documents)
        return NamedPlace(self._words, self._shape, versions, formats)

    def _briefs(self) -> Briefs:
        return Briefs(rows_change_parent=any(map(changed_parent, with_changes(self._all))))

    def _totals(self, entries: list[PageEntry]) -> dict[str, Any]:
        counted = count_states(entries)
        counts = {state: counted[state] for state in _CHANGED}
        said = [self._words.count(count, state) for state, count in counts.items() if count]
        return {"summary": ", ".join(said) or self._words("no_changes"), "counts": counts}

    def _card_data(self, card: Card, formats: Formats) -> dict[str, Any]:
        entries = entries_of(card.ops, self._root(card.documents, formats))
        changes = list(map(EntryWriter(self._words, Credits()).write, entries))
        said = credit_data(card.credit, self._words, label_as="label")
        return {
            "id": card.id,
            "pinnedId": card.pinned_id,
            **said,
            **self._totals(entries),
            "changes": changes,
        }


def _heading(card: Card) -> str:
    label, author = card.credit.label, card.credit.author
    heading = f"Step {card.id}"
    if label:
        heading += f": {label}"
    if author:
        heading += f" (by {author})"
    return printable(heading)
