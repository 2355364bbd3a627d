"""A file as it was typed: a tree of values, each with the text around it.

Printing the tree gives the file back byte for byte, so an edit of the tree changes nothing else.
Every string in it is a piece (see relative_text.py). For the YAML

    # Seconds.
    wait: &w 1.50  # at most

the entry has `above` "# Seconds.", `key` "wait", `colon` ":" and `trail` "  # at most", and its
node has `gap` " ", `props` "&w", `pad` " " and `written` "1.50".
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Final, Literal, TypeAlias

from draftwork._values.frozen import MISSING, FrozenDict, FrozenList, Json

# In a node's value, an alias is this mark with "*" and its name, and a merge key is it with "<<".
LINK: Final = "\uffff"
MERGE_KEY: Final = LINK + "<<"
_TAG = re.compile(r"!!?[\w./:-]*\w|!<[^\s>]+>", re.ASCII)

# JSON has only scalars and flow collections. A stream is a file's list of documents.
Kind: TypeAlias = Literal["scalar", "alias", "block", "flow", "stream"]
# How a collection sets its entries. A flow collection has them on "lines" or "inline".
Setting: TypeAlias = Literal["block", "lines", "inline", "stream"]


@dataclass(frozen=True, slots=True, eq=False)
class SyntaxEntry:
    """A member, an element or a document. An element's `key` is its dash, if it has one."""

    node: "SyntaxNode"
    name: str | None = None
    key: str = ""
    colon: str = ""
    above: str = ""  # Whole lines, each after its line break.
    space: str | None = None  # What precedes it in a flow collection, if not the usual.
    before_comma: str = ""
    trail: str = ""  # The rest of its last line; for a block, of its first line.

    @property
    def is_merge_key(self) -> bool:
        return self.name is not None and self.name.startswith(MERGE_KEY)


@dataclass(frozen=True, slots=True, eq=False)
class Body:
    """The entries of a collection, and how they are laid out."""

    entries: tuple[SyntaxEntry, ...] = ()
    opener: str = ""  # The rest of the opening bracket's line.
    closer: str = ""  # What follows the last entry.
    first_space: str = ""
    next_space: str = " "
    has_last_comma: bool = False
    is_bare: bool = False  # Whether it is a pair without braces, in a flow sequence.
    step: str = ""  # How much further a block is indented.
    is_compact: bool = False  # Whether a block starts on the line of its dash.


@dataclass(frozen=True, slots=True, eq=False)
class SyntaxNode:
    """A value, with its text. `content` is without its tag, and has aliases left as they are.

    A collection that was rebuilt has no `written`, and is printed from its entries.
    """

    kind: Kind
    content: Json
    written: str = ""
    gap: str = " "
    props: str = ""  # Its anchor and tag, as typed.
    pad: str = ""
    anchor: str = ""
    tag: str = ""  # A tag that JSON has no type for, such as "!Ref".
    parts: Body | Callable[[], Body] = Body()
    expanded: Json = MISSING  # Its value with aliases written out, if it has anchors or aliases.
    target: "SyntaxNode | None" = None  # What an alias stands for.
    is_cut: bool = False  # Whether the file's end left a block scalar without its line break.

    @property
    def body(self) -> Body:
        return self.parts if isinstance(self.parts, Body) else self.parts()

    @property
    def entries(self) -> tuple[SyntaxEntry, ...]:
        return self.body.entries

    @property
    def value(self) -> Json:
        """Its content, with a tag as the one member of an object: `{"!Ref": content}`."""
        return FrozenDict({self.tag: self.content}) if self.tag else self.content

    @property
    def has_links(self) -> bool:
        """Whether it has an anchor, an alias or a merge key, at any depth."""
        return self.expanded is not MISSING

    @property
    def meaning(self) -> Json:
        """Its value with aliases written out, which is what a program reads."""
        return self.expanded if self.has_links else self.value

    @property
    def is_block_scalar(self) -> bool:
        return self.kind == "scalar" and self.written.startswith(("|", ">"))

    @property
    def setting(self) -> Setting:
        if self.kind == "block" or self.kind == "stream":
            return self.kind
        return "lines" if "\n" in self.body.first_space + self.body.next_space else "inline"

    def is_typed_like(self, other: "SyntaxNode") -> bool:
        if self.kind != "scalar" and not self.written:
            return False
        return (self.written, self.gap, self.props, self.pad) == (
            (other.written, other.gap, other.props, other.pad)
        )

    def with_body(self, body: Body) -> "SyntaxNode":
        content = content_of(body.entries, is_mapping=isinstance(self.content, dict))
        return replace(self, content=content, written="", parts=body, expanded=MISSING)

    def without_tag(self) -> "SyntaxNode":
        expanded = self.expanded[self.tag] if self.has_links and self.tag else self.expanded
        return replace(self.with_props("", ""), expanded=expanded)

    def with_props(self, anchor: str, tag: str) -> "SyntaxNode":
        if (anchor, tag) == (self.anchor, self.tag):
            return self
        core_tags = [word for word in self.props.split() if word[0] == "!" and not self.tag]
        props = " ".join(filter(None, [anchor and f"&{anchor}", tag or "".join(core_tags)]))
        pad = (self.pad or " ") if props and self.kind != "block" else ""
        return replace(self, anchor=anchor, tag=tag, props=props, pad=pad)


NOTHING = SyntaxNode("scalar", None)  # In place of a node that is absent, or not made yet.


def content_of(entries: tuple[SyntaxEntry, ...], *, is_mapping: bool) -> Json:
    if is_mapping:
        return FrozenDict({str(entry.name): entry.node.value for entry in entries})
    return FrozenList(entry.node.value for entry in entries)


def all_entries(node: SyntaxNode) -> Iterator[SyntaxEntry]:
    for entry in node.entries:
        yield entry
        yield from all_entries(entry.node)


def tag_of(value: Json) -> str:
    """The tag that a value stands for, if it is an object such as `{"!Ref": "name"}`."""
    if not isinstance(value, dict) or len(value) != 1:
        return ""
    (name,) = value
    return str(name) if _TAG.fullmatch(name) else ""


def inherited_from(merged: Json) -> dict[str, Json] | None:
    """The members that `<<` brings in, or None if its value is no mapping or list of them."""
    mappings = merged if isinstance(merged, list) else [merged]
    if not all(isinstance(mapping, dict) for mapping in mappings):
        return None
    members: dict[str, Json] = {}
    for mapping in mappings:
        members.update({name: value for name, value in mapping.items() if name not in members})
    return members
