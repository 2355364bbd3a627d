"""Build the syntax tree of a merged value from the trees of the three files.

The data is merged already, and this only chooses its text. Where one side left a part as it was
typed, the other side's node is taken whole. Where both changed a collection, it is built entry by
entry. A value that no file has text for is typed anew.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from draftwork._files.merge.choice import changed_one
from draftwork._files.merge.entry_matching import (
    MatchedEntries,
    ScopedEntries,
    Versions,
    match_elements,
    match_members,
)
from draftwork._files.merge.non_data import NonDataMerger
from draftwork._files.tree.relative_text import comments_in
from draftwork._files.tree.relocating import placed, rebuilt, with_node, with_orphans
from draftwork._files.tree.rewriting import Rewriter
from draftwork._files.tree.style import Style
from draftwork._files.tree.syntax import NOTHING, Body, Setting, SyntaxEntry, SyntaxNode
from draftwork._files.tree.value_tracking import Origin
from draftwork._schema.shape import Shape
from draftwork._values.equality import equal
from draftwork._values.frozen import MISSING, Json, are_one_kind
from draftwork._values.places import Place, Segment
from draftwork._values.sides import BASE, OURS, THEIRS


class _Part(NamedTuple):
    """A part of the merged value."""

    value: Json
    shape: Shape
    at: Place

    def child(self, segment: Segment) -> "_Part":
        shape = self.shape.narrow(self.value).child(segment)
        return _Part(self.value[segment], shape, (*self.at, segment))


class TreeMerger:
    """`merged_strings` has the text of the strings that were merged by line."""

    def __init__(
        self, non_data: NonDataMerger, style: Style, merged_strings: Mapping[str, SyntaxNode]
    ) -> None:
        self._non_data, self._style, self._merged_strings = non_data, style, merged_strings
        self._scoped: ScopedEntries | None = None

    def documents(self, merged: Json, streams: Sequence[SyntaxNode], shape: Shape) -> SyntaxNode:
        """The stream for files of which some have several documents."""
        self._scoped = ScopedEntries(streams, merged, shape)
        return self._collection(_Part(merged, shape, ()), *streams)

    def document(self, merged: Json, streams: Sequence[SyntaxNode], shape: Shape) -> SyntaxNode:
        """The stream for files of one document at most. `merged` may be MISSING."""
        three = Versions(*(next(iter(stream.entries), None) for stream in streams))
        self._scoped = ScopedEntries([e.node if e else None for e in three], merged, shape)
        if merged is not MISSING:
            entry: SyntaxEntry | str = self._entry(_Part(merged, shape, ()), three, None, "stream")
        else:
            entry = self._non_data.remains_of(three, ()) if three.ours or three.theirs else ""
        closers = [stream.body.closer for stream in streams]
        if three.ours and three.theirs:
            closer = self._non_data.piece(closers[BASE], closers[OURS], closers[THEIRS], ())
        else:  # The end of the file comes from the side that is as empty, or not, as the result.
            is_like_ours = bool(three.ours) == isinstance(entry, SyntaxEntry)
            closer = closers[OURS if is_like_ours else THEIRS]
        entries = (entry,) if isinstance(entry, SyntaxEntry) else ()
        return streams[OURS].with_body(Body(entries, closer=closer))

    def _entry(
        self, part: _Part, three: Versions, name: str | None, setting: Setting
    ) -> SyntaxEntry:
        base, ours, theirs = three
        above = self._non_data.above(three, part.at)
        if ours is None or theirs is None:
            only = ours or theirs or placed(SyntaxEntry(NOTHING), name, setting, self._style)
            return self._rewritten(part.value, replace(only, above=above), setting)
        old = base or SyntaxEntry(NOTHING)

        def merged(piece: str) -> str:
            was, our, their = (getattr(entry, piece) or "" for entry in (old, ours, theirs))
            return self._non_data.piece(was, our, their, part.at)

        key, space = changed_one(old.key, ours.key, theirs.key), merged("space") or None
        pieces = merged("colon"), above, space, merged("before_comma"), merged("trail")
        entry = SyntaxEntry(ours.node, name, key, *pieces)
        node = self._node(part, base.node if base else None, ours.node, theirs.node)
        if node is None:
            return self._rewritten(part.value, entry, setting)
        needs_own_line = setting == "stream" and not key and not node.gap.startswith("\n")
        return with_node(entry, node, setting) if needs_own_line else replace(entry, node=node)

    def _rewritten(self, value: Json, entry: SyntaxEntry, setting: Setting) -> SyntaxEntry:
        return Rewriter(self._style, keeps_aliases=True).entry(Origin(value, entry), entry, setting)

    def _node(
        self, part: _Part, base: SyntaxNode | None, ours: SyntaxNode, theirs: SyntaxNode
    ) -> SyntaxNode | None:
        """None if no file has text for the value."""
        value = part.value
        if base and base.is_typed_like(ours) and equal(theirs.value, value):
            return theirs
        has_no_edit_of_theirs = theirs.is_typed_like(ours) or (base and base.is_typed_like(theirs))
        if has_no_edit_of_theirs and equal(ours.value, value):
            return ours
        names = value.keys() if isinstance(value, dict) else None
        tag = next((side.tag for side in (ours, theirs) if side.tag and names == {side.tag}), "")
        content = part.child(tag) if tag else part
        if all(are_one_kind(content.value, side.content) for side in (ours, theirs)):
            old = base if base and are_one_kind(content.value, base.content) else None
            node = self._collection(content, old, ours, theirs)
        elif typed := self._non_data.typed_value(value, base, (ours, theirs), part.at):
            node, tag = typed, typed.tag
        elif isinstance(content.value, str) and content.value in self._merged_strings:
            node = self._merged_strings[content.value]
        else:
            return None
        anchors = base.anchor if base else "", ours.anchor, theirs.anchor
        return node.with_props(self._non_data.anchor(anchors, part.at), tag)

    def _collection(
        self, part: _Part, base: SyntaxNode | None, ours: SyntaxNode, theirs: SyntaxNode
    ) -> SyntaxNode:
        nodes, model = (base, ours, theirs), _model(base, ours, theirs)
        setting = model.setting
        lists = [self._entries_in(node, setting) if node else () for node in nodes]
        if isinstance(part.value, dict):
            found = match_members(part.value, lists)
        else:
            found = self._match_elements(part, lists, setting)
        entries, orphans = self._entries(part, found, lists, setting)
        body = replace(self._layout(nodes, model, part.at), entries=entries)
        if base and all(node and node.kind == "flow" for node in nodes):
            model = replace(
                model, gap=self._non_data.piece(base.gap, ours.gap, theirs.gap, part.at)
            )
        return rebuilt(model, with_orphans(body, orphans, setting))

    def _entries_in(self, node: SyntaxNode, setting: Setting) -> tuple[SyntaxEntry, ...]:
        if node.setting == setting:
            return node.entries
        return tuple(placed(entry, entry.name, setting, self._style) for entry in node.entries)

    def _match_elements(
        self, part: _Part, lists: list[tuple[SyntaxEntry, ...]], setting: Setting
    ) -> MatchedEntries:
        assert self._scoped
        shape = part.shape.narrow(part.value)
        found = self._scoped.added_to(match_elements(part.value, lists, shape), part.value, shape)
        own = {entry for listed in lists for entry in listed}

        def here(entry: SyntaxEntry | None) -> SyntaxEntry | None:
            """The entry of a row that changed parent is laid out for another array."""
            return (
                placed(entry, None, setting, self._style) if entry and entry not in own else entry
            )

        return found._replace(kept=[(i, Versions(*map(here, three))) for i, three in found.kept])

    def _entries(
        self,
        part: _Part,
        found: MatchedEntries,
        lists: list[tuple[SyntaxEntry, ...]],
        setting: Setting,
    ) -> tuple[tuple[SyntaxEntry, ...], str]:
        """The merged entries, and the comments that are left over at their end."""
        left = {
            one.ours or one.theirs: self._non_data.remains_of(one, part.at) for one in found.dropped
        }
        waiting = _by_successor(left, found, lists)
        listed: list[SyntaxEntry | str] = []
        for segment, three in found.kept:
            name = segment if isinstance(segment, str) else None
            listed += [one for entry in three[OURS:] if entry for one in waiting.get(entry, ())]
            listed.append(self._entry(part.child(segment), three, name, setting))
        entries, orphans = [], ""
        for one in listed + waiting[None]:
            if isinstance(one, str):
                orphans += one
            else:
                entries.append(replace(one, above=orphans + one.above) if orphans else one)
                orphans = ""
        return tuple(entries), orphans

    def _layout(self, nodes: Sequence[SyntaxNode | None], model: SyntaxNode, at: Place) -> Body:
        """The layout of the model, with what each side did to the two ends of the collection."""
        own = model.body
        bare = Body() if comments_in(own.opener, own.closer) else own

        def ends_of(node: SyntaxNode | None) -> Body:
            is_alike = node and node.kind == model.kind and node.entries
            has_comments = node and comments_in(node.body.opener, node.body.closer)
            return node.body if node and (is_alike or has_comments) else bare

        base, ours, theirs = map(ends_of, nodes)
        return replace(
            own,
            opener=self._non_data.piece(base.opener, ours.opener, theirs.opener, at),
            closer=self._non_data.piece(base.closer, ours.closer, theirs.closer, at),
            has_last_comma=changed_one(*(body.has_last_comma for body in (base, ours, theirs))),
        )


def _model(base: SyntaxNode | None, ours: SyntaxNode, theirs: SyntaxNode) -> SyntaxNode:
    """The side whose layout a collection gets. One with more entries shows more of a layout."""

    def layout(node: SyntaxNode) -> tuple[object, ...]:
        return node.kind, node.gap, node.body.step, node.body.is_compact, node.body.first_space

    if not (ours.entries and theirs.entries):
        return theirs if theirs.entries else ours
    if base is None or layout(base) != layout(ours):
        return ours
    is_spaced_anew = len(ours.entries) > 1 and ours.body.next_space != base.body.next_space
    shows_spacing = len(theirs.entries) > 1 and not is_spaced_anew
    return theirs if layout(theirs) != layout(base) or shows_spacing else ours


def _by_successor(
    left: dict[SyntaxEntry | None, SyntaxEntry | str],
    found: MatchedEntries,
    lists: list[tuple[SyntaxEntry, ...]],
) -> dict[SyntaxEntry | None, list[SyntaxEntry | str]]:
    """What is left of deleted entries, by the next entry of their side that is kept."""
    kept = {entry for _, three in found.kept for entry in three}
    waiting: dict[SyntaxEntry | None, list[SyntaxEntry | str]] = {None: []}
    for listed in lists[OURS:]:
        pending: list[SyntaxEntry | str] = []
        for entry in listed:
            if entry in left:
                pending.append(left[entry])
            elif pending and entry in kept:
                waiting[entry], pending = pending, []
        waiting[None] += pending
    return waiting
