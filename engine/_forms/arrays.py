"""What an array becomes when a form is posted over it.

A form posts an array either as repeated values (`tags=a&tags=b`) or as numbered rows
(`lines[0].qty=2`). The number only groups a row's fields: which old row it is, is told by its key,
since rows may have shifted after the page was drawn. `DELETE`, `_destroy` and `ORDER` are obeyed.
"""

from dataclasses import replace
from functools import cached_property

from draftwork._forms.conversion import shown, typed, types_of, with_line_feeds
from draftwork._forms.entries import Entries, by_index, by_row, own_values
from draftwork._forms.field import Field
from draftwork._forms.keyless import pair_rows
from draftwork._forms.rows import RowFinder, example_of, is_unfilled
from draftwork._forms.shown import ORDER, ROW_CONTROLS
from draftwork._new_rows.posting import find_repeats
from draftwork._schema.rule import KeySpec
from draftwork._schema.shape import NO_SHAPE
from draftwork._values.equality import equal, token
from draftwork._values.errors import InvalidValueError
from draftwork._values.frozen import MISSING, FrozenList, Json, is_blank
from draftwork._values.intake import freeze
from draftwork._values.places import child_of, format_path, preview


class FormField(Field):
    """A field that may hold arrays. A whole form is one."""

    def array_result(self) -> Json:
        return ArrayField(self).result()


