"""How new values and names are typed, so that they look like the rest of their file.

What is here serves any format with JSON's quotes and brackets. Each format has a subclass, which
also reads the style off a file.
"""

import json
import re
from dataclasses import dataclass, replace

from draftwork._files.tree.relative_text import INDENT
from draftwork._files.tree.syntax import Body, Setting, SyntaxNode
from draftwork._values.frozen import FrozenDict, FrozenList, Json

_SURROGATE = re.compile("[\ud800-\udfff]")


@dataclass(frozen=True)
class Style:
    """The habits of one file. A `setting` is that of the collection which the new text goes in."""

    step: str = "  "  # One level of indentation. It is empty if the file is all on one line.
    dash_step: str = ""  # How far a block list is indented under its key.
    space: str = " "  # What follows a comma or a colon.
    escapes_unicode: bool = False
    has_tags: bool = False

    def key(self, name: str, setting: Setting) -> str:
        """The name of a member, as typed."""
        return self._quoted(name)

    def scalar(self, value: Json, setting: Setting, like: SyntaxNode) -> SyntaxNode:
        """`like` is what stood there before. Its kind of quotes is used if it can be."""
        return SyntaxNode("scalar", value, self._written(value, setting, like), self.space)

    def empty(
        self, value: Json, setting: Setting, like: SyntaxNode, *, is_member: bool
    ) -> SyntaxNode:
        """A collection in which the entries of a value can be set. `like` is a neighbour."""
        content = FrozenDict() if isinstance(value, dict) else FrozenList()
        is_like_inline = like.kind == "flow" and bool(like.content) and like.setting == "inline"
        if value and self.step and setting != "inline" and not is_like_inline:
            return self._multiline(content, setting, is_member=is_member)
        body = Body(next_space=self.space)
        if is_like_inline and value and isinstance(like.content, type(content)):
            closer = like.body.closer if like.body.closer.isspace() else ""
            body = Body((), "", closer, like.body.first_space, like.body.next_space)
        return SyntaxNode("flow", content, gap=self.space, parts=body)

    def nested(self, block: SyntaxNode, *, is_member: bool) -> SyntaxNode:
        """A block as it is indented under a key, or after a dash."""
        under_key = self.dash_step if isinstance(block.content, list) else self.step
        body = replace(block.body, step=under_key if is_member else "  ", is_compact=not is_member)
        return replace(block, parts=body)

    def tag_for(self, value: Json) -> str:
        """The tag that the format could write a value with, if any."""
        return ""

    def needs_quotes_in_flow(self, written: str) -> bool:
        """Whether a key or a scalar would be misread between brackets."""
        return False

    def fills_inline(self, value: Json) -> bool:
        """Whether a value that takes the place of `[]` or `{}` stays on that line."""
        return False

    def _multiline(self, content: Json, setting: Setting, *, is_member: bool) -> SyntaxNode:
        return self._bracketed_lines(content, closer_step="")

    def _bracketed_lines(self, content: Json, closer_step: str) -> SyntaxNode:
        line = f"\n{INDENT}{self.step}"
        body = Body(closer=f"\n{INDENT}{closer_step}", first_space=line, next_space=line)
        return SyntaxNode("flow", content, gap=self.space, parts=body)

    def _written(self, value: Json, setting: Setting, like: SyntaxNode) -> str:
        return self._quoted(value) if isinstance(value, str) else json.dumps(value)

    def _quoted(self, text: str) -> str:
        return escaped(_SURROGATE, json.dumps(text, ensure_ascii=self.escapes_unicode))


def escaped(characters: re.Pattern[str], quoted: str) -> str:
    """A string in double quotes, with an escape for each of these characters."""
    return characters.sub(lambda found: f"\\u{ord(found[0]):04x}", quoted)
