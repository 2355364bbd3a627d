"""How new values and names are typed, in the style of the file that they go into."""

import json
import re
from dataclasses import dataclass, replace

from draftwork._files.json_tree import usual_space
from draftwork._files.pieces import INDENT
from draftwork._files.syntax import LINK, MERGE_KEY, Body, Node, Setting, all_entries
from draftwork._values.frozen import FrozenDict, FrozenList, Json

# Text that some reader, of YAML 1.1 or 1.2, might take for something else.
_AMBIGUOUS = re.compile(r"(?is)y|n|yes|no|on|off|true|false|null|~|<<|=|[-+.]?[.0-9].*|")
_NOT_PLAIN = re.compile(r"""^[\s,\[\]{}#&*!|>'"%@`]|^[-?:](?!\S)|^---|:(?!\S)|\s#|\s$""")
_NOT_PLAIN_IN_FLOW = re.compile(r"[,\[\]{}?]|^:")
_SURROGATE = re.compile("[\ud800-\udfff]")
_NOT_IN_YAML = re.compile("[\x7f-\x9f\u2028\u2029\ufeff\ufffe\uffff]")
_TAG = re.compile(r"!!?[\w./:-]*\w|!<[^\s>]+>", re.ASCII)
_BLOCK_START = re.compile(rf"[|>]([-+]?)(?:\n *)*\n{INDENT}( +)[^ ]")
_MAX_SIMPLE_KEY = 1000


@dataclass(frozen=True)
class Style:
    is_yaml: bool
    step: str = "  "  # One level of indentation. In JSON it is empty if all is on one line.
    dash_step: str = ""  # How far a list is indented under its key.
    space: str = " "  # What follows a comma or a colon.
    escapes_unicode: bool = False
    has_tags: bool = False

    @classmethod
    def of_json(cls, text: str) -> "Style":
        indent = re.search(r'^([ \t]+)["\d\[{tfn-]', text.strip(), re.MULTILINE)
        escapes = text.isascii() and "\\u" in text
        step = indent[1] if indent else "  " * (len(text.strip()) <= len("{}"))
        return cls(False, step, space=usual_space(text), escapes_unicode=escapes)

    @classmethod
    def of_yaml(cls, stream: Node) -> "Style":
        entries = list(all_entries(stream))
        nested = [e.node for e in reversed(entries) if e.name and e.node.kind == "block"]
        steps = {isinstance(node.content, list): node.body.step for node in nested}
        has_tags = any(entry.node.tag for entry in entries)
        return cls(True, steps.get(False) or "  ", steps.get(True, ""), has_tags=has_tags)

    def key(self, name: str, setting: Setting) -> str:
        if not self.is_yaml:
            return self._quoted(name)
        if name.startswith(MERGE_KEY):
            return "<<"
        key = name if is_plain(name, setting) else self._quoted(name)
        return key if len(key) < _MAX_SIMPLE_KEY else f"? {key}"

    def scalar(self, value: Json, setting: Setting, like: Node) -> Node:
        """`like` is what stood there before. Its kind of quotes is used if it can be."""
        if self.is_yaml and isinstance(value, str) and value.startswith(LINK + "*"):
            return Node("alias", value, value.removeprefix(LINK))
        return Node("scalar", value, self._written(value, setting, like), self.space)

    def empty(self, value: Json, setting: Setting, like: Node, *, is_member: bool) -> Node:
        """A collection in which the entries of a value can be set."""
        content = FrozenDict() if isinstance(value, dict) else FrozenList()
        is_like_inline = like.kind == "flow" and bool(like.content) and like.setting == "inline"
        if setting == "inline" or is_like_inline or not value or not self.step:
            body = Body(next_space=self.space)
            if is_like_inline and value and isinstance(like.content, type(content)):
                closer = like.body.closer if like.body.closer.isspace() else ""
                body = Body((), "", closer, like.body.first_space, like.body.next_space)
            return Node("flow", content, gap=self.space, parts=body)
        if not self.is_yaml or setting == "lines":
            line = f"\n{INDENT}{self.step}"
            body = Body((), "", "\n" + INDENT + self.step * self.is_yaml, line, line)
            return Node("flow", content, gap=self.space, parts=body)
        node = Node("block", content, gap="")
        return node if setting == "stream" else self.nested(node, is_member=is_member)

    def nested(self, block: Node, *, is_member: bool) -> Node:
        """A block as it is indented under a key, or after a dash."""
        under_key = self.dash_step if isinstance(block.content, list) else self.step
        body = replace(block.body, step=under_key if is_member else "  ", is_compact=not is_member)
        return replace(block, parts=body)

    def _written(self, value: Json, setting: Setting, like: Node) -> str:
        if not isinstance(value, str):
            written = json.dumps(value)
            # YAML 1.1 takes an exponent without a point for text.
            return re.sub(r"^(-?\d+)e", r"\1.0e", written) if self.is_yaml else written
        if not self.is_yaml:
            return self._quoted(value)
        if setting == "block" and (block := self._block_scalar(value, like)):
            return block
        if like.written.startswith("'") and value.isprintable():
            return "'" + value.replace("'", "''") + "'"
        is_bare = is_plain(value, setting) and not like.written.startswith('"')
        return value if is_bare else self._quoted(value)

    def _block_scalar(self, text: str, like: Node) -> str | None:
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
        quoted = json.dumps(text, ensure_ascii=self.escapes_unicode)
        quoted = _SURROGATE.sub(_escaped, quoted)
        return _NOT_IN_YAML.sub(_escaped, quoted) if self.is_yaml else quoted


def tag_of(value: Json) -> str:
    """The tag that a value stands for, if it is an object such as `{"!Ref": "name"}`."""
    if not isinstance(value, dict) or len(value) != 1:
        return ""
    (name,) = value
    return str(name) if _TAG.fullmatch(name) else ""


def is_plain(text: str, setting: Setting) -> bool:
    """Whether every reader takes this, without quotes, for the same text."""
    if not text.isprintable() or _AMBIGUOUS.fullmatch(text) or _NOT_PLAIN.search(text):
        return False
    return setting in ("block", "stream") or not needs_quotes_in_flow(text)


def needs_quotes_in_flow(written: str) -> bool:
    return not written.startswith(("'", '"')) and bool(_NOT_PLAIN_IN_FLOW.search(written))


def telling_spelling(node: Node, *, is_yaml: bool) -> str | None:
    """A scalar as it was typed, if some reader would take another spelling for another value."""
    if node.kind != "scalar":
        return None
    if not isinstance(node.content, str):
        return node.written
    if not is_yaml or not _AMBIGUOUS.fullmatch(node.content):
        return None
    is_bare = node.written == node.content and "!" not in node.props
    return node.written if is_bare else json.dumps(node.content)


def _escaped(found: re.Match[str]) -> str:
    return f"\\u{ord(found[0]):04x}"
