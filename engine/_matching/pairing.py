"""Pair the elements of two versions of an array, with certainty.

A guess may label a diff, but only certainty carries an edit. So merges, changesets, ops, lenses
and replicas all ask `pair`. It takes an element without identity to be the same if

1. it is equal, and either unique on both sides or in the same order among its neighbours,
2. or else a naming member says so,
3. or else it keeps values that no sibling has, and they all point to one element,
4. or else it keeps most of the words of its `x-text`, some of which no sibling has.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator
from operator import is_
from typing import TypeAlias

from draftwork._matching.alignment import ABSENT, Alignment
from draftwork._matching.by_content import stand_ins
from draftwork._matching.by_key import has_distinct_identities, identity_tokens
from draftwork._matching.matcher import match
from draftwork._matching.signs import Siblings, Signs, are_strangers
from draftwork._schema.rule import KeySpec
from draftwork._schema.shape import Shape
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
        return removed, list(self.alignment.added)

    def shared_signs(self, origin: int, target: int) -> tuple[Signs, Signs]:
        """The signs of two versions of an element, with only the name or evidence of both."""
        was, now = self.old.bare_signs(origin), self.new.bare_signs(target)
        name = self.old.name(origin)
        if name and name == self.new.name(target):
            return was._replace(name=name), now._replace(name=name)
        evidence = self.old.evidence(origin) & self.new.evidence(target)
        return was._replace(evidence=evidence), now._replace(evidence=evidence)

    def recognise(self) -> "Pairing":
        """Pair whichever of the unpaired elements can be recognised."""
        for rule in (self._equal, self._named, self._with_evidence, self._with_prose):
            origins, targets = self.unpaired()
            if origins and targets:
                self.join(rule(origins, targets))
        return self

    def _equal(self, origins: list[int], targets: list[int]) -> Pairs:
        count = len(origins) + len(targets)
        old = stand_ins([self.old.elements[i] for i in origins], count)
        new = stand_ins([self.new.elements[i] for i in targets], count)
        pairs = _sharing(zip(origins, old, strict=True), zip(targets, new, strict=True))
        return [(i, j) for i, j in pairs if self.old.is_unique(i) and self.new.is_unique(j)]

    def _named(self, origins: list[int], targets: list[int]) -> Pairs:
        old = [(i, name) for i in origins if (name := self.old.name(i))]
        return _sharing(old, [(j, name) for j in targets if (name := self.new.name(j))])

    def _with_evidence(self, origins: list[int], targets: list[int]) -> Pairs:
        names = [*map(self.old.name, origins), *map(self.new.name, targets)]
        if all(names) and len({name.member for name in names if name}) == 1:
            return []  # Their names have told them all apart.
        old = [(i, one) for i in origins for one in self.old.evidence(i)]
        new = [(j, one) for j in targets for one in self.new.evidence(j)] if old else []
        return _undisputed(filter(self._may_be_one, _sharing(old, new)))

    def _with_prose(self, origins: list[int], targets: list[int]) -> Pairs:
        element = self.shape.child(0)
        members = [s for s in element.segments() if isinstance(s, str) and element.child(s).text]
        if not members and not element.text:
            return []
        old, new = (
            [Counter(side.prose(i, members)) for i in range(len(side.elements))]
            for side in (self.old, self.new)
        )

        def keeps_most(pair: tuple[int, int]) -> bool:
            one, other = old[pair[0]], new[pair[1]]
            return 2 * (one & other).total() > max(one.total(), other.total())

        pairs = _sharing(_own_words(old, origins), _own_words(new, targets))
        return _undisputed(filter(self._may_be_one, filter(keeps_most, pairs)))

    def _may_be_one(self, pair: tuple[int, int]) -> bool:
        return not are_strangers(self.old.name(pair[0]), self.new.name(pair[1]))


PairFunction: TypeAlias = Callable[[list[Json], list[Json], Shape, Place], Pairing]


def pair(
    old: list[Json], new: list[Json], shape: Shape, at: Place, *, by_descent: bool = False
) -> Pairing:
    """Which elements of two versions of the array at `at` are certainly the same.

    With `by_descent`, the versions are snapshots of one engine. It knows more than their content
    shows: which elements it only carried along, or edited by their path.
    """
    if by_descent and (obvious := _obvious_alignment(old, new, shape)):
        return Pairing(Siblings(old), Siblings(new), shape, obvious)
    alignment = match(old, new, shape, at, to_rebuild=True)
    pairing = Pairing(Siblings(old), Siblings(new), shape, alignment)
    key = shape.array_rule.key
    if key is None and not shape.is_positional:
        pairing.alignment = alignment.without(alignment.edited)
    if by_descent and not shape.is_positional:
        _prefer_descent(pairing)
    return pairing.recognise()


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


def _own_words(words: list[Counter[str]], indexes: list[int]) -> Iterator[tuple[int, str]]:
    holders = Counter(word for element in words for word in element)
    return ((i, word) for i in indexes for word in words[i] if holders[word] == 1)
