"""A file that was read as data: its documents, and its syntax tree if it is to be rewritten."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from operator import eq
from pathlib import Path

from draftwork._files import json_reading
from draftwork._files.json_tree import json_tree
from draftwork._files.printing import print_tree
from draftwork._files.source import line_at, unreadable
from draftwork._files.spelling import Style
from draftwork._files.storage import TextFile, decode, read_bytes
from draftwork._files.syntax import Node
from draftwork._values.errors import DraftworkError, InvalidValueError, about
from draftwork._values.frozen import FrozenList, Json

_SUFFIXES = {".json": False, ".jsonc": False, ".yaml": True, ".yml": True}
_STARTS_AS_JSON = re.compile(r"\s*(?:[{\[]|/[/*])")


@dataclass(frozen=True)
class DataFile:
    """`documents` have their aliases written out. An empty file has none."""

    name: str
    source: TextFile
    is_yaml: bool
    documents: list[Json]
    _build_tree: Callable[[], Node]

    @property
    def has_several(self) -> bool:
        return len(self.documents) > 1

    @property
    def value(self) -> Json:
        return FrozenList(self.documents) if self.has_several else self.documents[0]

    @cached_property
    def tree(self) -> Node:
        with about(self.name):
            tree, text = self._build_tree(), self.source.text
            printed = print_tree(tree, is_yaml=self.is_yaml)
            if printed != text:
                same = sum(1 for _ in takewhile(bool, map(eq, printed, text)))
                raise unreadable(line_at(text, same), "this layout cannot be kept; simplify it")
        return tree

    def require_tree(self) -> Node:
        return self.tree

    @cached_property
    def style(self) -> Style:
        return Style.of_yaml(self.tree) if self.is_yaml else Style.of_json(self.source.text)

    def reread(self, text: str) -> "DataFile":
        """Another text in the format of this one."""
        return parse(self.name, self.source.holding(text), self.is_yaml, keeps_layout=True)


def read_data(file: str, *, keeps_layout: bool = False) -> DataFile:
    """A file that holds something. With `keeps_layout`, its tree needs no second reading."""
    name = name_of(file)
    with about(name):
        source = decode(read_bytes(file))
    data = parse(name, source, is_yaml_by_name(file), keeps_layout=keeps_layout)
    if not data.documents:
        cause = "holds no YAML document" if source.text.strip() else "is empty"
        raise InvalidValueError(f"{name}: line 1: the file {cause}")
    return data


def name_of(file: str) -> str:
    return "standard input" if file == "-" else file


def is_yaml_by_name(file: str) -> bool | None:
    return _SUFFIXES.get(Path(file).suffix.lower())


def parse(name: str, source: TextFile, is_yaml: bool | None, *, keeps_layout: bool) -> DataFile:
    """If the format is not known, it is JSON where it can be, and else YAML."""
    text = source.text
    with about(name):
        if is_yaml or (is_yaml is None and not _STARTS_AS_JSON.match(text)):
            return DataFile(name, source, True, *_read_yaml(text, keeps_layout))
        try:
            documents = [json_reading.parse(text)] if text.strip() else []
        except json_reading.NotJsonError as error:
            if is_yaml is not None or json_reading.has_comments(text):
                raise
            try:
                return DataFile(name, source, True, *_read_yaml(text, keeps_layout))
            except DraftworkError:
                raise error from None
        return DataFile(name, source, False, documents, lambda: json_tree(text, documents))


def _read_yaml(text: str, keeps_layout: bool) -> tuple[list[Json], Callable[[], Node]]:
    from draftwork._files.yaml_events import yaml_events
    from draftwork._files.yaml_reading import read_documents
    from draftwork._files.yaml_tree import yaml_tree

    with yaml_events(text) as stream:
        if not keeps_layout:
            return read_documents(stream), lambda: _read_yaml(text, True)[1]()
        listed: list[object] = []
        meanings: dict[int, Json] = {}
        documents = read_documents(_noting(stream, listed), meanings)
    return documents, lambda: yaml_tree(text, listed, meanings)


def _noting(stream: Iterable[object], listed: list[object]) -> Iterator[object]:
    """A limit is met as the events come, and not after all of them were read."""
    for event in stream:
        listed.append(event)
        yield event
