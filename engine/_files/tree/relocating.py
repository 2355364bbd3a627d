"""Put entries and nodes in other places of a syntax tree, with their comments and spelling.

What is valid text depends on the place. The YAML element `- a, b` needs a key in place of its dash
to become a member, and needs quotes to go between brackets.
"""

from dataclasses import replace

from draftwork._files.tree.relative_text import INDENT, as_lines, comments_in
from draftwork._files.tree.style import Style
from draftwork._files.tree.syntax import NOTHING, Body, Setting, SyntaxEntry, SyntaxNode


def placed(entry: SyntaxEntry, name: str | None, setting: Setting, style: Style) -> SyntaxEntry:
    """An entry from anywhere, as a member or an element of a collection with this setting."""
    node = entry.node
    key, colon = _key_and_colon(entry, name, setting, style)
    keeps_role = (name is None) == (entry.name is None) and entry.key not in ("", "---")
    if setting == "stream":
        key = "---" if entry.key == "---" else ""
        node = node if key else _as_document(node)
    elif not (setting == "block" and keeps_role):
        node = as_value(node, setting, style, is_member=name is not None)
    above = entry.above + as_lines(entry.space or "", entry.before_comma)
    if setting == "inline" and not comments_in(above):
        above = ""
    return SyntaxEntry(node, name, key, colon, above, trail=entry.trail)


def _key_and_colon(
    entry: SyntaxEntry, name: str | None, setting: Setting, style: Style
) -> tuple[str, str]:
    is_block = setting == "block"
    if name is None:
        return "-" if is_block else "", ""
    needs_quotes = not is_block and style.needs_quotes_in_flow(entry.key)
    if name == entry.name and "\n" not in entry.key + entry.colon and not needs_quotes:
        return entry.key, entry.colon or ":"
    key = style.key(name, setting)
    return key, f"\n{INDENT}:" if is_block and key.startswith("? ") else ":"


def as_value(node: SyntaxNode, setting: Setting, style: Style, *, is_member: bool) -> SyntaxNode:
    """A node from anywhere, as the value of a member or an element."""
    if not comments_in(node.gap):
        node = replace(node, gap=style.space)
    if setting in ("lines", "inline"):
        return _in_flow(node, setting, style)
    if node.kind == "flow" and node.body.is_bare:
        return replace(node, written="")
    return style.nested(node, is_member=is_member) if node.kind == "block" else node


def with_node(entry: SyntaxEntry, node: SyntaxNode, setting: Setting) -> SyntaxEntry:
    """An entry with another value, which starts where the old one did if it can."""
    old = entry.node
    if setting == "stream" and not entry.key:
        gap = "" if node.kind == "block" and not node.props else f"\n{INDENT}"
        return replace(entry, node=replace(node, gap=old.gap if gap and old.gap else gap))
    starts_anew = node.kind == "block" or node.is_block_scalar or old.kind == "block"
    if starts_anew or not (old.written or old.props):
        return replace(entry, node=node, above=entry.above + as_lines(old.gap, old.pad))
    return replace(entry, node=replace(node, gap=old.gap, pad=old.pad or node.pad))


def rebuilt(node: SyntaxNode, body: Body) -> SyntaxNode:
    """A collection with another body. A block cannot be empty, so it gets brackets."""
    if body.entries or node.kind == "stream":
        return node.with_body(body)
    comments = as_lines(body.closer)
    if node.kind == "block":
        node = replace(node, kind="flow", gap=node.gap or " ")
        if comments:
            comments = f"{comments}\n{INDENT}".replace(INDENT, INDENT + "  ")
    elif comments:
        comments = body.closer
    return node.with_body(Body(opener=body.opener if body.opener.strip() else "", closer=comments))


def with_orphans(body: Body, lines: str, setting: Setting) -> Body:
    """A body that ends in some comments, whose entries are gone."""
    if not comments_in(lines):
        return body
    if setting in ("block", "stream"):
        return replace(body, closer=lines + body.closer)
    inner = body.next_space if "\n" in body.next_space else f"\n{INDENT}  "
    end = body.closer if body.closer.startswith("\n") else inner + body.closer.lstrip(" ")
    return replace(body, closer=lines.replace("\n" + INDENT, inner) + end)


def _as_document(node: SyntaxNode) -> SyntaxNode:
    if node.kind == "block":
        node = replace(node, parts=replace(node.body, step=""))
    return replace(node, gap=as_lines(node.gap) + f"\n{INDENT}")


def _in_flow(node: SyntaxNode, setting: Setting, style: Style) -> SyntaxNode:
    if node.kind == "block":
        empty = style.empty(node.content, setting, NOTHING, is_member=True).body
        entries = tuple(placed(entry, entry.name, setting, style) for entry in node.entries)
        body = with_orphans(replace(empty, entries=entries), node.body.closer, setting)
        return replace(node, kind="flow", gap=node.gap or " ", written="", parts=body)
    is_unfit = node.is_block_scalar or not node.written or style.needs_quotes_in_flow(node.written)
    if node.kind == "scalar" and is_unfit:
        written = style.scalar(node.content, setting, NOTHING).written
        return replace(node, written=written, is_cut=False)
    if node.kind == "flow" and node.body.is_bare:
        return replace(node, written="")
    return node
