"""What an array becomes when a form is posted over it.

A form posts an array either as repeated values (`tags=a&tags=b`) or as numbered rows
(`lines[0].qty=2`). The number only groups a row's fields: which old row it is, is told by its key,
since rows may have shifted after the page was drawn. A formset's `DELETE` and `ORDER` are obeyed.
"""

from dataclasses import replace
from functools import cached_property

from draftwork._forms.conversion import RowFinder, example_of, is_unfilled, typed, types_of
from draftwork._forms.entries import Entries, by_index, has_unnumbered_rows, own_values
from draftwork._forms.field import Field
from draftwork._forms.keyless import pair_rows
from draftwork._forms.shown import DELETE, ORDER
from draftwork._new_rows.posting import find_repeats
from draftwork._schema.rule import KeySpec
from draftwork._schema.shape import NO_SHAPE
from draftwork._values.equality import equal, token
from draftwork._values.errors import InvalidValueError
from draftwork._values.frozen import MISSING, FrozenList, Json, is_blank
from draftwork._values.intake import freeze
from draftwork._values.places import child_of, format_path


class FormField(Field):
    """A field that may hold arrays. A whole form is one."""

    def array_result(self) -> Json:
        return ArrayField(self).result()


class ArrayField:
    """A field whose value is an array. `old` has its elements before the post."""

    def __init__(self, field: Field) -> None:
        self.old: list[Json] = field.current if isinstance(field.current, list) else []
        self.field = replace(field, shape=field.shape.narrow(self.old))
        self.key = self.field.shape.array_rule.key
        self.example = example_of(field.like)

    def result(self) -> Json:
        field, indexed = self.field, by_index(self.field.entries)
        element_types = types_of(field.shape.child(0), self.example)
        has_rows = any(entry.rest for entries in indexed.values() for entry in entries)
        if has_unnumbered_rows(field.entries):
            raise InvalidValueError(
                "a posted row needs a number in its name, as in lines[0].qty",
                path=format_path(field.at),
            )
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
        was = field.shape.default if field.current is MISSING else field.current
        if not field.is_new and equal(elements, was or []):
            return field.current
        return FrozenList(elements)

    def _element(self, index: int, entries: Entries, current: Json = MISSING) -> Field:
        key = self.key.parts if self.key and not self.key.is_set else ()
        below = self.field.below(index, entries)
        return replace(
            below, current=current, example=self.example, key=key, is_new=current is MISSING
        )

    def _says_something(self, index: int, entries: Entries) -> bool:
        row = self._element(index, entries)
        names = row.members()
        return not names or any(name == DELETE or row.declares(name) for name in names)

    def _by_position(self, indexed: dict[int, Entries]) -> list[Json]:
        elements = list(self.old)
        for index, entries in indexed.items():
            value = self._element(index, entries, child_of(self.old, index)).result()
            if value is not MISSING:
                elements[index : index + 1] = [value]
        return elements

    def _scalars(self, indexed: dict[int, Entries]) -> list[Json]:
        posted = own_values(self.field.entries)
        posted += [value for entries in indexed.values() for value in own_values(entries)[-1:]]
        finder = RowFinder(self.old, KeySpec.parse("$self"), self.field.shape)
        values = (self._scalar(index, text, finder) for index, text in enumerate(posted))
        elements = [value for value in values if value is not MISSING]
        # Checkboxes come in the order of the page.
        is_set = self.key.is_set if self.key else not indexed and self._is_in_option_order(elements)
        is_unordered = is_set and not self.field.shape.array_rule.ordered
        if is_unordered and set(map(token, elements)) == set(map(token, self.old)):
            return self.old
        return elements

    def _scalar(self, index: int, text: Json, finder: RowFinder) -> Json:
        shape = self.field.shape.child(index)
        if not isinstance(text, str):
            return freeze(text, (*self.field.at, index), secrets=self.field.post.secrets)
        if "hidden" in shape.marks:  # A masked element has nothing but its position.
            return typed(text, child_of(self.old, index), self.example, shape)
        if (origin := finder.take([text])) is not None:
            return self.old[origin]
        return MISSING if is_blank(text) else typed(text, MISSING, self.example, shape)

    def _is_in_option_order(self, elements: list[Json]) -> bool:
        options = self.field.shape.child(0).options
        chosen = set(map(token, elements))
        return len(elements) == len(self.old) and equal(
            elements, [option for option in options if token(option) in chosen]
        )

    def _rows(self, indexed: dict[int, Entries]) -> list[Json]:
        rows = {index: self._element(index, entries) for index, entries in indexed.items()}
        origins = self._origins(rows)
        elements = {}
        for index, row in sorted(rows.items(), key=lambda item: _rank(item[1])):
            if not row.declares(DELETE) and _is_checked(row.posted_at((DELETE,))):
                continue
            current = self.old[origins[index]] if index in origins else self._from_elsewhere(row)
            value = self._element(index, row.entries, current).result()
            # A new row that nobody filled in is the spare one that the form offered.
            if current is not MISSING or not is_unfilled(value, row.shape):
                elements[index] = value
        if not self.field.shown.picks_elements:
            return list(elements.values())
        # The form shows only some rows, so the others stay where they are.
        edited = {origin: elements.pop(index, MISSING) for index, origin in origins.items()}
        kept = (edited.get(origin, row) for origin, row in enumerate(self.old))
        return [*(row for row in kept if row is not MISSING), *elements.values()]

    def _from_elsewhere(self, row: Field) -> Json:
        """The row of this array's scope that a posted key names, under whichever parent."""
        if self.key is None or self.key.scope is None:
            return MISSING
        finder, rows = self._scope
        origin = finder.take(_posted_key(row, self.key))
        return MISSING if origin is None else rows[origin]

    @cached_property
    def _scope(self) -> tuple[RowFinder, list[Json]]:
        assert self.key is not None
        rows = [
            row.value for row in self.field.scoped_rows().values() if row.id[0] == self.key.scope
        ]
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


def _posted_key(row: Field, key: KeySpec) -> list[Json]:
    parts = [part if part is MISSING else freeze(part) for part in map(row.posted_at, key.parts)]
    return parts if key.member is None else [row.post.key_of_today(parts[0])]


def _is_checked(posted: Json) -> bool:
    return posted is True or (
        isinstance(posted, str) and typed(posted, MISSING, True, NO_SHAPE) is True
    )


def _rank(row: Field) -> tuple[bool, float]:
    """Where a formset's `ORDER` puts a row. Those without one keep their order, and go last."""
    posted = MISSING if row.declares(ORDER) else row.posted_at((ORDER,))
    rank = typed(posted, MISSING, 0, NO_SHAPE) if isinstance(posted, str) else posted
    return (False, rank) if isinstance(rank, int | float) else (True, 0)
