"""Longest increasing and longest common subsequences, in bounded time and memory."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import chain, count, repeat
from typing import TypeAlias

# A stretch that two sequences share: its start in the first, its start in the second, its length.
Run: TypeAlias = tuple[int, int, int]
# An index in each of two sequences.
Pair: TypeAlias = tuple[int, int]

# The exact algorithm needs a bit for each pair of items, so it only sees this many at a time.
_WINDOW = 4096
_MIN_ANCHOR_SHARE = 200


def longest_increasing(numbers: Sequence[int], preferred: Sequence[bool] = ()) -> list[int]:
    """The positions of a longest increasing subsequence, with as many preferred as can be."""
    tails: list[int] = []
    # For each length, the ends that are still worth extending: falling in number and in score.
    piles: list[list[tuple[int, int, int]]] = []
    previous = []
    bonuses = chain(preferred, repeat(False))
    for position, (number, bonus) in enumerate(zip(numbers, bonuses, strict=False)):
        length = bisect_left(tails, number)
        score, before = 0, -1
        if length:
            pile = piles[length - 1]
            _, score, before = pile[0] if len(pile) == 1 else pile[bisect_right(pile, (-number,))]
        previous.append(before)
        score += bonus
        if length == len(tails):
            tails.append(number)
            piles.append([])
        tails[length] = number
        pile = piles[length]
        while pile and pile[-1][1] <= score:
            pile.pop()
        pile.append((-number, score, position))
    return _traced_back(piles[-1][0][2] if piles else -1, previous)


def lowest_increasing(numbers: Sequence[int]) -> list[int]:
    """The positions of the longest increasing subsequence that has the lowest numbers."""
    tails: list[int] = []
    ends: list[int] = []
    previous = []
    for position, number in enumerate(numbers):
        length = bisect_left(tails, number)
        previous.append(ends[length - 1] if length else -1)
        tails[length : length + 1], ends[length : length + 1] = [number], [position]
    return _traced_back(ends[-1] if ends else -1, previous)


def crossing(pairs: Iterable[Pair], run: Sequence[Pair]) -> list[Pair]:
    """The pairs that lie before a pair of an ascending run on one side, and not on the other."""
    firsts, seconds = [i for i, _ in run], [j for _, j in run]
    return [(i, j) for i, j in pairs if bisect_left(firsts, i) != bisect_left(seconds, j)]


def extended_run(run: Sequence[Pair], more: Iterable[Pair]) -> list[Pair]:
    """An ascending run of pairs, with as many more as can join it in order."""
    firsts, seconds = {i for i, _ in run}, {j for _, j in run}
    free = {(i, j) for i, j in more if i not in firsts and j not in seconds}
    listed = sorted([*run, *free.difference(crossing(free, run))], key=lambda p: (p[1], -p[0]))
    return [listed[at] for at in lowest_increasing([i for i, _ in listed])]


def _traced_back(position: int, previous: list[int]) -> list[int]:
    chosen = []
    while position >= 0:
        chosen.append(position)
        position = previous[position]
    return chosen[::-1]


def common_runs(first: Sequence[Hashable], second: Sequence[Hashable]) -> list[Run]:
    """What two sequences share, in order: the most possible if they are short, else near it."""
    numbers: dict[Hashable, int] = {}
    fresh = count()
    one = list(map(numbers.setdefault, first, fresh))
    other = list(map(numbers.setdefault, second, fresh))
    if len(one) * len(other) <= _WINDOW**2:
        return _exact_runs(one, other)
    runs: list[Run] = []
    i = j = 0
    for next_i, next_j, length in [*_anchors(one, other), (len(one), len(other), 0)]:
        between = _windowed_runs(one[i:next_i], other[j:next_j])
        runs += [(i + x, j + y, n) for x, y, n in between]
        if length:
            runs.append((next_i, next_j, length))
        i, j = next_i + length, next_j + length
    return runs


def _exact_runs(one: list[int], other: list[int]) -> list[Run]:
    if one == other:
        return [(0, 0, len(one))] if one else []
    if set(one).isdisjoint(other):
        return []
    from rapidfuzz.distance import LCSseq

    blocks = LCSseq.editops(one, other).as_matching_blocks()
    return [(block.a, block.b, block.size) for block in blocks if block.size]


def _anchors(one: list[int], other: list[int]) -> list[Run]:
    """Runs of the items that each side has exactly once, as in patience diff."""
    once = [{n for n, times in Counter(side).items() if times == 1} for side in (one, other)]
    unique = once[0] & once[1]
    where = dict(zip(one, count()))
    pairs = [(where[number], j) for j, number in enumerate(other) if number in unique]
    order = [i for i, _ in pairs]
    if order != sorted(order):
        pairs = [pairs[position] for position in longest_increasing(order)]
    # A few stray anchors could drag the whole alignment aside.
    if len(pairs) * _MIN_ANCHOR_SHARE < min(len(one), len(other)):
        return []
    runs: list[list[int]] = []
    last_i = last_j = -2
    for i, j in pairs:
        if i == last_i + 1 and j == last_j + 1:
            runs[-1][2] += 1
        else:
            runs.append([i, j, 1])
        last_i, last_j = i, j
    return [(i, j, length) for i, j, length in runs]


def _windowed_runs(one: list[int], other: list[int]) -> Iterator[Run]:
    """Align a window at a time, trusting its first half, where the cut has no influence."""
    i = j = 0
    while (len(one) - i) * (len(other) - j) > _WINDOW**2:
        runs = _exact_runs(one[i : i + _WINDOW], other[j : j + _WINDOW])
        trusted = [run for run in runs if max(run[:2]) < _WINDOW // 2] or runs[:1]
        yield from ((i + x, j + y, length) for x, y, length in trusted)
        x, y, length = trusted[-1] if trusted else (_WINDOW // 2, _WINDOW // 2, 0)
        i, j = min(i + x + length, len(one)), min(j + y + length, len(other))
    yield from ((i + x, j + y, length) for x, y, length in _exact_runs(one[i:], other[j:]))
