"""Put git's conflict markers around the lines in which two texts differ."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from draftwork._files.merge.text_by_line import changed_spans
from draftwork._matching.subsequence import common_runs


class Markers(NamedTuple):
    """How many characters a marker has, and whether the base is shown, as by git's diff3."""

    size: int = 7
    shows_base: bool = False


class _Chunk(NamedTuple):
    """One stretch of the file in each version. It is a conflict unless the two sides agree."""

    base: list[str]
    ours: list[str]
    theirs: list[str]


def with_markers(base: str, ours: str, theirs: str, markers: Markers) -> str:
    """The lines that the two sides share, and both versions of the rest."""
    whole = _Chunk(*(t.removesuffix("\n").split("\n") if t else [] for t in (base, ours, theirs)))
    lines: list[str] = []
    ends_in_marker = False
    for chunk in _chunks_with_base(whole) if markers.shows_base else _chunks(whole):
        if chunk.ours != chunk.theirs:
            lines += _marked(chunk, markers)
            ends_in_marker = True
        elif chunk.ours:
            lines += chunk.ours
            ends_in_marker = False
    is_cut = not (ends_in_marker or ours.endswith("\n") or theirs.endswith("\n"))
    return "\n".join(lines) + ("" if is_cut else "\n")


def _marked(chunk: _Chunk, markers: Markers) -> list[str]:
    lines = ["<" * markers.size + " ours", *chunk.ours]
    if markers.shows_base:
        lines += ["|" * markers.size + " base", *chunk.base]
    return [*lines, "=" * markers.size, *chunk.theirs, ">" * markers.size + " theirs"]


def _chunks(whole: _Chunk) -> Iterator[_Chunk]:
    position = 0
    for start, stop, lines in changed_spans(whole.ours, whole.theirs):
        shared = whole.ours[position:start]
        yield _Chunk([], shared, shared)
        yield _Chunk([], whole.ours[start:stop], lines)
        position = stop
    yield _Chunk([], whole.ours[position:], whole.ours[position:])


def _chunks_with_base(whole: _Chunk) -> Iterator[_Chunk]:
    """Split at the lines that nobody changed, and then at members whose new value is agreed."""
    for chunk in _split(whole, lambda line: line):
        if chunk.ours == chunk.theirs:
            yield chunk
        else:
            yield from _split(chunk, lambda line: line.partition(":")[0])


def _split(chunk: _Chunk, key: Callable[[str], str]) -> Iterator[_Chunk]:
    """Part a chunk at each line that the sides agree on, and whose key the base has there too."""
    base, ours, theirs = chunk
    keys = list(map(key, base))
    in_ours, in_theirs = (_matches(keys, list(map(key, side))) for side in (ours, theirs))
    b = o = t = 0
    for next_b, next_o in in_ours.items():
        next_t = in_theirs.get(next_b)
        if next_t is not None and ours[next_o] == theirs[next_t]:
            yield _Chunk(base[b:next_b], ours[o:next_o], theirs[t:next_t])
            yield _Chunk([base[next_b]], [ours[next_o]], [theirs[next_t]])
            b, o, t = next_b + 1, next_o + 1, next_t + 1
    yield _Chunk(base[b:], ours[o:], theirs[t:])


def _matches(old: list[str], new: list[str]) -> dict[int, int]:
    return {i + n: j + n for i, j, length in common_runs(old, new) for n in range(length)}
