"""What a value becomes when a form is posted over it. An untouched field changes nothing.

A form is a flat list of names and texts, such as `address.zip=01234`. A `Field` goes down the
document and those names together. At each place, the schema or else the current value says whether
to expect an object, an array or a scalar, and so what the text means.
"""

import json
from abc import ABC, abstractmethod
from collections.abc import Container
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from draftwork._forms.conventions import PLAIN, Conventions
from draftwork._forms.conversion import (
    as_number,
    is_ticked,
    is_typed_as_json,
    shown,
    type_name,
    typed,
    types_of,
)
from draftwork._forms.entries import Entries, by_index, by_member, has_index, is_upload, own_values
from draftwork._forms.rows import is_unfilled
from draftwork._forms.shown import DELETE, DESTROY, ROW_CONTROLS, Shown
from draftwork._forms.split_dates import holds_a_time, joined, split_name
from draftwork._forms.submission import Submission
from draftwork._matching.sameness import is_another, is_same
from draftwork._new_rows.posting import Post
from draftwork._schema.provisional import is_provisional
from draftwork._schema.shape import Shape
from draftwork._values.equality import equal
from draftwork._values.errors import InvalidValueError, LimitError, StaleError
from draftwork._values.frozen import MAX_DEPTH, MISSING, FrozenDict, Json, is_blank
from draftwork._values.intake import freeze
from draftwork._values.places import Place, Segment, child_of, format_path


