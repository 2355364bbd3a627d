"""Read YAML as JSON, by the core schema of YAML 1.2: dates, keys and `no` stay the text typed.

A value with a tag of its own, such as `!Ref name`, is the object `{"!Ref": "name"}`.

The events may come from ruamel.yaml or from PyYAML. Their classes have the same names and
attributes, so they are told apart by name, and neither library is imported here.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from draftwork._files.errors import (
    MAX_BYTES,
    read_number,
    repeated_member,
    too_deep,
    unreadable,
)
from draftwork._files.tree.syntax import inherited_from
from draftwork._values.errors import LimitError
from draftwork._values.frozen import MAX_DEPTH, FrozenDict, FrozenList, Json

_CORE = "tag:yaml.org,2002:"
_TEXT_TAGS = {"!", _CORE + "str", _CORE + "timestamp", _CORE + "binary"}
_TAGS = _TEXT_TAGS | {
    _CORE + kind for kind in ("null", "bool", "int", "float", "map", "seq", "merge")
}
_WORDS: dict[str, bool | None] = {"": None, "~": None} | {
    spelling: value
    for word, value in (("null", None), ("true", True), ("false", False))
    for spelling in (word, word.title(), word.upper())
}
_DECIMAL = re.compile(
    r"[-+]?(?:(?:\.[0-9]+|[0-9]++(?:\.[0-9]*+)?)(?:[eE][-+]?[0-9]+)?|\.(?:inf|Inf|INF|nan|NaN|NAN))"
)
_OTHER_BASE = re.compile("0o[0-7]{1,999}|0x[0-9a-fA-F]{1,999}")
# What a value is taken to cost besides its text, when aliases are counted as written out.
_BYTES_PER_VALUE = 8
_NODES = {"ScalarEvent", "AliasEvent", "MappingStartEvent", "SequenceStartEvent"}


@dataclass(slots=True)
class _Measured:
    """A value, with its size and depth once aliases are expanded. A scalar keeps its text."""

    value: Json
    size: int
    depth: int
    text: str | None = None


def read_documents(stream: Iterable[Any], meanings: dict[int, Json] | None = None) -> list[Json]:
    """The documents that are not blank. `meanings` gets the value of each event, by its `id`."""
    return _Reader(iter(stream), meanings).documents()


def is_blank(event: Any) -> bool:
    is_empty = type(event).__name__ == "ScalarEvent" and not (event.value or event.style)
    return is_empty and not custom_tag(event)


def is_merge_key(event: Any) -> bool:
    return _is_bare(event) and event.value == "<<"


def custom_tag(event: Any) -> str:
    """A tag that JSON has no type for, as YAML spells it."""
    if event.tag is None or (tag := str(event.tag)) in _TAGS:
        return ""
    if tag.startswith(_CORE):
        return "!!" + tag.removeprefix(_CORE)
    return tag if tag.startswith("!") else f"!<{tag}>"


class _Reader:
    def __init__(self, stream: Iterator[Any], meanings: dict[int, Json] | None) -> None:
        self._stream, self._meanings = stream, meanings
        self._anchors: dict[str, _Measured] = {}

    def documents(self) -> list[Json]:
        found: list[_Measured] = []
        size = 0
        for event in self._stream:
            if type(event).__name__ in _NODES and not is_blank(event):
                found.append(self._node(event, 0))
                size = _checked_size(size + found[-1].size, event)
                if found[1:] and max(found[0].depth, found[-1].depth) >= MAX_DEPTH:
                    raise too_deep(_line(event))
        return [node.value for node in found]

    def _node(self, event: Any, level: int) -> _Measured:
        if type(event).__name__ == "AliasEvent":
            if event.anchor not in self._anchors:
                raise unreadable(_line(event), f"*{event.anchor} names no earlier, finished value")
            node = self._anchors[event.anchor]
        elif tag := custom_tag(event):
            inner = self._content(event, level + 1)
            node = _Measured(FrozenDict({tag: inner.value}), inner.size + len(tag), inner.depth + 1)
        else:
            node = self._content(event, level)
        if level + node.depth > MAX_DEPTH:
            raise too_deep(_line(event))
        _checked_size(node.size, event)
        if event.anchor is not None:
            self._anchors[event.anchor] = node
        if self._meanings is not None:
            self._meanings[id(event)] = node.value
        return node

    def _content(self, event: Any, level: int) -> _Measured:
        if type(event).__name__ == "ScalarEvent":
            return _Measured(
                read_scalar(event), len(event.value) + _BYTES_PER_VALUE, 0, event.value
            )
        if level >= MAX_DEPTH:
            raise too_deep(_line(event))
        self._anchors.pop(event.anchor, None)
        is_mapping = type(event).__name__ == "MappingStartEvent"
        return self._mapping(level + 1) if is_mapping else self._sequence(level + 1)

    def _sequence(self, level: int) -> _Measured:
        elements: list[Json] = []
        size, depth = _BYTES_PER_VALUE, 0
        while type(event := next(self._stream)).__name__ != "SequenceEndEvent":
            node = self._node(event, level)
            elements.append(node.value)
            size += node.size
            if node.depth > depth:
                depth = node.depth
        return _Measured(FrozenList(elements), size, depth + 1)

    def _mapping(self, level: int) -> _Measured:
        members: dict[str, Json] = {}
        own = set()
        size, depth = _BYTES_PER_VALUE, 0
        while type(event := next(self._stream)).__name__ != "MappingEndEvent":
            is_text = _is_bare(event) and not custom_tag(event)
            name = event.value if is_text else self._node(event, level).text
            if name is None:
                cause = "a key has a tag or parts, like a template's {{ }}; JSON keys are text"
                raise unreadable(_line(event), cause)
            node = self._node(next(self._stream), level)
            size += node.size + len(name)
            if node.depth > depth:
                depth = node.depth
            if name in own:
                raise repeated_member(_line(event), name)
            if name == "<<" and is_merge_key(event):
                if (inherited := inherited_from(node.value)) is None:
                    raise unreadable(_line(event), "<< merges mappings only")
                members.update({k: v for k, v in inherited.items() if k not in members})
            else:
                own.add(name)
                members[name] = node.value
        return _Measured(FrozenDict(members), size, depth + 1)


def read_scalar(event: Any) -> Json:
    text: str = event.value
    tag = "" if event.tag is None else str(event.tag)
    if tag in _TEXT_TAGS or (event.style and tag not in _TAGS):
        # A character may be escaped as two halves, as in JSON.
        return text.encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass")
    if text in _WORDS:
        return _WORDS[text]
    if _OTHER_BASE.fullmatch(text):
        return int(text, 0)
    return read_number(text, _line(event)) if _DECIMAL.fullmatch(text) else text


def _is_bare(event: Any) -> bool:
    return type(event).__name__ == "ScalarEvent" and not (event.anchor or event.style)


def _checked_size(size: int, event: Any) -> int:
    if size > MAX_BYTES:
        raise LimitError(f"line {_line(event)}: aliases expand to over {MAX_BYTES >> 20} MB")
    return size


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1
