"""What a history panel shows: the steps, what they changed, and which is behind an op."""

from collections import deque
from collections.abc import Hashable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import count

from draftwork._diff.address import (
    Address,
    AddressSegment,
    Row,
    address_of,
    format_address,
)
from draftwork._diff.ops import (
    Move,
    Op,
    Remove,
    Replace,
    Unchanged,
    changed_parent,
    is_row,
    locator_of,
)
from draftwork._diff.reading import place_of
from draftwork._diff.rebuild import net_edits
from draftwork._history.history import History
from draftwork._history.steps import Step, Touch
from draftwork._keyless.for_ops import Keyless
from draftwork._new_rows.renaming import followed_through, renamed_address
from draftwork._new_rows.rows import Cursor, RowName
from draftwork._reparenting.as_moves import Relocations
from draftwork._reparenting.finding import find_parent_changes
from draftwork._schema.shape import NO_SHAPE, Shape
from draftwork._values.edits import Edit, replay
from draftwork._values.equality import token
from draftwork._values.errors import IdentityError, SchemaError
from draftwork._values.frozen import MISSING, Json

_Name = tuple[Hashable, ...]
# Stands for the move of a row to another parent, at either of its addresses.
_PARENT_CHANGE = Edit("move", ())


@dataclass(frozen=True, slots=True)
class UndoStep:
    """One step of the history, as `undo_steps`, `redo_steps` and `blame` give it.

    Attributes:
        label: The label of its transaction or ephemeral block, or None.
        author: Their author, or None.
        time: When it was made, in UTC. None if there is no label and no author.
        addresses: What it changed, as paths that name keyed rows by identity.

    Example:
        >>> from draftwork import Engine
        >>> engine = Engine({"oven": 200})
        >>> _ = engine.replace("oven", 220)
        >>> engine.undo_steps
        [UndoStep(label=None, author=None, time=None, addresses=["$['oven']"])]
    """

    label: str | None
    author: str | None
    time: datetime | None
    addresses: list[str]


def listed(history: History, *, back: bool) -> list[UndoStep]:
    """The steps that undo or redo can take, the next one first."""
    if back:
        history.recall()
    stack = history.done if back else history.undone
    if history.is_local:
        prospect = history.prospect(back=back)
        reach = 0 if prospect is None else prospect.kept + 1
    else:
        reach = len(stack)
    _find_touches(history, stack, back=back)
    steps, tracker = [], _Tracker()
    for number, step, touches, of_base in _latest_first(stack, history.shape):
        if back and step.origin != "keys":  # A row that gets its key stays where it is.
            touches = [tracker.today(touch) for touch in reversed(touches)][::-1]
        if number < reach and step.origin == "own":
            steps.append(UndoStep(*step.credit, _addresses([*touches, *of_base])))
    return steps


def last_change(history: History) -> list[str]:
    base, draft = history.previous
    shape = history.shape
    return _addresses(
        [*_touches(draft, history.draft, shape), *_touches(base, history.base, shape)]
    )


def blame(history: History, op: Op) -> UndoStep | None:
    step = step_behind(history, op)
    if step is None:
        return None
    known = history.cache.setdefault("addresses", {})  # One step may be behind every op.
    if id(step) not in known:
        known[id(step)] = _addresses(history.cache["blame"].touches[id(step)])
    return UndoStep(*step.credit, list(known[id(step)]))


def step_behind(history: History, op: Op) -> Step | None:
    if "blame" not in history.cache:
        history.cache["blame"] = _Blame(history)
    found: _Blame = history.cache["blame"]
    return found.step_behind(op)


def _addresses(touches: Iterable[Touch]) -> list[str]:
    return list(dict.fromkeys(format_address(touch.address) for touch in touches))


def _latest_first(
    stack: list[Step], shape: Shape
) -> Iterator[tuple[int, Step, list[Touch], list[Touch]]]:
    """Each step with its number, and what it touched in the draft and the base, by today's keys."""
    renames: dict[RowName, Json] = {}

    def today(touch: Touch) -> Touch:
        address, _ = renamed_address(
            touch.address, Cursor(shape), lambda n: renames.get(n, MISSING)
        )
        return touch._replace(address=address)

    for number, step in reversed(list(enumerate(stack))):
        assert step.touches is not None
        if step.renames:
            renames.update(followed_through(step.renames, renames))
        elif renames:
            yield number, step, list(map(today, step.touches[0])), list(map(today, step.touches[1]))
        else:
            yield number, step, *step.touches


def _find_touches(history: History, stack: list[Step], *, back: bool) -> None:
    """Go through a stack as far as some step has yet to learn what it touched."""
    furthest = next((i for i, step in enumerate(stack) if step.touches is None), len(stack))
    near = history.draft, history.base
    for step in reversed(stack[furthest:]):
        away = step.inverse() if back else step
        far = replay(near[0], away.draft), replay(near[1], away.base)
        if step.touches is None:
            old, new = (far, near) if back else (near, far)
            draft, base = (_touches(old[side], new[side], history.shape) for side in (0, 1))
            step.touches = draft, base
        near = far


def _touches(old: Json, new: Json, shape: Shape) -> list[Touch]:
    touches = []
    with suppress(IdentityError, SchemaError):
        if parent_changes := find_parent_changes(old, new, shape):
            for parent_change in parent_changes.values():
                for end, version in ((parent_change.old, old), (parent_change.new, new)):
                    touches.append(Touch(address_of(end.place, version, shape), _PARENT_CHANGE))
            relocations = Relocations(old, new, shape, parent_changes)
            deque(relocations, maxlen=0)
            old = relocations.document
    for edit in net_edits(old, new, shape):
        element = edit.new if edit.kind == "add" else edit.old
        address = address_of(edit.path, old, shape, None if edit.kind == "replace" else [element])
        # Only the place is kept, since a value could be two copies of a long text.
        is_keyless = bool(address) and isinstance(address[-1], int)
        value = token(edit.old) if edit.kind == "remove" and is_keyless else MISSING
        touches.append(Touch(address, Edit(edit.kind, edit.path, value, None, edit.position)))
    return touches