@dataclass(frozen=True)
class Field(ABC):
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
    submission: Submission
    example: Json = MISSING
    is_new: bool = False
    key: tuple[Place, ...] = ()

    @cached_property
    def types(self) -> set[str]:
        return types_of(self.shape, self.like)

    @property
    def conventions(self) -> Conventions:
        """A key is in a hidden input, which no zone or locale touches."""
        return PLAIN if self.key else self.submission.conventions

    @property
    def like(self) -> Json:
        """A value that shows which type this field has."""
        if self.current == [] and isinstance(self.example, list):
            return self.example
        return self.example if self.current is MISSING or self.current is None else self.current

    def below(self, segment: Segment, entries: Entries) -> "Field":
        current, example = child_of(self.current, segment), child_of(self.example, segment)
        key = tuple(part[1:] for part in self.key if part[:1] == (segment,))
        return self._child(segment, entries, current, example, self.is_new, key)

    def _child(
        self,
        segment: Segment,
        entries: Entries,
        current: Json,
        example: Json,
        is_new: bool,
        key: tuple[Place, ...],
    ) -> "Field":
        shape, own, at = self.shape.child(segment), self.shown.below(segment), (*self.at, segment)
        post = self.post.below(self.current, segment)
        return type(self)(
            entries, current, shape, own, at, post, self.submission, example, is_new, key
        )

    def element(self, index: int, entries: Entries, current: Json, example: Json) -> "Field":
        """The field of an element of the array here, which may have stood at any index."""
        key = self.shape.array_rule.key
        parts = key.parts if key and not key.is_set else ()
        return self._child(index, entries, current, example, current is MISSING, parts)

    def with_own_key(self, branch: Shape) -> "Field":
        """This field in one branch of its union. A form shows the key of a keyed object too."""
        own = self.shape.object_key
        return replace(self, shape=branch, key=(*self.key, *(own.parts if own else ())))

    def result(self) -> Json:
        """The new value, which is MISSING if there is none."""
        if self.entries and self.at:
            self.submission.names[self.at] = self.entries[-1].name_so_far
        if self.key == ((),) and (values := own_values(self.entries)):
            if self.is_new and is_provisional(values[-1]):  # Even where real keys are read-only.
                return values[-1]
            if not self.is_new and is_blank(values[-1]):  # The row was found in another way.
                return self.current
        is_writable = self.shown.is_writable or (self.is_new and self.key)
        is_fixed = self.shape.read_only or "managed" in self.shape.marks
        if not is_writable or is_fixed or not (self.entries or self.shown.is_listed):
            return self.current
        if is_typed_as_json(self.shape) and all(not entry.rest for entry in self.entries):
            return self._from_json(self.entries[-1].value) if self.entries else self.current
        if not self.entries and self._is_beyond_a_form():
            return self.current
        if len(self.at) > MAX_DEPTH:
            raise LimitError(f"a field may lie {MAX_DEPTH} levels deep", path=format_path(self.at))
        values = own_values(self.entries)
        has_parts = len(values) < len(self.entries)
        if has_parts and self._is_cleared(values):
            return None if "null" in self.types else ""
        has_members = bool(self.entries) and not values and isinstance(self.current, dict)
        if has_members and "object" in self.types:
            return self._object()
        can_only_be_array = self.types <= {"array", "null"}
        has_indexes = has_parts and has_index(self.entries)
        if "array" in self.types and (can_only_be_array or has_indexes or len(values) > 1):
            return self.array_result()
        if values:
            return self._scalar(values[-1])
        if holds_a_time(self.shape):
            text = joined({entry.rest: entry.value for entry in self.entries}, self.shape)
            if text is not None:
                return self._scalar(text)
        if has_indexes and not self.types:
            return self.array_result()
        if "object" in self.types or (self.entries and not self.types):
            return self._object()
        return self._unchecked() if self.types - {"null"} == {"boolean"} else self.current

    @abstractmethod
    def array_result(self) -> Json:
        """The new value of an array. `arrays` works that out, from the fields of its elements."""

    def result_over(self, old: Json) -> Json:
        """The new value, if this field were posted over `old`."""
        return replace(self, current=old, is_new=False).result()

    def leaves_untouched(self, old: Json) -> bool:
        return is_same(self.result_over(old), old, self.shape)

    def read(self, posted: Json, current: Json) -> Json:
        """What one posted value stands for, in a field that was drawn from `current`."""
        if not isinstance(posted, str):
            if is_upload(posted):
                raise InvalidValueError(
                    "a document cannot hold an uploaded file; store the file, and post its name "
                    "or its id in its place",
                    path=format_path(self.at),
                )
            return freeze(posted, self.at, secrets=self.post.secrets)
        if not posted and "binary" in self.shape.formats:  # Django has an empty file input so.
            return current
        value = typed(posted, current, self.example, self.shape, self.conventions)
        if self.submission.strip and value is not current and "hidden" not in self.shape.marks:
            value = typed(posted.strip(), current, self.example, self.shape, self.conventions)
        if value is not current and self._is_skipped_time(value):
            self.submission.skipped_times[self.at] = value
        return value

    def _from_json(self, posted: Json) -> Json:
        if not isinstance(posted, str):
            return self.read(posted, self.current)
        try:
            value = freeze(json.loads(posted.strip() or "null"))
        except (ValueError, RecursionError, InvalidValueError):
            self.submission.skipped_times[self.at] = value = posted
        is_untouched = equal(value, self.current) or (value is None and self.current is MISSING)
        return self.current if is_untouched else value

    def is_flagged(self) -> bool:
        """Whether the box that deletes this row was ticked."""
        posted = self.members()
        flags = (name for name in (DELETE, DESTROY) if name in posted and not self.declares(name))
        return any(is_ticked(self.posted_at((name,))) for name in flags)

    def _is_cleared(self, values: list[Json]) -> bool:
        """Whether the box beside a file input of Django's was ticked, and no new name posted."""
        if not isinstance(self.current, str) or not all(map(is_blank, values)):
            return False
        return any(entry.rest == "-clear" and is_ticked(entry.value) for entry in self.entries)

    def _is_skipped_time(self, value: Json) -> bool:
        """Whether text names no moment, though pydantic would take it for one."""
        conventions, formats = self.conventions, self.shape.formats
        if not isinstance(value, str) or formats.isdisjoint(("date", "date-time")):
            return False
        wall = conventions.read_wall_time(value) if conventions.zone else None
        return as_number(value) is not None or (
            wall is not None and not conventions.moments_at(wall)
        )

    def _is_beyond_a_form(self) -> bool:
        """Whether no input shows the value, so that their absence says nothing."""
        if self.current is MISSING or self.current is None:
            return False
        is_hidden = isinstance(self.current, dict | list) and "hidden" in self.shape.marks
        return is_hidden or type_name(self.current) not in self.types

    def _scalar(self, posted: Json) -> Json:
        is_text = isinstance(posted, str)
        if is_text and self.types - {"null"} == {"object"} and not is_blank(posted):
            return self.current  # Text is no object, and would wipe out its members.
        default = self.shape.default
        is_as_drawn = is_text and posted == shown(default, self.shape, self.conventions)
        if self.current is MISSING and not self.is_new and is_as_drawn:
            return MISSING
        value = self.read(posted, self.current)
        if not is_text:
            return value
        if self.current is not MISSING:
            return value
        # A form shows an absent member as its default, or as a blank.
        if not self.is_new:
            is_untouched = is_blank(posted) and default in (MISSING, None, "", False)
            return MISSING if is_untouched or equal(value, default) else value
        is_typed_blank = is_blank(posted if self.key else value) and value is not None
        has_default = default is not MISSING and "string" not in self.types
        return MISSING if is_typed_blank and (self.key or has_default) else value

    def _unchecked(self) -> Json:
        """A browser posts nothing for a checkbox that is not checked."""
        was = self.shape.default if self.current is MISSING else self.current
        return False if self.shown.is_listed and (self.is_new or was is True) else self.current

    def _object(self) -> Json:
        is_there = isinstance(self.current, dict)
        if not is_there and not self.entries:
            return self.current
        is_element = bool(self.at) and isinstance(self.at[-1], int)
        is_optional = "null" in self.types and not is_element
        may_go = self.shown.is_whole or not self.shown.is_listed
        if is_optional and may_go and self.is_flagged():
            return None if is_there else self.current
        field = (self if is_there else replace(self, current={}, is_new=True))._in_its_branch()
        members, posted = dict(field.current), field.members()
        names = list(posted)
        if field.shown.is_listed:  # A field that is shown and not posted may be a checkbox.
            names += [*field.shape.declared_names, *members, *field.shown.names()]
        unknown = (e for name in posted if not field.declares(name) for e in posted[name])
        self.submission.unknown[self.at] = list(unknown)
        for name in dict.fromkeys(names):
            if field.declares(name):
                members[name] = field.below(name, posted.get(name, [])).result()
                if members[name] is MISSING:
                    del members[name]
        if not is_there and not is_element and is_unfilled(members, field.shape):
            return self.current
        if is_there and is_optional and _was_blanked(self.current, members, field.shape):
            return None
        return FrozenDict(members)

    def _in_its_branch(self) -> "Field":
        """This field as its tags or its own key pick it. After a switch or a swap it is new."""
        posted, own = self.members(), self.shape.object_key
        if not own and not self.shape.choices:
            return self
        names = [*self.shape.tags(), *(str(part[0]) for part in (own.parts if own else ()))]
        results = ((n, self.below(n, posted[n]).result()) for n in names if n in posted)
        tags = {name: tag for name, tag in results if tag is not MISSING}
        picked = {**self.current, **tags}
        if own and own.member in posted and not is_another(self.current, picked, self.shape):
            self._require_own_object(str(own.member))
        filled = {n: None for n, own in posted.items() if not all(is_blank(e.value) for e in own)}
        if not self.shape.tags() and self.shape.is_meant_for_another(self.current, filled):
            picked = filled  # Without a tag, the fields that were filled in pick the branch.
        field = replace(self, shape=self.shape.narrow(picked or MISSING))
        is_swap = is_another(self.current, picked, self.shape)
        if not self.current or not (is_swap or self.shape.switches(self.current, picked)):
            return field
        own_key = {part[0]: self.current[part[0]] for part in self.key if part[0] in self.current}
        return replace(field, current=own_key | (tags if is_swap else {}), is_new=True)

    def _require_own_object(self, member: str) -> None:
        """A key that the form may not write still says which object it was drawn for."""
        text, key = self.posted_at((member,)), self.current.get(member)
        if isinstance(text, str) and not is_blank(text) and key is not None:
            shape = self.shape.child(member)
            if not is_same(typed(text, key, MISSING, shape), key, shape):
                raise StaleError(
                    "the form is about an object with another key; draw it again",
                    path=format_path(self.at),
                )

    def declares(self, name: str) -> bool:
        """Whether a member may be written. Where the schema names none, the document does."""
        if any(part[:1] == (name,) for part in self.key):
            return True
        if name in self.shape.declared_names:
            return "unlisted" not in self.shape.child(name).marks
        nodes = self.shape.all_nodes
        if any(node.patterns or node.additional for node in nodes):
            below = self.shape.child(name)
            is_map = not self.shape.declared_names and not below.is_empty
            is_forbidden = any(node.types == frozenset() for node in below.nodes)
            return not is_forbidden and (is_map or bool(types_of(below, MISSING)))
        if self.shape.declared_names:
            return False
        has_no_example = self.is_new and not self.example and name not in ROW_CONTROLS
        return has_no_example or self._is_in_the_document(name) or name in self.shown.names()

    def _is_in_the_document(self, name: str) -> bool:
        return name in _names_in(self.current) or name in _names_in(self.example)

    def members(self) -> dict[str, Entries]:
        """The entries of each member, by the name that the document has for it."""
        return self._members

    @cached_property
    def _members(self) -> dict[str, Entries]:
        aliases, declared = self.shape.aliases, self.shape.declared_names
        own, of_siblings = _names_in(self.current), _names_in(self.example)

        def is_known(name: str) -> bool:
            return name in declared or name in aliases or name in own or name in of_siblings

        def written(name: str) -> str:
            bare = name.removesuffix("_attributes")  # Rails names nested records so.
            if bare is not name and is_known(bare) and not is_known(name):
                name = bare
            return aliases.get(name, name)

        def holds_more(name: str) -> bool:
            below = self.shape.child(written(name))
            return not types_of(below, MISSING).isdisjoint(("object", "array"))

        members: dict[str, Entries] = {}
        for name, entries in by_member(self.entries, is_known, holds_more).items():
            split = None if is_known(name) else split_name(name)
            if split and holds_a_time(self.shape.child(written(split[0]))):
                name, entries = split[0], [e._replace(rest=f".{split[1]}") for e in entries]
            members.setdefault(written(name), []).extend(entries)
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


def _names_in(value: Json) -> Container[str]:
    return value if isinstance(value, dict) else ()


def _was_blanked(old: Json, new: Json, shape: Shape) -> bool:
    """Whether someone cleared an object's fields. To untick its one checkbox is not that."""
    cleared = (is_blank(member) and not is_blank(old.get(name)) for name, member in new.items())
    return any(cleared) and is_unfilled(new, shape)
