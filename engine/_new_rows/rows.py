"""Walk the keyed rows of a document, and name each one in a way that holds in any snapshot.

A key is unique only within its *home*: its array, or all the arrays of its scope. In
`{"orders": [{"id": 7, "lines": [{"id": 1}]}]}` the line has the home `$['orders'][7]['lines']`,
in which 7 is the order's key and not its index. A home and a key together are a row's *name*.
"""

import json
import re
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import NamedTuple, TypeAlias

from draftwork._schema.nodes import Mark
from draftwork._schema.rule import KeySpec
from draftwork._schema.shape import Shape
from draftwork._values.edits import Workspace
from draftwork._values.equality import token
from draftwork._values.fingerprint import fingerprint
from draftwork._values.frozen import MISSING, Json
from draftwork._values.places import Place, Segment, child_of, children_of, format_name

RowName: TypeAlias = tuple[str, Hashable]
# In a home, it stands for an element without identity. Several arrays may then share that home.
ANY_ELEMENT = "[*]"
# A member's name in single quotes, a key as JSON, or anything else in brackets.
_SEGMENT_OF_A_HOME = re.compile(
    r"""\[(?:'(?:\\.|[^'])*+'|("(?:\\.|[^"])*+"|-?\d[\d.e+-]*+)|[^]]*+)\]"""
)


class Cursor(NamedTuple):
    """A place in a document. At a row, `key` is the key of its array and `home` its home."""

    shape: Shape
    home: str = "$"
    key: KeySpec | None = None

    @property
    def assigned_member(self) -> str | None:
        """The member that holds the key, if this is a row whose key the database assigns."""
        return self.key.member if self.key and self.key.assigned else None

    def child(self, container: Json, segment: Segment, identity: Json = MISSING) -> "Cursor":
        """The cursor one segment down. `identity` overrides that of a container which is a row."""
        shape, home = self.shape.narrow(container), self.home
        if self.key is not None:
            if identity is MISSING:
                identity = self.key.identity(container)
            home += ANY_ELEMENT if identity is MISSING else _row_segment(identity)
        if isinstance(segment, str):
            return Cursor(shape.child(segment), home + format_name(segment))
        key = shape.row_key
        if key is None:
            home += ANY_ELEMENT
        elif key.scope is not None:
            home = f"scope{format_name(key.scope)}"
        return Cursor(shape.child(segment), home, key)

    def at(self, value: Json, place: Place) -> "Cursor":
        """The cursor at a place below. Its last segments need not exist yet."""
        cursor = self
        for segment in place:
            cursor, value = cursor.child(value, segment), child_of(value, segment)
        return cursor


def _row_segment(identity: Json) -> str:
    if isinstance(identity, dict | list):  # A composite key is never renamed, so its hash will do.
        return f"[#{fingerprint(identity)}]"
    return f"[{json.dumps(identity)}]"


def renamed_home(home: str, renames: Mapping[RowName, Json]) -> str:
    """A home with the new keys of the rows that it lies in."""
    result = home.partition("[")[0]
    for segment in _SEGMENT_OF_A_HOME.finditer(home):
        is_row = segment[1] is not None
        key = renames.get((result, json.loads(segment[1])), MISSING) if is_row else MISSING
        result += segment[0] if key is MISSING else _row_segment(key)
    return result


class KeyedRow(NamedTuple):
    """A row of an array whose key is one member. `identity` is MISSING if the row is keyless."""

    place: Place
    value: dict[str, Json]
    cursor: Cursor
    member: str
    identity: Json

    @property
    def name(self) -> RowName:
        return self.cursor.home, token(self.identity)

    @property
    def is_assigned(self) -> bool:
        return self.cursor.assigned_member is not None


# Gives the new key of a row, or MISSING to leave it.
KeyChooser: TypeAlias = Callable[[KeyedRow], Json]


def keyed_rows(value: Json, cursor: Cursor, mark: Mark = "keyed") -> Iterator[KeyedRow]:
    """The rows at and below a value, in the parts that have a mark, each before those within it."""
    return (row for row, _ in _walk(value, cursor, (), mark, lambda _: MISSING))


def names_in(document: Json, shape: Shape) -> set[RowName]:
    return {row.name for row in keyed_rows(document, Cursor(shape))}


def with_keys(value: Json, cursor: Cursor, choose: KeyChooser, mark: Mark = "keyed") -> Workspace:
    """A value in which rows have other keys, and the edits that did it.

    The home of a row that `choose` is asked about has the new keys of the rows around it.
    """
    workspace = Workspace(value, by_path=True)
    for row, new_key in _walk(value, cursor, (), mark, choose):
        if new_key is not MISSING:
            workspace.add((*row.place, row.member), new_key)
    return workspace


def _walk(
    value: Json, cursor: Cursor, at: Place, mark: Mark, choose: KeyChooser
) -> Iterator[tuple[KeyedRow, Json]]:
    new_key: Json = MISSING
    if cursor.key and cursor.key.member is not None and isinstance(value, dict):
        row = KeyedRow(at, value, cursor, cursor.key.member, cursor.key.identity(value))
        new_key = choose(row)
        yield row, new_key
    if mark not in cursor.shape.marks_within or not isinstance(value, dict | list):
        return
    below = None
    for segment, child in children_of(value):
        if isinstance(child, dict | list):
            if below is None or isinstance(segment, str) or cursor.shape.is_tuple:
                below = cursor.child(value, segment, new_key)
            yield from _walk(child, below, (*at, segment), mark, choose)
