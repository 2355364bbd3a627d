"""Make an entry hold another value, and change as little of its text as can be.

Setting `b` to `y` in `{a: 1.50, b: 'x'}` gives `{a: 1.50, b: 'y'}`: an entry whose value is the
same keeps its text, and a new value takes the quotes or the layout of what stood there.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from draftwork._files.tree.anchors import Anchors
from draftwork._files.tree.relative_text import as_lines, comments_in, split_attached
from draftwork._files.tree.relocating import (
    as_value,
    placed,
    rebuilt,
    with_node,
    with_orphans,
)
from draftwork._files.tree.style import Style
from draftwork._files.tree.syntax import (
    NOTHING,
    Body,
    Setting,
    SyntaxEntry,
    SyntaxNode,
    inherited_from,
    tag_of,
)
from draftwork._files.tree.value_tracking import Origin
from draftwork._values.equality import equal
from draftwork._values.frozen import MISSING, Json, are_one_kind


class _Rewritten(NamedTuple):
    old: SyntaxEntry | None  # The entry whose place it has.
    new: SyntaxEntry


class Rewriter:
    """Rewrites entries in the order of the file, since an alias goes by the anchors before it.

    An alias stays while it stands for the right value, and else is written out. With
    `keeps_aliases`, the values have their aliases as typed, and those are values like any other.
    A renamed member goes last, as a JSON Patch has it, unless `renames_in_place`.
    """

    def __init__(
        self, style: Style, *, keeps_aliases: bool = False, renames_in_place: bool = False
    ) -> None:
        self._style, self._keeps_aliases = style, keeps_aliases
        self._renames_in_place = renames_in_place
        self._anchors = Anchors()
        self._moved: set[SyntaxEntry] = set()
        self._not_tags: dict[str, None] = {}

    def warnings(self) -> list[str]:
        """What could not be kept."""
        said = (
            f"{tag} is written as a member, since the file has no tags" for tag in self._not_tags
        )
        return [*self._anchors.warnings(), *said]

    def stream(self, stream: SyntaxNode, origin: Origin, *, has_several: bool) -> SyntaxNode:
        """A file's tree with a new value. `origin` is of its document, or its list of several."""
        self._moved = set(origin.moved_entries())
        if has_several and isinstance(origin.value, list):
            return self._collection(origin, stream)
        document = self._in_place(origin, stream.entries[0], None, "stream", NOTHING)
        return stream.with_body(replace(stream.body, entries=(document,)))

    def entry(
        self, origin: Origin, entry: SyntaxEntry, setting: Setting, like: SyntaxNode = NOTHING
    ) -> SyntaxEntry:
        """An entry with the origin's value. A new collection takes the layout of `like`."""
        node, value = entry.node, origin.value
        follows_links = node.has_links and not self._keeps_aliases
        needs_a_look = follows_links or origin.is_opened or node is NOTHING
        if not needs_a_look and equal(node.value, value):
            return entry
        if follows_links and node.target is not None:
            if equal(self._anchors.meaning_now(node), value):
                return entry
            if are_one_kind(node.meaning, value) or equal(node.meaning, value):
                self._anchors.note_written_out(node)
            origin.is_copy = True
            target = as_value(node.target, setting, self._style, is_member=entry.name is not None)
            entry = with_node(entry, target, setting)
        anchor = "" if origin.is_copy else entry.node.anchor
        tag = self._tag(value, entry.node)
        rewritten = self._content(_within_tag(origin, entry, tag), entry, setting, like)
        self._anchors.define(anchor, value)
        node = rewritten.node.with_props(anchor, tag)
        if node.props and not node.gap:
            return with_node(replace(rewritten, node=NOTHING), node, setting)
        return replace(rewritten, node=node)

    def _tag(self, value: Json, node: SyntaxNode) -> str:
        """The tag that a value is written with. A value has one at most."""
        if node.tag and isinstance(value, dict) and value.keys() == {node.tag}:
            return node.tag
        tag = self._style.tag_for(value)
        is_member = not node.tag and isinstance(node.content, dict) and tag in node.content
        if not tag or is_member or tag_of(value[tag]):
            return ""
        if not self._style.has_tags:
            self._not_tags[tag] = None
            return ""
        return tag

    def _content(
        self, origin: Origin, entry: SyntaxEntry, setting: Setting, like: SyntaxNode
    ) -> SyntaxEntry:
        node, value = entry.node, origin.value
        if not isinstance(value, dict | list):
            return self._scalar(value, entry, setting)
        is_same_kind = are_one_kind(node.content, value)
        if is_same_kind and (node.content or not value or comments_in(node.written)):
            return replace(entry, node=self._collection(origin, node))
        # Nothing shows how its entries are set.
        stays_inline = is_same_kind and self._style.fills_inline(value)
        empty = self._style.empty(
            value, "inline" if stays_inline else setting, like, is_member=entry.name is not None
        )
        return with_node(entry, self._collection(origin, empty), setting)

    def _scalar(self, value: Json, entry: SyntaxEntry, setting: Setting) -> SyntaxEntry:
        old = entry.node
        if old is not NOTHING and equal(old.content, value):
            return entry
        new = self._style.scalar(value, setting, old)
        if old.kind == new.kind == "scalar" and type(old.content) is type(value):
            new = replace(new, props=old.props, anchor=old.anchor, tag=old.tag)
        return with_node(entry, new, setting)

    def _collection(self, origin: Origin, node: SyntaxNode) -> SyntaxNode:
        if isinstance(origin.value, dict):
            rewritten = list(self._members(origin, node))
        else:
            rewritten = list(self._elements(origin, node))
        if node.written and tuple(one.new for one in rewritten) == node.entries:
            return node
        return rebuilt(node, self._body(node, rewritten))

    def _body(self, node: SyntaxNode, rewritten: list[_Rewritten]) -> Body:
        """A comment above an entry that is gone may be a heading, so it stays where it is."""
        new_by_old = dict(rewritten)
        orphans = ""
        for old in node.entries:
            if old not in new_by_old:
                orphans += self._comments_left_by(old)
            elif orphans:
                new_by_old[old] = replace(new_by_old[old], above=orphans + new_by_old[old].above)
                orphans = ""
        entries = tuple(new_by_old[old] if old else new for old, new in rewritten)
        return with_orphans(replace(node.body, entries=entries), orphans, node.setting)

    def _comments_left_by(self, gone: SyntaxEntry) -> str:
        lines = split_attached(gone.above)[0] if gone in self._moved else gone.above
        if gone.is_merge_key:  # It was written out, and not removed by anyone.
            lines += as_lines(gone.trail)
        return lines if comments_in(lines) else ""

    def _elements(self, origin: Origin, node: SyntaxNode) -> Iterator[_Rewritten]:
        own, setting = set(node.entries), node.setting
        like = node.entries[0].node if own else NOTHING
        for part in origin.parts:
            old = part.entry if part.entry in own else None
            new = self._in_place(part, old, None, setting, like)
            like = new.node
            yield _Rewritten(old, new)

    def _members(self, origin: Origin, node: SyntaxNode) -> Iterator[_Rewritten]:
        parts, setting, last = dict(origin.parts), node.setting, NOTHING
        inherited: dict[str, Json] = {}
        new_names = parts.keys() - {old.name for old in node.entries}
        renamed = {parts[name].moved_from: name for name in new_names if self._renames_in_place}
        for old in node.entries:
            if old.name in parts:
                last = old.node
                yield _Rewritten(
                    old, self._in_place(parts.pop(old.name), old, old.name, setting, NOTHING)
                )
            elif old in renamed:
                new = self._in_place(parts.pop(renamed[old]), None, renamed[old], setting, NOTHING)
                yield _Rewritten(old, replace(new, above=old.above))
            elif old.is_merge_key and not self._keeps_aliases:
                merged = self._anchors.meaning_now(old.node)
                members = inherited_from(merged)
                if members is None or not members.keys() <= origin.value.keys():
                    self._anchors.note_written_out(old.node)
                    continue
                inherited = members | inherited
                yield _Rewritten(old, self.entry(Origin(merged, old), old, setting))
        for name, part in parts.items():
            if not equal(inherited.get(name, MISSING), part.value):
                like = last if are_one_kind(last.content, part.value) else NOTHING
                yield _Rewritten(None, self._in_place(part, None, name, setting, like))

    def _in_place(
        self,
        origin: Origin,
        old: SyntaxEntry | None,
        name: str | None,
        setting: Setting,
        like: SyntaxNode,
    ) -> SyntaxEntry:
        """The entry for a value, which may come from elsewhere. `old` has stood in its place."""
        if old and origin.entry in (None, old):
            return self.entry(origin, old, setting, like)
        if origin.entry is None:
            blank = replace(placed(SyntaxEntry(NOTHING), name, setting, self._style), node=NOTHING)
            return self.entry(origin, blank, setting, like)
        entry = origin.entry = placed(origin.entry, name, setting, self._style)
        if old:
            above = entry.above if old in self._moved else old.above + entry.above
            entry = replace(old, node=entry.node, above=above, trail=entry.trail or old.trail)
        return self.entry(origin, entry, setting, like)


def _within_tag(origin: Origin, entry: SyntaxEntry, tag: str) -> Origin:
    """The origin of what an entry is to hold beside its tag, which may be new, or gone."""
    if not tag and not entry.node.tag:
        return origin
    inner: Origin = origin.parts[tag] if tag else Origin(origin.value, is_copy=origin.is_copy)
    if inner.entry is None and not inner.is_opened:
        inner.entry = replace(entry, node=entry.node.without_tag())
    return inner
