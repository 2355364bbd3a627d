"""Merge three versions of a file, and never do worse than a merge by line.

The data is merged by identity, before aliases are written out. If a merge by line gives that data,
its text is the result. Otherwise the text is built from the three syntax trees. Conflict markers
come from merging twice, once with each side winning, and comparing the two texts.
"""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from draftwork._diff.ops import Unchanged
from draftwork._diff.report import Options, report
from draftwork._files.documents import DataFile
from draftwork._files.merge.data import DataMerger, shared_outline
from draftwork._files.merge.files_by_line import merge_by_line, output_template
from draftwork._files.merge.markers import Markers, with_markers
from draftwork._files.merge.non_data import NonDataMerger
from draftwork._files.merge.text_by_line import merge_text_by_line
from draftwork._files.merge.trees import TreeMerger
from draftwork._files.storage import TextFile
from draftwork._files.tree.rewriting import Rewriter
from draftwork._files.tree.syntax import SyntaxEntry, SyntaxNode, all_entries
from draftwork._files.tree.value_tracking import Origin
from draftwork._merging.conflicts import Resolver
from draftwork._schema.shape import Shape
from draftwork._values.equality import equal
from draftwork._values.errors import DraftworkError
from draftwork._values.frozen import MISSING, FrozenList, Json
from draftwork._values.intake import freeze
from draftwork._values.sides import BASE, OURS, THEIRS, other_side


@dataclass
class Merged:
    """`file` has our side of each conflict, unless it was asked to have theirs, or markers.

    `fault` says why the two sides cannot be put together, whichever wins.
    """

    file: TextFile
    conflicts: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    fault: str = ""
    hint: str = ""  # How a person might settle the conflicts.


class _Data(NamedTuple):
    value: Json
    merger: DataMerger


