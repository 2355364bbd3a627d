"""The events of a YAML text from libyaml, where they are certain to be those of events.py.

libyaml, which PyYAML wraps, is over ten times as fast as ruamel.yaml, but it follows YAML 1.1. The
two have one ancestor, and each check here stands for a place where their scanners have parted.
A check may doubt a harmless text, which only costs time: ruamel.yaml then reads it afresh.
"""

import re
from collections.abc import Iterator
from typing import Any

_OLDEST_LIBYAML = (0, 2, 5)
# Line breaks of YAML 1.1 only, and the byte-order mark, which the two skip in different places.
_ODD_CHARACTERS = "\r\x85\u2028\u2029\ufeff"
# A directive, or a `...` that neither ends the text nor precedes a `---`.
_ODD_LINE = re.compile(r"\n(?:%|\.\.\.(?!\n*+\Z|\n++---\s))")
# libyaml would take `|#` for a header and a comment.
_ODD_HEADER = re.compile(r"[|>][-+0-9]{0,2}#")
# In brackets, libyaml takes a `?` or `:` for an indicator even where it starts a word.
_ODD_IN_FLOW = re.compile(r"\?(?<!\w\?)|:(?! |$|(?<=\w:)[\w/])")
# The two end a name at different characters, and decode the escapes of a tag differently.
_SIMPLE_PROPERTY = re.compile(r"[&*][\w-]++(?:[ ,\]}]|$)|!!?\w[\w:./-]*+(?: |$)", re.ASCII)


class DoubtError(Exception):
    """libyaml is missing, or refuses the text, or might read it differently."""


def fast_events(text: str) -> Iterator[Any]:
    """Raises `DoubtError` at any point up to the end, and what came before is then void."""
    try:
        from yaml import YAMLError
        from yaml._yaml import CParser, get_version
    except ImportError:
        raise DoubtError from None
    if get_version() < _OLDEST_LIBYAML or _is_odd(text):
        raise DoubtError
    try:
        yield from _checked(iter(CParser(text).get_event, None), text)
    except (YAMLError, UnicodeError):
        raise DoubtError from None


def _is_odd(text: str) -> bool:
    return any(character in text for character in _ODD_CHARACTERS) or bool(
        _ODD_LINE.search("\n" + text) or _ODD_HEADER.search(text)
    )


def _checked(stream: Iterator[Any], text: str) -> Iterator[Any]:
    lines = text.split("\n")
    stray_tabs = text.count("\t")  # Only within block scalars do the two treat tabs alike.
    depth = 0
    open_flows: list[int] = []  # The line of each bracket that is open.
    for event in stream:
        kind = type(event).__name__
        if kind == "ScalarEvent":
            if event.anchor or event.tag is not None:
                _check_property(event, lines)
            if event.style in ("|", ">"):
                # They differ on the indentation of a whole document, and of leading blank lines.
                if not depth or event.value[:1] in ("", "\n"):
                    raise DoubtError
                stray_tabs -= event.value.count("\t")
        elif kind in ("MappingStartEvent", "SequenceStartEvent"):
            if event.anchor or event.tag is not None:
                _check_property(event, lines)
            depth += 1
            if event.flow_style:
                open_flows.append(event.start_mark.line)
        elif kind in ("MappingEndEvent", "SequenceEndEvent"):
            depth -= 1
            if open_flows:
                first, last = open_flows.pop(), event.end_mark.line
                if not open_flows and any(map(_ODD_IN_FLOW.search, lines[first : last + 1])):
                    raise DoubtError
        elif kind == "AliasEvent":
            _check_property(event, lines)
        yield event
    if stray_tabs:
        raise DoubtError


def _check_property(event: Any, lines: list[str]) -> None:
    """A node may have an anchor or a tag, but not both, with a name that both parsers end alike."""
    has_both = event.anchor and getattr(event, "tag", None) is not None
    start = event.start_mark
    if has_both or not _SIMPLE_PROPERTY.match(lines[start.line], start.column):
        raise DoubtError
