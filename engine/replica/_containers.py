"""The maps and lists of a replica, with every write that still stands."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from draftwork.replica._change import HEAD, Clock, Name


class Write(NamedTuple):
    """A surviving `set` or `link`. For a link, `value` is the `Container`.

    `joins` marks a keyed list, whose rows join those of one that was made concurrently.
    `replaces` has an element that the value may be a version of, and the clock of this change.
    With `edits`, it is likely enough to be one that a concurrent delete takes it too.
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

    def __init__(self, object_id: str, is_list: bool, made_by: Name) -> None:
        self.id, self.is_list, self.made_by = object_id, is_list, made_by
        self.slots: dict[str, list[Write]] = {}
        # What orders the slots alike on every replica. An element's is (elem, actor, number).
        self.ranks: dict[str, tuple[int, str, int]] = {HEAD: (0, "", 0)} if is_list else {}
        self.successors: dict[str, str | None] = {HEAD: None}
        self.slot_at: dict[str, str] = {}  # For each place that a move made, the slot moved.
        self.places: dict[str, list[Write]] = {}  # For each moved slot, its places. The first wins.
        self.deletes: dict[str, list[Write]] = {}  # For each slot of a list.
        self.edited_by: dict[str, int] = {}  # Each actor's last change that had an op on it.
        self.max_elem = 0
        self.parents: set[Container] = set()  # All that ever linked to it.
        self.hosts: set[Container] = set()  # All lists that it ever moved to from another.
        # Where it was first linked, and where it is shown now that it may have changed parent.
        self.first_home: Home | None = None
        self.home: Home | None = None
        self.is_deleted = False  # Only a row of a scope is ever marked so.
        self.has_children = False
        self.live_links = 0
        self.views: dict[object, Any] = {}

    def _shows(self, value: Any, slot: str) -> bool:
        if not isinstance(value, Container) or not value.hosts:
            return True
        return not value.is_deleted and value.home == (self, slot)

    def visible(self) -> Iterator[tuple[str, list[Write]]]:
        """The slots that hold a value, in order. An element goes by the id of its place."""
        if not self.is_list:
            yield from sorted(self.slots.items(), key=lambda slot: self.ranks[slot[0]])
            return
        element = self.successors[HEAD]
        while element is not None:
            slot = self.slot_at.get(element, element)
            is_here = slot not in self.places or self.places[slot][0].value == element
            if is_here and slot in self.slots:
                writes = [write for write in self.slots[slot] if self._shows(write.value, slot)]
                if writes:
                    yield element, writes
            element = self.successors[element]


def forget_views(container: Container) -> None:
    stale = [container]
    while stale:
        if (changed := stale.pop()).views:
            changed.views.clear()
            stale += changed.parents | changed.hosts