class FileMerge:
    """The merge of the base, ours and theirs, in that order. `shape` has the schema's rules."""

    def __init__(self, files: list[DataFile], shape: Shape) -> None:
        self._files, self._shape = files, shape
        self._has_several = any(file.has_several for file in files)
        self._is_one_format = len({file.format for file in files if file.documents}) < 2
        # The file whose format and style the result gets.
        self._main_file = next(
            (f for f in (*files[OURS:], files[BASE]) if f.documents), files[OURS]
        )
        self._template = output_template([file.source for file in files])

    def result(self, winner: int = OURS) -> Merged:
        """The merged file, in which `winner` has its way in each conflict.

        Raises `IdentityError` if the rows of a keyed array cannot be told apart.
        """
        data = self._data(winner)
        by_line = merge_by_line([file.source for file in self._files], Markers())
        if self._is_one_format and by_line.is_clean:
            # A clean merge by line has every edit of both sides. If it is also what one of them
            # would have, as when it renamed a member and made the other's edits too, none clashed.
            results = [data]
            if data.merger.resolver.conflicts:
                results.append(self._data(other_side(winner)))
            if any(self._holds(by_line.file.text, result.value) for result in results):
                return Merged(by_line.file)
        merged = self._from_trees(data, winner)
        if by_line.is_clean and any(c.kind == "delete" for c in data.merger.resolver.conflicts):
            merged.hint = (
                "git alone would give the edit to what now stands in that place; if that was "
                "only renamed, keep both the new name and the edit"
            )
        return merged

    def marked(self, ours: Merged, markers: Markers) -> TextFile:
        """Our `result`, with git's markers around the lines that would differ if theirs won.

        If no lines would, the markers go around all that the two sides have differently.
        """
        texts = ours.file.text, self._from_trees(self._data(THEIRS), THEIRS).file.text
        if texts[0] == texts[1]:
            texts = self._files[OURS].source.text, texts[1]
        if texts[0] == texts[1]:
            texts = texts[0], self._files[THEIRS].source.text
        return self._template.holding(with_markers(self._files[BASE].source.text, *texts, markers))

    def _data(self, winner: int) -> _Data:
        base, ours, theirs = map(self._value, self._files)
        if base is MISSING:
            base = shared_outline(ours, theirs)
        resolver = Resolver("ours" if winner == OURS else "theirs")
        merger = DataMerger(resolver, self._files if self._is_one_format else ())
        if ours is MISSING or theirs is MISSING:
            value = merger.of_absent((base, ours, theirs), self._shape)
        else:
            value = freeze(merger.documents((base, ours, theirs), self._shape))
        return _Data(value, merger)

    def _value(self, file: DataFile) -> Json:
        documents = file.tree.content if self._is_one_format else FrozenList(file.documents)
        return documents if self._has_several else next(iter(documents), MISSING)

    def _from_trees(self, data: _Data, winner: int) -> Merged:
        said = [str(conflict) for conflict in data.merger.resolver.conflicts]
        if self._has_comments_without_entries():
            return self._by_line_alone(data.value, winner, said)
        if self._is_one_format:
            non_data = NonDataMerger(self._files, winner, self._main_file.format)
            trees = TreeMerger(non_data, self._main_file.style, data.merger.merged_strings)
            merge_trees = trees.documents if self._has_several else trees.document
            stream = merge_trees(data.value, [file.tree for file in self._files], self._shape)
            said += [f"{conflict}, in comments or spelling" for conflict in non_data.conflicts]
            warnings = non_data.warnings
        else:
            stream, warnings = self._in_our_layout(data.value)
        text = self._main_file.format.print(stream)
        return Merged(self._template.holding(text), said, warnings, self._fault(text, stream, data))

    def _has_comments_without_entries(self) -> bool:
        """Whether a side has no document, and a version has comments that belong to no entry."""
        has_bare_comments = any(f.source.text.strip() and not f.documents for f in self._files)
        return has_bare_comments and not all(file.documents for file in self._files[OURS:])

    def _by_line_alone(self, value: Json, winner: int, said: list[str]) -> Merged:
        base, ours, theirs = texts = [file.source.text for file in self._files]
        winning = merge_text_by_line(base, ours, theirs, may_touch=True)
        text = winning[winner - OURS]
        is_right = self._holds(text, value)
        if not said and not (is_right and winning[0] == winning[1]):
            said = ["$: both sides changed the same lines, and one has no data"]
        return Merged(self._template.holding(text if is_right else texts[winner]), said)

    def _in_our_layout(self, value: Json) -> tuple[SyntaxNode, list[str]]:
        tree, rewriter = self._main_file.tree, Rewriter(self._main_file.style)
        origin = Origin(value, SyntaxEntry(tree) if self._has_several else tree.entries[0])
        stream = rewriter.stream(tree, origin, has_several=self._has_several)
        return stream, [
            "the files differ in format, so only their data is merged",
            *rewriter.warnings(),
        ]

    def _fault(self, text: str, stream: SyntaxNode, data: _Data) -> str:
        try:
            written = self._reread(text)
        except DraftworkError as error:
            return "the merged file would be unreadable" + str(error).removeprefix(
                self._main_file.name
            )
        if self._is_one_format:
            is_right = equal(written.tree.content, stream.content)
        else:
            is_right = equal(self._value(written), data.value)
        if not is_right:
            return "the merged file cannot be written so that it reads back the same"
        if anchor := self._doubled_anchor(written):
            return f"both sides added an anchor &{anchor}; rename one"
        return ""

    def _holds(self, text: str, value: Json) -> bool:
        """Whether a text has the merged data, but for the order of rows that have none."""
        with suppress(DraftworkError):
            written = self._reread(text)
            found = self._value(written)
            if self._doubled_anchor(written) or (written.has_several and not self._has_several):
                return False
            if equal(found, value) or found is MISSING or value is MISSING:
                return equal(found, value)
            ops = report(value, found, self._shape, Options())
            return all(isinstance(op, Unchanged) for op in ops)
        return False

    def _reread(self, text: str) -> DataFile:
        known = (
            f for f in self._files if f.source.text == text and f.format is self._main_file.format
        )
        return next(known, None) or self._main_file.reread(text)

    def _doubled_anchor(self, written: DataFile) -> str:
        """An anchor that would take over aliases which were meant for another of its name."""
        if (
            not written.format.has_anchors
            or "&" not in written.source.text
            or not self._is_one_format
        ):
            return ""
        for document in written.tree.entries:
            for name, count in _anchors(document.node).items():
                if count > 1 and self._is_more_than_either_side_has(name, count):
                    return name
        return ""

    def _is_more_than_either_side_has(self, anchor: str, count: int) -> bool:
        documents = (entry.node for file in self._files[OURS:] for entry in file.tree.entries)
        return all(_anchors(document)[anchor] < count for document in documents)


def _anchors(document: SyntaxNode) -> Counter[str]:
    nodes = [document, *(entry.node for entry in all_entries(document))]
    return Counter(node.anchor for node in nodes if node.anchor)
