"""YAML as a `FileFormat`."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

from draftwork._files.file_format import FileFormat, Reading
from draftwork._files.tree.relative_text import absolute
from draftwork._files.tree.style import Style
from draftwork._files.tree.syntax import SyntaxNode
from draftwork._files.yaml.fast_events import DoubtError, fast_events
from draftwork._files.yaml.reading import read_documents
from draftwork._files.yaml.style import YamlStyle, is_ambiguous
from draftwork._values.errors import DraftworkError
from draftwork._values.frozen import Json


class _YamlFormat(FileFormat):
    suffixes = (".yaml", ".yml")
    has_anchors = True
    has_multiline_strings = True
    indents_closing_bracket = True

    def read(self, text: str, *, keeps_layout: bool) -> Reading:
        if not keeps_layout:
            # Whatever goes wrong here, ruamel.yaml has the last word, and words the error.
            with suppress(DoubtError, DraftworkError):
                return self._without_layout(text, read_documents(fast_events(text)))
        # These load ruamel.yaml, which most commands need not wait for.
        from draftwork._files.yaml.events import yaml_events
        from draftwork._files.yaml.tree import yaml_tree

        with yaml_events(text) as stream:
            if not keeps_layout:
                return self._without_layout(text, read_documents(stream))
            listed: list[object] = []
            meanings: dict[int, Json] = {}
            documents = read_documents(_noting(stream, listed), meanings)
        return Reading(documents, lambda: yaml_tree(text, listed, meanings))

    def _without_layout(self, text: str, documents: list[Json]) -> Reading:
        return Reading(documents, lambda: self.read(text, keeps_layout=True).build_tree())

    def repeated_names(self, text: str) -> list[str]:
        from draftwork._files.yaml.survey import repeated_names

        return repeated_names(text)

    def style_of(self, text: str, tree: Callable[[], SyntaxNode]) -> Style:
        return YamlStyle.of(tree())

    def significant_spelling(self, scalar: SyntaxNode) -> str | None:
        """Quotes count too, around text such as `no`, which YAML 1.1 reads as false without."""
        if not isinstance(scalar.content, str) or not is_ambiguous(scalar.content):
            return super().significant_spelling(scalar)
        is_bare = scalar.written == scalar.content and "!" not in scalar.props
        return scalar.written if is_bare else json.dumps(scalar.content)

    def read_string(self, written: str) -> str | None:
        try:
            (document,) = self.read(f"- {absolute(written, '')}\n", keeps_layout=False).documents
            (value,) = document
        except (DraftworkError, ValueError):
            return None
        return value if isinstance(value, str) else None


YAML: FileFormat = _YamlFormat()


def _noting(stream: Iterable[object], listed: list[object]) -> Iterator[object]:
    """A limit is met as the events come, and not after all of them were read."""
    for event in stream:
        listed.append(event)
        yield event
