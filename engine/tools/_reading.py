"""`read`, `find`, and the lines in which `changes` and `edit` report ops."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

from draftwork._diff.address import format_address
from draftwork._diff.ops import Move, Op, Replace
from draftwork._diff.reading import place_of
from draftwork._diff.selecting import single_changes
from draftwork._diff.showing import address_of_op, masked
from draftwork._matching.words import word_edits
from draftwork._paths.segments import Found
from draftwork._schema.shape import Shape
from draftwork._values.errors import shorten
from draftwork._values.frozen import Json, both
from draftwork._values.places import Place, children_of, preview
from draftwork.tools._cutting import Cutter, lines_within, written
from draftwork.tools._definitions import RefusalError
from draftwork.tools._rules import rules_of
from draftwork.tools._scope import Scope, split

_SLICE = re.compile(r"\[([0-9]{0,12}):([0-9]{0,12})\]")
_GLIMPSE = 160
_SHORTEST_LINE = 8


def read(scope: Scope, room: int, path: str | None) -> str:
    segments, start, stop = split(path or "$"), 0, ""
    sliced = _SLICE.fullmatch(segments[-1]) if segments else None
    found = scope.require(segments[:-1] if sliced else segments, may_slice=True)
    if sliced and len(found) == 1 and isinstance(found[0][1], str | list | dict):
        start, stop = int(sliced[1] or 0), sliced[2]
        found = [(found[0][0], _slice_of(found[0][1], slice(start, int(stop) if stop else None)))]
    elif sliced:
        found = scope.require(segments, may_slice=True)

    place, value = found[0]
    rules = list(rules_of(value, scope.shape.at(scope.unmasked, place)))
    advice = "Read a part for its rules."
    ending = f"\nRules:\n{lines_within(rules, len(rules), room // 4, advice)}" if rules else ""
    ending = ending if len(ending) <= room // 3 else ""
    room -= len(ending)
    if len(found) > 1:
        return _matches(scope, found, room, max(room // len(found), 2 * _GLIMPSE)) + ending
    size = f" ({len(value)} elements)" if isinstance(value, list) and not sliced else ""
    heading = f"{scope.address(place)}{sliced[0] if sliced else size} is:\n"
    cutter = Cutter(scope.address)
    return heading + cutter.fit(value, place, room - len(heading), start, stop) + ending


def _slice_of(value: Json, part: slice) -> Json:
    return dict(list(value.items())[part]) if isinstance(value, dict) else value[part]


def _matches(scope: Scope, found: Found, room: int, each: int) -> str:
    cutter, lines = Cutter(scope.address), [f"{len(found)} match{'es' * (len(found) != 1)}:"]
    for place, value in found[: room // _SHORTEST_LINE]:
        address = scope.address(place)
        lines.append(f"{address}: {cutter.fit(value, place, min(each, room // 2) - len(address))}")
    return lines_within(lines, len(found) + 1, room, "Narrow it with a filter, or a slice: [50:].")


def find(scope: Scope, room: int, text: str | None, path: str | None) -> str:
    if not text and not path:
        raise RefusalError("give `text` to look for, or a query as `path`")
    segments = split(path or "$")
    if text:
        pattern = re.compile(re.escape(text), re.IGNORECASE)
        starts = scope.require(segments, may_slice=True)
        found = list(dict(hit for start in starts for hit in _hits(pattern, *start)).items())
        hint = f"No value or name there has {preview(text)}. Try a shorter text."
    else:
        found = scope.search(segments, may_slice=True)
        hint = "" if found else f"{scope.why_nothing(segments)}."
    return _matches(scope, found, room, 3 * _GLIMPSE) if found else f"0 matches. {hint}"


def _hits(pattern: re.Pattern[str], place: Place, value: Json) -> Iterator[tuple[Place, Json]]:
    """Of a long string, the value is only the words around the first hit."""
    is_whole = isinstance(value, dict | list)
    hit = None if is_whole else pattern.search(value if isinstance(value, str) else written(value))
    if hit and isinstance(value, str):
        yield place, _around(value, *hit.span(), _GLIMPSE // 2)
    elif hit or (place and isinstance(place[-1], str) and pattern.search(place[-1])):
        yield place, value
    for segment, child in children_of(value) if is_whole else ():
        yield from _hits(pattern, (*place, segment), child)


def _around(text: str, start: int, stop: int, margin: int) -> str:
    start, stop = max(start - margin, 0), min(stop, start + _GLIMPSE) + margin
    return "…" * (start > 0) + text[start:stop] + "…" * (stop < len(text))


def listed_ops(
    ops: Sequence[Op], root: Shape, depth: int, room: int, note: Callable[[Op], str]
) -> str:
    """A line for each single change. `depth` is that of the scope within the document."""
    singles = list(single_changes(ops))
    lines = [
        f"{format_address(address_of_op(op)[depth:])}: {_happened(masked(op, root))}{note(op)}"
        for op in singles[: room // (2 * _SHORTEST_LINE)]
    ]
    return lines_within(lines, len(singles), room, "Read the places that matter to you.")


def _happened(op: Op) -> str:
    last = place_of(op.path)[-1:]
    index = f"index {last[0]}" if last and isinstance(last[0], int) else ""
    if isinstance(op, Move):
        return f"moved from {op.from_path} to {index or op.path}"
    if op.op == "add":
        return f"added {_glimpse(op.value)}" + f" at {index}" * bool(index)
    if not isinstance(op, Replace):
        return f"removed {_glimpse(op.value)}"
    old, new = op.old_value, op.value
    if both(str, old, new) and max(len(old), len(new)) > _GLIMPSE:
        edits = islice(word_edits(old, new), 5)
        return "; ".join(
            f"in {_glimpse(_around(old, start, stop, 30))}, {_glimpse(old[start:stop])} → "
            f"{_glimpse(words)}"
            for start, stop, words in edits
        )
    return f"{_glimpse(old)} → {_glimpse(new)}"


def _glimpse(value: Json) -> str:
    return shorten(written(value), _GLIMPSE)
