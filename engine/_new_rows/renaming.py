"""Give rows other keys, in a snapshot or in an address.

A save does not rewrite the history. It leaves its renames there, and each older snapshot is
renamed when undo reaches it.
"""

from collections.abc import Callable, Mapping
from typing import TypeAlias

from draftwork._diff.address import Address, AddressSegment, Row
from draftwork._keyless.for_ops import Keyless
from draftwork._new_rows.rows import Cursor, RowName, keyed_rows, renamed_home, with_keys
from draftwork._schema.shape import Shape
from draftwork._values.edits import Workspace
from draftwork._values.equality import token
from draftwork._values.frozen import MISSING, Json
from draftwork._values.places import child_of

# The new key of each row, all taking effect at once. A home has the new keys of the rows in it.
Renames: TypeAlias = Mapping[RowName, Json]


def is_plain_key(identity: Json) -> bool:
    """Whether a rename can hold a key. Such a key is its own token."""
    return type(identity) in (str, int, float)


def write_renames(renames: Renames) -> list[Json]:
    return [[home, old, new] for (home, old), new in renames.items()]


def read_renames(written: Json) -> Renames:
    """Raises `ValueError` or `TypeError` if they are malformed."""
    renames: dict[RowName, Json] = {}
    for home, old, new in written:
        if not isinstance(home, str) or not is_plain_key(old) or not is_plain_key(new):
            raise ValueError("no rename")
        renames[home, old] = new
    return renames


def renamed(document: Json, shape: Shape, renames: Renames) -> Workspace:
    """A document with the new keys, and the edits that put them in."""
    if not renames:
        return Workspace(document)
    return with_keys(document, Cursor(shape), lambda row: renames.get(row.name, MISSING))


def renames_between(old: Json, new: Json, shape: Shape) -> Renames:
    """The renames between two snapshots that differ only in keys."""
    old_keys = {row.place: row.identity for row in keyed_rows(old, Cursor(shape))}
    renames: dict[RowName, Json] = {}
    for row in keyed_rows(new, Cursor(shape)):
        old_key = old_keys.get(row.place)
        if is_plain_key(old_key) and is_plain_key(row.identity) and old_key != row.identity:
            renames[row.cursor.home, old_key] = row.identity
    return renames


def followed_through(earlier: Renames, later: Renames) -> dict[RowName, Json]:
    """The earlier renames, each ending at the key that its row has after the later ones."""
    homes = {home: renamed_home(home, later) for home in {home for home, _ in earlier}}
    return {
        (homes[home], old): later.get((homes[home], key), key)
        for (home, old), key in earlier.items()
    }


def renamed_address(
    address: Address, cursor: Cursor, new_key: Callable[[RowName], Json], value: Json = MISSING
) -> tuple[Address, Cursor]:
    """An address with new keys, and the cursor at its end.

    `new_key` gives MISSING for a row that keeps its key. `value` is what the address starts at,
    and says which row an index means.
    """
    segments: list[AddressSegment] = []
    identity: Json = MISSING
    for segment in address:
        if isinstance(segment, Row):
            cursor, value = cursor.child(value, 0, identity), MISSING
            if cursor.key is not None and cursor.key.parts == segment.key.parts:
                key = new_key((cursor.home, token(segment.identity)))
                segment = segment if key is MISSING else Row(segment.key, key)
            identity = segment.identity
        else:
            step = segment.position if isinstance(segment, Keyless) else segment
            cursor, value = cursor.child(value, step, identity), child_of(value, step)
            identity = MISSING
        segments.append(segment)
    return tuple(segments), cursor


class RenameLog:
    """A link in the chain of an engine's renames, from which a lens catches up when it is used.

    The engine holds only the last link, so those that no lens needs are freed.
    """

    def __init__(self) -> None:
        self.next: tuple[Renames, RenameLog] | None = None

    def extended(self, renames: Renames) -> "RenameLog":
        self.next = renames, RenameLog()
        return self.next[1]

    def caught_up(self, snapshot: Json, shape: Shape) -> tuple[Json, "RenameLog"]:
        """A snapshot from the time of this link with the keys of today, and the last link."""
        link = self
        while link.next is not None:
            renames, link = link.next
            snapshot = renamed(snapshot, shape, renames).root
        return snapshot, link
