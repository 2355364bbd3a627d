"""Decide which side's comments and spelling a merged file gets.

Each goes to the side that changed it. Where both changed one differently, that is a conflict.
"""

from collections.abc import Sequence

from draftwork._files.documents import DataFile
from draftwork._files.file_format import FileFormat
from draftwork._files.merge.choice import changed_one
from draftwork._files.merge.comment_lines import CommentLines
from draftwork._files.merge.entry_matching import Versions
from draftwork._files.merge.text_by_line import left_by_both, merge_text_by_line
from draftwork._files.non_data import are_added, non_data_of, non_data_of_entry
from draftwork._files.tree.relative_text import absolute, comments_in
from draftwork._files.tree.syntax import NOTHING, SyntaxEntry, SyntaxNode
from draftwork._merging.conflicts import Conflict
from draftwork._values.equality import equal
from draftwork._values.frozen import MISSING, Json
from draftwork._values.places import Place, format_path
from draftwork._values.sides import BASE, OURS, THEIRS, other_side


class NonDataMerger:
    """Merges the text around values, and collects the `conflicts`, which `winner` wins."""

    def __init__(self, files: Sequence[DataFile], winner: int, format: FileFormat) -> None:
        self.conflicts: list[Conflict] = []
        self.warnings: list[str] = []
        self._winner, self._format = winner, format
        self._comments = CommentLines([file.source.text for file in files])

    def piece(self, base: str, ours: str, theirs: str, at: Place) -> str:
        """Merged spaces and comments. A change of spaces alone gives way to one of words."""
        if ours == base or theirs in (base, ours):
            return changed_one(base, ours, theirs)
        winning = merge_text_by_line(base, ours, theirs, may_touch=True)
        if winning[0] == winning[1]:
            return winning[0]
        if (rest := left_by_both(base, ours, theirs)) is not None:
            return rest
        said = [comments_in(piece) for piece in (base, ours, theirs)]
        if said[THEIRS] in (said[BASE], said[OURS]):
            return ours
        if said[OURS] == said[BASE]:
            return theirs
        self._add_conflict(at, [" ".join(comments) for comments in said])
        return winning[self._winner - OURS]

    def above(self, three: Versions, at: Place) -> str:
        """The merged comments and blank lines above an entry."""
        was = three.base.above if three.base else ""
        is_revived = three.base is not None and not all(three)
        lines_of = self._comments.revived if is_revived else self._comments.without_repeats
        ours, theirs = (
            lines_of(entry.above, was, side) if entry else was
            for side, entry in ((OURS, three.ours), (THEIRS, three.theirs))
        )
        return self.piece(was, ours, theirs, at)

    def anchor(self, anchors: Sequence[str], at: Place) -> str:
        """The merged name of an anchor, given that of the base, ours and theirs."""
        if len(set(anchors)) < len(anchors):
            return changed_one(*anchors)
        self._add_conflict(at, [anchor and f"&{anchor}" for anchor in anchors])
        return anchors[self._winner]

    def typed_value(
        self, value: Json, base: SyntaxNode | None, sides: Sequence[SyntaxNode], at: Place
    ) -> SyntaxNode | None:
        """The side whose text a value gets, where it is not put together from both."""
        nodes = [base or NOTHING, *sides]
        holders = [side for side in (OURS, THEIRS) if equal(nodes[side].value, value)]
        if not holders:
            return None
        said = [list(non_data_of(node, self._format)) for node in nodes]
        if len(holders) == 1:
            (side,) = holders
        else:
            side = THEIRS if said[OURS] == said[BASE] else OURS
        other = other_side(side)
        if other in holders:
            is_disputed = said[other] not in (said[BASE], said[side])
        elif base and _is_only_respelled(nodes[other], base):
            is_disputed = are_added(said[BASE] + said[side], said[other])
            if not is_disputed:
                self.warnings.append(
                    f"{format_path(at)}: one side changed the value, so the other's quotes or "
                    "layout for the old one are not kept"
                )
        else:
            is_disputed = False
        if is_disputed:
            self._add_conflict(at, [node.written for node in nodes])
        return nodes[self._winner if is_disputed else side]

    def remains_of(self, three: Versions, at: Place) -> SyntaxEntry | str:
        """What stays of an entry that a side deleted: itself, or comments that are not its own."""
        base, side = three.base, OURS if three.ours else THEIRS
        held = three[side]
        assert base and held
        is_retyped = not held.node.is_typed_like(base.node) or held.trail != base.trail
        non_data = (non_data_of_entry(entry, self._format) for entry in (base, held))
        has_new_lines = self._comments.are_new(held.above, base.above, side)
        if not has_new_lines and not (is_retyped and are_added(*non_data)):
            return self._comments.passed_to(held.above, base.above, side)
        if all(three) or not equal(held.node.value, base.node.value):
            return ""  # The merge of the data has ruled on it.
        place = at if base.name is None else (*at, base.name)
        self._add_conflict(place, [_typed(entry) if entry else MISSING for entry in three])
        return held if side == self._winner else ""

    def _add_conflict(self, at: Place, texts: Sequence[Json]) -> None:
        base, ours, theirs = (t if t is MISSING else absolute(t, "").strip() for t in texts)
        self.conflicts.append(Conflict(format_path(at), base, ours, theirs))


def _is_only_respelled(node: SyntaxNode, base: SyntaxNode) -> bool:
    return equal(node.value, base.value) and node.written != base.written


def _typed(entry: SyntaxEntry) -> str:
    parts = entry.above, " ", entry.node.props, entry.node.pad, entry.node.written, entry.trail
    return " ".join("".join(parts).split())
