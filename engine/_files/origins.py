"""Which entry of a file each part of an edited document came from."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from draftwork._files.pieces import split_attached
from draftwork._files.syntax import Entry, Node
from draftwork._keyless.guesses import Guesses
from draftwork._keyless.pairing import pair
from draftwork._matching.alignment import Alignment
from draftwork._patch.pointer import pointer_names
from draftwork._schema.shape import NO_SHAPE, Shape
from draftwork._values.errors import IdentityError, SchemaError
from draftwork._values.frozen import Json


@dataclass(eq=False)
class Origin:
    """A value, and the entry whose text it should have, if any. Its `parts` can be changed."""

    value: Json
    entry: Entry | None = None
    is_copy: bool = False  # Whether that entry stays in its own place too.
    moved_from: Entry | None = None

    @property
    def is_opened(self) -> bool:
        return "parts" in vars(self)

    @cached_property
    def parts(self) -> Any:
        """The origins of its members by name, or of its elements. A tag counts as a member."""
        node = (self.entry.node.target or self.entry.node) if self.entry else None
        is_copy = self.is_copy or bool(self.entry and self.entry.node.target)
        if isinstance(self.value, list):
            entries = _elements_for(self.value, node)
            return [Origin(v, e, is_copy) for v, e in zip(self.value, entries, strict=True)]
        own = _own_members(node) if node else {}
        members = _inherited_entries(node) | own if node and node.has_links else own
        return {
            name: Origin(value, members.get(name), is_copy or name not in own)
            for name, value in self.value.items()
        }

    def moved_entries(self) -> Iterator[Entry]:
        """The entries that it and its parts were moved from."""
        if self.moved_from:
            yield self.moved_from
        if self.is_opened:
            for part in self.parts if isinstance(self.parts, list) else self.parts.values():
                yield from part.moved_entries()

    def settled(self) -> Json:
        """Its value, after bringing that up to date with its parts."""
        if self.is_opened and isinstance(self.parts, list):
            self.value = [part.settled() for part in self.parts]
        elif self.is_opened:
            self.value = {name: part.settled() for name, part in self.parts.items()}
        return self.value


def follow_patch(root: Origin, patch: Iterable[Mapping[str, Json]]) -> Origin:
    """The origins after a JSON Patch that is known to apply."""
    top = Origin({"": None})
    top.parts[""] = root
    for operation in patch:
        kind = operation["op"]
        if kind == "test" or (kind == "move" and operation["from"] == operation["path"]):
            continue
        if kind in ("move", "copy"):
            parts, segment = _slot(top, operation["from"])
            origin = _moved(parts.pop(segment)) if kind == "move" else _copied(parts[segment])
        parts, segment = _slot(top, operation["path"])
        if kind == "remove":
            del parts[segment]
            continue
        is_insert = isinstance(parts, list) and kind != "replace"
        if kind in ("add", "replace"):
            is_new = is_insert or (isinstance(parts, dict) and segment not in parts)
            old = Origin(None) if is_new else parts[segment]
            origin = replace(old, value=operation["value"])
        if is_insert:
            parts.insert(segment, origin)
        else:
            parts[segment] = origin
    patched: Origin = top.parts[""]
    patched.settled()
    return patched


def align(old: list[Json], new: list[Json], shape: Shape = NO_SHAPE) -> Alignment:
    """The likeliest alignment. A guess is good enough to say which text an element gets."""
    with suppress(IdentityError, SchemaError):
        return Guesses(pair(old, new, shape, ())).alignment()
    return align(old, new)


def _slot(top: Origin, pointer: str) -> tuple[Any, str | int]:
    """The parts that a pointer ends in, and its place among them."""
    parts = top.parts
    segment: str | int = ""
    for name in pointer_names(pointer):
        parts = parts[segment].parts
        segment = name if isinstance(parts, dict) else len(parts) if name == "-" else int(name)
    return parts, segment


def _moved(origin: Origin) -> Origin:
    """The comment right above an entry goes with it."""
    if origin.entry and not origin.moved_from:
        origin.moved_from = origin.entry
        origin.entry = replace(origin.entry, above=split_attached(origin.entry.above)[1])
    return origin


def _copied(origin: Origin) -> Origin:
    entry = origin.entry and replace(origin.entry, above="")
    return Origin(origin.settled(), entry, is_copy=True)


def _elements_for(values: list[Json], node: Node | None) -> list[Entry | None]:
    if node is None or not isinstance(node.meaning, list):
        return [None] * len(values)
    if node.meaning is values:
        return list(node.entries)
    entries, origins = node.entries, align(node.meaning, values).origins
    return [entries[index] if index >= 0 else None for index in origins]


def _own_members(node: Node) -> dict[str | None, Entry]:
    if not node.tag:
        return {entry.name: entry for entry in node.entries}
    return {node.tag: Entry(node.without_tag(), name="")}


def _inherited_entries(mapping: Node) -> dict[str | None, Entry]:
    """The entries that `<<` brings in, without the comments that they have at home."""
    found: dict[str | None, Entry] = {}
    for entry in mapping.entries:
        if entry.is_merge_key:
            merged = entry.node.target or entry.node
            listed = (
                [e.node for e in merged.entries] if isinstance(merged.content, list) else [merged]
            )
            for source in (node.target or node for node in listed):
                own = {e.name: replace(e, above="", trail="") for e in source.entries}
                found = _inherited_entries(source) | own | found
    return found
