"""What sets an element without identity apart from its siblings.

Signs hold hashes and not values, so they can travel in a changeset or an op's dict, and find
their element in an array that they were not taken from.
"""

import re
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

from draftwork._matching.alignment import ABSENT
from draftwork._matching.by_content import stand_ins
from draftwork._schema.rule import NAMING_MEMBERS
from draftwork._values.equality import token
from draftwork._values.errors import InvalidValueError
from draftwork._values.fingerprint import fingerprint
from draftwork._values.frozen import Json
from draftwork._values.places import Place, preview

# Counts, ranks and percentages are shared by chance too often to say anything.
_SMALL_NUMBER = 1000
_MAX_EVIDENCE_WRITTEN = 4
_HASH = "[0-9a-f]{12}"
_WRITTEN = rf"([=*])({_HASH})?(?: ({'|'.join(NAMING_MEMBERS)}):({_HASH}))?((?: {_HASH})*+)"


class Name(NamedTuple):
    """A naming member, and the hash of its value."""

    member: str
    value: str


class Signs(NamedTuple):
    """`whole` is the element's hash, and `evidence` has one for each value that no sibling has.

    `is_unique` says that no sibling is equal to it. An unknown `whole` is empty.
    """

    whole: str
    is_unique: bool = False
    name: Name | None = None
    evidence: frozenset[str] = frozenset()

    @classmethod
    def parse(cls, written: object) -> "Signs":
        found = re.fullmatch(_WRITTEN, written) if isinstance(written, str) else None
        if found is None:
            raise InvalidValueError(f"{preview(written)} is not the signs of an element")
        mark, whole, member, value, evidence = found.groups()
        name = Name(member, value) if member else None
        return cls(whole or "", mark == "=", name, frozenset(evidence.split()))

    def __str__(self) -> str:
        words = [("=" if self.is_unique else "*") + self.whole]
        if self.name:
            words.append(":".join(self.name))
        return " ".join(words + sorted(self.evidence)[:_MAX_EVIDENCE_WRITTEN])

    def shared_with(self, other: "Signs") -> "Signs":
        """These signs, without the name or evidence that another version does not have."""
        name = self.name if self.name == other.name else None
        return self._replace(name=name, evidence=self.evidence & other.evidence)


def repeat_signs(element: Json, predecessor: Json) -> Signs:
    """The signs of an element with an equal sibling. Its only evidence is what it follows."""
    return Signs(fingerprint(element), evidence=frozenset([fingerprint(predecessor)]))


def are_strangers(one: Name | None, other: Name | None) -> bool:
    """Whether one naming member says that two elements are not the same."""
    return bool(one and other and one.member == other.member and one.value != other.value)