class ArrayField:
    """A field whose value is an array. `old` has its elements before the post."""

    def __init__(self, field: Field) -> None:
        # A form shows an absent array as its default.
        was = (
            field.shape.default if field.current is MISSING and not field.is_new else field.current
        )
        self.old: list[Json] = was if isinstance(was, list) else []
        self.field = replace(field, shape=field.shape.narrow(self.old))
        self.key = self.field.shape.array_rule.key
        self.example = example_of(field.like)

    def result(self) -> Json:
        field, indexed = self.field, by_row(self.field.entries, self.field.at)
        element_types = types_of(field.shape.child(0), self.example)
        has_rows = any(entry.rest for entries in indexed.values() for entry in entries)
        if not indexed and self._keeps_rows:
            if field.shown.is_listed:
                field.submission.emptied[field.at] = self._element(0, []).declares
            return field.current
        if has_rows and not any(self._says_something(*row) for row in indexed.items()):
            return field.current
        if field.shape.is_tuple and (indexed or not field.entries):
            elements = self._by_position(indexed)
        elif has_rows or (element_types & {"object", "array"} and not field.entries):
            elements = self._rows(indexed)
        elif not indexed and not own_values(field.entries) and not field.shown.is_listed:
            return field.current
        else:
            elements = self._scalars(indexed)
        if not field.is_new and equal(elements, self.old):
            return field.current
        if self.old and not elements and not indexed and not own_values(field.entries):
            field.submission.emptied[field.at] = self._element(0, []).declares
        return FrozenList(elements)

    def _element(self, index: int, entries: Entries, current: Json = MISSING) -> Field:
        return self.field.element(index, entries, current, self.example)

    def _says_something(self, index: int, entries: Entries) -> bool:
        row = self._element(index, entries)
        names = row.members()
        if by_index(entries) and row.types != {"object"}:
            return True
        return not names or any(name in ROW_CONTROLS or row.declares(name) for name in names)

    def _by_position(self, indexed: dict[int, Entries]) -> list[Json]:
        elements = list(self.old)
        for index, entries in indexed.items():
            value = self._element(index, entries, child_of(self.old, index)).result()
            if value is not MISSING:
                elements[index : index + 1] = [value]
        return elements

    def _scalars(self, indexed: dict[int, Entries]) -> list[Json]:
        field = self.field
        posted = [entry for entry in field.entries if entry.rest in ("", "[]")]
        posted += [own[-1] for own in indexed.values()]
        if field.shown.picks_elements:
            return self._by_position(indexed)
        drawn: dict[str, list[Json]] = {}
        element = self._element(0, [])
        for value in reversed(self.old):
            if not isinstance(value, dict | list):
                drawn.setdefault(shown(value, element.shape, element.conventions), []).append(value)
        elements: list[Json] = []
        for index, entry in enumerate(posted):
            if (value := self._scalar(index, entry.value, drawn)) is not MISSING:
                field.submission.names[(*field.at, len(elements))] = entry.name
                elements.append(value)
        # Checkboxes come in the order of the page.
        is_set = self.key.is_set if self.key else not indexed and self._is_in_option_order(elements)
        is_unordered = is_set and not self.field.shape.array_rule.ordered
        if is_unordered and set(map(token, elements)) == set(map(token, self.old)):
            return self.old
        return elements

    def _scalar(self, index: int, text: Json, drawn: dict[str, list[Json]]) -> Json:
        """`drawn` has the old elements that are not yet taken, by the text that each showed."""
        element = self._element(index, [])
        if "hidden" in element.shape.marks:  # A masked element has nothing but its position.
            return element.read(text, child_of(self.old, index))
        if isinstance(text, str) and (same := drawn.get(with_line_feeds(text))):
            return same.pop()
        return MISSING if isinstance(text, str) and is_blank(text) else element.read(text, MISSING)

    def _is_in_option_order(self, elements: list[Json]) -> bool:
        options = self.field.shape.child(0).options
        chosen = set(map(token, elements))
        return len(elements) == len(self.old) and equal(
            elements, [option for option in options if token(option) in chosen]
        )

    def _rows(self, indexed: dict[int, Entries]) -> list[Json]:
        rows = {index: self._element(index, entries) for index, entries in indexed.items()}
        origins = self._origins(rows)
        self._require_key_inputs(rows, origins)
        if self.field.shown.picks_elements:  # An index in `fields` is the document's.
            own = {index: self.field.shown.below(origins.get(index, index)) for index in rows}
            may_be_new = (i for i in rows if i in origins or i >= len(self.old))
            rows = {i: replace(rows[i], shown=own[i]) for i in may_be_new if own[i].is_listed}
            origins = {index: origin for index, origin in origins.items() if index in rows}
        elements = {}
        for index, row in sorted(rows.items(), key=lambda item: _rank(item[1])):
            if row.is_flagged():
                continue
            current = self.old[origins[index]] if index in origins else self._from_elsewhere(row)
            value = row.result() if current is MISSING else row.result_over(current)
            if current is not MISSING or not _is_spare(row, value):
                elements[index] = value
        order = self._order(list(elements), origins)
        self.field.submission.indexes[self.field.at] = [index for index, _ in order]
        return [old if index is None else elements[index] for index, old in order]

    @property
    def _keeps_rows(self) -> bool:
        """Whether rows that are not posted stay, since the form shows only some."""
        has_keys = self.key is not None and not self.key.is_set
        return self.field.shown.picks_elements or (self.field.submission.keep_rows and has_keys)

    def _order(self, posted: list[int], origins: dict[int, int]) -> list[tuple[int | None, Json]]:
        """The posted index of each row of the result. One that only stays has None, and its value.

        The rows that were posted fill the places of their old versions in turn. New ones go last.
        """
        if not self._keeps_rows:
            return [(index, MISSING) for index in posted]
        known = [index for index in posted if index in origins]
        if self.field.shown.picks_elements:
            known.sort(key=origins.__getitem__)
        turns, places, seen = (
            iter(known),
            {origins[index] for index in known},
            set(origins.values()),
        )
        kept = [
            (next(turns) if origin in places else None, row)
            for origin, row in enumerate(self.old)
            if origin in places or origin not in seen
        ]
        return [*kept, *((index, MISSING) for index in posted if index not in origins)]

    def _require_key_inputs(self, rows: dict[int, Field], origins: dict[int, int]) -> None:
        """A template that forgot the hidden key would delete each row, and add it again."""
        key, taken = self.key, set(origins.values())
        if key is None or key.is_set or self._keeps_rows or len(taken) == len(self.old):
            return
        doomed = {origin: row for origin, row in enumerate(self.old) if origin not in taken}
        unnamed = {
            index: row.result()
            for index, row in rows.items()
            if index not in origins and all(row.posted_at(part) is MISSING for part in key.parts)
        }
        filled = {i: row for i, row in unnamed.items() if not is_unfilled(row, rows[i].shape)}
        for index in find_repeats(filled, doomed, lambda i, j: rows[i].leaves_untouched(doomed[j])):
            raise InvalidValueError(
                f"the row of {preview(rows[index].entries[0].name)} repeats one that this post "
                f"would delete; give each row a hidden input for its key {key.written!r}",
                path=format_path(self.field.at),
            )

    def _from_elsewhere(self, row: Field) -> Json:
        """The row that a posted key names under another parent, or else in the base.

        A stale page may post a row that was deleted since. It comes back whole.
        """
        if self.key is None or self.key.is_set:
            return MISSING
        finder, rows = self._scope
        origin = finder.take(_posted_key(row, self.key))
        return MISSING if origin is None else rows[origin]

    @cached_property
    def _scope(self) -> tuple[RowFinder, list[Json]]:
        assert self.key is not None
        scoped = self.field.submission.scoped_rows().values() if self.key.scope else ()
        rows = [row.value for row in scoped if row.id[0] == self.key.scope]
        post, present = self.field.post.below(self.old, 0), set(map(self.key.token, self.old))
        stored = post.aliases.rows_in_base.get(post.cursor.home, ())
        rows += [row for row in stored if self.key.token(row) not in present]
        return RowFinder(rows, self.key, self.field.shape), rows

    def _origins(self, rows: dict[int, Field]) -> dict[int, int]:
        """For each posted index, the old row that it is."""
        parts = self.key.parts if self.key else ()
        if self.field.shown.picks_elements and all(
            row.posted_at(part) is MISSING for row in rows.values() for part in parts
        ):
            return {index: index for index in rows if index < len(self.old)}
        if self.key is None or self.key.is_set:
            return pair_rows(rows, self.old, list(range(len(self.old))), self.field.shape)
        finder = RowFinder(self.old, self.key, self.field.shape)
        origins, keyless = {}, {}
        for index, row in rows.items():
            if (origin := finder.take(_posted_key(row, self.key))) is not None:
                origins[index] = origin
            elif self.key.identity(row.result()) is MISSING:
                keyless[index] = row
        if self.key.assigned and self.field.submission.keep_rows:
            return origins
        if self.key.assigned:
            return origins | self._repeats(keyless, set(origins.values()))
        old = [i for i, row in enumerate(self.old) if self.key.identity(row) is MISSING]
        return origins | pair_rows(keyless, self.old, old, self.field.shape)

    def _repeats(self, rows: dict[int, Field], taken: set[int]) -> dict[int, int]:
        """Pair rows with blank keys with the pending new rows that they only repeat."""
        if not rows:
            return {}
        pending = self.field.post.below(self.old, 0).unnamed_new_rows(self.old, taken)
        posted = {index: row.result() for index, row in rows.items()}
        return find_repeats(
            posted, pending, lambda i, origin: rows[i].leaves_untouched(self.old[origin])
        )


def _is_spare(row: Field, value: Json) -> bool:
    """Whether nobody filled a new row in, so that it is the spare one that the form offered."""
    initial = row.submission.initial
    typed_in = [entry for entry in row.entries if initial.get(entry.name, MISSING) != entry.value]
    if len(typed_in) < len(row.entries):
        value = replace(row, entries=typed_in).result()
    return is_unfilled(value, row.shape)


def _posted_key(row: Field, key: KeySpec) -> list[Json]:
    parts = [part if part is MISSING else freeze(part) for part in map(row.posted_at, key.parts)]
    return parts if key.member is None else [row.post.key_of_today(parts[0])]


def _rank(row: Field) -> tuple[bool, float]:
    """Where a formset's `ORDER` puts a row. Those without one keep their order, and go last."""
    posted = MISSING if row.declares(ORDER) else row.posted_at((ORDER,))
    rank = typed(posted, MISSING, 0, NO_SHAPE) if isinstance(posted, str) else posted
    return (False, rank) if isinstance(rank, int | float) else (True, 0)
