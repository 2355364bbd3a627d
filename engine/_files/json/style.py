"""Read the indentation, the spacing and the use of escapes off a JSON file."""

import re

from draftwork._files.tree.style import Style

_INDENTED_VALUE = re.compile(r'^([ \t]+)["\d\[{tfn-]', re.MULTILINE)


class JsonStyle(Style):
    @classmethod
    def of(cls, text: str) -> "JsonStyle":
        escapes = text.isascii() and "\\u" in text
        return cls(_step(text.strip()), space=usual_space(text), escapes_unicode=escapes)


def usual_space(text: str) -> str:
    """What follows a comma or a colon within a line."""
    return "" if re.search(r'":\S|,[^\s]', text) and not re.search(r'": |, ["\d\[{]', text) else " "


def _step(text: str) -> str:
    if indent := _INDENTED_VALUE.search(text):
        return indent[1]
    shows_no_layout = len(text) <= len("{}")
    return "  " if shows_no_layout else ""
