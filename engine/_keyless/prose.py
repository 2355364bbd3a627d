"""The words of an element's `x-text`, by which it is known after someone has reworded it."""

import re
from collections import Counter
from functools import cached_property
from typing import NamedTuple
from zlib import crc32

from draftwork._schema.shape import Shape
from draftwork._values.frozen import Json

# Scripts that put no space between words go by the character.
_WORD = re.compile(r"[^\W\u3040-\u9fff]+|\w")
_DIGITS = 8
_MAX_WORDS_WRITTEN, _MAX_OWN_WRITTEN = 24, 8
WRITTEN_PROSE = rf"~[0-9]{{1,9}}(?::(?:[0-9a-f]{{{_DIGITS}}})++){{2}}"


class Prose(NamedTuple):
    """A text as hashes of its words. Each repeat of a word has a hash of its own."""

    length: int  # In words.
    words: frozenset[str]  # All of them, or in stored signs, a sample.
    own: frozenset[str]  # Those that no sibling has.

    @classmethod
    def parse(cls, written: str) -> "Prose":
        length, *hashes = written.removeprefix("~").split(":")
        words, own = (frozenset(re.findall("." * _DIGITS, part)) for part in hashes)
        return cls(int(length), words, own)

    def __str__(self) -> str:
        return f"~{self.length}:{''.join(sorted(self.words))}:{''.join(sorted(self.own))}"

    def sampled(self) -> "Prose":
        """A sample of fixed size. The lowest hashes are a fair one, and alike for like texts."""
        words, own = sorted(self.words)[:_MAX_WORDS_WRITTEN], sorted(self.own)[:_MAX_OWN_WRITTEN]
        return Prose(self.length, frozenset(words), frozenset(own))

    def is_mostly_in(self, other: "Prose") -> bool:
        """Whether the words that two texts share are more than half of each."""
        shared = self.length * len(self.words & other.words) / len(self.words)
        return 2 * shared > max(self.length, other.length)


class Texts:
    """The prose of each element of an array that has this shape."""

    def __init__(self, elements: list[Json], shape: Shape) -> None:
        element = shape.child(0)
        members = [s for s in element.segments() if isinstance(s, str) and element.child(s).text]
        self._elements, self._members, self._is_text = elements, members, element.text

    def prose(self, index: int) -> Prose | None:
        """None if the element has no word that its siblings lack."""
        if not self._members and not self._is_text:
            return None
        counts = self._counts[index]
        own = frozenset(_hash(word, 0) for word in counts if self._holders[word] == 1)
        words = (_hash(word, turn) for word, count in counts.items() for turn in range(count))
        return Prose(counts.total(), frozenset(words), own) if own else None

    @cached_property
    def _counts(self) -> list[Counter[str]]:
        return [Counter(_WORD.findall(self._text_of(element))) for element in self._elements]

    @cached_property
    def _holders(self) -> Counter[str]:
        return Counter(word for counts in self._counts for word in counts)

    def _text_of(self, element: Json) -> str:
        texts = map(element.get, self._members) if isinstance(element, dict) else [element]
        return " ".join(text for text in texts if isinstance(text, str))


def _hash(word: str, turn: int) -> str:
    return f"{crc32(word.encode(errors='surrogatepass'), turn):0{_DIGITS}x}"