class _Blame:
    """The latest step at each address. An element without identity goes by its index of today."""

    def __init__(self, history: History) -> None:
        self._history, self._steps = history, history.all_done()
        # Each maps a name to the number of the latest step that wrote there, at or below there,
        # removed such a value, or shifted the array there.
        self._at: dict[_Name, int] = {}
        self._within: dict[_Name, int] = {}
        self._removed: dict[_Name, int] = {}
        self._shifted: dict[_Name, int] = {}
        self._tracker = _Tracker()
        _find_touches(history, self._steps, back=True)
        self.touches: dict[int, list[Touch]] = {}  # By the `id` of each step.
        for number, step, touches, of_base in _latest_first(self._steps, history.shape):
            self.touches[id(step)] = [*touches, *of_base]
            # In a linear history, a rebase is a step that brings what others did.
            is_ours = step.origin == "own" and (step.credit.is_given or not step.base)
            for touch in reversed(touches):
                self._go_back_over(touch, number if is_ours else None)

    def _go_back_over(self, touch: Touch, number: int | None) -> None:
        edit = touch.edit
        if edit is _PARENT_CHANGE:
            if number is not None:
                self._shifted.setdefault((*_names(touch.address)[-1], "moved"), number)
                self._shifted.setdefault(_names(touch.address)[-2], number)
                self._note_within(_names(touch.address[:-1]), number)
            return
        names = self._tracker.go_back_over(touch)
        name = names[-1]
        if number is None:
            return
        if _is_shift(edit):
            self._shifted.setdefault(names[-2], number)
            self._removed.setdefault((*names[-2], edit.old), number)
        if edit.kind == "move":
            self._shifted.setdefault((*name, "moved"), number)
            return
        self._at.setdefault(name, number)
        self._note_within(names, number)

    def _note_within(self, names: list[_Name], number: int) -> None:
        for name in names:
            self._within.setdefault(name, number)

    def step_behind(self, op: Op) -> Step | None:
        if isinstance(op, Unchanged):
            return None
        address = self._address_of(op)
        *outer, name = names = _names(address, self._history.shape)
        found = list(map(self._at.get, outer))
        if isinstance(op, Remove) and name and isinstance(name[-1], int):
            found.append(self._removed.get((*name[:-1], token(op.value))))
        elif not isinstance(op, Move):
            found.append(self._within.get(name))
        if isinstance(op, Move | Replace) and (op.displacement or changed_parent(op)):
            found.append(self._shifted.get((*name, "moved")))
        if not any(number is not None for number in found):  # It only shifted, or lies in what did.
            found = [self._shifted.get(names[n]) for n in self._shiftable(address, op)]
        numbers = [number for number in found if number is not None]
        return self._steps[max(numbers)] if numbers else None

    def _shiftable(self, address: Address, op: Op) -> Iterator[int]:
        for depth, segment in enumerate(address):
            is_mover = depth == len(address) - 1 and isinstance(op, Move)
            if is_mover or isinstance(segment, int | Keyless):
                yield depth

    def _address_of(self, op: Op) -> Address:
        if (address := locator_of(op).address) is not None:
            return address
        place, history = place_of(op.absolute_path or op.path), self._history
        address = address_of(place, history.draft, history.shape)
        if is_row(op) and place:
            key = history.shape.at(history.draft, place[:-1]).array_rule.key
            return (*address[:-1], Row(key, op.identity)) if key else address
        return address


def _is_shift(edit: Edit) -> bool:
    return edit.kind != "replace" and isinstance(edit.path[-1], int)


class _Tracker:
    """Goes back through touches, latest first, and knows where each element stands today."""

    def __init__(self) -> None:
        self._indexes: dict[_Name, _Indexes] = {}

    def go_back_over(self, touch: Touch) -> list[_Name]:
        """The name of each place on the way."""
        edit, names = touch.edit, list[_Name]([()])
        for depth, segment in enumerate(touch.address, 1):
            index = edit.path[depth - 1]
            if isinstance(index, int):
                indexes = self._indexes.setdefault(names[-1], _Indexes())
                is_own = _is_shift(edit) and depth == len(edit.path)
                index = indexes.undo(edit) if is_own else indexes.today(index)
            names.append(_extended(names[-1], segment if isinstance(segment, Row) else index))
        return names

    def today(self, touch: Touch) -> Touch:
        """Go back over a touch, and give it the indexes of today. A gone element keeps its own."""
        if touch.edit is _PARENT_CHANGE:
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


def _names(address: Address, shape: Shape = NO_SHAPE) -> list[_Name]:
    """The name of each place on the way. An address that came as text needs its shape."""
    names: list[_Name] = [()]
    for segment in address:
        if isinstance(segment, Row) and "scoped" in shape.marks:
            segment = Row(
                next(n.key for n in shape.all_nodes if n.key and n.key.scope is not None),
                segment.identity,
            )
        names.append(_extended(names[-1], segment))
        shape = shape.child(segment if isinstance(segment, str) else 0)
    return names


def _extended(name: _Name, segment: AddressSegment) -> _Name:
    """A row of a scope has one name under any parent."""
    if isinstance(segment, Row):
        outer = name if segment.key.scope is None else ("scope", segment.key.scope, None)
        return *outer, ("row", token(segment.values))
    return *name, segment.position if isinstance(segment, Keyless) else segment
