"""Apply the policy to two versions of an array, and pair the elements that are certainly the same.

Rows with keys are paired by those. An engine knows more than content shows: an element that was
edited by its path is still that element, however it has changed. That is its *descent*.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from operator import is_
from typing import TypeAlias

from draftwork._keyless.policy import RULES_FOR_EDITED, Candidates, Element
from draftwork._keyless.signs import Siblings, Signs
from draftwork._matching.alignment import ABSENT, Alignment
from draftwork._matching.by_content import stand_ins
from draftwork._matching.by_key import has_distinct_identities, identity_tokens
from draftwork._matching.matcher import match
from draftwork._matching.sameness import is_same
from draftwork._schema.rule import KeySpec
from draftwork._schema.shape import NO_SHAPE, Shape
from draftwork._values.equality import equal
from draftwork._values.frozen import MISSING, Json
from draftwork._values.lineage import descent_of, overwritten_between
from draftwork._values.places import Place

Pairs: TypeAlias = Iterable[tuple[int, int]]


class Pairing:
    """`alignment` has the pairs that are certain. `old` and `new` describe the two arrays."""

    def __init__(self, old: Siblings, new: Siblings, shape: Shape, alignment: Alignment) -> None:
        self.old, self.new, self.shape, self.alignment = old, new, shape, alignment

    def join(self, pairs: Pairs) -> None:
        """Take some elements that had no partner to be the same."""
        if pairs := list(pairs):
            self.alignment = joined(self.alignment, pairs, self.old.elements, self.new.elements)

    def unpaired(self) -> tuple[list[int], list[int]]:
        """The old and new indexes that could still pair. A new row may have gained its key."""
        key, removed = self.shape.array_rule.key, list(self.alignment.removed)
        if self.shape.is_positional or (key is not None and key.is_set):
            return [], []
        if key is not None:
            removed = [i for i in removed if key.identity(self.old.elements[i]) is MISSING]
        if self.shape.array_rule.bag:  # Its scalars have no place by which one became another.
            removed = [i for i in removed if isinstance(self.old.elements[i], dict | list)]
        return removed, list(self.alignment.added)

    def signs_of_pair(self, origin: int, target: int) -> tuple[Signs, Signs]:
        """The signs to store for two versions of one element. What both have is sure to be kept."""
        name = self.old.name(origin)
        if name and name == self.new.name(target):
            return self.old.signs(origin), self.new.signs(target)
        lasting = self.old.evidence(origin) & self.new.evidence(target)
        return self.old.unnamed_signs(origin, lasting), self.new.unnamed_signs(target, lasting)

    def recognise(self) -> "Pairing":
        """Pair whichever of the unpaired elements the policy can recognise."""
        origins, targets = self.unpaired()
        if origins and targets:
            self.join(self._equal(origins, targets))
        for rule in RULES_FOR_EDITED:
            origins, targets = self.unpaired()
            if origins and targets:
                candidates = Candidates(self.new, targets)
                found = ((i, j) for i in origins for j in rule(candidates, Element(self.old, i)))
                self.join(_undisputed(found))
        return self

    def _equal(self, origins: list[int], targets: list[int]) -> Pairs:
        count = len(origins) + len(targets)
        old = stand_ins([self.old.elements[i] for i in origins], count)
        new = stand_ins([self.new.elements[i] for i in targets], count)
        pairs = _sharing(zip(origins, old, strict=True), zip(targets, new, strict=True))
        return [(i, j) for i, j in pairs if self.old.is_unique(i) and self.new.is_unique(j)]


PairFunction: TypeAlias = Callable[[list[Json], list[Json], Shape, Place], Pairing]


def pair(
    old: list[Json], new: list[Json], shape: Shape, at: Place, *, by_descent: bool = False
) -> Pairing:
    """Which elements of two versions of the array at `at` are certainly the same.

    With `by_descent`, the versions are snapshots of one engine. It knows more than their content
    shows: which elements it only carried along, or edited by their path.
    """
    if by_descent and (obvious := _obvious_alignment(old, new, shape)):
        return Pairing(Siblings(old, shape), Siblings(new, shape), shape, obvious)
    alignment = match(old, new, shape, at, to_rebuild=True)
    pairing = Pairing(Siblings(old, shape), Siblings(new, shape), shape, alignment)
    key = shape.array_rule.key
    if key is None and not shape.is_positional:
        guessed = (
            j
            for j in alignment.edited
            if not is_same(old[alignment.origins[j]], new[j], shape.child(j))
        )
        pairing.alignment = alignment.without(guessed)
    if by_descent and not shape.is_positional:
        _prefer_descent(pairing)
    return pairing.recognise()


def pair_by_content(old: list[Json], new: list[Json], shape: Shape) -> Pairing:
    """Like `pair`, for rows that lack their keys on both sides. `shape` only says what is prose."""
    guess = match(old, new, NO_SHAPE, (), to_rebuild=True)
    equal_only = guess.without(guess.edited)
    return Pairing(Siblings(old, shape), Siblings(new, shape), NO_SHAPE, equal_only).recognise()


def joined(alignment: Alignment, pairs: Pairs, old: list[Json], new: list[Json]) -> Alignment:
    """An alignment with more pairs, whose elements leave any partner that they had."""
    targets = dict(pairs)
    origins = [ABSENT if origin in targets else origin for origin in alignment.origins]
    edited = {target for target in alignment.edited if origins[target] != ABSENT}
    for origin, target in targets.items():
        origins[target] = origin
        edited.discard(target)
        if not equal(old[origin], new[target]):
            edited.add(target)
    result = Alignment.of(origins, len(old))
    result.edited = sorted(edited)
    return result


def _obvious_alignment(old: list[Json], new: list[Json], shape: Shape) -> Alignment | None:
    """The alignment after appends alone, or edits by path alone. It reads no other row."""
    key, overwritten = shape.array_rule.key, overwritten_between(old, new)
    if overwritten is None:
        if len(old) > len(new) or not all(map(is_, old, new)):
            return None
        added = range(len(old), len(new))
        alignment = Alignment([*range(len(old)), *[ABSENT] * len(added)], len(old), added=added)
    elif all(_is_still(old[i], new[i], key) for i in overwritten):
        edited = [index for index in overwritten if not equal(old[index], new[index])]
        alignment = Alignment(range(len(old)), len(old), edited=edited)
    else:
        return None
    alignment.moved = ()
    is_sound = key is None or (has_distinct_identities(new, key) and key.appears_in(new))
    return alignment if is_sound else None


def _is_still(old: Json, new: Json, key: KeySpec | None) -> bool:
    """Whether an element has kept its identity, or has none and was only edited by its path."""
    if key is not None and (key.token(old), key.token(new)) != (MISSING, MISSING):
        return key.token(old) == key.token(new)
    return descent_of(new) is not None and descent_of(new) == descent_of(old)


def _prefer_descent(pairing: Pairing) -> None:
    key = pairing.shape.array_rule.key
    old, new = pairing.old.elements, pairing.new.elements
    if key is not None and MISSING not in identity_tokens(old, key, ()):
        return
    lines = [[descent_of(element) for element in side] for side in (old, new)]
    counts = [Counter(side) for side in lines]
    old_lines, new_lines = (
        [(i, line) for i, line in enumerate(side) if line is not None and count[line] == 1]
        for side, count in zip(lines, counts, strict=True)
    )
    origins = pairing.alignment.origins

    def is_news(origin: int, target: int) -> bool:
        if key is None or origins[target] == origin:
            return origins[target] != origin
        # A row with a key is what its key says.
        takes_over = origins[target] != ABSENT and key.identity(new[target]) is not MISSING
        return key.identity(old[origin]) is MISSING and not takes_over

    pairing.join(pair for pair in _sharing(old_lines, new_lines) if is_news(*pair))


def _sharing(
    old: Iterable[tuple[int, Hashable]], new: Iterable[tuple[int, Hashable]]
) -> list[tuple[int, int]]:
    """The old and new indexes that have a sign in common."""
    origins = {sign: origin for origin, sign in old}
    return list(dict.fromkeys((origins[sign], j) for j, sign in new if sign in origins))


def _undisputed(pairs: Pairs) -> list[tuple[int, int]]:
    """The pairs of which neither element is in another."""
    listed = list(pairs)
    origins, targets = Counter(i for i, _ in listed), Counter(j for _, j in listed)
    return [(i, j) for i, j in listed if origins[i] == targets[j] == 1]
