"""Cut a query into its segments, and run the commonest kind of query without a JSONPath engine.

That kind is an address, such as `$.lines[?@.id==7].qty`. An engine is far slower at it.
"""

import re
from collections.abc import Callable
from functools import partial

from draftwork._paths.plain import STRING, as_place, find_pattern, parse_pattern, unquote
from draftwork._values.frozen import Json
from draftwork._values.places import Place, children_of

Found = list[tuple[Place, Json]]

# Compiled on first use, by the cache of `re`.
_TOKEN = rf"{STRING}|\.\.?[^.\[\]\s|&()'\"]*+|(?s:.)"
_KEY_FILTER = rf"\[\?@(\.\w+|\[(?:{STRING})\]) *== *({STRING}|0|-?[1-9][0-9]{{0,30}})\]"


def segments_of(text: str) -> list[str] | None:
    """The text of each segment after the `$`, which may be absent. None if it is no such chain."""
    segments, depth = [""], 0
    body = text[1:] if text.startswith("$") else text if text.startswith("[") else f".{text}"
    for token in re.findall(_TOKEN, body):
        if depth == 0 and token[0] not in ".[":
            return None
        if depth == 0 and segments[-1] != "..":
            segments.append("")
        segments[-1] += token
        depth += (token == "[") - (token == "]")
    return None if depth else segments[1:]


def split_off_plain_end(text: str) -> tuple[str, Place] | None:
    """The part of a query up to its last filter or wildcard, and the names and indexes after it."""
    segments, end = segments_of(text) or [], list[str]()
    while segments and as_place(parse_pattern(f"${segments[-1]}")):
        end.insert(0, segments.pop())
    place = as_place(parse_pattern("$" + "".join(end)))
    return (text.removesuffix("".join(end)), place) if segments and place else None


def address_finder(text: str) -> Callable[[Json], Found] | None:
    """What runs an RFC 9535 query of only plain segments and filters on one member's value."""
    finders = list(map(_finder_of, segments_of(text) or ()))
    steps = [finder for finder in finders if finder]
    if not steps or len(steps) < len(finders):
        return None

    def find(document: Json) -> Found:
        found: Found = [((), document)]
        for step in steps:
            found = [(at + below, child) for at, value in found for below, child in step(value)]
        return found

    return find


def _finder_of(segment: str) -> Callable[[Json], Found] | None:
    if pattern := parse_pattern(f"${segment}"):
        return partial(find_pattern, pattern)
    parsed = re.fullmatch(_KEY_FILTER, segment)
    member = parsed and parse_pattern(f"${parsed[1]}")
    if not parsed or not member:
        return None
    wanted = unquote(parsed[2]) if parsed[2][0] in "'\"" else int(parsed[2])
    return partial(_children_with, member[0], wanted)


def _children_with(name: object, wanted: str | int, parent: Json) -> Found:
    return [
        ((segment,), child)
        for segment, child in (children_of(parent) if isinstance(parent, dict | list) else ())
        if isinstance(child, dict) and child.get(name) == wanted and type(child[name]) is not bool
    ]
