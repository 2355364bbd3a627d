"""Walk through text that is known to be well formed, and cut it into entries."""

import re
from collections.abc import Callable
from dataclasses import replace

from draftwork._files.tree.relative_text import (
    COMMENT,
    indent_after,
    relative,
    relative_lines,
    split_lines,
)
from draftwork._files.tree.syntax import Body, SyntaxEntry


class Cursor:
    """`text` starts with an extra line break, so that the first line is like any other.

    `between` matches what the format allows between two tokens: spaces and comments.
    """

    def __init__(self, text: str, between: re.Pattern[str], position: int = 0) -> None:
        self.text, self.position = text, position
        self._between = between

    def take(self, pattern: re.Pattern[str]) -> str:
        found = pattern.match(self.text, self.position)
        return self.take_until(found.end()) if found else ""

    def take_until(self, stop: int) -> str:
        taken, self.position = self.text[self.position : stop], stop
        return taken

    def take_between(self) -> str:
        """The spaces and comments up to the next token."""
        return self.take(self._between)

    def take_through(self, token: re.Pattern[str]) -> str:
        """The text up to the end of the next token, if that is of this kind. Else nothing."""
        start = self.position
        between = self.take_between()
        if taken := self.take(token):
            return between + taken
        self.position = start
        return ""

    def is_at(self, characters: str) -> bool:
        return self.text.startswith(tuple(characters), self.position)

    def flow_body(
        self, indent: str, read_entry: Callable[[str], SyntaxEntry], usual_space: str
    ) -> Body:
        """The collection whose bracket is next. `read_entry` is given the entry's indentation."""
        self.position += 1
        opener, above, space = split_lines(self.take_between())
        entries: list[SyntaxEntry] = []
        has_comma = False
        while not self.is_at("]}"):
            own_indent = indent_after(space, indent)
            entry = read_entry(own_indent)
            entry = replace(
                entry, above=relative_lines(above, own_indent), space=relative(space, indent)
            )
            before_comma, between = "", self.take_between()
            has_comma = self.is_at(",")
            if has_comma:
                self.position += 1
                before_comma, between = relative(between, own_indent), self.take_between()
            trail, above, space = split_lines(between)
            trail = relative(trail, own_indent)
            entries.append(replace(entry, before_comma=before_comma, trail=trail))
        self.position += 1
        body = Body((), relative(opener, indent), relative(above + space, indent))
        return _with_usual_spaces(replace(body, has_last_comma=has_comma), entries, usual_space)


def _with_usual_spaces(body: Body, entries: list[SyntaxEntry], usual_space: str) -> Body:
    """The spacing belongs to the positions, so that an entry can take another one."""
    spaces = [COMMENT.split(entry.space or "")[0] for entry in entries[:2]]
    first = spaces[0] if spaces else ""
    if len(spaces) > 1:
        following = spaces[1]
    elif "\n" in first:
        following = first
    else:
        following = usual_space
    spaced = tuple(
        replace(entry, space=None) if entry.space == (following if number else first) else entry
        for number, entry in enumerate(entries)
    )
    return replace(body, entries=spaced, first_space=first, next_space=following)
