"""Read YAML as JSON, by the core schema of YAML 1.2: dates, keys and `no` stay the text typed."""

import re
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError

from draftwork._files.source import (
    MAX_BYTES,
    line_at,
    read_number,
    repeated_member,
    too_deep,
    unreadable,
)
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


class _Node(NamedTuple):
    """A value, with its size and depth once aliases are expanded. A scalar keeps its text."""

    value: Json
    size: int
    depth: int
    text: str | None = None


def parse(text: str) -> Json:
    try:
        with warnings.catch_warnings(action="ignore"):
            return _Reader(YAML(typ="safe", pure=True).parse(text)).document()
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        line = mark.line + 1 if mark else line_at(text, getattr(error, "position", 0))
        cause = getattr(error, "problem", None) or str(error).splitlines()[0]
        raise unreadable(line, f"not YAML: {cause}") from None
    except (AssertionError, ValueError, OverflowError) as error:  # A bad directive or escape.
        raise unreadable(1, f"not YAML 1.2: {error}") from None


class _Reader:
    def __init__(self, stream: Iterator[Any]) -> None:
        self._stream = stream
        self._anchors: dict[str, _Node] = {}

    def document(self) -> Json:
        found: list[Json] = []
        for event in self._stream:
            is_blank = isinstance(event, events.ScalarEvent) and not (event.value or event.style)
            if isinstance(event, events.NodeEvent) and not is_blank:
                if found:
                    raise unreadable(_line(event), "a second YAML document; put one in each file")
                found.append(self._node(event, 0).value)
        if not found:
            raise unreadable(1, "the file holds no YAML document")
        return found[0]

    def _node(self, event: Any, level: int) -> _Node:
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self._anchors:
                raise unreadable(_line(event), f"*{event.anchor} names no earlier, finished value")
            node = self._anchors[event.anchor]
        elif event.tag is not None and str(event.tag) not in _TAGS:
            raise unreadable(_line(event), f"the tag {event.tag} has no meaning in JSON; remove it")
        elif isinstance(event, events.ScalarEvent):
            node = _Node(_scalar(event), len(event.value) + _BYTES_PER_VALUE, 0, event.value)
        elif level >= MAX_DEPTH:
            raise too_deep(_line(event))
        else:
            self._anchors.pop(event.anchor, None)
            is_mapping = isinstance(event, events.MappingStartEvent)
            value, parts = (self._mapping if is_mapping else self._sequence)(level + 1)
            size = _BYTES_PER_VALUE + sum(part.size for part in parts)
            node = _Node(value, size, 1 + max((part.depth for part in parts), default=0))
        if level + node.depth > MAX_DEPTH:
            raise too_deep(_line(event))
        if node.size > MAX_BYTES:
            raise LimitError(f"line {_line(event)}: aliases expand to over {MAX_BYTES >> 20} MB")
        if event.anchor is not None:
            self._anchors[event.anchor] = node
        return node

    def _until_end(self) -> Iterator[Any]:
        while not isinstance(event := next(self._stream), events.CollectionEndEvent):
            yield event

    def _sequence(self, level: int) -> tuple[Json, list[_Node]]:
        parts = [self._node(event, level) for event in self._until_end()]
        return FrozenList(part.value for part in parts), parts

    def _mapping(self, level: int) -> tuple[Json, list[_Node]]:
        members: dict[str, Json] = {}
        own, parts = set(), []
        for event in self._until_end():
            is_bare = isinstance(event, events.ScalarEvent) and not (event.anchor or event.style)
            name = event.value if is_bare else self._node(event, level).text
            if name is None:
                raise unreadable(_line(event), "a key is a list or a mapping; JSON keys are text")
            node = self._node(next(self._stream), level)
            parts.append(node._replace(size=node.size + len(name)))
            if name in own:
                raise repeated_member(_line(event), name)
            if is_bare and name == "<<":
                for merged in node.value if isinstance(node.value, list) else [node.value]:
                    if not isinstance(merged, dict):
                        raise unreadable(_line(event), "<< merges mappings only")
                    members.update({k: v for k, v in merged.items() if k not in members})
            else:
                own.add(name)
                members[name] = node.value
        return FrozenDict(members), parts


def _scalar(event: Any) -> Json:
    text: str = event.value
    if str(event.tag) in _TEXT_TAGS or (event.style and event.tag is None):
        # A character may be escaped as two halves, as in JSON.
        return text.encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass")
    if text in _WORDS:
        return _WORDS[text]
    if _OTHER_BASE.fullmatch(text):
        return int(text, 0)
    return read_number(text, _line(event)) if _DECIMAL.fullmatch(text) else text


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1
