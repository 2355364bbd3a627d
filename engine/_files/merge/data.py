"""Merge the data of three files.

This is the merge of any document, with two more rules. A string of several lines, such as a script,
is merged by line. And two sides that give a value different YAML tags conflict.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property

from draftwork._diff.address import Address
from draftwork._files.documents import DataFile
from draftwork._files.merge.text_by_line import merge_text_by_line
from draftwork._files.tree.syntax import SyntaxNode, all_entries, tag_of
from draftwork._matching.sameness import is_derived, is_same
from draftwork._merging.conflicts import Resolver, Three
from draftwork._merging.file_arrays import FileArrayMerge
from draftwork._merging.merge import Merger
from draftwork._schema.shape import Shape
from draftwork._values.equality import equal
from draftwork._values.frozen import MISSING, FrozenDict, Json
from draftwork._values.places import Place


class DataMerger(Merger):
    """`merged_strings` has the text of each string that was merged from the lines of the files."""

    array_merge = FileArrayMerge

    def __init__(self, resolver: Resolver, files: Iterable[DataFile]) -> None:
        super().__init__(resolver)
        self._files = list(files)
        self._multiline_files = [file for file in self._files if file.format.has_multiline_strings]
        self.merged_strings: dict[str, SyntaxNode] = {}

    def merge(self, three: Three, shape: Shape, at: Place, address: Address) -> Json:
        base, ours, theirs = three
        pairs = (base, ours), (base, theirs), (ours, theirs)
        if is_derived(shape) or any(is_same(*pair, shape) for pair in pairs):
            return super().merge(three, shape, at, address)
        is_retagged = tag_of(ours) != tag_of(theirs) and MISSING not in three
        if is_retagged and any(file.style.has_tags for file in self._files):
            return self._settle("value", three, shape, address)  # A value cannot have two tags.
        is_text = all(isinstance(value, str) for value in three)
        if is_text and not shape.text and "secret" not in shape.marks:
            options = list(self._by_line(three))
            if options:
                clean = (pair for pair in options if pair[0] == pair[1])
                return self._either(next(clean, options[0]), three, address)
        return super().merge(three, shape, at, address)

    def of_absent(self, three: Three, shape: Shape) -> Json:
        """The merge where a side has no document."""
        base, ours, theirs = three
        if equal(base, ours) or equal(base, theirs) or ours is theirs:
            return theirs if equal(base, ours) else ours
        return self.resolver.settle("delete", (), three, shape)

    def _by_line(self, three: Three) -> Iterator[tuple[str, str]]:
        """The ways to merge a string, each with its result if ours wins and if theirs does."""
        as_typed = self._by_typed_line([self._typed.get(id(value)) for value in three])
        is_folded = as_typed and not self.merged_strings[as_typed[0]].written.startswith("|")
        if as_typed and is_folded:
            yield as_typed
        if any("\n" in value for value in three):
            yield merge_text_by_line(*three, may_touch=True)

    def _by_typed_line(self, nodes: list[SyntaxNode | None]) -> tuple[str, str] | None:
        """A folded string is one line to a program, and several to its authors."""
        typed = [node for node in nodes if node]
        if len(typed) < len(nodes) or len({_kind_of(node) for node in typed}) > 1:
            return None
        base, ours, theirs = (node.written for node in typed)
        values = []
        for written in merge_text_by_line(base, ours, theirs, may_touch=True):
            value = self._multiline_files[0].format.read_string(written)
            if value is None:
                return None
            self.merged_strings[value] = replace(
                typed[1], content=value, written=written, is_cut=False
            )
            values.append(value)
        return values[0], values[1]

    @cached_property
    def _typed(self) -> dict[int, SyntaxNode]:
        """The strings of the files, by the `id` of each."""
        nodes = (entry.node for file in self._multiline_files for entry in all_entries(file.tree))
        return {
            id(n.content): n for n in nodes if n.kind == "scalar" and isinstance(n.content, str)
        }


def shared_outline(ours: Json, theirs: Json) -> Json:
    """A base for two documents that have none: the objects that both have, and no values."""
    if not (isinstance(ours, dict) and isinstance(theirs, dict)) or tag_of(ours):
        return MISSING
    members = {name: shared_outline(ours[name], theirs[name]) for name in ours.keys() & theirs}
    return FrozenDict({name: value for name, value in members.items() if value is not MISSING})


def _kind_of(string: SyntaxNode) -> str:
    return string.written[0] if string.written.startswith(("|", ">", "'", '"')) else "plain"
