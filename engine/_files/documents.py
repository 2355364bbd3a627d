"""A file that was read as data: its documents, and its syntax tree if it is to be rewritten."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from operator import eq

from draftwork._files.errors import line_at, unreadable
from draftwork._files.file_format import FileFormat
from draftwork._files.formats import format_by_name, likelier_format, read_by_name
from draftwork._files.storage import TextFile, decode, read_bytes
from draftwork._files.tree.style import Style
from draftwork._files.tree.syntax import SyntaxNode
from draftwork._values.errors import DraftworkError, InvalidValueError, about
from draftwork._values.frozen import MISSING, FrozenList, Json


@dataclass(frozen=True)
class DataFile:
    """A file that was read. `documents` have their aliases written out; an empty file has none."""

    name: str
    source: TextFile
    format: FileFormat
    documents: list[Json]
    _build_tree: Callable[[], SyntaxNode]

    @property
    def has_several(self) -> bool:
        return len(self.documents) > 1

    @property
    def value(self) -> Json:
        """The one document, or the list of them if there are several, or MISSING."""
        if self.has_several:
            return FrozenList(self.documents)
        return next(iter(self.documents), MISSING)

    @cached_property
    def tree(self) -> SyntaxNode:
        """The syntax tree. Raises `InvalidValueError` unless it prints back as the same text."""
        with about(self.name):
            tree, text = self._build_tree(), self.source.text
            printed = self.format.print(tree)
            if printed != text:
                first_difference = sum(takewhile(bool, map(eq, printed, text)))
                line = line_at(text, first_difference)
                raise unreadable(line, "this layout cannot be kept; simplify it")
        return tree

    @cached_property
    def style(self) -> Style:
        return self.format.style_of(self.source.text, lambda: self.tree)

    def reread(self, text: str) -> "DataFile":
        """Another text in the format of this one."""
        source = self.source.holding(text)
        with about(self.name):
            reading = self.format.read(source.text, keeps_layout=True)
        return DataFile(self.name, source, self.format, *reading)

    def require_document(self) -> None:
        if not self.documents:
            cause = "holds no document" if self.source.text.strip() else "is empty"
            raise InvalidValueError(f"{self.name}: line 1: the file {cause}")


def read_data(file: str, *, keeps_layout: bool = False, may_be_empty: bool = False) -> DataFile:
    """Read a path, or standard input for `-`. Raises `InvalidValueError` if it cannot be.

    Pass `keeps_layout` if its tree will be needed, which saves reading the text twice.
    """
    name = name_of(file)
    with about(name):
        content = read_bytes(file)
    data = _parse(content, name, file, keeps_layout=keeps_layout)
    if not may_be_empty:
        data.require_document()
    return data


def name_of(file: str) -> str:
    return "standard input" if file == "-" else file


def _parse(content: bytes, name: str, path: str, *, keeps_layout: bool) -> DataFile:
    """`path` may tell the format. Errors start with `name`."""
    with about(name):
        source = decode(content)
        format, reading = read_by_name(path, source.text, keeps_layout=keeps_layout)
    return DataFile(name, source, format, *reading)


def parse_versions(contents: list[bytes], names: list[str], paths: list[str]) -> list[DataFile]:
    """Read versions of one file. Their trees are built at once, so that any fault is raised now."""
    files = [
        _parse(*version, keeps_layout=True) for version in zip(contents, names, paths, strict=True)
    ]
    found = {file.format for file in files if file.documents}
    files = [
        file if format_by_name(path) else _in_likelier_format(file, found)
        for file, path in zip(files, paths, strict=True)
    ]
    for file in files:
        _ = file.tree
    return files


def _in_likelier_format(file: DataFile, others: set[FileFormat]) -> DataFile:
    format = likelier_format(file.source.text, file.format, others)
    if format is not file.format:
        with suppress(DraftworkError):
            reading = format.read(file.source.text, keeps_layout=True)
            return DataFile(file.name, file.source, format, *reading)
    return file
