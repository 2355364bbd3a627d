"""What a value becomes when a form is posted over it. An untouched field changes nothing.

A form is a flat list of names and texts, such as `address.zip=01234`. A `Field` goes down the
document and those names together. At each place, the schema or else the current value says whether
to expect an object, an array or a scalar, and so what the text means.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from draftwork._forms.conversion import is_unfilled, typed, types_of
from draftwork._forms.entries import Entries, by_index, by_member, own_values
from draftwork._forms.shown import DELETE, ORDER, Shown
from draftwork._matching.sameness import is_another, is_same
from draftwork._new_rows.posting import Post
from draftwork._reparenting.scopes import ScopedRows
from draftwork._schema.provisional import is_provisional
from draftwork._schema.shape import Shape
from draftwork._values.equality import equal
from draftwork._values.errors import LimitError, StaleError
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
    example: Json = MISSING
    is_new: bool = False
    key: tuple[Place, ...] = ()
    scoped_rows: ScopedRows = dict

    @cached_property
    def types(self) -> set[str]:
        return types_of(self.shape, self.like)

    @property
    def like(self) -> Json:
        """A value that shows which type this field has."""
        return self.example if self.current in (MISSING, None, []) else self.current

    def below(self, segment: Segment, entries: Entries) -> "Field":
        current, example = (child_of(value, segment) for value in (self.current, self.example))
        key = tuple(part[1:] for part in self.key if part[:1] == (segment,))
        shape, shown, at = self.shape.child(segment), self.shown.below(segment), (*self.at, segment)
        post = self.post.below(self.current, segment)
        return type(self)(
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
        is_fixed = self.shape.read_only or "managed" in self.shape.marks
        if not is_writable or is_fixed or not (self.entries or self.shown.is_listed):
            return self.current
        if len(self.at) > MAX_DEPTH:
            raise LimitError(f"a field may lie {MAX_DEPTH} levels deep", path=format_path(self.at))
        values, has_indexes = own_values(self.entries), bool(by_index(self.entries))
        can_only_be_array = self.types <= {"array", "null"}
        if "array" in self.types and (can_only_be_array or has_indexes or len(values) > 1):
            return self.array_result()
        if values:
            return self._scalar(values[-1])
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

    def _scalar(self, posted: Json) -> Json:
        if not isinstance(posted, str):
            return freeze(posted, self.at, secrets=self.post.secrets)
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
        names = list(posted)
        if field.shown.is_listed:  # A field that is shown and not posted may be a checkbox.
            names += [*field.shape.declared_names, *members, *field.shown.names()]
        for name in dict.fromkeys(names):
            if field.declares(name):
                members[name] = field.below(name, posted.get(name, [])).result()
                if members[name] is MISSING:
                    del members[name]
        is_element = bool(self.at) and isinstance(self.at[-1], int)
        if not is_there and not is_element and is_unfilled(members, field.shape):
            return self.current
        return FrozenDict(members)

    def _in_its_branch(self) -> "Field":
        """This field as its tags or its own key pick it. After a switch or a swap it is new."""
        posted, own = self.members(), self.shape.object_key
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
        has_no_example = self.is_new and not self.example and name not in (DELETE, ORDER)
        return has_no_example or self._is_in_the_document(name) or name in self.shown.names()

    def _is_in_the_document(self, name: str) -> bool:
        return any(child_of(value, name) is not MISSING for value in (self.current, self.example))

    def members(self) -> dict[str, Entries]:
        """The entries of each member, by the name that the document has for it."""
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
