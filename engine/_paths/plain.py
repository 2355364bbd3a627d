"""Paths of names, indexes and wildcards, in either dialect, read without a JSONPath engine."""

import json
import re
from types import EllipsisType
from typing import TypeAlias

from draftwork._values.frozen import MISSING, Json
from draftwork._values.places import Place, Segment, child_of, children_of

# `...` stands for a wildcard.
Pattern: TypeAlias = tuple[Segment | EllipsisType, ...]

# Escaped surrogates must come in pairs, which is left to the full parser.
_ESCAPE = r"\\(?:[bfnrt/\\]|u(?![dD][89a-fA-F])[0-9a-fA-F]{4})"
STRING = rf"""'(?:[^'\\\x00-\x1f]|\\'|{_ESCAPE})*+'|"(?:[^"\\\x00-\x1f]|\\"|{_ESCAPE})*+\""""
_BRACKETS = rf"\[(?:(?P<index>0|-?[1-9][0-9]{{0,14}})|(?P<string>{STRING})|\*)\]"
# Negated classes compile far faster than ranges that cover all of Unicode.
_LETTER = r"[^\x00-@\[-^`{-\x7f\ud800-\udfff]"
_RFC_SEGMENT = re.compile(rf"\.(?:(?P<name>{_LETTER}(?:{_LETTER}|[0-9])*+)|\*)|{_BRACKETS}")
_FORM_SEGMENT = re.compile(rf"\.(?:(?P<name>{_LETTER}(?:{_LETTER}|[0-9@-])*+)|\*)|{_BRACKETS}")
_ESCAPED = re.compile(r"\\(?:u.{4}|.)")


def unquote(literal: str) -> str:
    """The text of a string literal that matches `STRING`."""
    text = literal[1:-1]
    if "\\" not in text:
        return text
    return _ESCAPED.sub(lambda m: "'" if m[0] == "\\'" else json.loads(f'"{m[0]}"'), text)


def parse_pattern(text: str) -> Pattern | None:
    """The segments of `text`, or None if it needs a JSONPath engine."""
    if text.startswith("$"):
        segment_syntax, text = _RFC_SEGMENT, text[1:]
    else:
        segment_syntax, text = _FORM_SEGMENT, text if text.startswith("[") else "." + text
    segments: list[Segment | EllipsisType] = []
    position = 0
    while position < len(text):
        found = segment_syntax.match(text, position)
        if found is None:
            return None
        position = found.end()
        name, index, string = found.groups()
        if index:
            segments.append(int(index))
        elif string:
            segments.append(unquote(string))
        else:
            segments.append(name or ...)
    return tuple(segments)


def as_place(pattern: Pattern | None) -> Place | None:
    """The one place that a pattern names, or None if it has a wildcard."""
    if pattern is None or ... in pattern:
        return None
    return tuple(segment for segment in pattern if segment is not ...)


def find_pattern(pattern: Pattern, document: Json) -> list[tuple[Place, Json]]:
    """The places that a pattern matches, with their values, in document order."""
    found: list[tuple[Place, Json]] = [((), document)]
    for segment in pattern:
        parents, found = found, []
        for path, parent in parents:
            if segment is ...:
                if isinstance(parent, dict | list):
                    found += [((*path, name), child) for name, child in children_of(parent)]
            elif (child := child_of(parent, segment)) is not MISSING:
                found.append(((*path, from_start(segment, parent)), child))
    return found


def from_start(segment: Segment, parent: Json) -> Segment:
    """`segment`, with a negative index that lies within `parent` counted from its start instead."""
    if isinstance(segment, int) and isinstance(parent, list) and -len(parent) <= segment < 0:
        return segment + len(parent)
    return segment
