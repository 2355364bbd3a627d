"""JSON as a `FileFormat`."""

from collections.abc import Callable

from draftwork._files.file_format import FileFormat, Reading
from draftwork._files.json.reading import parse, repeated_names
from draftwork._files.json.style import JsonStyle
from draftwork._files.json.tree import json_tree
from draftwork._files.tree.style import Style
from draftwork._files.tree.syntax import SyntaxNode


class _JsonFormat(FileFormat):
    suffixes = (".json", ".jsonc")

    def read(self, text: str, *, keeps_layout: bool) -> Reading:
        documents = [parse(text)] if text.strip() else []
        return Reading(documents, lambda: json_tree(text, documents))

    def repeated_names(self, text: str) -> list[str]:
        return repeated_names(text)

    def style_of(self, text: str, tree: Callable[[], SyntaxNode]) -> Style:
        return JsonStyle.of(text)


JSON: FileFormat = _JsonFormat()
