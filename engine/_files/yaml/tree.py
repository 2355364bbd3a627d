"""The syntax tree of a YAML file. The parser's events give the structure and the scalars' ends."""

import re
from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ruamel.yaml import events

from draftwork._files.tree.cursor import Cursor
from draftwork._files.tree.relative_text import (
    relative,
    relative_lines,
    split_attached,
    split_lines,
)
from draftwork._files.tree.syntax import (
    LINK,
    MERGE_KEY,
    NOTHING,
    Body,
    SyntaxEntry,
    SyntaxNode,
    content_of,
)
from draftwork._files.yaml.reading import custom_tag, is_blank, is_merge_key, read_scalar
from draftwork._values.frozen import MISSING, Json

_BETWEEN = re.compile(r"(?:[ \t\n\ufeff]++|#[^\n]*+)*+")
_TRAIL = re.compile(r"[ \t]*+(?:#[^\n]*+)?(?=\n|\Z)")
_PROPERTY = re.compile(r"&[^\s,\[\]{}]++|!<[^>]*+>|![^\s,\[\]{}]*+")
_DASH, _FLOW_COLON = re.compile("-"), re.compile(":")
_QUESTION, _COLON = re.compile(r"\?(?!\S)"), re.compile(r":(?!\S)")
_BLOCK_HEADER = re.compile(r"[|>][-+\d]*+")


def yaml_tree(text: str, listed: list[Any], meanings: Mapping[int, Json]) -> SyntaxNode:
    """`meanings` has the value of each event, by its `id`, with aliases written out."""
    return _Builder(text, listed, meanings).stream()


