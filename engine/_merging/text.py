"""Merge two edits of one text, word by word.

From "a red car", "a blue car" and "a red van" merge to "a blue van". Edits that meet are judged
together, as one *cluster*, and clash if the sides leave it different. Among repeated words an edit
could lie in more than one place: "very very" may have lost either word. So it meets whatever lies
in any of those places.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from draftwork._matching.words import WordEdit, split_words, word_edits
from draftwork._values.sides import OURS, THEIRS, other_side

_MAX_SLIDE = 2000
_MIN_PASSAGE = 2
_IN_NUMBER = "0123456789.,:/-"
_SPACES = re.compile("( +)")


class _Edit(NamedTuple):
    """A side's edit, and the stretch of the base from `first` to `last` that it might lie in."""

    first: int
    last: int
    side: int
    edit: WordEdit


def merge_text(base: str, ours: str, theirs: str) -> tuple[str, str]:
    """The text with both sides' edits: once with ours where two clash, and once with theirs."""
    edits = [
        _Edit(*_reach(base, edit), side, edit)
        for side, text in ((OURS, ours), (THEIRS, theirs))
        for edit in _edits_to(base, text)
    ]
    results: dict[int, list[str]] = {OURS: [], THEIRS: []}
    done = 0
    clusters = list(_clusters(base, sorted(edits)))
    dropped = _dropped_by_both(base, clusters)
    for cluster in clusters:
        start, stop = min(e.edit.start for e in cluster), max(e.edit.stop for e in cluster)
        by_side = {side: sorted(e.edit for e in cluster if e.side == side) for side in results}
        # To put back elsewhere what the other side dropped too is to move it, which may clash.
        is_moved = any(_holds_any(e.edit.text, dropped) for e in cluster)
        for winner, pieces in results.items():
            chosen = by_side[winner]
            if not chosen and not is_moved:
                chosen = by_side[other_side(winner)]
            pieces.append(base[done:start])
            pieces.append(_applied(base, start, stop, chosen))
        done = stop
    return "".join(results[OURS]) + base[done:], "".join(results[THEIRS]) + base[done:]


def merge_beside(base: str, ours: str, theirs: str) -> str:
    """Their text, with as much of our edits as can be made around theirs, however near."""
    ours_winning, theirs_winning = merge_text(base, ours, theirs)
    if ours_winning == theirs_winning:
        return ours_winning
    edits: list[WordEdit] = []
    other = [piece for edit in _edits_to(base, theirs) for piece in _without_kept_words(base, edit)]
    for edit in _edits_to(base, ours):
        among = [one for one in other if _overlap(edit, one)]
        if not among:
            edits.append(edit)
        elif _has_words_left(base, edit, among):
            other = [one for one in other if one not in among] + [_around(base, edit, among)]
            other.sort()
    return _applied(base, 0, len(base), sorted(edits + other, key=lambda edit: edit[:2]))


def _without_kept_words(base: str, edit: WordEdit) -> Iterator[WordEdit]:
    """An edit that typed on both sides of some words, as the two insertions that it is."""
    old = base[edit.start : edit.stop]
    found = re.search(rf"(?<=\s){re.escape(old)}(?=\s)", edit.text) if old.strip() else None
    if found is None:
        yield edit
    else:
        yield WordEdit(edit.start, edit.start, edit.text[: found.start()])
        yield WordEdit(edit.stop, edit.stop, edit.text[found.end() :])


def _has_words_left(base: str, edit: WordEdit, among: list[WordEdit]) -> bool:
    bounds = [edit.start, *(at for one in among for at in one[:2]), edit.stop]
    return any(
        base[start:stop].strip() for start, stop in zip(bounds[::2], bounds[1::2], strict=True)
    )


def _around(base: str, edit: WordEdit, among: list[WordEdit]) -> WordEdit:
    """One edit for an edit and those among it: its own text, and then each of theirs."""
    start, stop = min(edit.start, among[0].start), max(edit.stop, among[-1].stop)
    old, theirs = base[start:stop], [one.text for one in among]
    is_there = set(_words(edit.text)) <= set(_words(" ".join(theirs)))
    kept = [text.strip(" ") for text in ([] if is_there else [edit.text]) + theirs if text.strip()]
    if not kept:
        return WordEdit(start, stop, edit.text)
    joined = kept[0]
    for text in kept[1:]:
        needs_space = " " in old and text[0].isalnum() and not joined[-1].isspace()
        joined += f" {text}" if needs_space else text
    before, after = old[: len(old) - len(old.lstrip())], old[len(old.rstrip()) :]
    return WordEdit(start, stop, before + joined.strip() + after)


