"""The one edit primitive, on which undo, export, patches and saving all rest.

An `Edit` holds what it takes away as well as what it puts, so it inverts without the document.
A `Workspace` applies edits to a snapshot, copying each container on their paths once.
"""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from draftwork._values.errors import PathError
from draftwork._values.frozen import MISSING, FrozenDict, FrozenList, Json
from draftwork._values.lineage import copy_in_family, leave_family, note_descent, note_overwrite
from draftwork._values.member_order import MemberOrder
from draftwork._values.places import Place, value_at


class Edit(NamedTuple):
    """One write at one place, which is `path`.

    `position` is where a moved element ends up, or where an inserted or removed member stands
    among the members of its object. A move may name its element in `old`, for guards.
    A splice replaces the part `old` of a string, which starts at `position`.
    """

    kind: Literal["replace", "add", "remove", "move", "splice"]
    path: Place
    old: Json = MISSING
    new: Json = MISSING
    position: int = 0

    def inverse(self) -> "Edit":
        if self.kind == "move":
            return Edit("move", (*self.path[:-1], self.position), position=int(self.path[-1]))
        if self.kind in ("replace", "splice"):
            return Edit(self.kind, self.path, self.new, self.old, self.position)
        opposite: Literal["add", "remove"] = "remove" if self.kind == "add" else "add"
        return Edit(opposite, self.path, self.new, self.old, self.position)


def is_bulk(shifts: int, container: Json) -> bool:
    """Whether replacing a container is cheaper than this many inserts, removes and moves in it."""
    # Each of those costs a pass over the container: a slow one for an object, a memmove else.
    return shifts > 2000 or (isinstance(container, dict) and shifts * len(container) > 2_000_000)


def spliced(text: str, splice: Edit) -> str:
    return f"{text[: splice.position]}{splice.new}{text[splice.position + len(splice.old) :]}"


def inverse_of(edits: Iterable[Edit]) -> list[Edit]:
    """The edits that undo `edits`."""
    return [edit.inverse() for edit in edits][::-1]


def replay(snapshot: Json, edits: Iterable[Edit], *, by_path: bool = False) -> Json:
    """The snapshot that `edits` lead to."""
    workspace = Workspace(snapshot, by_path=by_path)
    workspace.extend(edits)
    return workspace.root


class Workspace:
    """A snapshot in the making. The one it starts from never changes.

    Copies that nobody else has seen yet are changed in place, through the methods of `dict` and
    `list`, which the frozen classes hide. That makes a batch of edits cost one copy.

    `by_path` says that the caller named the places, so that no edit rests on a guess.
    """

    def __init__(self, root: Json, *, by_path: bool = False) -> None:
        self._root, self.by_path = root, by_path
        self.edits: list[Edit] = []
        self._unpublished: dict[int, Json] = {}
        self._orders: dict[int, MemberOrder] = {}
        self._unsettled: set[MemberOrder] = set()

    @property
    def root(self) -> Json:
        """The document so far. The next edit may change it in place."""
        while self._unsettled:
            self._unsettled.pop().settle()
        return self._root

    def peek(self, path: Place) -> Json:
        """The value at `path`, to compare: its members may be out of order."""
        return value_at(self._root, path)

    def read(self, path: Place) -> Json:
        """The value at `path`, safe to keep or to put somewhere else."""
        value = self.peek(path)
        self._publish(value)
        return value

    def replace(self, path: Place, value: Json) -> None:
        self.apply(Edit("replace", path, self.read(path), value))

    def add(self, path: Place, value: Json) -> None:
        """Insert into an array, or set on an object."""
        parent = self.peek(path[:-1])
        if not path or (isinstance(parent, dict) and path[-1] in parent):
            self.replace(path, value)
        else:
            position = len(parent) if isinstance(parent, dict) else 0
            self.apply(Edit("add", path, MISSING, value, position))

    def remove(self, path: Place) -> None:
        if not path:
            raise PathError("the whole document cannot be removed; replace it", path="$")
        name = path[-1]
        position = self._order(path[:-1]).position(name) if isinstance(name, str) else 0
        self.apply(Edit("remove", path, self.read(path), MISSING, position))

    def enter(self, edits: Iterable[Edit]) -> None:
        """Apply edits whose values come from a caller, and so may need completing."""
        self.extend(edits)

    def copy_for(self, path: Place, value: Json) -> Json:
        """What a copy of a value is at `path`. A subclass may tell it from the original."""
        return value

    def extend(self, edits: Iterable[Edit]) -> None:
        for edit in edits:
            self.apply(edit)

    def apply(self, edit: Edit) -> None:
        """Apply an edit that is known to fit."""
        new = spliced(self.peek(edit.path), edit) if edit.kind == "splice" else edit.new
        if not edit.path:
            self._root = new
        elif edit.kind in ("replace", "splice"):
            _overwrite(self._writable(edit.path[:-1]), edit.path[-1], new)
        elif isinstance(edit.path[-1], str) and edit.kind == "remove":
            self._order(edit.path[:-1]).remove(edit.path[-1], edit.position)
        elif isinstance(edit.path[-1], str):
            order = self._order(edit.path[:-1])
            order.insert(edit.path[-1], new, edit.position)
            self._unsettled.add(order)
        else:
            _edit_elements(self._writable(edit.path[:-1]), edit.path[-1], edit)
        self.edits.append(edit)

    def _order(self, path: Place) -> MemberOrder:
        members = self._writable(path)
        if id(members) not in self._orders:
            self._orders[id(members)] = MemberOrder(members)
        return self._orders[id(members)]

    def _writable(self, path: Place) -> Json:
        node = self._root = self._own(self._root)
        for segment in path:
            child = self._own(node[segment])
            if child is not node[segment]:
                _overwrite(node, segment, child)
            node = child
        return node

    def _own(self, container: Json) -> Json:
        if id(container) in self._unpublished:
            return container
        copy = FrozenDict(container) if isinstance(container, dict) else copy_in_family(container)
        if self.by_path:
            note_descent(container, copy)
        self._unpublished[id(copy)] = copy
        return copy

    def _publish(self, value: Json) -> None:
        if self._unpublished.pop(id(value), None) is not None:
            if order := self._orders.pop(id(value), None):
                order.settle()
            if not self._unpublished:
                return
            children = value.values() if isinstance(value, dict) else value
            for key in self._unpublished.keys() & map(id, children):
                self._publish(self._unpublished.get(key))


def _overwrite(container: Json, segment: Json, value: Json) -> None:
    if isinstance(container, FrozenList):
        list.__setitem__(container, segment, value)
        note_overwrite(container, segment)
    else:
        dict.__setitem__(container, segment, value)


def _edit_elements(elements: FrozenList, index: int, edit: Edit) -> None:
    leave_family(elements)
    if edit.kind == "add":
        _insert(elements, index, edit.new)
    elif edit.kind == "remove":
        list.__delitem__(elements, index)
    else:
        _insert(elements, edit.position, list.pop(elements, index))


def _insert(elements: FrozenList, index: int, value: Json) -> None:
    """A slice moves the tail as one block, where `insert` moves it element by element."""
    list.__setitem__(elements, slice(index, index), [value])
