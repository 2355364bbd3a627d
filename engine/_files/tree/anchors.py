"""What the aliases of a file stand for while it is being rewritten.

If a patch changes the value at `&a` and not the one at `*a`, the alias would give the wrong value.
It is then written out, with a warning.
"""

from draftwork._files.tree.syntax import SyntaxNode
from draftwork._values.frozen import MISSING, Json


class Anchors:
    """The new value of each anchor that has been passed, and the aliases that were written out."""

    def __init__(self) -> None:
        self._values: dict[str, Json] = {}
        self._written_out: dict[str, None] = {}

    def define(self, anchor: str, value: Json) -> None:
        self._values[anchor] = value

    def meaning_now(self, node: SyntaxNode) -> Json:
        """What an alias stands for now, or the value of a `<<`. MISSING if its anchor is gone."""
        if node.target is not None:
            return self._values.get(node.written.removeprefix("*"), MISSING)
        if isinstance(node.content, list):
            return [self.meaning_now(entry.node) for entry in node.entries]
        return node.meaning

    def note_written_out(self, node: SyntaxNode) -> None:
        self._written_out[" ".join(node.written.split())] = None

    def warnings(self) -> list[str]:
        return [
            f"{alias} is written out where it would no longer give the right value"
            for alias in self._written_out
        ]
