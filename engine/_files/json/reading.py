"""Read JSON, with the comments and trailing commas that editors allow."""

import json
import re
from collections import Counter

from draftwork._files.errors import read_number, repeated_member, too_deep, unreadable
from draftwork._values.errors import DraftworkError, InvalidValueError
from draftwork._values.frozen import MAX_DEPTH, Json
from draftwork._values.intake import freeze

# The closing marks are optional so that an unclosed string or comment is scanned only once.
_STRING = r'"(?:[^"\\\n]|\\.)*+"?'
_COMMENT = re.compile(rf"{_STRING}|(//[^\n]*+|/\*(?s:.*?)(?:\*/|(\Z)))")
_TRAILING_COMMA = re.compile(rf"{_STRING}|[\[{{]\s*+,|(,)(?=\s*+[\]}}])")
_TOKEN = re.compile(rf"({_STRING})(\s*+:)?|([\[\]{{}}])|(-?(?:Infinity|NaN|[0-9][0-9.eE+-]*+))")


class NotJsonError(InvalidValueError):
    """The text is not in JSON's syntax, and so may be YAML."""


def parse(text: str) -> Json:
    """The read-only value of a text. Raises `NotJsonError` for a fault of syntax."""
    try:
        try:
            return _load(text)
        except json.JSONDecodeError:
            text = without_extras(text)
            return _load(text)
    except json.JSONDecodeError as error:
        raise _not_json(error) from None
    except (ValueError, RecursionError, DraftworkError) as error:
        _raise_with_line(_blanked(_COMMENT, text))
        raise unreadable(1, str(error)) from None


def repeated_names(text: str) -> list[str]:
    """See `FileFormat.repeated_names`."""
    repeated: list[str] = []

    def note(pairs: list[tuple[str, Json]]) -> None:
        names = [name for name, _ in pairs]
        repeated.extend((Counter(names) - Counter(set(names))).elements())

    try:
        json.loads(without_extras(text).rstrip() or "null", object_pairs_hook=note, parse_int=str)
    except json.JSONDecodeError as error:
        raise _not_json(error) from None
    except RecursionError:
        raise too_deep(1) from None
    return repeated


def _not_json(error: json.JSONDecodeError) -> NotJsonError:
    cause = error.msg.removesuffix(" at").removesuffix(" starting")
    if error.msg == "Extra data":
        cause = "more follows the end of the value; a file holds one document"
    return NotJsonError(f"line {error.lineno}: not JSON at column {error.colno}: {cause}")


def without_extras(text: str) -> str:
    """The text with spaces in place of its comments and trailing commas."""
    return _blanked(_TRAILING_COMMA, _blanked(_COMMENT, text))


def has_comments(text: str) -> bool:
    """YAML would read them as text. A URL without quotes does not count."""
    found = (one for one in _COMMENT.finditer(text) if one[1])
    return any(not one.start() or text[one.start() - 1] in " \t\n,[{" for one in found)


def _load(text: str) -> Json:
    return freeze(json.loads(text, object_pairs_hook=_members))


def _members(pairs: list[tuple[str, Json]]) -> dict[str, Json]:
    members = dict(pairs)
    if len(members) < len(pairs):
        raise ValueError("duplicate member")
    return members


def _blanked(pattern: re.Pattern[str], text: str) -> str:
    """`text` with spaces for the first group, so that lines and columns stay as they are."""

    def blank(found: re.Match[str]) -> str:
        is_unclosed = pattern is _COMMENT and found[2] is not None
        return re.sub(".", " ", found[1]) if found[1] and not is_unclosed else found[0]

    return pattern.sub(blank, text)


def _raise_with_line(text: str) -> None:
    """The fast parser does not say where a duplicate, a NaN or too deep a nesting is."""
    open_names: list[set[str]] = []
    line, counted = 1, 0
    for found in _TOKEN.finditer(text):
        string, colon, bracket, number = found.groups()
        line, counted = line + text.count("\n", counted, found.start()), found.start()
        if number:
            read_number(number, line)
        elif bracket in ("[", "{"):
            open_names.append(set())
            if len(open_names) > MAX_DEPTH:
                raise too_deep(line)
        elif bracket:
            open_names.pop()
        elif colon:
            if (name := json.loads(string)) in open_names[-1]:
                raise repeated_member(line, name)
            open_names[-1].add(name)
