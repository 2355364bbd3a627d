"""Move each row that changed parent first, so that ordinary edits can do the rest.

Each move shifts the indexes that the next one needs. So the moves are carried out on a working copy
of the old snapshot, while a tree of `_TrackedPlace` keeps the places of the other rows up to date.
"""

from collections.abc import Iterator
from typing import NamedTuple

from draftwork._reparenting.finding import ParentChanges
from draftwork._reparenting.scopes import rewritten
from draftwork._schema.shape import Shape
from draftwork._values.edits import Workspace
from draftwork._values.frozen import MISSING, Json
from draftwork._values.places import Place, child_of, value_at


class Relocation(NamedTuple):
    """One move from `source` to `target`, or without a source, the add of a new parent.

    As in JSON Patch, `target` is a place in the document that the row has already left.
    `before` is the document before either.
    """

    source: Place | None
    target: Place
    value: Json
    before: Json


class Relocations:
    """Iterate once. Then `document` is the old snapshot with every row under its new parent."""

    def __init__(self, old: Json, new: Json, shape: Shape, parent_changes: ParentChanges) -> None:
        self._new, self._shape, self._parent_changes = new, shape, parent_changes
        self._workspace, self._root = Workspace(old), _TrackedPlace(None, 0)
        self._parents: dict[Place, _TrackedPlace] = {}  # The new parents added, by their new place.

    @property
    def document(self) -> Json:
        return self._workspace.read(())

    def __iter__(self) -> Iterator[Relocation]:
        ordered = self._parent_changes.in_new_order()
        places = [(self._root.at(one.old.place), self._root.at(one.landing[0])) for one in ordered]
        for parent_change, (row, landing) in zip(ordered, places, strict=True):
            depth = len(parent_change.landing[1])
            rest = parent_change.new.place[depth:]
            if len(rest) > 1:
                top = parent_change.new.place[: depth + 1]
                if top not in self._parents:
                    yield from self._add_parent(top, landing)
                if top not in self._parents:
                    continue
                # Rows arrive in order, so all that precede this place are there already.
                landing = self._parents[top].at(rest[1:-1])
            yield self._move(row, landing, int(rest[-1]))

    def _add_parent(self, top: Place, landing: "_TrackedPlace") -> Iterator[Relocation]:
        container = value_at(self._workspace.root, landing.place)
        if isinstance(container, dict) and child_of(container, top[-1]) not in (MISSING, None):
            return  # It would overwrite what may hold other rows. A plain remove and add will do.
        value = rewritten(
            value_at(self._new, top), self._shape.at(self._new, top), self._unless_moved
        )
        segment = top[-1] if isinstance(top[-1], str) else min(top[-1], len(container))
        before, self._parents[top] = self.document, _TrackedPlace(None, 0)
        landing.insert(segment, self._parents[top])
        self._workspace.add(self._parents[top].place, value)
        yield Relocation(None, self._parents[top].place, value, before)

    def _unless_moved(self, found: object, row: Json) -> Json:
        return MISSING if found in self._parent_changes else row

    def _move(self, row: "_TrackedPlace", array: "_TrackedPlace", index: int) -> Relocation:
        before, source = self.document, row.place
        value = self._workspace.read(source)
        self._workspace.remove(source)
        row.detach()
        array.insert(min(index, len(value_at(self._workspace.root, array.place))), row)
        self._workspace.add(row.place, value)
        return Relocation(source, row.place, value, before)


class _TrackedPlace:
    """A place that keeps up as rows around it come and go."""

    def __init__(self, parent: "_TrackedPlace | None", segment: str | int) -> None:
        self.parent, self.segment = parent, segment
        self.children: dict[str | int, _TrackedPlace] = {}

    @property
    def place(self) -> Place:
        return (*self.parent.place, self.segment) if self.parent else ()

    def at(self, place: Place) -> "_TrackedPlace":
        node = self
        for segment in place:
            node = node.children.setdefault(segment, _TrackedPlace(node, segment))
        return node

    def insert(self, segment: str | int, child: "_TrackedPlace") -> None:
        self._shift(segment, 1)
        child.parent, child.segment, self.children[segment] = self, segment, child

    def detach(self) -> None:
        assert self.parent is not None
        del self.parent.children[self.segment]
        self.parent._shift(self.segment, -1)

    def _shift(self, start: str | int, by: int) -> None:
        if isinstance(start, int):
            for child in self.children.values():
                if int(child.segment) >= start:
                    child.segment = int(child.segment) + by
            self.children = {child.segment: child for child in self.children.values()}
