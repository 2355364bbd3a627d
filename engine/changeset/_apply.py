"""Apply a change to a value, checking everything that it says was there."""

from collections.abc import Hashable
from contextlib import suppress
from itertools import count

from draftwork._keyless.policy import Candidates
from draftwork._keyless.signs import Siblings, Signs, repeat_signs
from draftwork._matching.alignment import ABSENT
from draftwork._matching.by_key import identity_tokens, require_distinct
from draftwork._schema.secrets import describe
from draftwork._schema.shape import NO_SHAPE, Shape
from draftwork._values.equality import equal, token
from draftwork._values.errors import InvalidValueError, StaleError
from draftwork._values.fingerprint import fingerprint
from draftwork._values.frozen import MISSING, FrozenDict, FrozenList, Json, is_index
from draftwork._values.places import Place, child_of, format_path, preview
from draftwork.changeset._changes import (
    Change,
    Delete,
    Insert,
    MoveElement,
    Mutation,
    Patch,
    PatchElement,
    Set,
    Subject,
)


def apply(change: Change | None, value: Json, shape: Shape, at: Place = ()) -> Json:
    """The changed value, which is MISSING once cleared."""
    if change is None:
        return value
    if isinstance(change, Set):
        if not equal(value, change.old):
            raise stale(describe(change.old, shape), value, shape, at)
        return change.new
    shape = shape.narrow(value)
    if isinstance(change, Patch):
        if not isinstance(value, dict):
            raise stale("an object", value, shape, at)
        members = dict(value)
        for name, inner in change.members.items():
            members[name] = apply(inner, value.get(name, MISSING), shape.child(name), (*at, name))
            if members[name] is MISSING:
                del members[name]
        return FrozenDict(members)
    if not isinstance(value, list):
        raise stale("an array", value, shape, at)
    array = _Array(value, shape, at)
    for mutation in change.mutations:
        array.mutate(mutation)
    return FrozenList(array.elements)


def element_before(patch: PatchElement, shape: Shape) -> Json:
    """The whole element that a patch starts from, or MISSING if the patch does not hold it."""
    if patch.subject is None:
        return MISSING
    if patch.subject.new is MISSING:
        return patch.subject.old
    return apply(patch.change.inverse(), patch.subject.new, shape)


def stale(expected: str, found: Json, shape: Shape, at: Place) -> StaleError:
    return StaleError(
        f"the changeset expects {expected} but found {describe(found, shape)}; "
        "it was made for another version, so rebase it or make it again",
        path=format_path(at),
    )


