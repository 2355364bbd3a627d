"""What a value becomes when a form is posted over it. An untouched field changes nothing."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from draftwork._forms.conversion import RowFinder, example_of, typed, types_of
from draftwork._forms.entries import Entries, by_index, by_member, has_unnumbered_rows, own_values
from draftwork._forms.shown import DELETE, ORDER, Shown
from draftwork._keyless.for_secrets import unowned_secret
from draftwork._keyless.guesses import Guesses
from draftwork._keyless.pairing import pair_by_content
from draftwork._new_rows.posting import Post, find_repeats
from draftwork._reparenting.scopes import ScopedRows
from draftwork._schema.provisional import is_provisional
from draftwork._schema.rule import KeySpec
from draftwork._schema.secrets import secrets_in
from draftwork._schema.shape import NO_SHAPE, Shape
from draftwork._values.equality import equal, token
from draftwork._values.errors import InvalidValueError, LimitError
from draftwork._values.frozen import MAX_DEPTH, MISSING, FrozenDict, FrozenList, Json, is_blank
from draftwork._values.intake import freeze
from draftwork._values.places import Place, Segment, child_of, format_path


@dataclass(frozen=True)
class Field:
    """One place, with the entries posted for it and below it.

    `example` is a value from a sibling row, for where the schema is silent. `is_new` says that
    the place lies in an object that the form makes. `key` has the parts of its row's key below.
    """

    entries: Entries
    current: Json
    shape: Shape
    shown: Shown
    at: Place
    post: Post
    example: Json = MISSING
    is_new: bool = False
    key: tuple[Place, ...] = ()
    scoped_rows: ScopedRows = dict

    @cached_property
    def types(self) -> set[str]:
        return types_of(self.shape, self.like)

    @property
    def like(self) -> Json:
        return self.example if self.current in (MISSING, None, []) else self.current

    def below(self, segment: Segment, entries: Entries) -> "Field":
        current, example = (child_of(value, segment) for value in (self.current, self.example))
        key = tuple(part[1:] for part in self.key if part[:1] == (segment,))
        shape, shown, at = self.shape.child(segment), self.shown.below(segment), (*self.at, segment)
        post = self.post.below(self.current, segment)
        return Field(
            entries, current, shape, shown, at, post, example, self.is_new, key, self.scoped_rows
        )

    def result(self) -> Json:
        """The new value, which is MISSING if there is none."""
        if self.key == ((),) and (values := own_values(self.entries)):
            if self.is_new and is_provisional(values[-1]):  # Even where real keys are read-only.
                return values[-1]
            if not self.is_new and is_blank(values[-1]):  # The row was found in another way.
                return self.current
        is_writable = self.shown.is_writable or (self.is_new and self.key)
        if not is_writable or self.shape.read_only or not (self.entries or self.shown.is_listed):
            return self.current
        if len(self.at) > MAX_DEPTH:
            raise LimitError(f"a field may lie {MAX_DEPTH} levels deep", path=format_path(self.at))
        values, has_indexes = own_values(self.entries), bool(by_index(self.entries))
        if "array" in self.types and (has_indexes or self.types <= {"array", "null"} or values[1:]):
            return _Array(self).result()
        if values:
            return self._scalar(values[-1])
        if has_indexes and not self.types:
            return _Array(self).result()
        if "object" in self.types or (self.entries and not self.types):
            return self._object()
        return self._unchecked() if self.types - {"null"} == {"boolean"} else self.current

    def _scalar(self, posted: Json) -> Json:
        if not isinstance(posted, str):
            return freeze(posted, self.at)
        if self.types - {"null"} == {"object"} and not is_blank(posted):
            return self.current  # Text is no object, and would wipe out its members.
        value = typed(posted, self.current, self.example, self.shape)
        if self.current is not MISSING:
            return value
        # A form shows an absent member as its default, or as a blank.
        if not self.is_new:
            is_untouched = is_blank(posted) and self.shape.default in (MISSING, None, "", False)
            return MISSING if is_untouched or equal(value, self.shape.default) else value
        is_typed_blank = is_blank(value) and value is not None
        has_default = self.shape.default is not MISSING and "string" not in self.types
        return MISSING if is_typed_blank and (self.key or has_default) else value

    def _unchecked(self) -> Json:
        """A browser posts nothing for a checkbox that is not checked."""
        was = self.shape.default if self.current is MISSING else self.current
        return False if self.shown.is_listed and (self.is_new or was is True) else self.current

    def _object(self) -> Json:
        is_there = isinstance(self.current, dict)
        if not is_there and not self.entries:
            return self.current
        field = (self if is_there else replace(self, current={}, is_new=True))._in_its_branch()
        members, posted = dict(field.current), field.members()
        unposted = (
            [*field.shape.declared_names, *members, *field.shown.names()]
            if field.shown.is_listed
            else []
        )
        for name in dict.fromkeys([*posted, *unposted]):
            if field.declares(name):
                members[name] = field.below(name, posted.get(name, [])).result()
                if members[name] is MISSING:
                    del members[name]
        is_element = bool(self.at) and isinstance(self.at[-1], int)
        if not is_there and not is_element and _is_unfilled(members, field.shape):
            return self.current
        return FrozenDict(members)

    def _in_its_branch(self) -> "Field":
        """This field in the branch of a union that its tags pick. After a switch it is new."""
        posted = self.members()
        tags = {n: self.below(n, posted[n]).result() for n in self.shape.tags() if n in posted}
        picked = {**self.current, **{name: tag for name, tag in tags.items() if tag is not MISSING}}
        field = replace(self, shape=self.shape.narrow(picked or MISSING))
        if not self.current or not self.shape.switches(self.current, picked):
            return field
        own_key = {part[0]: self.current[part[0]] for part in self.key if part[0] in self.current}
        return replace(field, current=own_key, is_new=True)

    def declares(self, name: str) -> bool:
        """Whether a member may be written. Where the schema names none, the document does."""
        if name in self.shape.declared_names or any(part[:1] == (name,) for part in self.key):
            return True
        nodes = self.shape.all_nodes
        if any(node.patterns or node.additional for node in nodes):
            below = self.shape.child(name)
            is_map = not self.shape.declared_names and not below.is_empty
            is_forbidden = any(node.types == frozenset() for node in below.nodes)
            return not is_forbidden and (is_map or bool(types_of(below, MISSING)))
        if self.shape.declared_names:
            return False
        has_no_example = self.is_new and not self.example and name not in (DELETE, ORDER)
        return has_no_example or self._is_in_the_document(name) or name in self.shown.names()

    def _is_in_the_document(self, name: str) -> bool:
        return any(child_of(value, name) is not MISSING for value in (self.current, self.example))

    def members(self) -> dict[str, Entries]:
        aliases = self.shape.aliases

        def is_known(name: str) -> bool:
            is_declared = name in self.shape.declared_names or name in aliases
            return is_declared or self._is_in_the_document(name)

        def holds_more(name: str) -> bool:
            below = self.shape.child(aliases.get(name, name))
            return not types_of(below, MISSING).isdisjoint(("object", "array"))

        members: dict[str, Entries] = {}
        for name, entries in by_member(self.entries, is_known, holds_more).items():
            members.setdefault(aliases.get(name, name), []).extend(entries)
        return members

    def posted_at(self, place: Place) -> Json:
        """The last value posted for a place below, as it came."""
        field = self
        for segment in place:
            grouped: dict[Any, Entries] = (
                field.members() if isinstance(segment, str) else by_index(field.entries)
            )
            field = field.below(segment, grouped.get(segment, []))
        return next(reversed(own_values(field.entries)), MISSING)


class _Array:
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
        elements = []
        for index, text in enumerate(posted):
            shape = self.field.shape.child(index)
            if "hidden" in shape.marks:  # A masked element has nothing but its position.
                value = typed(text, child_of(self.old, index), self.example, shape)
            elif not isinstance(text, str):
                value = freeze(text, (*self.field.at, index))
            elif (origin := finder.take([text])) is not None:
                value = self.old[origin]
            else:
                value = MISSING if is_blank(text) else typed(text, MISSING, self.example, shape)
            if value is not MISSING:
                elements.append(value)
        # Checkboxes come in the order of the page.
        is_set = self.key.is_set if self.key else not indexed and self._is_in_option_order(elements)
        if is_set and not self.field.shape.array_rule.ordered:
            is_same = set(map(token, elements)) == set(map(token, self.old))
            return self.old if is_same else elements
        return elements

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
            if current is not MISSING or not _is_unfilled(value, row.shape):
                elements[index] = value
        if not self.field.shown.picks_elements:
            return list(elements.values())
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
            return self._recognised(rows, list(range(len(self.old))))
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
        return origins | self._recognised(keyless, old)

    def _repeats(self, rows: dict[int, Field], taken: set[int]) -> dict[int, int]:
        """Pair rows with blank keys with the pending new rows that they only repeat."""
        if not rows:
            return {}
        pending = self.field.post.below(self.old, 0).unnamed_new_rows(self.old, taken)
        posted = {index: row.result() for index, row in rows.items()}
        return find_repeats(posted, pending, lambda i, origin: self._is_untouched(rows[i], origin))

    def _recognised(self, rows: dict[int, Field], old: list[int]) -> dict[int, int]:
        """Pair posted rows without identity with old ones, by the fields that the form shows."""
        if not rows or not old:
            return {}
        in_place = dict(zip(rows, old, strict=False))
        if len(rows) >= len(old) and all(
            self._is_untouched(rows[i], j) for i, j in in_place.items()
        ):
            return in_place
        posted, indexes = [row.result() for row in rows.values()], list(rows)
        posted = [None if value is MISSING else value for value in posted]
        names = {name for row in posted if isinstance(row, dict) for name in row}
        shown = [_only(self.old[origin], names) for origin in old]
        pairing = pair_by_content(shown, posted, self.field.shape)
        guesses, lost = Guesses(pairing), len(pairing.alignment.removed)
        for origin, target in list(guesses.by_origin.items()):
            # A row with another name is the old one renamed only if it has that one's index.
            if indexes[target] != old[origin] and guesses.is_stranger(origin, target):
                guesses.forget(origin)
            elif lost > 1 and self._lends_a_secret(rows[indexes[target]], old[origin]):
                raise unowned_secret(rows[indexes[target]].at)
        return {indexes[target]: old[origin] for origin, target in guesses.alignment().pairs()}

    def _over(self, row: Field, origin: int) -> Json:
        return replace(row, current=self.old[origin], is_new=False).result()

    def _is_untouched(self, row: Field, origin: int) -> bool:
        return equal(self._over(row, origin), self.old[origin])

    def _lends_a_secret(self, row: Field, origin: int) -> bool:
        posted = dict(secrets_in(row.result(), row.shape))
        kept = secrets_in(self._over(row, origin), row.shape)
        return any(secret and posted.get(place) != secret for place, secret in kept)


def _posted_key(row: Field, key: KeySpec) -> list[Json]:
    parts = [part if part is MISSING else freeze(part) for part in map(row.posted_at, key.parts)]
    return parts if key.member is None else [row.post.key_of_today(parts[0])]


def _only(row: Json, names: set[str]) -> Json:
    return {n: value for n, value in row.items() if n in names} if isinstance(row, dict) else row


def _is_checked(posted: Json) -> bool:
    return posted is True or (
        isinstance(posted, str) and typed(posted, MISSING, True, NO_SHAPE) is True
    )


def _rank(row: Field) -> tuple[bool, float]:
    """Where a formset's `ORDER` puts a row. Those without one keep their order, and go last."""
    posted = MISSING if row.declares(ORDER) else row.posted_at((ORDER,))
    rank = typed(posted, MISSING, 0, NO_SHAPE) if isinstance(posted, str) else posted
    return (False, rank) if isinstance(rank, int | float) else (True, 0)


def _is_unfilled(value: Json, shape: Shape) -> bool:
    if isinstance(value, dict):
        shape = shape.narrow(value)
        return all(_is_unfilled(member, shape.child(name)) for name, member in value.items())
    is_empty = value is False or value == [] or is_blank(value)
    return is_empty or equal(value, shape.default)