class _Builder:
    def __init__(self, text: str, listed: list[Any], meanings: Mapping[int, Json]) -> None:
        self._cursor = Cursor("\n" + text, _BETWEEN)
        self._events, self._meanings = deque(listed), meanings
        self._anchors: dict[str, SyntaxNode] = {}
        self._links_seen = 0  # Anchors, aliases and merge keys so far.

    def stream(self) -> SyntaxNode:
        entries = []
        while self._events:
            event = self._events.popleft()
            if isinstance(event, events.DocumentStartEvent) and not is_blank(self._events[0]):
                entries.append(self._document(event))
        closer = relative_lines(self._cursor.take_until(len(self._cursor.text)), "")
        return SyntaxNode("stream", []).with_body(Body(tuple(entries), closer=closer))

    def _document(self, start: Any) -> SyntaxEntry:
        cursor = self._cursor
        if start.explicit:
            marker = start.end_mark.index + 1 - len("---")
            above, key = cursor.take_until(marker - 1), cursor.take_until(marker + 3)[1:]
        else:
            first_line = cursor.text.rfind("\n", 0, start.start_mark.index + 1)
            above, key = cursor.text[cursor.position : first_line], ""
            if getattr(self._events[0], "flow_style", True) is False:
                above = split_attached(above)[0]  # The rest is about the first entry.
            cursor.position += len(above)
        return self._with_value(SyntaxEntry(NOTHING, key=key, above=relative_lines(above, "")), "")

    def _with_value(self, entry: SyntaxEntry, indent: str, *, in_flow: bool = False) -> SyntaxEntry:
        """An entry whose key has been read, with its value and its trail."""
        cursor, event = self._cursor, self._events.popleft()
        links_before, trail = self._links_seen, ""
        if event.anchor:
            self._links_seen += 1
        head = self._head(event, indent)
        if isinstance(event, events.AliasEvent):
            written, target = self._take_token(event), self._anchors[event.anchor]
            node = replace(
                head, kind="alias", content=LINK + written, written=written, target=target
            )
        elif isinstance(event, events.ScalarEvent):
            node, trail = self._scalar(event, head, indent)
        elif event.flow_style:
            node = self._flow(event, head, indent)
        else:
            trail = cursor.take(_TRAIL)
            node = self._block(event, head, indent)
        if not in_flow and node.kind != "block" and not node.is_block_scalar:
            trail = cursor.take(_TRAIL)
        if self._links_seen > links_before:
            node = replace(node, expanded=self._meanings.get(id(event), MISSING))
        if node.anchor:
            self._anchors[node.anchor] = node
        return replace(entry, node=node, trail=trail)

    def _head(self, event: Any, indent: str) -> SyntaxNode:
        """A node with all that precedes its content."""
        cursor, is_alias = self._cursor, isinstance(event, events.AliasEvent)
        count = 0 if is_alias else (event.anchor is not None) + (event.tag is not None)
        is_empty = isinstance(event, events.ScalarEvent) and not (event.value or event.style)
        has_content = not is_empty and getattr(event, "flow_style", True)
        gap = cursor.take_between() if count or has_content else ""
        props = "".join(cursor.take_through(_PROPERTY) for _ in range(count))
        pad = cursor.take_between() if count and has_content else ""
        gap, props, pad = (relative(piece, indent) for piece in (gap, props, pad))
        anchor, tag = ("", "") if is_alias else (event.anchor or "", custom_tag(event))
        return SyntaxNode("scalar", None, "", gap, props, pad, anchor, tag)

    def _take_token(self, event: Any) -> str:
        return self._cursor.take_until(event.end_mark.index + 1)

    def _scalar(self, event: Any, head: SyntaxNode, indent: str) -> tuple[SyntaxNode, str]:
        node, cursor = replace(head, content=read_scalar(event)), self._cursor
        if event.style not in ("|", ">"):
            written = self._take_token(event) if event.value or event.style else ""
            return replace(node, written=relative(written, indent)), ""
        header, trail = cursor.take(_BLOCK_HEADER), cursor.take(_TRAIL)
        lines = cursor.text[cursor.position : event.end_mark.index + 1]
        last_line = event.value.rstrip("\n").rpartition("\n")[2]
        if "+" in header:
            own = lines.removesuffix("\n")
        elif last_line.isspace():
            own = lines.rstrip("\n")
        else:  # The blank lines after it are no part of it.
            own = lines[: (lines + "\n").index("\n", len(lines.rstrip(" \n")))]
        cursor.position += len(own)
        is_cut = cursor.position == len(cursor.text) and "-" not in header
        return replace(node, written=header + relative_lines(own, indent), is_cut=is_cut), trail

    def _flow(self, event: Any, head: SyntaxNode, indent: str) -> SyntaxNode:
        cursor, is_mapping = self._cursor, isinstance(event, events.MappingStartEvent)
        start = cursor.position

        def read_entry(indent: str) -> SyntaxEntry:
            entry = self._key(indent, _FLOW_COLON) if is_mapping else SyntaxEntry(NOTHING)
            return self._with_value(entry, indent, in_flow=True)

        if is_mapping and not cursor.is_at("{"):
            body = Body((read_entry(indent),), is_bare=True)
        else:
            body = cursor.flow_body(indent, read_entry, " ")
        return self._collection(replace(head, kind="flow"), event, body, start, indent)

    def _block(self, event: Any, head: SyntaxNode, indent: str) -> SyntaxNode:
        cursor, start = self._cursor, self._cursor.position
        entries: list[SyntaxEntry] = []
        inner = indent
        while not isinstance(self._events[0], events.CollectionEndEvent):
            _, above, _ = split_lines(cursor.take_between())
            inner = " " * (cursor.position - cursor.text.rfind("\n", 0, cursor.position) - 1)
            if isinstance(event, events.MappingStartEvent):
                entry = self._key(inner, _COLON)
            else:
                entry = SyntaxEntry(NOTHING, key=cursor.take(_DASH))
            entries.append(
                self._with_value(replace(entry, above=relative_lines(above, inner)), inner)
            )
        body = Body(
            tuple(entries), step=inner[len(indent) :], is_compact=cursor.text[start] != "\n"
        )
        return self._collection(replace(head, kind="block"), event, body, start, indent)

    def _collection(
        self, head: SyntaxNode, event: Any, body: Body, start: int, indent: str
    ) -> SyntaxNode:
        self._events.popleft()
        is_mapping = isinstance(event, events.MappingStartEvent)
        if is_mapping and sum(entry.name == MERGE_KEY for entry in body.entries) > 1:
            numbered = (
                replace(entry, name=f"{MERGE_KEY}{number}") if entry.name == MERGE_KEY else entry
                for number, entry in enumerate(body.entries)
            )
            body = replace(body, entries=tuple(numbered))
        written = relative(self._cursor.text[start : self._cursor.position], indent)
        content = content_of(body.entries, is_mapping=is_mapping)
        return replace(head, content=content, written=written, parts=body)

    def _key(self, indent: str, colon: re.Pattern[str]) -> SyntaxEntry:
        cursor, event, start = self._cursor, self._events[0], self._cursor.position
        cursor.take(_QUESTION)
        if isinstance(event, events.ScalarEvent) and not (event.anchor or event.tag):
            self._events.popleft()
            if event.value or event.style:
                cursor.position = event.end_mark.index + 1
                if cursor.text[cursor.position - 1] == "\n":
                    cursor.position -= 1
            name = MERGE_KEY if is_merge_key(event) else event.value
        else:
            node = self._with_value(SyntaxEntry(NOTHING), indent, in_flow=True).node
            named = node.target or node
            name = named.content if isinstance(named.content, str) else named.written
        key = relative(cursor.text[start : cursor.position], indent)
        if name == MERGE_KEY:
            self._links_seen += 1
        return SyntaxEntry(NOTHING, name, key, relative(cursor.take_through(colon), indent))