def _overlap(one: WordEdit, other: WordEdit) -> bool:
    if one.start < other.stop and other.start < one.stop:
        return True
    words = set(filter(str.isalnum, _words(one.text)))
    touches = one.start <= other.stop and other.start <= one.stop
    return touches and not words.isdisjoint(_words(other.text))  # It would be there twice.


def _dropped_by_both(base: str, clusters: list[list[_Edit]]) -> dict[str, list[set[str]]]:
    """The words of each passage that both sides took out, under one of them."""
    passages: dict[str, list[set[str]]] = {}
    for cluster in clusters:
        taken: dict[int, set[str]] = {OURS: set(), THEIRS: set()}
        for _, _, side, (start, stop, text) in cluster:
            taken[side].update(set(_words(base[start:stop])).difference(_words(text)))
        words = set(filter(str.isalnum, taken[OURS] & taken[THEIRS]))
        if len(words) >= _MIN_PASSAGE:
            passages.setdefault(max(sorted(words), key=len), []).append(words)
    return passages


def _holds_any(text: str, passages: dict[str, list[set[str]]]) -> bool:
    words = set(_words(text)) if passages else set()
    return any(passage <= words for word in words for passage in passages.get(word, ()))


def _edits_to(base: str, text: str) -> list[WordEdit]:
    return [edit for whole in word_edits(base, text) for edit in _word_for_word(base, whole)]


def _word_for_word(base: str, edit: WordEdit) -> Iterator[WordEdit]:
    """An edit of several words, as one for each if they are replaced one for one."""
    old, new = _SPACES.split(base[edit.start : edit.stop]), _SPACES.split(edit.text)
    if old[1::2] != new[1::2] or not all(old + new):
        yield edit
        return
    start = edit.start
    for word, replacement in zip(old, new, strict=True):
        if word != replacement:
            yield WordEdit(start, start + len(word), replacement)
        start += len(word)


def _reach(base: str, edit: WordEdit) -> tuple[int, int]:
    """An edit that adds or drops words reaches over the same words beside it."""
    old, new = _words(base[edit.start : edit.stop]), _words(edit.text)
    first, last = edit.start, edit.stop
    if len(old) != len(new):
        own = {*old, *new}
        window = min(_MAX_SLIDE, 8 * (last - first + len(edit.text)) + 64)
        last += _length_of_run(split_words(base[last : last + window]), own)
        first -= _length_of_run(split_words(base[max(first - window, 0) : first])[::-1], own)
    return first, last


def _words(text: str) -> list[str]:
    return [word for word in split_words(text) if not word.isspace()]


def _length_of_run(words: list[str], own: set[str]) -> int:
    """How many characters the first words take that are all among `own`."""
    length = seen = 0
    for word in words:
        seen += len(word)
        if word in own:
            length = seen
        elif not word.isspace():
            break
    return length


def _clusters(base: str, edits: list[_Edit]) -> Iterator[list[_Edit]]:
    cluster: list[_Edit] = []
    furthest: _Edit | None = None
    for edit in edits:
        if furthest and not _meet(base, furthest, edit):
            yield cluster
            cluster = []
        cluster.append(edit)
        if furthest is None or edit.last >= furthest.last:
            furthest = edit
    if cluster:
        yield cluster


def _meet(base: str, earlier: _Edit, later: _Edit) -> bool:
    if later.first < earlier.last:
        return True
    between = base[earlier.last : later.first]
    around = base[max(earlier.last - 1, 0) : later.first + 1]
    if around[:1].isdigit() and around[-1:].isdigit() and not between.strip(_IN_NUMBER):
        return True  # They are parts of one number, time or date.
    if earlier.side == later.side or between.strip():
        return False
    edits = earlier.edit, later.edit
    if later.first == earlier.last and all(edit.start == edit.stop for edit in edits):
        return True
    # Side by side, the two may have added one word.
    grows = any(len(_words(e.text)) > len(_words(base[e.start : e.stop])) for e in edits)
    return grows and not set(_words(earlier.edit.text)).isdisjoint(_words(later.edit.text))


def _applied(base: str, start: int, stop: int, edits: list[WordEdit]) -> str:
    pieces = []
    for edit in edits:
        pieces += [base[start : edit.start], edit.text]
        start = edit.stop
    return "".join(pieces) + base[start:stop]
