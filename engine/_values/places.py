"""Places in a document, as tuples of segments and as RFC 9535 normalized paths."""

import json
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from itertools import islice, repeat
from typing import TypeAlias

from draftwork._values.errors import shorten
from draftwork._values.frozen import MISSING, Json

Segment: TypeAlias = str | int
Place: TypeAlias = tuple[Segment, ...]

_NEEDS_ESCAPE = re.compile(r"['\\\x00-\x1f]")


def _escape(found: re.Match[str]) -> str:
    return "\\'" if found[0] == "'" else json.dumps(found[0])[1:-1]


def quote(text: str) -> str:
    """`text` as a string literal of a normalized path."""
    return f"'{_NEEDS_ESCAPE.sub(_escape, text)}'"


@lru_cache(maxsize=4096)
def format_name(name: str) -> str:
    """One member segment of a normalized path."""
    return f"[{quote(name)}]"


def format_path(segments: Iterable[Segment], root: str = "$") -> str:
    """The normalized path of a place."""
    return root + "".join([format_name(s) if isinstance(s, str) else f"[{s}]" for s in segments])


def ends_in_index(path: str) -> bool:
    """Whether the last segment of a normalized path is an index. A name ends in a quote."""
    return path[-2:-1].isdigit()


def last_index(path: str) -> int:
    """The index that a normalized path ends in."""
    return int(path[path.rindex("[") + 1 : -1])


def child_of(container: Json, segment: Segment) -> Json:
    """The value one segment down, or MISSING. A negative index counts from the end."""
    if isinstance(segment, str):
        return container.get(segment, MISSING) if isinstance(container, dict) else MISSING
    if isinstance(container, list) and -len(container) <= segment < len(container):
        return container[segment]
    return MISSING


def children_of(container: Json) -> Iterable[tuple[Segment, Json]]:
    """Each member of an object or element of an array, with the segment to it."""
    return container.items() if isinstance(container, dict) else enumerate(container)


def values_at(rows: list[Json], place: Place) -> list[Json]:
    """What each row has at a place, or MISSING. For a member of objects, it runs at C's speed."""
    if len(place) == 1:
        with suppress(TypeError):  # A row is no object.
            return list(map(dict.get, rows, repeat(place[0]), repeat(MISSING)))
    return [value_at(row, place) for row in rows]


def value_at(document: Json, segments: Iterable[Segment]) -> Json:
    """The value at a place, or MISSING."""
    for segment in segments:
        if type(segment) is str and isinstance(document, dict):  # The usual case spares a call.
            document = document.get(segment, MISSING)
        else:
            document = child_of(document, segment)
    return document


def preview(value: object, depth: int = 2) -> str:
    """A short rendering of any value for a message, at a cost that does not grow with it."""
    if value is MISSING:
        return "nothing"
    if isinstance(value, dict | list | tuple) and value and depth == 0:
        return "{…}" if isinstance(value, dict) else "[…]"
    if isinstance(value, dict):
        members = (f"{preview(k)}: {preview(v, depth - 1)}" for k, v in islice(value.items(), 12))
        return shorten("{" + ", ".join(members) + "}")
    if isinstance(value, list | tuple):
        return shorten("[" + ", ".join(preview(v, depth - 1) for v in value[:24]) + "]")
    if isinstance(value, int) and value.bit_length() > 256:
        return "a very large number"
    if isinstance(value, str):
        return shorten(json.dumps(value[:80], ensure_ascii=False))
    return shorten(json.dumps(value) if value is None or isinstance(value, bool) else repr(value))
