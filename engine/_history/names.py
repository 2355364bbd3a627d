"""Names for places that hold all through a history, though elements shift.

A row goes by its identity, and any other element by the index that it has today.
"""

from collections.abc import Hashable
from itertools import count

from draftwork._diff.address import Address, AddressSegment, Row
from draftwork._history.steps import Touch
from draftwork._keyless.for_ops import Keyless
from draftwork._schema.shape import NO_SHAPE, Shape
from draftwork._values.edits import Edit
from draftwork._values.equality import token

# An address as a dict key. Each way to write one place gives the same name.
Name = tuple[Hashable, ...]
# Stands for the move of a row to another parent, at either of its addresses.
PARENT_CHANGE = Edit("move", ())


def is_shift(edit: Edit) -> bool:
    return edit.kind != "replace" and isinstance(edit.path[-1], int)


class IndexTracker:
    """Goes back through touches, latest first, and knows where each element stands today."""

    def __init__(self) -> None:
        self._indexes: dict[Name, _Indexes] = {}

    def go_back_over(self, touch: Touch) -> list[Name]:
        """The name of each place on the way."""
        edit, names = touch.edit, list[Name]([()])
        for depth, segment in enumerate(touch.address, 1):
            index = edit.path[depth - 1]
            if isinstance(index, int):
                indexes = self._indexes.setdefault(names[-1], _Indexes())
                is_own = is_shift(edit) and depth == len(edit.path)
                index = indexes.undo(edit) if is_own else indexes.today(index)
            names.append(_extended(names[-1], segment if isinstance(segment, Row) else index))
        return names

    def today(self, touch: Touch) -> Touch:
        """Go back over a touch, and give it the indexes of today. A gone element keeps its own."""
        if touch.edit is PARENT_CHANGE:
            return touch
        ends = (name[-1] for name in self.go_back_over(touch)[1:])
        address = tuple(
            end if isinstance(end, int) and end >= 0 else segment
            for segment, end in zip(touch.address, ends, strict=True)
        )
        return touch._replace(address=address)


class _Indexes:
    """For an array as it was, the index that each element has today. A gone one has a negative."""

    def __init__(self) -> None:
        self._today: list[int] = []
        self._unseen, self._gone = count(), count(-1, -1)

    def today(self, index: int) -> int:
        while len(self._today) <= index:
            self._today.append(next(self._unseen))
        return self._today[index]

    def undo(self, edit: Edit) -> int:
        """Go back over an add, a remove or a move, and give its element's index of today."""
        index = int(edit.path[-1])
        self.today(max(index, edit.position))
        if edit.kind == "add":
            return self._today.pop(index)
        element = next(self._gone) if edit.kind == "remove" else self._today.pop(edit.position)
        self._today.insert(index, element)
        return element


def names_along(address: Address, shape: Shape = NO_SHAPE) -> list[Name]:
    """The name of each place on the way. An address that came as text needs its shape."""
    names: list[Name] = [()]
    for segment in address:
        if isinstance(segment, Row) and "scoped" in shape.marks:
            segment = Row(
                next(n.key for n in shape.all_nodes if n.key and n.key.scope is not None),
                segment.identity,
            )
        names.append(_extended(names[-1], segment))
        shape = shape.child(segment if isinstance(segment, str) else 0)
    return names


def _extended(name: Name, segment: AddressSegment) -> Name:
    """A row of a scope has one name under any parent."""
    if isinstance(segment, Row):
        outer = name if segment.key.scope is None else ("scope", segment.key.scope, None)
        return *outer, ("row", token(segment.values))
    return *name, segment.position if isinstance(segment, Keyless) else segment
