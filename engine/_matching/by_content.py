"""Align elements that have no identity, as a diff of lines would.

The longest run of equal elements is paired first. In each gap between those, elements that look
alike, or that stand one for one, are guessed to be edited in place.
"""

from collections.abc import Hashable, Iterator
from itertools import compress, count
from operator import is_not

from draftwork._matching.alignment import ABSENT, Alignment
from draftwork._matching.subsequence import common_runs
from draftwork._values.equality import encode, equal, token
from draftwork._values.frozen import Json

# Tokens see that 1 is 1.0, but cost several times more than encodings.
_MAX_TOKENIZED = 400
_MAX_PAIRS_WEIGHED = 400
_BYTES_WEIGHED = 600
_MIN_LIKENESS = 0.6


def align_by_content(base: list[Json], draft: list[Json]) -> Alignment:
    """Order is kept, so an element that moved is removed and added."""
    head, tail = shared_ends(base, draft, by_value=True)
    old, new = base[head : len(base) - tail], draft[head : len(draft) - tail]
    origins = [*range(head), *[ABSENT] * len(new), *range(len(base) - tail, len(base))]
    edited = []
    i = j = 0
    total = len(old) + len(new)
    runs = common_runs(stand_ins(old, total), stand_ins(new, total)) if old and new else []
    for next_i, next_j, length in [*runs, (len(old), len(new), 0)]:
        for x, y in edited_in_place(old[i:next_i], new[j:next_j]):
            origins[head + j + y] = head + i + x
            if not equal(old[i + x], new[j + y]):
                edited.append(head + j + y)
        i, j = next_i + length, next_j + length
        origins[head + next_j : head + j] = range(head + next_i, head + i)
    alignment = Alignment.of(origins, len(base))
    alignment.edited = edited
    return alignment


def shared_ends(base: list[Json], draft: list[Json], *, by_value: bool) -> tuple[int, int]:
    """How many elements two arrays share at the start, and then at the end."""

    def shared(one: list[Json], other: list[Json], most: int) -> int:
        unshared = compress(count(), map(is_not, one[:most], other))
        return next((i for i in unshared if not (by_value and equal(one[i], other[i]))), most)

    shorter = min(len(base), len(draft))
    head = shared(base, draft, shorter)
    return head, shared(base[::-1], draft[::-1], shorter - head)


def stand_ins(elements: list[Json], total: int) -> list[Hashable]:
    """Hashables that only equal elements share, for a comparison of `total` elements."""

    def encoded(value: Json) -> Hashable:
        return (isinstance(value, dict | list) and encode(value, sort=True)) or token(value)

    return list(map(token if total <= _MAX_TOKENIZED else encoded, elements))


def edited_in_place(old: list[Json], new: list[Json]) -> Iterator[tuple[int, int]]:
    """Pair the elements of a gap: alike ones, and then any that stand one for one."""
    alike = _alike(old, new) if 1 < len(old) * len(new) <= _MAX_PAIRS_WEIGHED else []
    i = j = 0
    for next_i, next_j in [*alike, (len(old), len(new))]:
        if next_i - i == next_j - j:
            yield from zip(range(i, next_i), range(j, next_j), strict=True)
        if next_i < len(old):
            yield next_i, next_j
        i, j = next_i + 1, next_j + 1


def likeness(one: Json, other: Json) -> float:
    """How alike two values look, from 0 to 1."""
    return _likeness(_sample(one), _sample(other))


def _sample(value: Json) -> bytes:
    has_parts = isinstance(value, dict | list | str)
    return (encode(value, sort=True) or b"")[:_BYTES_WEIGHED] if has_parts else b""


def _likeness(one: bytes, other: bytes) -> float:
    from rapidfuzz.distance import Indel

    return Indel.normalized_similarity(one, other) if one and other else 0.0


def _alike(old: list[Json], new: list[Json]) -> list[tuple[int, int]]:
    """The pairs, in order, with the greatest likeness in total."""
    samples = list(map(_sample, new))
    best: list[tuple[float, list[tuple[int, int]]]] = [(0.0, [])] * (len(new) + 1)
    for i, one in enumerate(map(_sample, old)):
        row = [best[0]]
        for j, other in enumerate(samples):
            options = [row[j], best[j + 1]]
            if (score := _likeness(one, other)) >= _MIN_LIKENESS:
                options.append((best[j][0] + score, [*best[j][1], (i, j)]))
            row.append(max(options, key=lambda option: option[0]))
        best = row
    return best[-1][1]
