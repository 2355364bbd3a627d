"""The one policy that says whether two elements without identity are the same.

They are, by the first of these rules that points to just one element:

1. They are equal, and unique on both sides. Equal repeats go by their order.
2. A naming member, such as `id` or `name`, has the same value. If it differs, they are strangers,
   whatever else they share.
3. They share evidence: a value that no sibling has.
4. They share most of the words of their `x-text`, and some of those no sibling has.

A merge has both arrays at hand, and asks through `pairing`. A changeset or an op's dict has only
stored signs, and asks through `Candidates.find`. Both run the same rules.
"""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import NamedTuple, Protocol

from draftwork._keyless.prose import Prose
from draftwork._keyless.signs import Name, Siblings, Signs
from draftwork._matching.alignment import ABSENT
from draftwork._values.fingerprint import fingerprint


class Sought(Protocol):
    """What is known of the element to look for: stored `Signs`, or an `Element` that is at hand."""

    @property
    def name(self) -> Name | None: ...
    @property
    def evidence(self) -> frozenset[str]: ...
    @property
    def prose(self) -> Prose | None: ...


class Element(NamedTuple):
    """An element among its siblings. A sign is worked out only if a rule asks for it."""

    siblings: Siblings
    position: int

    @property
    def name(self) -> Name | None:
        return self.siblings.name(self.position)

    @property
    def evidence(self) -> frozenset[str]:
        return self.siblings.evidence(self.position)

    @property
    def prose(self) -> Prose | None:
        return self.siblings.prose(self.position)


def are_strangers(one: Name | None, other: Name | None) -> bool:
    """Whether one naming member says that two elements are not the same."""
    return bool(one and other and one.member == other.member and one.value != other.value)


class Candidates:
    """The elements of an array, or those at some `indexes`, that a sought one may be."""

    def __init__(self, siblings: Siblings, indexes: Iterable[int] | None = None) -> None:
        self.siblings = siblings
        self._indexes = range(len(siblings.elements)) if indexes is None else list(indexes)

    def find(self, signs: Signs, hint: int, *, edited_too: bool) -> int:
        """The index of the element that has these signs, or ABSENT if none certainly does.

        `hint` is where it stood. Without `edited_too`, it has to be just as it was.
        """
        elements = self.siblings.elements
        if 0 <= hint < len(elements) and fingerprint(elements[hint]) == signs.whole:
            return hint
        equal_ones = self.siblings.by_whole.get(signs.whole, [])
        if signs.is_unique and len(equal_ones) == 1:
            return equal_ones[0]
        if edited_too:
            for rule in RULES_FOR_EDITED:
                if len(found := rule(self, signs)) == 1:
                    return found.pop()
        return ABSENT

    def with_the_name(self, sought: Sought) -> set[int]:
        name = sought.name
        return {self._by_name[name]} if name and name in self._by_name else set()

    def with_evidence(self, sought: Sought) -> set[int]:
        if self._is_decided_by_name(sought):
            return set()
        found = {self._by_evidence[one] for one in sought.evidence if one in self._by_evidence}
        return self._without_strangers(found, sought)

    def with_most_words(self, sought: Sought) -> set[int]:
        if self._is_decided_by_name(sought) or (prose := sought.prose) is None:
            return set()
        sharing = {self._by_own_word[word] for word in prose.own if word in self._by_own_word}
        found = {index for index in sharing if prose.is_mostly_in(self._proses[index])}
        return self._without_strangers(found, sought)

    def _is_decided_by_name(self, sought: Sought) -> bool:
        """Whether the sought one and all candidates have one naming member, which decides."""
        name = sought.name
        return name is not None and self._naming_members == {name.member}

    def _without_strangers(self, indexes: set[int], sought: Sought) -> set[int]:
        return {i for i in indexes if not are_strangers(sought.name, self.siblings.name(i))}

    @cached_property
    def _naming_members(self) -> set[str | None]:
        return {name.member if name else None for name in map(self.siblings.name, self._indexes)}

    @cached_property
    def _by_name(self) -> dict[Name, int]:
        return {name: i for i in self._indexes if (name := self.siblings.name(i))}

    @cached_property
    def _by_evidence(self) -> dict[str, int]:
        return {one: i for i in self._indexes for one in self.siblings.evidence(i)}

    @cached_property
    def _proses(self) -> dict[int, Prose]:
        return {i: prose for i in self._indexes if (prose := self.siblings.prose(i))}

    @cached_property
    def _by_own_word(self) -> dict[str, int]:
        return {word: i for i, prose in self._proses.items() for word in prose.own}


# Rules 2 to 4. Each gives the candidates that it speaks for.
RULES_FOR_EDITED: tuple[Callable[[Candidates, Sought], set[int]], ...] = (
    Candidates.with_the_name,
    Candidates.with_evidence,
    Candidates.with_most_words,
)
