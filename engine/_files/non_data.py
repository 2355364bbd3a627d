"""What a file says beside its data: comments, anchors, and spellings that may matter.

`version: 1.20  # pinned` has the same data as `version: 1.2`. Its non-data is the comment and the
spelling `1.20`. A merge must not drop those silently, as it may drop a change of spaces.
"""

from collections import Counter
from collections.abc import Iterable, Iterator

from draftwork._files.file_format import FileFormat
from draftwork._files.tree.relative_text import comments_in
from draftwork._files.tree.syntax import SyntaxEntry, SyntaxNode


def non_data_of(node: SyntaxNode, format: FileFormat) -> Iterator[str]:
    """The comments, anchors and significant spellings within a node."""
    yield from comments_in(node.gap, node.pad, node.body.opener, node.body.closer)
    spelling = format.significant_spelling(node) if node.kind == "scalar" else None
    if spelling is not None:
        yield spelling
    for entry in node.entries:
        yield from comments_in(entry.above)
        yield from non_data_of_entry(entry, format)


def non_data_of_entry(entry: SyntaxEntry, format: FileFormat) -> Iterator[str]:
    """The same for an entry, less the lines above it, which may be about something else."""
    yield from comments_in(entry.colon, entry.space or "", entry.before_comma, entry.trail)
    if entry.node.anchor:
        yield f"&{entry.node.anchor}"
    yield from non_data_of(entry.node, format)


def are_added(old: Iterable[str], new: Iterable[str]) -> bool:
    return bool(Counter(new) - Counter(old))
