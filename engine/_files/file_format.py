"""All that differs between file formats, as one interface."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple

from draftwork._files.tree.printing import print_tree
from draftwork._files.tree.style import Style
from draftwork._files.tree.syntax import SyntaxNode
from draftwork._values.frozen import Json


class Reading(NamedTuple):
    """The documents of a text, and a way to get its syntax tree, which a diff seldom needs.

    One document is the file's value. Several are taken as an array of them. In a format that can
    only be read, `build_tree` raises `InvalidValueError`.
    """

    documents: list[Json]
    build_tree: Callable[[], SyntaxNode]


class FileFormat(ABC):
    """A format has one instance, which formats.py chooses when a file is read."""

    suffixes: ClassVar[tuple[str, ...]]  # In lower case, with the dot.
    has_anchors: ClassVar[bool] = False
    # Whether a string may be typed on several lines. If so, implement `read_string`.
    has_multiline_strings: ClassVar[bool] = False
    # Whether a bracket that closes on a line of its own must be indented past its key.
    indents_closing_bracket: ClassVar[bool] = False

    @abstractmethod
    def read(self, text: str, *, keeps_layout: bool) -> Reading:
        """Read a text that has plain line feeds. `keeps_layout` says that its tree will be needed.

        Raises `InvalidValueError` or `LimitError`, with a message that names the line.
        """

    @abstractmethod
    def repeated_names(self, text: str) -> list[str]:
        """Each name that an object has once more, in a text whose values need not be JSON's.

        Raises `InvalidValueError` for a fault of syntax, and `LimitError` for too deep a nesting.
        """

    @abstractmethod
    def style_of(self, text: str, tree: Callable[[], SyntaxNode]) -> Style:
        """The style in which new values are typed into a file, given its text and its tree."""

    def print(self, tree: SyntaxNode) -> str:
        """The text of a file's syntax tree."""
        return print_tree(tree, indents_closing_bracket=self.indents_closing_bracket)

    def significant_spelling(self, scalar: SyntaxNode) -> str | None:
        """A scalar as it was typed, if some reader might take another spelling for another value.

        `1.20` is such a scalar, since it may be a version. For any other the result is None.
        """
        return None if isinstance(scalar.content, str) else scalar.written

    def read_string(self, written: str) -> str | None:
        """The string that the `written` of a scalar spells, or None if it spells none."""
        return None
