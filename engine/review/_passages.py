"""How two long strings differ, by the word, without the text that is far from any change."""

from collections.abc import Iterator
from typing import Literal, TypeAlias

from draftwork._matching.subsequence import common_runs
from draftwork._matching.words import word_edits

# `skipped` stands for text that is kept and far away.
Stretch: TypeAlias = tuple[Literal["kept", "removed", "added", "skipped"], str]

_CONTEXT = 48
_MAX_SHORT = 60
_MIN_SHARE_KEPT = 0.25


def is_long(old: str, new: str) -> bool:
    return max(len(old), len(new)) > _MAX_SHORT or "\n" in old or "\n" in new


def passage(old: str, new: str) -> list[Stretch]:
    stretches: list[Stretch] = []
    position = 0
    for start, stop, text in word_edits(old, new):
        stretches += _kept(old[position:start], is_first=not stretches, is_last=False)
        stretches += [("removed", old[start:stop]), ("added", text)]
        position = stop
    stretches += _kept(old[position:], is_first=not stretches, is_last=True)
    return [stretch for stretch in stretches if stretch[1]]


def changed_lines(old: str, new: str) -> Iterator[tuple[str, str]]:
    """The removed and added lines, with an unchanged one on each side, and "…" for the rest."""
    before, after = old.split("\n"), new.split("\n")
    if not before[-1] and not after[-1]:
        before, after = before[:-1], after[:-1]
    for lines, other in ((before, new), (after, old)):
        if lines[1:] and not lines[-1] and not other.endswith("\n"):
            lines[-1] = "(a final line break)"
    i = j = 0
    for next_i, next_j, length in [*common_runs(before, after), (len(before), len(after), 0)]:
        yield from (("removed", line) for line in before[i:next_i])
        yield from (("added", line) for line in after[j:next_j])
        i, j = next_i + length, next_j + length
        kept = before[next_i:i]
        first = kept[:1] if next_i or next_j else []
        last = kept[-1:] if (i, j) != (len(before), len(after)) else []
        if length > len(first + last) + 1:
            kept = [*first, "…", *last]
        yield from (("unchanged", line) for line in kept)


def is_rewritten(stretches: list[Stretch]) -> bool:
    """Whether so little is kept that the two texts read better apart."""
    kept = sum(len(text) for state, text in stretches if state in ("kept", "skipped"))
    sides = ("removed", "added")
    changed = min(sum(len(text) for state, text in stretches if state == side) for side in sides)
    return kept <= _MIN_SHARE_KEPT * (kept + changed)


def _kept(text: str, *, is_first: bool, is_last: bool) -> Iterator[Stretch]:
    start = 0 if is_first else _break_near(text, _CONTEXT)
    stop = len(text) if is_last else _break_near(text, len(text) - _CONTEXT)
    if stop - start > _CONTEXT:
        yield from (("kept", text[:start]), ("skipped", text[start:stop]), ("kept", text[stop:]))
    else:
        yield "kept", text


def _break_near(text: str, index: int) -> int:
    """The start of a line or else of a word, at or a little before an index."""
    index = max(index, 0)
    line = text.rfind("\n", max(index - _CONTEXT, 0), index) + 1
    return line or text.rfind(" ", max(index - 20, 0), index) + 1 or index
