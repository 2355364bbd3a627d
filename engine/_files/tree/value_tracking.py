"""Track which entry of a file each part of an edited document came from.

An `Origin` pairs a value with the entry whose text it should get. Its parts are paired only when
they are first asked for, so whatever an edit does not reach is never looked at.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from draftwork._files.tree.syntax import SyntaxEntry, SyntaxNode
from draftwork._keyless.guesses import Guesses
from draftwork._keyless.pairing import pair
from draftwork._matching.alignment import Alignment
from draftwork._schema.shape import NO_SHAPE, Shape
from draftwork._values.errors import IdentityError, SchemaError
from draftwork._values.frozen import Json


@dataclass(eq=False)
class Origin:
    """A value, and the entry whose text it should have, if any. Its `parts` can be changed."""

    value: Json
    entry: SyntaxEntry | None = None
    is_copy: bool = False  # Whether that entry stays in its own place too.
    moved_from: SyntaxEntry | None = None

    @property
    def is_opened(self) -> bool:
        """Whether its `parts` were asked for, and so may have been changed."""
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

    def moved_entries(self) -> Iterator[SyntaxEntry]:
        """The entries that it and its parts were moved from."""
        if self.moved_from:
            yield self.moved_from
        if self.is_opened:
            for part in self.parts if isinstance(self.parts, list) else self.parts.values():
                yield from part.moved_entries()

    def updated_value(self) -> Json:
        """Its value, after bringing that up to date with its parts."""
        if self.is_opened and isinstance(self.parts, list):
            self.value = [part.updated_value() for part in self.parts]
        elif self.is_opened:
            self.value = {name: part.updated_value() for name, part in self.parts.items()}
        return self.value


def align(old: list[Json], new: list[Json], shape: Shape = NO_SHAPE) -> Alignment:
    """The likeliest alignment. A guess is good enough to say which text an element gets."""
    with suppress(IdentityError, SchemaError):
        return Guesses(pair(old, new, shape, ())).alignment()
    return align(old, new)


def _elements_for(values: list[Json], node: SyntaxNode | None) -> list[SyntaxEntry | None]:
    if node is None or not isinstance(node.meaning, list):
        return [None] * len(values)
    if node.meaning is values:
        return list(node.entries)
    entries, origins = node.entries, align(node.meaning, values).origins
    return [entries[index] if index >= 0 else None for index in origins]


def _own_members(node: SyntaxNode) -> dict[str | None, SyntaxEntry]:
    if not node.tag:
        return {entry.name: entry for entry in node.entries}
    return {node.tag: SyntaxEntry(node.without_tag(), name="")}


def _inherited_entries(mapping: SyntaxNode) -> dict[str | None, SyntaxEntry]:
    """The entries that `<<` brings in, without the comments that they have where they are typed."""
    found: dict[str | None, SyntaxEntry] = {}
    for entry in mapping.entries:
        if entry.is_merge_key:
            merged = entry.node.target or entry.node
            is_list = isinstance(merged.content, list)
            listed = [e.node for e in merged.entries] if is_list else [merged]
            for source in (node.target or node for node in listed):
                own = {e.name: replace(e, above="", trail="") for e in source.entries}
                found = _inherited_entries(source) | own | found
    return found
