"""Find the words in which two texts differ."""

from collections.abc import Iterator
from functools import cache
from itertools import accumulate
from typing import Any, NamedTuple

from draftwork._matching.subsequence import common_runs

_PROBE = 48
_MAX_UNSPLIT = 400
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


def _differing_spans(old: str, new: str) -> Iterator[tuple[int, int, int, int]]:
    """Cut long texts at passages that they share, so that only short pieces are read by word."""
    pending = [(0, old, 0, new)]
    while pending:
        i, one, j, other = pending.pop()
        if one == other:
            continue
        head = _shared_head(one, other)
        head = max(one.rfind(" ", 0, head), one.rfind("\n", 0, head)) + 1
        tail_start = len(one) - _shared_tail(one[head:], other[head:])
        breaks = (one.find(space, tail_start) for space in " \n")
        tail = len(one) - min((at for at in breaks if at >= 0), default=len(one))
        i, j = i + head, j + head
        one, other = one[head : len(one) - tail], other[head : len(other) - tail]
        if cut := _shared_passage(one, other):
            x, y = cut
            pending += [(i + x, one[x:], j + y, other[y:]), (i, one[:x], j, other[:y])]
        else:
            yield from ((i + a, i + b, j + c, j + d) for a, b, c, d in _by_word(one, other))


def _shared_head(one: str, other: str) -> int:
    length, step, most = 0, 64, min(len(one), len(other))
    while step and length < most:
        step = min(step, most - length)
        if one.startswith(other[length : length + step], length):
            length, step = length + step, step * 2
        else:
            step //= 4 if step > 3 else 2
    return length


def _shared_tail(one: str, other: str) -> int:
    most = _MAX_UNSPLIT
    while (length := _shared_head(one[: -most - 1 : -1], other[: -most - 1 : -1])) == most:
        most *= 4
    return length


def _shared_passage(one: str, other: str) -> tuple[int, int] | None:
    """The start, in each text, of a passage that both have once, at about the same place."""
    if min(len(one), len(other)) < _MAX_UNSPLIT:
        return None
    for eighths in (4, 3, 5, 2, 6):
        x = one.find(" ", len(one) * eighths // 8, len(one) * (eighths + 1) // 8) + 1
        passage = one[x - 1 : x + _PROBE]
        y = other.find(passage) + 1 if x else 0
        is_near = abs(x - y) <= abs(len(one) - len(other)) + len(one) // 8
        if y and is_near and other.find(passage, y) < 0 and one.count(passage) == 1:
            return x, y
    return None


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
