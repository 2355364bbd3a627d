"""How new values are typed in YAML: in blocks, and without quotes where that is safe."""

import json
import re

from draftwork._files.tree.relative_text import INDENT
from draftwork._files.tree.style import Style, escaped
from draftwork._files.tree.syntax import (
    LINK,
    MERGE_KEY,
    Setting,
    SyntaxNode,
    all_entries,
    tag_of,
)
from draftwork._values.frozen import Json

_AMBIGUOUS = re.compile(r"(?is)y|n|yes|no|on|off|true|false|null|~|<<|=|[-+.]?[.0-9].*|")
_NOT_PLAIN = re.compile(r"""^[\s,\[\]{}#&*!|>'"%@`]|^[-?:](?!\S)|^---|:(?!\S)|\s#|\s$""")
_NOT_PLAIN_IN_FLOW = re.compile(r"[,\[\]{}?]|^:")
_NOT_IN_YAML = re.compile("[\x7f-\x9f\u2028\u2029\ufeff\ufffe\uffff]")
_BLOCK_START = re.compile(rf"[|>]([-+]?)(?:\n *)*\n{INDENT}( +)[^ ]")
_MAX_SIMPLE_KEY = 1000


class YamlStyle(Style):
    @classmethod
    def of(cls, stream: SyntaxNode) -> "YamlStyle":
        """The first nested mapping and the first nested list show how the file indents."""
        entries = list(all_entries(stream))
        nested = [e.node for e in entries if e.name and e.node.kind == "block"]
        step = next((n.body.step for n in nested if not isinstance(n.content, list)), "")
        dash_step = next((n.body.step for n in nested if isinstance(n.content, list)), "")
        return cls(step or "  ", dash_step, has_tags=any(entry.node.tag for entry in entries))

    def key(self, name: str, setting: Setting) -> str:
        if name.startswith(MERGE_KEY):
            return "<<"
        key = name if self._can_be_plain(name, setting) else self._quoted(name)
        return key if len(key) < _MAX_SIMPLE_KEY else f"? {key}"

    def scalar(self, value: Json, setting: Setting, like: SyntaxNode) -> SyntaxNode:
        if isinstance(value, str) and value.startswith(LINK + "*"):
            return SyntaxNode("alias", value, value.removeprefix(LINK))
        return super().scalar(value, setting, like)

    def tag_for(self, value: Json) -> str:
        return tag_of(value)

    def needs_quotes_in_flow(self, written: str) -> bool:
        return not written.startswith(("'", '"')) and bool(_NOT_PLAIN_IN_FLOW.search(written))

    def fills_inline(self, value: Json) -> bool:
        """`[]` is taken to ask for brackets, as long as the list holds only scalars."""
        return isinstance(value, list) and not any(isinstance(one, dict | list) for one in value)

    def _multiline(self, content: Json, setting: Setting, *, is_member: bool) -> SyntaxNode:
        if setting == "lines":
            return self._bracketed_lines(content, closer_step=self.step)
        node = SyntaxNode("block", content, gap="")
        return node if setting == "stream" else self.nested(node, is_member=is_member)

    def _written(self, value: Json, setting: Setting, like: SyntaxNode) -> str:
        if not isinstance(value, str):
            # YAML 1.1 takes an exponent without a point for text.
            return re.sub(r"^(-?\d+)e", r"\1.0e", json.dumps(value))
        if setting == "block" and (block := self._block_scalar(value, like)):
            return block
        if like.written.startswith("'") and value.isprintable():
            return "'" + value.replace("'", "''") + "'"
        is_bare = self._can_be_plain(value, setting) and not like.written.startswith('"')
        return value if is_bare else self._quoted(value)

    def _block_scalar(self, text: str, like: SyntaxNode) -> str | None:
        lines = text.removesuffix("\n").split("\n")
        is_wanted = len(lines) > 1 or like.is_block_scalar
        is_printable = all(line.replace("\t", " ").isprintable() for line in lines)
        if not (is_wanted and is_printable and lines[0][:1].strip() and lines[-1].strip()):
            return None
        before = _BLOCK_START.match(like.written)
        start = "\n" + INDENT + (before[2] if before else self.step)
        header = like.written[0] if like.is_block_scalar and len(lines) == 1 else "|"
        chomping = "" if text.endswith("\n") else "-"
        return header + chomping + "".join(start + line if line else "\n" for line in lines)

    def _quoted(self, text: str) -> str:
        return escaped(_NOT_IN_YAML, super()._quoted(text))

    def _can_be_plain(self, text: str, setting: Setting) -> bool:
        """Whether every reader takes this, without quotes, for the same text."""
        if not text.isprintable() or is_ambiguous(text) or _NOT_PLAIN.search(text):
            return False
        return setting in ("block", "stream") or not self.needs_quotes_in_flow(text)


def is_ambiguous(text: str) -> bool:
    """Whether some reader, of YAML 1.1 or 1.2, might take this for something other than text."""
    return bool(_AMBIGUOUS.fullmatch(text))
