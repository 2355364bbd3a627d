"""What a file says beside its data: comments, anchors, and spellings that tell."""

from collections import Counter
from collections.abc import Iterable, Iterator

from draftwork._files.file_format import FileFormat
from draftwork._files.tree.relative_text import comments_in
from draftwork._files.tree.syntax import SyntaxEntry, SyntaxNode


def non_data_of_entry(entry: SyntaxEntry, format: FileFormat) -> Iterator[str]:
    """All but the lines above it, which may be about something else."""
    yield from comments_in(entry.colon, entry.space or "", entry.before_comma, entry.trail)
    yield from [f"&{entry.node.anchor}"] * bool(entry.node.anchor)
    yield from non_data_of(entry.node, format)


def non_data_of(node: SyntaxNode, format: FileFormat) -> Iterator[str]:
    yield from comments_in(node.gap, node.pad, node.body.opener, node.body.closer)
    spelling = format.significant_spelling(node) if node.kind == "scalar" else None
    if spelling is not None:
        yield spelling
    for entry in node.entries:
        yield from comments_in(entry.above)
        yield from non_data_of_entry(entry, format)


def are_added(old: Iterable[str], new: Iterable[str]) -> bool:
    return bool(Counter(new) - Counter(old))
