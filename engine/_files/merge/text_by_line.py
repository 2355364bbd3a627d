"""A three-way merge by line."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from draftwork._matching.subsequence import common_runs
from draftwork._values.sides import OURS, THEIRS


class _Hunk(NamedTuple):
    """The old lines from `start` to `stop` become `lines`."""

    start: int
    stop: int
    lines: list[str]
    side: int = OURS


def merge_text_by_line(
    base: str, ours: str, theirs: str, *, may_touch: bool = False
) -> tuple[str, str]:
    """The text if our side wins each clash, and if theirs does. Both have all other edits.

    As in git, edits of neighbouring lines clash, unless they `may_touch`.
    """
    old = base.split("\n")
    hunks = [
        hunk
        for side, text in ((OURS, ours), (THEIRS, theirs))
        for hunk in _hunks(old, text.split("\n"), side)
    ]
    groups = list(_groups(hunks, join_touching=True))
    if may_touch:
        groups = [part for group in groups for part in _parted(group)]
    settled: dict[int, list[_Hunk]] = {OURS: [], THEIRS: []}
    for group in groups:
        sides = {hunk.side for hunk in group}
        for winner, chosen in settled.items():
            chosen += [hunk for hunk in group if hunk.side == winner or winner not in sides]
    return _applied(old, settled[OURS]), _applied(old, settled[THEIRS])


def left_by_both(base: str, ours: str, theirs: str) -> str | None:
    """The lines that neither side deleted, or None unless both did nothing but delete."""
    old = base.split("\n")
    hunks = [hunk for text in (ours, theirs) for hunk in _hunks(old, text.split("\n"))]
    if any(hunk.lines for hunk in hunks):
        return None
    deleted = {number for hunk in hunks for number in range(hunk.start, hunk.stop)}
    return "\n".join(line for number, line in enumerate(old) if number not in deleted)


def changed_spans(old: list[str], new: list[str]) -> list[tuple[int, int, list[str]]]:
    """The start and stop of each run of old lines that differs, and the new lines in its place."""
    return [(hunk.start, hunk.stop, hunk.lines) for hunk in _hunks(old, new)]


def _hunks(old: list[str], new: list[str], side: int = OURS) -> list[_Hunk]:
    """Lines that are only added or only removed go as far down as they can, as in git.

    So two sides that make one edit among repeated lines are seen to make it at one place.
    """
    runs = common_runs(old, new)
    hunks: list[_Hunk] = []
    i = j = 0
    for next_i, next_j, length in [*runs, (len(old), len(new), 0)]:
        slid = 0
        if (i == next_i) != (j == next_j):
            lines, start, stop = (new, j, next_j) if i == next_i else (old, i, next_i)
            while slid < length and lines[start + slid] == lines[stop + slid]:
                slid += 1
        i, j = i + slid, j + slid
        if slid and slid == length:
            continue  # It has reached the next hunk, and joins it.
        if (i, j) != (next_i + slid, next_j + slid):
            hunks.append(_Hunk(i, next_i + slid, new[j : next_j + slid], side))
        i, j = next_i + length, next_j + length
    return hunks


def _groups(hunks: Iterable[_Hunk], *, join_touching: bool) -> Iterator[list[_Hunk]]:
    """The hunks that overlap, or that insert at one place."""
    group: list[_Hunk] = []
    reach = 0
    for hunk in sorted(hunks):
        is_joined = hunk.start < reach or (join_touching and hunk.start == reach)
        if group and not is_joined and (hunk.start, hunk.stop) != (group[-1].start, group[-1].stop):
            yield group
            group = []
        group.append(hunk)
        reach = max(reach, hunk.stop)
    if group:
        yield group


def _parted(group: list[_Hunk]) -> list[list[_Hunk]]:
    """Edits that only touch, in groups of their own, unless a line might then come out twice."""
    parts = list(_groups((one for hunk in group for one in _by_line(hunk)), join_touching=False))
    only_ours: set[str] = set()
    only_theirs: set[str] = set()
    for part in parts:
        ours, theirs = _lines_written(part, OURS), _lines_written(part, THEIRS)
        only_ours |= ours - theirs
        only_theirs |= theirs - ours
    return [group] if only_ours & only_theirs else parts


def _lines_written(hunks: list[_Hunk], side: int) -> set[str]:
    return {line for hunk in hunks if hunk.side == side for line in hunk.lines if line}


def _by_line(hunk: _Hunk) -> list[_Hunk]:
    start, stop, lines, side = hunk
    if stop - start != len(lines):
        return [hunk]
    return [_Hunk(at, at + 1, [line], side) for at, line in enumerate(lines, start)]


def _applied(old: list[str], hunks: list[_Hunk]) -> str:
    lines: list[str] = []
    position = 0
    for hunk in hunks:
        lines += old[position : hunk.start] + hunk.lines
        position = hunk.stop
    return "\n".join(lines + old[position:])
