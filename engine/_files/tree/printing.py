"""Print a syntax tree. What was read comes out as it went in, and what was rebuilt is valid."""

import re
from typing import NamedTuple

from draftwork._files.tree.relative_text import INDENT, absolute, comments_in, indent_after
from draftwork._files.tree.syntax import Body, SyntaxEntry, SyntaxNode

_STEP = "  "
_FIRST_LINE = re.compile(r"\n( *)[^ \n]")


def print_tree(stream: SyntaxNode, *, indents_closing_bracket: bool) -> str:
    """The text of a file, with plain line feeds."""
    printer = _Printer(closer_step=_STEP if indents_closing_bracket else "")
    for number, entry in enumerate(stream.entries):
        printer.lines(entry.above, "")
        follows_open_document = number > 0 and "..." not in entry.above
        if entry.key or follows_open_document:
            printer.write("\n---")
        printer.value(entry, "", is_document=True)
    printer.finish(stream.body.closer)
    return "".join(printer.written).removeprefix("\n")


class _OpenScalar(NamedTuple):
    """A block scalar that was just written, and would swallow lines that are indented as far."""

    node: SyntaxNode
    header_at: int
    indent: str
    depth: int | None  # None if it has no line yet.


class _Printer:
    def __init__(self, closer_step: str) -> None:
        self.written: list[str] = []
        self._closer_step = closer_step
        self._open: _OpenScalar | None = None

    def write(self, *texts: str) -> None:
        if self._open and any(texts):
            if self._open.node.is_cut:
                at = self._open.header_at
                self.written[at] = self.written[at].replace("+", "") + "-"
            self._open = None
        self.written += texts

    def finish(self, closer: str) -> None:
        self.lines(closer, "", is_end=True)
        if self._open and not self._open.node.is_cut:
            self.write("" if "-" in self.written[self._open.header_at] else "\n")

    def lines(self, piece: str, indent: str, *, is_end: bool = False) -> None:
        """Comments and blank lines."""
        text = absolute(piece, indent)
        if self._open and text:
            text = _kept_out_of(self._open, text, self.written[self._open.header_at], is_end)
        self.write(text)

    def value(self, entry: SyntaxEntry, indent: str, *, is_document: bool = False) -> None:
        """All that follows the key or dash of an entry in a block, or a document's marker."""
        node, trail = entry.node, absolute(entry.trail, indent)
        if node.props or node.kind != "block":
            self._head(node, (node.gap or " ") if _has_text(node) else "", indent)
        if node.kind == "block":
            self.write(trail)
            self._block(entry, indent, is_document)
        elif node.is_block_scalar:
            self._block_scalar(node, trail, indent)
        else:
            self._inline(node, indent)
            self.write(trail)

    def _head(self, node: SyntaxNode, gap: str, indent: str) -> None:
        has_content = node.kind == "flow" or (node.kind != "block" and node.written)
        pad = (node.pad or " ") if node.props and has_content else ""
        self.write(absolute(gap + node.props + pad, indent))

    def _block(self, parent: SyntaxEntry, indent: str, is_document: bool) -> None:
        node, body = parent.node, parent.node.body
        follows_indicator = parent.name is None or "\n" in parent.colon
        may_be_level = is_document or (parent.name is not None and isinstance(node.content, list))
        inner = indent + (body.step or ("" if may_be_level else _STEP))
        is_compact = body.is_compact and follows_indicator and not is_document
        is_compact &= len(inner) > len(indent) + 1 and not (node.props or parent.trail)
        for number, entry in enumerate(body.entries):
            if is_compact and not number and not comments_in(entry.above):
                self.write(inner[len(indent) + 1 :])
            else:
                self.lines(entry.above, inner)
                self.write("\n", inner)
            self.write(absolute(_key_in_block(entry), inner))
            self.value(entry, inner)
        self.lines(body.closer, inner)

    def _block_scalar(self, node: SyntaxNode, trail: str, indent: str) -> None:
        header, line_break, rest = node.written.partition("\n")
        lines = absolute(line_break + rest, indent)
        self.write(header, trail, lines)
        stated, first = re.search(r"\d", header), _FIRST_LINE.search(lines)
        depth = None
        if stated:
            depth = len(indent) + int(stated[0])
        elif first:
            depth = len(first[1])
        self._open = _OpenScalar(node, len(self.written) - 3, indent, depth)

    def _inline(self, node: SyntaxNode, indent: str) -> None:
        if node.kind != "flow" or node.written:
            self.write(absolute(node.written, indent))
            return
        body, brackets = node.body, "{}" if isinstance(node.content, dict) else "[]"
        self.write(brackets[0], absolute(body.opener, indent))
        after_comment = bool(body.opener.strip())
        for number, entry in enumerate(body.entries):
            space = absolute(_space_before(entry, number, body), indent)
            if (after_comment or entry.above) and not space.startswith("\n"):
                space = "\n" + indent + _STEP + space.lstrip(" ")
            inner = indent_after(space, indent)
            self.write(absolute(entry.above, inner), space)
            self._flow_entry(
                entry, inner, has_comma=body.has_last_comma or entry is not body.entries[-1]
            )
            after_comment = bool(entry.trail.strip())
        closer = absolute(body.closer, indent)
        if after_comment and not closer.startswith("\n"):
            closer = "\n" + indent + self._closer_step + closer.lstrip(" ")
        self.write(closer, brackets[1])

    def _flow_entry(self, entry: SyntaxEntry, indent: str, *, has_comma: bool) -> None:
        node, is_member = entry.node, entry.name is not None
        gap, has_text = node.gap, _has_text(node)
        if not comments_in(gap) and not (is_member and has_text):
            gap = ""
        elif not entry.key.endswith(('"', "'")):
            gap = gap or " "  # Else the colon would be read as a part of the key.
        colon = ":" if is_member and has_text else ""
        self.write(absolute(entry.key + (entry.colon or colon), indent))
        self._head(node, gap, indent)
        self._inline(node, indent)
        before_comma = entry.before_comma if has_comma or entry.before_comma.strip() else ""
        if has_comma and node.kind == "scalar" and not node.written and (node.props or entry.colon):
            before_comma = before_comma or " "  # Else the comma would be read as a part of it.
        comma = "," if has_comma else ""
        self.write(absolute(before_comma + comma + entry.trail, indent))


