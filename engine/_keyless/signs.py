"""What sets an element without identity apart from its siblings.

Among `[{"who": "Ann", "team": "red"}, {"who": "Bob", "team": "red"}]`, "Ann" is *evidence* of
the first element, since no sibling has it, and "red" is evidence of neither.

Signs hold hashes and not values. So they can be stored in a changeset or an op's dict, and find
their element in an array that they were not taken from.
"""

import re
from collections import Counter
from collections.abc import Hashable, Iterator
from functools import cached_property
from typing import NamedTuple

from draftwork._keyless.prose import WRITTEN_PROSE, Prose, Texts
from draftwork._matching.by_content import stand_ins
from draftwork._schema.rule import NAMING_MEMBERS
from draftwork._schema.shape import NO_SHAPE, Shape
from draftwork._values.equality import token
from draftwork._values.errors import InvalidValueError
from draftwork._values.fingerprint import fingerprint
from draftwork._values.frozen import Json
from draftwork._values.places import Place, preview

# Counts, ranks and percentages are shared by chance too often to say anything.
_SMALL_NUMBER = 1000
_MAX_EVIDENCE_WRITTEN = 4
_HASH = "[0-9a-f]{12}"
_WRITTEN = (
    rf"([=*])({_HASH})?(?: ({'|'.join(NAMING_MEMBERS)}):({_HASH}))?((?: {_HASH})*+)"
    rf"(?: ({WRITTEN_PROSE}))?"
)


class Name(NamedTuple):
    """A naming member, such as `id`, and the hash of its value."""

    member: str
    value: str


class Signs(NamedTuple):
    """All that is remembered of an element. What is not known is empty."""

    whole: str  # The hash of the element.
    is_unique: bool = False  # Whether no sibling is equal to it.
    name: Name | None = None
    evidence: frozenset[str] = frozenset()  # A hash of each value that no sibling has.
    prose: Prose | None = None

    @classmethod
    def parse(cls, written: object) -> "Signs":
        found = re.fullmatch(_WRITTEN, written) if isinstance(written, str) else None
        if found is None:
            raise InvalidValueError(f"{preview(written)} is not the signs of an element")
        mark, whole, member, value, evidence, prose = found.groups()
        name = Name(member, value) if member else None
        hashes = frozenset(evidence.split())
        return cls(whole or "", mark == "=", name, hashes, Prose.parse(prose) if prose else None)

    def __str__(self) -> str:
        words = [("=" if self.is_unique else "*") + self.whole]
        if self.name:
            words.append(":".join(self.name))
        words += sorted(self.evidence)[:_MAX_EVIDENCE_WRITTEN]
        if self.prose:
            words.append(str(self.prose))
        return " ".join(words)

    @property
    def outlast_an_edit(self) -> bool:
        """Whether they can find an element that is no longer just as it was."""
        return bool(self.name or self.evidence or self.prose)

    def shared_with(self, other: "Signs") -> "Signs":
        """These signs, without what another version of the element does not have."""
        return self._replace(
            name=self.name if self.name == other.name else None,
            evidence=self.evidence & other.evidence,
            prose=self.prose if self.prose == other.prose else None,
        )


def repeat_signs(element: Json, predecessor: Json) -> Signs:
    """The signs of an element with an equal sibling. Its only evidence is what it follows."""
    return Signs(fingerprint(element), evidence=frozenset([fingerprint(predecessor)]))


class Siblings:
    """The signs of the elements of one array, each worked out when it is first needed.

    `shape` is that of the array, and says where the elements have prose.
    """

    def __init__(self, elements: list[Json], shape: Shape = NO_SHAPE) -> None:
        self.elements, self._shape = elements, shape
        self._naming: dict[str, bool] = {}

    def signs(self, index: int) -> Signs:
        """The signs to store. A name is enough, and spares a look at every sibling's values."""
        if name := self.name(index):
            return self.bare_signs(index)._replace(name=name)
        return self.unnamed_signs(index)

    def unnamed_signs(self, index: int, lasting: frozenset[str] = frozenset()) -> Signs:
        """The other signs to store. Few hashes are kept, and the `lasting` evidence comes first."""
        ranked = sorted(self.evidence(index), key=lambda one: (one not in lasting, one))
        prose = self.prose(index)
        return self.bare_signs(index)._replace(
            evidence=frozenset(ranked[:_MAX_EVIDENCE_WRITTEN]), prose=prose and prose.sampled()
        )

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

    def prose(self, index: int) -> Prose | None:
        return self._texts.prose(index)

    def shows(self, index: int, signs: Signs) -> bool:
        """Whether an element has the name or some of the evidence, even if siblings have too."""
        alone = Siblings([self.elements[index]])
        has_name = signs.name is not None and alone.name(0) == signs.name
        return has_name or not alone.evidence(0).isdisjoint(signs.evidence)

    @cached_property
    def by_whole(self) -> dict[str, list[int]]:
        """The indexes of the elements that have each hash."""
        indexes: dict[str, list[int]] = {}
        for index, element in enumerate(self.elements):
            indexes.setdefault(fingerprint(element), []).append(index)
        return indexes

    @cached_property
    def _texts(self) -> Texts:
        return Texts(self.elements, self._shape)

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
