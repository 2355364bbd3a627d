"""Pair and compare the arrays of a stand-in base, in which most elements are blanks.

What sets an element apart cannot be seen there, since its siblings are unknown. So only the signs
that the changesets carry count.
"""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from itertools import count

from draftwork._keyless.pairing import Pairing, pair
from draftwork._keyless.prose import Prose
from draftwork._keyless.signs import Name, Siblings, Signs
from draftwork._matching.alignment import ABSENT, Alignment
from draftwork._matching.by_content import align_by_content
from draftwork._matching.matcher import match
from draftwork._matching.script import moved_around
from draftwork._schema.shape import Shape
from draftwork._values.equality import equal, token
from draftwork._values.fingerprint import fingerprint
from draftwork._values.frozen import Json
from draftwork._values.places import Place
from draftwork.changeset._apply import apply
from draftwork.changeset._between import Between
from draftwork.changeset._changes import (
    Delete,
    Insert,
    MoveElement,
    Mutation,
    PatchElement,
    Subject,
)
from draftwork.changeset._keyless import Signer
from draftwork.changeset._trace import Inserted, Trace

# Starts each blank, and names the member that numbers an object of which only part is known.
MARK = "\x00draftwork: not in the changeset"
_UNSIGNED = Signs("", is_unique=True)


class KnownSigns:
    """What two changesets say of their elements without identity."""

    def __init__(self) -> None:
        self._signs: dict[Hashable, Signs] = {}  # By the token of a value that is wholly known.
        self._patches: dict[str, list[PatchElement]] = {}  # By the blank in one that is not.
        self._links = count()

    def note_trace(self, trace: Trace) -> None:
        for origin, signs in trace.removed_signs.items():
            self._note(trace.removed[origin], signs)
        for item in trace.items:
            if isinstance(item, Inserted):
                self._note(item.value, item.signs)

    def note_patch(self, patch: PatchElement, old: Json, shape: Shape) -> None:
        """Note a patch of an element that is wholly known."""
        new, subject = apply(patch.change, old, shape), patch.subject or Subject(None, None)
        self._note(old, subject.was)
        self._note(new, subject.now)
        if not subject.is_guess:
            # Evidence that only these two versions share makes the merge pair them.
            link = _UNSIGNED._replace(evidence=frozenset([fingerprint([MARK, next(self._links)])]))
            self._note(old, link)
            self._note(new, link)

    def note_partial(self, element: Json, patches: list[PatchElement]) -> None:
        """Note the patches, ours first, of an element that is known only from them."""
        if blank := _blank_in(element):
            self._patches[blank] = patches

    def _note(self, value: Json, signs: Signs | None) -> None:
        if signs is not None:
            known = self._signs.get(token(value), _UNSIGNED)
            self._signs[token(value)] = Signs(
                "",
                is_unique=known.is_unique and signs.is_unique,
                name=known.name or signs.name,
                evidence=known.evidence | signs.evidence,
                prose=known.prose or signs.prose,
            )

    def signs_of(self, value: Json) -> Signs:
        return self._signs.get(token(value), _UNSIGNED)

    def subject_after_theirs(self, partial: Json) -> Subject | None:
        """The subject of our patch of a partly known element, once theirs has run."""
        ours, *theirs = (patch.subject for patch in self._patches[_blank_in(partial)])
        if not theirs:
            return ours
        if not (ours and ours.now and theirs[0] and theirs[0].now):
            return None
        return Subject(theirs[0].now, ours.now.shared_with(theirs[0].now)._replace(whole=""))

    def pair(self, old: list[Json], new: list[Json], shape: Shape, at: Place) -> Pairing:
        if not _blank_indexes(old):
            return pair(old, new, shape, at)
        alignment = _align(old, new, shape, at)
        if shape.array_rule.key is None and not shape.is_positional:
            alignment = alignment.without(j for j in alignment.edited if not _blank_in(new[j]))
        signed = Pairing(_Signed(old, self), _Signed(new, self), shape, alignment).recognise()
        # What sets an element apart from the known ones alone is still enough for a guess.
        return Pairing(_Known(old, self), _Known(new, self), shape, signed.alignment)