def _has_text(node: SyntaxNode) -> bool:
    return bool(node.props or node.written or node.kind == "flow")


def _key_in_block(entry: SyntaxEntry) -> str:
    """A key that was typed alone, as `? key`, gets its colon once it has a value."""
    has_value = entry.node.kind != "scalar" or _has_text(entry.node)
    if entry.name is not None and has_value and not entry.colon:
        return f"{entry.key}\n{INDENT}:"
    return entry.key + entry.colon


def _space_before(entry: SyntaxEntry, number: int, body: Body) -> str:
    if entry.space is None or not (number or entry.space.strip()):
        return body.next_space if number else body.first_space
    return entry.space


def _kept_out_of(scalar: _OpenScalar, text: str, header: str, is_end: bool) -> str:
    """Lines that follow a block scalar, mended where they would become a part of it."""
    lines = text.split("\n")[1:]
    first = next((number for number, line in enumerate(lines) if line.strip()), len(lines))
    blank, rest = lines[:first], lines[first:]
    if "+" in header:
        blank = [""] if is_end and not rest else []
    elif scalar.depth is not None:
        blank = [line if len(line) <= scalar.depth and "\t" not in line else "" for line in blank]
    depth = len(scalar.indent) + 1 if scalar.depth is None else scalar.depth
    if rest and len(rest[0]) - len(rest[0].lstrip(" ")) >= depth:
        rest[0] = scalar.indent + rest[0].lstrip(" ")
    return "".join("\n" + line for line in blank + rest)