class Siblings:
    """The signs of the elements of one array, each worked out when it is first needed."""

    def __init__(self, elements: list[Json]) -> None:
        self.elements = elements
        self._naming: dict[str, bool] = {}

    def signs(self, index: int) -> Signs:
        """A name is enough, and spares a look at every value of every sibling."""
        name = self.name(index)
        evidence = frozenset[str]() if name else self.evidence(index)
        return self.bare_signs(index)._replace(name=name, evidence=evidence)

    def bare_signs(self, index: int) -> Signs:
        """The signs that find an element only if it is just as it was."""
        return Signs(fingerprint(self.elements[index]), self.is_unique(index))

    def is_unique(self, index: int) -> bool:
        return self._copies[self._stand_ins[index]] == 1

    def name(self, index: int) -> Name | None:
        for member in NAMING_MEMBERS:
            value = _naming_value(self.elements[index], member)
            if value is not None and self._is_naming(member):
                return Name(member, fingerprint(value))
        return None

    def evidence(self, index: int) -> frozenset[str]:
        features = _features(self.elements[index])
        return frozenset(fingerprint(f) for f in features if self._holders[f[0], token(f[1])] == 1)

    def prose(self, index: int, members: Iterable[str]) -> list[str]:
        """The words of a string, or of some members of an object."""
        element = self.elements[index]
        texts = map(element.get, members) if isinstance(element, dict) else [element]
        joined = " ".join(text for text in texts if isinstance(text, str))
        # Scripts that put no space between words go by the character.
        return re.findall(r"[^\W\u3040-\u9fff]+|\w", joined)

    def shows(self, index: int, signs: Signs) -> bool:
        """Whether an element has the name or some of the evidence, even if siblings have too."""
        alone = Siblings([self.elements[index]])
        has_name = signs.name is not None and alone.name(0) == signs.name
        return has_name or not alone.evidence(0).isdisjoint(signs.evidence)

    def find(self, signs: Signs, hint: int, *, edited_too: bool) -> int:
        """The index of the element that has these signs, or ABSENT if none certainly does.

        `hint` is where it stood. Without `edited_too`, it has to be just as it was.
        """
        if 0 <= hint < len(self.elements) and fingerprint(self.elements[hint]) == signs.whole:
            return hint
        equal_ones = self.by_whole.get(signs.whole, [])
        if signs.is_unique and len(equal_ones) == 1:
            return equal_ones[0]
        if not edited_too:
            return ABSENT
        if signs.name in self._by_name:
            return self._by_name[signs.name]
        found = {self._by_evidence[one] for one in signs.evidence if one in self._by_evidence}
        found = {index for index in found if not are_strangers(signs.name, self.name(index))}
        return found.pop() if len(found) == 1 else ABSENT

    @cached_property
    def by_whole(self) -> dict[str, list[int]]:
        indexes: dict[str, list[int]] = {}
        for index, element in enumerate(self.elements):
            indexes.setdefault(fingerprint(element), []).append(index)
        return indexes

    @cached_property
    def _by_name(self) -> dict[Name | None, int]:
        return {name: i for i in range(len(self.elements)) if (name := self.name(i))}

    @cached_property
    def _by_evidence(self) -> dict[str, int]:
        return {one: i for i in range(len(self.elements)) for one in self.evidence(i)}

    @cached_property
    def _stand_ins(self) -> list[Hashable]:
        return stand_ins(self.elements, len(self.elements))

    @cached_property
    def _copies(self) -> Counter[Hashable]:
        return Counter(self._stand_ins)

    @cached_property
    def _holders(self) -> Counter[tuple[Place, Hashable]]:
        """How many elements have each value at each place."""
        holders: Counter[tuple[Place, Hashable]] = Counter()
        for element in self.elements:
            holders.update({(place, token(value)) for place, value in _features(element)})
        return holders

    def _is_naming(self, member: str) -> bool:
        if member not in self._naming:
            self._naming[member] = names_each(self.elements, member)
        return self._naming[member]


def names_each(elements: list[Json], member: str) -> bool:
    """Whether some elements have a value for a naming member, and no two have the same."""
    values = [_naming_value(element, member) for element in elements]
    present = [value for value in values if value is not None]
    return 0 < len(present) == len(set(present))


def _naming_value(element: Json, member: str) -> str | float | None:
    value = element.get(member) if isinstance(element, dict) else None
    return value if type(value) in (str, int, float) and value != "" else None


def _features(element: Json, at: Place = ()) -> Iterator[tuple[Place, Json]]:
    """The values in an element that could be evidence, with their places."""
    if isinstance(element, list):
        yield from ((at, value) for value in element if _says_something(value))
    elif isinstance(element, dict):
        for name, value in element.items():
            if _says_something(value):
                yield (*at, name), value
                # Not into arrays, whose rows may have come from another parent.
                if isinstance(value, dict):
                    yield from _features(value, (*at, name))


def _says_something(value: Json) -> bool:
    if isinstance(value, str | dict | list):
        return bool(value)
    return isinstance(value, int | float) and abs(value) >= _SMALL_NUMBER


def outline(element: Json) -> Hashable:
    """What is left of an element without its booleans, nulls and small numbers."""
    return isinstance(element, list), frozenset((at, token(v)) for at, v in _features(element))
