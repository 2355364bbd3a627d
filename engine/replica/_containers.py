"""The maps and lists of a replica, with every write that still stands.

Where JSON has one value, a *slot* here has a list of writes. If two actors set `oven` concurrently,
both writes stay until a later change overwrites them. The greatest actor's is shown, and the others
are the losers that `Replica.conflicts` reports.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

from draftwork.replica._change import HEAD, ChangeId, Clock, Rank


class Write(NamedTuple):
    """A `set` or `link` that no later change has overwritten.

    Attributes:
        actor: Who wrote it.
        number: In which of that actor's changes.
        value: A scalar, or for a link, the `Container`.
        joins: It is a keyed list, whose rows join those of one that was made concurrently.
        replaces: The element that the value may be a new version of, and this change's clock.
        edits: It resembles that element enough for a concurrent delete to take it too.
    """

    actor: str
    number: int
    value: Any
    joins: bool = False
    replaces: "tuple[Container, Clock] | None" = None
    edits: bool = False


class Home(NamedTuple):
    """A slot that an object was linked into."""

    container: "Container"
    slot: str

    def holds(self, held: "Container") -> bool:
        writes = self.container.slots.get(self.slot, ())
        return not held.is_deleted and any(write.value is held for write in writes)


class Container:
    """A map or a list. A slot is a map's key or a list's element id; its first write wins.

    An element that is moved keeps its slot, and only gets another place: a newer element id. So
    a move never undoes a concurrent write or delete.
    """

    def __init__(self, object_id: str, is_list: bool, made_by: ChangeId) -> None:
        self.id, self.is_list, self.made_by = object_id, is_list, made_by
        self.slots: dict[str, list[Write]] = {}
        # What orders the slots alike on every replica. An element's is (elem, actor, number).
        self.ranks: dict[str, Rank] = {HEAD: (0, "", 0)} if is_list else {}
        self.successors: dict[str, str | None] = {HEAD: None}
        self.slot_at: dict[str, str] = {}  # For each place that a move made, the slot moved.
        self.places: dict[str, list[Write]] = {}  # For each moved slot, its places. The first wins.
        self.deletes: dict[str, list[Write]] = {}  # For each slot of a list.
        self.edited_by: dict[str, int] = {}  # Each actor's last change that had an op on it.
        self.max_elem = 0
        self.parents: set[Container] = set()  # All that ever linked to it.
        self.links: set[Home] = set()  # The slots in which they did.
        self.moved_into: set[Container] = set()  # All lists that it ever moved to from another.
        # Where it was first linked, and where it is shown now that it may have changed parent.
        self.first_home: Home | None = None
        self.home: Home | None = None
        self.is_deleted = False  # Only a row of a scope is ever marked so.
        self.has_children = False
        self.live_links = 0
        self.views: dict[object, Any] = {}
        self.listing: Any = None  # See `Listing`, which is as it was before `touched` changed.
        self.touched: set[str] = set()

    def _shows(self, value: Any, slot: str) -> bool:
        if not isinstance(value, Container) or not value.moved_into:
            return True
        return not value.is_deleted and value.home == (self, slot)

    def place_of(self, slot: str) -> str:
        """The key that a slot is shown under. An element goes by the id of its place."""
        return str(self.places[slot][0].value) if slot in self.places else slot

    def entry_at(self, key: str) -> "ShownSlot | None":
        slot = self.slot_at.get(key, key)
        if slot not in self.slots or self.place_of(slot) != key:
            return None
        if not self.is_list:
            return ShownSlot(self, key, self.slots[slot])
        writes = [write for write in self.slots[slot] if self._shows(write.value, slot)]
        return ShownSlot(self, key, writes) if writes else None

    def visible(self) -> "Iterator[ShownSlot]":
        """The slots that hold a value, in order."""
        keys = self._elements() if self.is_list else sorted(self.slots, key=self.ranks.__getitem__)
        return filter(None, map(self.entry_at, keys))

    def _elements(self) -> Iterator[str]:
        element = self.successors[HEAD]
        while element is not None:
            yield element
            element = self.successors[element]


class Joined:
    """Keyed lists that were made concurrently for one member, shown as one."""

    is_list = True

    def __init__(self, lists: list[Container]) -> None:
        self.lists = lists
        self.views: dict[object, Any] = {}


MapOrList: TypeAlias = Container | Joined


class ShownSlot(NamedTuple):
    """A slot that has a value in the document.

    `duplicates` are hidden elements with the same identity, from concurrent changes.
    """

    container: Container
    key: str
    writes: list[Write]
    duplicates: "tuple[ShownSlot, ...]" = ()

    @property
    def value(self) -> Any:
        """A scalar, or a `MapOrList`."""
        if len(self.writes) > 1 and all(write.joins for write in self.writes):
            return Joined([write.value for write in reversed(self.writes)])
        return self.writes[0].value

    @property
    def losers(self) -> list[Write]:
        return [] if isinstance(self.value, Joined) else self.writes[1:]


def forget_views(container: Container, slot: str | None = None) -> None:
    """Note that a slot has changed, or without one, that any may have."""
    stale = [(container, slot)]
    while stale:
        changed, slot = stale.pop()
        if slot is None:
            changed.listing = None
        elif changed.listing is not None:
            changed.touched.add(slot)
        if changed.views:
            changed.views.clear()
            stale += [*changed.links, *((parent, None) for parent in changed.moved_into)]
