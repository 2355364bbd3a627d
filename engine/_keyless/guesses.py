"""Guess what an element became, when the policy cannot recognise it.

Say `{"size": 3}` is gone, and `{"size": 4}` stands in its place. Nothing proves that they are one
element, so no edit is carried from one to the other. But the guess is still of use. It keeps the
new element in the old one's place. And if the other side of a merge edited the old one too, it
makes that one conflict, where there would otherwise be two copies.
"""

from collections.abc import Hashable, Iterator
from functools import cached_property
from itertools import islice

from draftwork._keyless.pairing import Pairing, joined
from draftwork._keyless.policy import are_strangers
from draftwork._keyless.signs import Siblings, outline
from draftwork._matching.alignment import ABSENT, Alignment
from draftwork._matching.by_content import edited_in_place, likeness
from draftwork._values.equality import equal, token
from draftwork._values.frozen import MISSING, are_one_kind

_MAX_WEIGHED = 16
_MIN_LIKENESS = 0.5


class Guesses:
    """`by_origin` maps an old index to the new element that stands in its place."""

    def __init__(self, pairing: Pairing) -> None:
        self.pairing = pairing
        self.old, self.new = pairing.old.elements, pairing.new.elements
        self.origins, self._targets = pairing.unpaired()
        self.by_origin: dict[int, int] = {}
        self._guessed_for: dict[int, int] = {}
        self._gap_of: dict[int, dict[int, None]] = {}
        self._claimed: set[int] = set()
        if self.origins and self._targets:
            self._guess_in_place()

    def alignment(self) -> Alignment:
        """The certain pairs and the guesses together."""
        certain = self.pairing.alignment
        return (
            joined(certain, self.by_origin.items(), self.old, self.new)
            if self.by_origin
            else certain
        )

    def is_stranger(self, origin: int, target: int) -> bool:
        """Whether names tell two elements apart, and they have no other value in common."""
        old, new = self.pairing.old, self.pairing.new
        is_named_apart = are_strangers(old.name(origin), new.name(target))
        return is_named_apart and old.evidence(origin).isdisjoint(new.evidence(target))

    def without_strangers(self) -> "Guesses":
        for origin, target in list(self.by_origin.items()):
            if self.is_stranger(origin, target):
                self.forget(origin)
        return self

    def candidates(self, origin: int) -> list[int]:
        """The new elements that an old one may have become, the likeliest first."""
        element = self.old[origin]
        found = [self.by_origin[origin]] if origin in self.by_origin else []
        others = list(islice(self._gap_of.get(origin, ()), _MAX_WEIGHED))
        if self._targets:
            for sign in _lookalike_signs(self.pairing.old, origin):
                others += islice(self._lookalikes.get(sign, ()), _MAX_WEIGHED)
        others = [j for j in dict.fromkeys(others) if self._is_free_for(origin, j)]
        return found + sorted(others, key=lambda j: -likeness(element, self.new[j]))

    def nearby(self, origin: int) -> list[int]:
        """The new elements in an old one's place that stand for no other, however they look."""
        in_gap = islice(self._gap_of.get(origin, ()), _MAX_WEIGHED)
        return [target for target in in_gap if target not in self._guessed_for]

    def claim_likeliest(self, origin: int) -> None:
        found = [j for j in self.candidates(origin) if not self.is_stranger(origin, j)]
        self.claim(origin, found[0] if found else ABSENT)

    def resembles(self, origin: int, target: int) -> bool:
        """Whether more than its place speaks for a guess."""
        signs = set(_lookalike_signs(self.pairing.old, origin))
        return not signs.isdisjoint(_lookalike_signs(self.pairing.new, target))

    def forget(self, origin: int) -> None:
        """Take an old element to be deleted."""
        self.claim(origin, ABSENT)

    def claim(self, origin: int, target: int) -> None:
        """Settle on what an old element became. ABSENT means that it was deleted."""
        self._guessed_for.pop(self.by_origin.pop(origin, ABSENT), None)
        if target != ABSENT:
            self.by_origin.pop(self._guessed_for.get(target, ABSENT), None)
            self.by_origin[origin], self._guessed_for[target] = target, origin
            self._gap_of.get(origin, {}).pop(target, None)
            self._claimed.add(target)

    def _is_free_for(self, origin: int, target: int) -> bool:
        element, candidate = self.old[origin], self.new[target]
        holder = self._guessed_for.get(target)
        if target in self._claimed or holder == origin:
            return False
        is_alike = equal(element, candidate) or likeness(element, candidate) >= _MIN_LIKENESS
        if not (are_one_kind(element, candidate) or is_alike):
            return False
        return holder is None or (
            likeness(element, candidate) >= likeness(self.old[holder], candidate)
        )

    def _guess_in_place(self) -> None:
        alignment, key = self.pairing.alignment, self.pairing.shape.array_rule.key
        old_gaps, new_gaps = alignment.gaps()
        gaps: dict[int, tuple[list[int], list[int]]] = {}
        for origin in self.origins:
            gaps.setdefault(old_gaps[origin], ([], []))[0].append(origin)
        for target in self._targets:
            # A new row with a key may be an old one that gained it, but only if it looks so.
            is_keyless = key is None or key.identity(self.new[target]) is MISSING
            if is_keyless and new_gaps[target] in gaps:
                gaps[new_gaps[target]][1].append(target)
        for origins, targets in gaps.values():
            self._gap_of.update(dict.fromkeys(origins, dict.fromkeys(targets)))
            values = [self.old[i] for i in origins], [self.new[j] for j in targets]
            self.by_origin.update((origins[i], targets[j]) for i, j in edited_in_place(*values))
        self._guessed_for = {target: origin for origin, target in self.by_origin.items()}

    @cached_property
    def _lookalikes(self) -> dict[Hashable, list[int]]:
        found: dict[Hashable, list[int]] = {}
        for target in self._targets:
            for sign in _lookalike_signs(self.pairing.new, target):
                found.setdefault(sign, []).append(target)
        return found


def _lookalike_signs(siblings: Siblings, index: int) -> Iterator[Hashable]:
    """What an element would have in common with a version of it that stands elsewhere."""
    element = siblings.elements[index]
    if not isinstance(element, dict | list):
        yield ("equal", token(element))
        return
    yield outline(element)
    yield from sorted(siblings.evidence(index))
