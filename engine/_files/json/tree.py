"""The syntax tree of a JSON file. A collection is cut into entries only when they are asked for."""

import json
import re
from functools import cache

from draftwork._files.json.reading import without_extras
from draftwork._files.json.style import usual_space
from draftwork._files.tree.cursor import Cursor
from draftwork._files.tree.relative_text import COMMENT, relative, relative_lines, split_lines
from draftwork._files.tree.syntax import Body, SyntaxEntry, SyntaxNode
from draftwork._values.frozen import FrozenList, Json
from draftwork._values.places import children_of

_BETWEEN = re.compile(rf"(?:[ \t\n]++|(?!%){COMMENT.pattern})*+")
_COLON = re.compile(":")
_SKIPPER = json.JSONDecoder(object_pairs_hook=len)


def json_tree(text: str, documents: list[Json]) -> SyntaxNode:
    """`documents` has the value of the text, or nothing if that is blank."""
    return _Builder("\n" + text).stream(documents)


class _Builder:
    def __init__(self, text: str) -> None:
        self._text, self._plain, self._space = text, without_extras(text), usual_space(text)

    def stream(self, documents: list[Json]) -> SyntaxNode:
        if not documents:
            return SyntaxNode(
                "stream", FrozenList(), parts=Body(closer=relative_lines(self._text, ""))
            )
        cursor = Cursor(self._text, _BETWEEN)
        _, above, gap = split_lines(cursor.take_between())
        node = self._node(cursor, documents[0], relative(gap, ""), "")
        trail, lines, last = split_lines(cursor.take_between())
        entry = SyntaxEntry(node, above=relative_lines(above, ""), trail=relative(trail, ""))
        body = Body((entry,), closer=relative_lines(lines + last, ""))
        return SyntaxNode("stream", FrozenList(documents), parts=body)

    def _node(self, cursor: Cursor, value: Json, gap: str, indent: str) -> SyntaxNode:
        start = cursor.position
        written = relative(self._take_value(cursor), indent)
        if not isinstance(value, dict | list):
            return SyntaxNode("scalar", value, written, gap)
        return SyntaxNode(
            "flow", value, written, gap, parts=cache(lambda: self._body(start, value, indent))
        )

    def _take_value(self, cursor: Cursor) -> str:
        return cursor.take_until(_SKIPPER.raw_decode(self._plain, cursor.position)[1])

    def _body(self, start: int, value: Json, indent: str) -> Body:
        cursor, children = Cursor(self._text, _BETWEEN, start), iter(children_of(value))

        def read_entry(indent: str) -> SyntaxEntry:
            name, child = next(children)
            if not isinstance(name, str):
                return SyntaxEntry(self._node(cursor, child, "", indent))
            key, colon = self._take_value(cursor), relative(cursor.take_through(_COLON), indent)
            gap = relative(cursor.take_between(), indent)
            return SyntaxEntry(self._node(cursor, child, gap, indent), name, key, colon)

        return cursor.flow_body(indent, read_entry, self._space)
