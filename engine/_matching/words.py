"""Find the words in which two texts differ.

Most edits touch a little of a long text. So shared stretches are skipped at the speed of string
comparison, and only the parts between them are cut into words and aligned.
"""

import re
from collections.abc import Iterator
from functools import cache
from itertools import accumulate
from typing import Any, NamedTuple

from draftwork._matching.subsequence import common_runs
from draftwork._values.splices import shared_length

_PROBE = 48
_BREAKS = " \n\u3002"
_BREAK = re.compile(f"[{_BREAKS}]")
# Scripts that put no space between words change by the character.
_WORD = r"(?:[\w--[\p{Han}\p{Hiragana}\p{Katakana}]]++(?:['\u2019](?=\w))?)++|\X"


class WordEdit(NamedTuple):
    """`old[start:stop]` becomes `text`. These are Python's indexes."""

    start: int
    stop: int
    text: str


def word_edits(old: str, new: str) -> list[WordEdit]:
    """The edits from `old` to `new`, in order. Neighbouring words make one edit."""
    spans: list[tuple[int, int, int, int]] = []
    for start, stop, new_start, new_stop in _differing_spans(old, new):
        if spans and not old[spans[-1][1] : start].strip(" "):
            start, _, new_start, _ = spans.pop()
        spans.append((start, stop, new_start, new_stop))
    return [WordEdit(start, stop, new[i:j]) for start, stop, i, j in spans]


def split_words(text: str) -> list[str]:
    """The words of a text, and each character between them."""
    return list(_patterns()[1].findall(text))


def _differing_spans(old: str, new: str) -> Iterator[tuple[int, int, int, int]]:
    """Skip what the texts share, and read by the word only until they are in step again."""
    i = j = 0
    while (head := shared_length(old, i, new, j)) < max(len(old) - i, len(new) - j):
        head = max(i - 1, *(old.rfind(mark, i, i + head) for mark in _BREAKS)) + 1 - i
        i, j = i + head, j + head
        stop, new_stop = _back_in_step(old, i, new, j)
        one, other = old[i:stop], new[j:new_stop]
        shared = shared_length(one[::-1], 0, other[::-1], 0)
        tail = len(one) - found.start() if (found := _BREAK.search(one, len(one) - shared)) else 0
        for a, b, c, d in _by_word(one[: len(one) - tail], other[: len(other) - tail]):
            yield i + a, i + b, j + c, j + d
        i, j = stop, new_stop


def _back_in_step(old: str, i: int, new: str, j: int) -> tuple[int, int]:
    """The start, in each text, of the next passage that both have, and have once nearby."""
    span, growth = _PROBE // 2, max(len(new) - j - (len(old) - i), 0)
    while found := _BREAK.search(old, i + span, len(old) - _PROBE):
        x, reach = found.start(), 4 * (found.start() - i + _PROBE)
        passage = old[x : x + _PROBE]
        y = new.find(passage, j, j + reach + growth)
        is_single = y >= 0 and new.find(passage, y + 1, y + reach) < 0
        if is_single and old.count(passage, i, x + reach) == 1:
            return x + 1, y + 1
        span = 2 * (x - i)
    return len(old), len(new)


@cache
def _patterns() -> tuple[Any, Any]:
    import regex

    return regex.compile(rf"(?V1)(?:{_WORD}) *+"), regex.compile(rf"(?V1){_WORD}")


def _by_word(one: str, other: str) -> Iterator[tuple[int, int, int, int]]:
    # A word carries its spaces, or the alignment would be drawn to matching spaces.
    spaced, bare = _patterns()
    old, new = spaced.findall(one), spaced.findall(other)
    old_at, new_at = ([0, *accumulate(map(len, words))] for words in (old, new))
    i = j = 0
    for next_i, next_j, length in [*common_runs(old, new), (len(old), len(new), 0)]:
        a, b, c, d = old_at[i], old_at[next_i], new_at[j], new_at[next_j]
        if a < b and c < d:
            if (word := bare.match(old[i])[0]) == bare.match(new[j])[0]:
                a, c = a + len(word), c + len(word)
            while a < b and c < d and one[b - 1] == other[d - 1] == " ":
                b, d = b - 1, d - 1
        if a < b or c < d:
            yield a, b, c, d
        i, j = next_i + length, next_j + length