class _Known(Siblings):
    """The elements of a stand-in. One that looks unique may have an equal behind a blank."""

    def __init__(self, elements: list[Json], known_signs: KnownSigns) -> None:
        super().__init__(elements)
        self.known_signs = known_signs

    def is_unique(self, index: int) -> bool:
        return (
            super().is_unique(index) and self.known_signs.signs_of(self.elements[index]).is_unique
        )


class _Signed(_Known):
    """The same, with no name or evidence but what their signs have."""

    def name(self, index: int) -> Name | None:
        return self.known_signs.signs_of(self.elements[index]).name

    def evidence(self, index: int) -> frozenset[str]:
        return self.known_signs.signs_of(self.elements[index]).evidence

    def prose(self, index: int) -> Prose | None:
        return self.known_signs.signs_of(self.elements[index]).prose


class _StandInSigner(Signer):
    def __init__(self, old: list[Json], new: list[Json], known_signs: KnownSigns) -> None:
        self._old, self._new, self._known_signs = old, new, known_signs

    def subject(self, origin: int, target: int) -> Subject | None:
        old, new = self._old[origin], self._new[target]
        if _blank_in(old):
            return self._known_signs.subject_after_theirs(old)
        return Subject(Signs(fingerprint(old)), Signs(fingerprint(new)), old)


class BetweenStandIns(Between):
    """Blanks never move, and whatever lies past the known positions is written without one."""

    def __init__(self, known_signs: KnownSigns) -> None:
        super().__init__()
        self._known_signs = known_signs

    def align(self, old: Json, new: Json, shape: Shape, at: Place) -> Alignment:
        return _align(old, new, shape, at)

    def signer(self, old: Json, new: Json, shape: Shape, at: Place, written: Alignment) -> Signer:
        if not _blank_indexes(old) or shape.is_positional:
            return super().signer(old, new, shape, at, written)
        return _StandInSigner(old, new, self._known_signs)

    def mutations(self, old: Json, new: Json, shape: Shape, at: Place) -> list[Mutation]:
        listed = super().mutations(old, new, shape, at)
        if not (blanks := _blank_indexes(old)):
            return listed
        known_until = {Delete: blanks[-2], Insert: _blank_indexes(new)[-2]}
        placed: list[Mutation] = []
        loose: list[Mutation] = []
        for mutation in listed:
            if isinstance(mutation, PatchElement | MoveElement):
                placed.append(mutation)
            elif (mutation.position or 0) > known_until[type(mutation)]:
                loose.append(replace(mutation, position=None))
            else:
                placed.append(mutation)
        return placed + loose


def _align(old: list[Json], new: list[Json], shape: Shape, at: Place) -> Alignment:
    if not _blank_indexes(old):
        return match(old, new, shape, at, to_rebuild=True)
    if shape.array_rule.key is not None:
        alignment = match(old, new, shape, at, to_rebuild=True)
        movable = {i for i, value in enumerate(old) if not _is_blank(value)}
        alignment.scripted_moves = moved_around(alignment, movable)
        return alignment
    # What is not wholly known is never added or removed, so it pairs off in order.
    origins: list[int] = []
    i = j = 0
    partials = zip(_partial_indexes(old), _partial_indexes(new), strict=True)
    for next_i, next_j in [*partials, (len(old), len(new))]:
        if j < next_j:
            gap = align_by_content(old[i:next_i], new[j:next_j]).origins
            origins += [ABSENT if origin == ABSENT else i + origin for origin in gap]
        origins.append(next_i)
        i, j = next_i + 1, next_j + 1
    alignment = Alignment.of(origins[:-1], len(old))
    alignment.edited = [t for i, t in alignment.pairs() if not equal(old[i], new[t])]
    return alignment


def _is_blank(value: Json) -> bool:
    return isinstance(value, str) and value.startswith(MARK)


def _blank_indexes(array: Iterable[Json]) -> list[int]:
    return [index for index, value in enumerate(array) if _is_blank(value)]


def _blank_in(value: Json) -> str:
    """The blank that marks a value as partly known, or an empty string."""
    if isinstance(value, dict):
        return str(value.get(MARK, ""))
    return next(filter(_is_blank, value if isinstance(value, list) else [value]), "")


def _partial_indexes(array: Iterable[Json]) -> list[int]:
    return [index for index, value in enumerate(array) if _blank_in(value)]