class _Array:
    """An array being mutated. In a keyed one, a position is only a hint."""

    def __init__(self, elements: list[Json], shape: Shape, at: Place) -> None:
        self.elements, self.shape, self.at = list(elements), shape, at
        self.key = shape.array_rule.key
        # The array as it came, and where in that each element was, unless a mutation wrote it.
        self.siblings, self.origins = Siblings(elements, shape), list(range(len(elements)))
        self.candidates = Candidates(self.siblings)
        self.has_shifted = False
        self.tokens: list[Hashable] = [MISSING] * len(elements)
        # Where each identity was last seen, which spares a search until the elements shift.
        self.last_seen: dict[Hashable, int] = {}
        if self.key is not None:
            self.tokens = require_distinct(elements, self.key, at)
            self.last_seen = {} if self.key.is_set else dict(zip(self.tokens, count()))

    def mutate(self, mutation: Mutation) -> None:
        if isinstance(mutation, Insert):
            self._insert(mutation.value, mutation.position)
        elif isinstance(mutation, Delete):
            index = self._find_value(mutation.value, mutation.position)
            self._require_predecessor(index, mutation.signs)
            self._take(index)
        elif isinstance(mutation, MoveElement):
            self._insert(self._take(self._find(mutation.ref, mutation.source)), mutation.target)
        else:
            self._patch(mutation)

    def _patch(self, patch: PatchElement) -> None:
        if patch.subject and self.key is None:
            index = self._find_subject(patch.ref, patch.subject)
        else:
            index = self._find(patch.ref, None)
        place = (*self.at, index)
        value = apply(patch.change, self.elements[index], self.shape.child(index), place)
        if self.key is not None and self.key.token(value) != self.tokens[index]:
            raise InvalidValueError(
                "a patch may not change an element's identity; remove and insert it instead",
                path=format_path(place),
            )
        self.elements[index] = value
        self.origins[index] = ABSENT

    def _insert(self, value: Json, position: int | None) -> None:
        length = len(self.elements)
        if self.key is None and position is not None and position > length:
            raise stale(f"at least {position} elements", self.elements, self.shape, self.at)
        position = length if position is None else min(position, length)
        identity = identity_tokens([value], self.key, self.at)[0] if self.key else MISSING
        if self.key and not self.key.is_set and identity is not MISSING:
            if identity in self.last_seen:
                raise stale("this identity to be new", self.key.identity(value), NO_SHAPE, self.at)
            self.last_seen[identity] = position
        self.elements.insert(position, value)
        self.tokens.insert(position, identity)
        self.origins.insert(position, ABSENT)

    def _take(self, index: int) -> Json:
        self.last_seen.pop(self.tokens.pop(index), None)
        del self.origins[index]
        return self.elements.pop(index)

    def _require_predecessor(self, index: int, signs: Signs | None) -> None:
        """Of equal elements, the one to remove is told by the element before it."""
        if signs and signs.evidence and not signs.is_unique:
            predecessor = self.elements[index - 1] if index else MISSING
            if repeat_signs(self.elements[index], predecessor) != signs:
                raise stale(
                    "another element before this one",
                    predecessor,
                    self.shape.child(index),
                    (*self.at, index),
                )

    def _find_subject(self, index: int, subject: Subject) -> int:
        """The element that a patch is for, wherever it stands now."""
        signs = subject.was
        if signs is None or not (signs.whole or signs.outlast_an_edit):
            return self._find(index, None)
        if not self.has_shifted and index < len(self.elements):
            if fingerprint(self.elements[index]) == signs.whole:
                return index
            # A rebase that lacked the document knows less of the element than its hash.
            origin = self.origins[index]
            if not signs.whole and origin != ABSENT and self.siblings.shows(origin, signs):
                return index
        origin = self.candidates.find(signs, ABSENT, edited_too=not subject.is_guess)
        if origin != ABSENT:
            with suppress(ValueError):
                is_in_place = self.origins[origin : origin + 1] == [origin]
                found = origin if is_in_place else self.origins.index(origin)
                self.has_shifted |= found != index
                return found
        found_there = child_of(self.elements, index)
        raise stale(
            "the element that it was made for",
            found_there,
            self.shape.child(index),
            (*self.at, index),
        )

    def _find(self, ref: Json, hint: int | None) -> int:
        if self.key is None:
            if not is_index(ref):
                raise InvalidValueError(
                    f"the ref {preview(ref)} is no index, and this array has no key; pass the "
                    "schema that the changeset was made with",
                    path=format_path(self.at),
                )
            if ref >= len(self.elements):
                raise stale("an element", MISSING, NO_SHAPE, (*self.at, ref))
            return int(ref)
        wanted = token(ref)
        for guess in (hint, self.last_seen.get(wanted)):
            if guess is not None and self.tokens[guess : guess + 1] == [wanted]:
                return guess
        with suppress(ValueError):
            return self.tokens.index(wanted)
        raise stale(f"an element with the identity {preview(ref)}", MISSING, NO_SHAPE, self.at)

    def _find_value(self, value: Json, position: int | None) -> int:
        identity = MISSING if self.key is None or self.key.is_set else self.key.identity(value)
        if identity is not MISSING:
            position = self._find(identity, position)
        found = MISSING if position is None else child_of(self.elements, position)
        if position is not None and equal(found, value):
            return position
        if position is None or (self.key is not None and identity is MISSING):
            for index in reversed(range(len(self.elements))):
                if equal(self.elements[index], value):
                    return index
        shape = self.shape.child(position or 0)
        raise stale(
            describe(value, shape),
            found,
            shape,
            self.at if position is None else (*self.at, position),
        )
