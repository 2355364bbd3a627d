"""Find the step behind a pending op.

One pass back through the history notes the latest step at each place. The step behind an op is
then the latest that wrote at the op's place, within it, or over something that holds it. If there
is none, the element only shifted, and the step is the latest that shifted its array.

The pass goes only as far back as a question needs, since older steps may still lie in the archive.
"""

from collections.abc import Callable, Iterator

from draftwork._diff.address import (
    Address,
    Row,
    address_of,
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
from draftwork._history.history import History
from draftwork._history.names import PARENT_CHANGE, IndexTracker, Name, is_shift, names_along
from draftwork._history.steps import Step, Touch
from draftwork._history.touches import find_touches, latest_first
from draftwork._keyless.for_ops import Keyless
from draftwork._reparenting.scopes import has_scopes
from draftwork._values.equality import token
from draftwork._values.frozen import MISSING, Json


class Blame:
    """The latest step at each address. An element without identity goes by its index of today."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._steps: list[Step] = []  # Those seen so far. Their numbers end with -1.
        self._has_seen_all = False
        # Each maps a name to the number of the latest step that:
        self._at: dict[Name, int] = {}  # wrote there,
        self._within: dict[Name, int] = {}  # wrote there or below,
        self._removed: dict[Name, int] = {}  # removed such a value from the array there,
        self._shifted: dict[Name, int] = {}  # shifted the array there, or moved the element.
        # The steps whose write there or below is still to be seen, latest first.
        self._writers: dict[Name, list[int]] = {}
        self._texts: dict[Name, list[tuple[int, Json]]] = {}  # With the hash of the text before.
        self._tracker = IndexTracker()
        self._touches: dict[int, list[Touch]] = {}  # By the `id` of each step.

    def _go_back_until(self, is_known: Callable[[], object]) -> None:
        """Go on with the pass, in ever longer stretches, or to the start of the history."""
        while not self._has_seen_all and not is_known():
            seen = len(self._steps)
            steps = self._history.latest_done(beyond=seen)
            find_touches(self._history, steps, back=True)
            for index, step, touches, of_base in latest_first(steps, self._history.shape):
                if (number := index - len(steps)) < -seen:
                    self._touches[id(step)] = [*touches, *of_base]
                    for touch in reversed(touches):
                        self._go_back_over(touch, number if step.is_to_blame else None)
            self._steps, self._has_seen_all = steps, len(steps) == seen

    def touches_of(self, step: Step) -> list[Touch]:
        self._go_back_until(lambda: id(step) in self._touches)
        return self._touches.get(id(step), [])

    def _go_back_over(self, touch: Touch, number: int | None) -> None:
        """`number` is None for a step that is to blame for nothing, but still shifts indexes."""
        edit = touch.edit
        if edit is PARENT_CHANGE:
            if number is not None:
                self._shifted.setdefault((*names_along(touch.address)[-1], "moved"), number)
                self._shifted.setdefault(names_along(touch.address)[-2], number)
                self._note_within(names_along(touch.address[:-1]), number)
            return
        names = self._tracker.go_back_over(touch)
        name = names[-1]
        if number is None:
            return
        if is_shift(edit):
            self._shifted.setdefault(names[-2], number)
            self._removed.setdefault((*names[-2], edit.old), number)
        if edit.kind == "move":
            self._shifted.setdefault((*name, "moved"), number)
            return
        if edit.kind == "replace" and edit.old is not MISSING:
            self._texts.setdefault(name, []).append((number, edit.old))
        if not any(outer in self._at for outer in names):
            for outer in names:
                self._writers.setdefault(outer, []).append(number)
        self._at.setdefault(name, number)
        self._note_within(names, number)

    def _note_within(self, names: list[Name], number: int) -> None:
        for name in names:
            self._within.setdefault(name, number)

    def step_behind(self, op: Op) -> Step | None:
        number = self._number_behind(op)
        return None if number is None else self._steps[number]

    def _number_behind(self, op: Op) -> int | None:
        if isinstance(op, Unchanged):
            return None
        address = self._address_of(op)
        *outer, name = names = names_along(address, self._history.shape)
        sought = [(self._at, one) for one in outer]
        if isinstance(op, Remove) and name and isinstance(name[-1], int):
            sought.append((self._removed, (*name[:-1], token(op.value))))
        elif not isinstance(op, Move):
            sought.append((self._within, name))
        if isinstance(op, Move | Replace) and (op.displacement or changed_parent(op)):
            sought.append((self._shifted, (*name, "moved")))
        if (latest := self._latest_of(sought)) is not None:
            return latest
        # It only shifted, or lies in what did.
        return self._latest_of([(self._shifted, names[n]) for n in self._shiftable(address, op)])

    def _latest_of(self, sought: list[tuple[dict[Name, int], Name]]) -> int | None:
        self._go_back_until(lambda: any(name in notes for notes, name in sought))
        return max((notes[name] for notes, name in sought if name in notes), default=None)

    def steps_behind(self, op: Op) -> list[Step]:
        """Each step whose edit is a part of an op, the earliest first."""
        return [self._steps[number] for number in sorted(self._numbers_behind(op))]

    def _numbers_behind(self, op: Op) -> set[int]:
        latest = self._number_behind(op)
        if latest is None:
            return set()
        *outer, name = names_along(self._address_of(op), self._history.shape)
        found = {latest}
        if isinstance(op, Replace) and op.changes:
            return found.union(*map(self._numbers_behind, op.changes))
        if isinstance(op, Replace) and op.text is not None:
            self._go_back_until(lambda: self._typists(name, op.old_value)[1])
            found.update(self._typists(name, op.old_value)[0])
        elif not isinstance(op, Move | Remove):
            # Older writes are overwritten, unless a row of a scope had them under another parent.
            if has_scopes(self._history.shape) or latest not in map(self._at.get, outer):
                self._go_back_until(lambda: name in self._at)
            found.update(self._writers.get(name, ()))
            if name not in self._at:  # It came with something around it.
                found.update(sorted(self._at[one] for one in outer if one in self._at)[-1:])
        return found

    def _typists(self, name: Name, saved: Json) -> tuple[list[int], bool]:
        """The steps seen to have changed a text since it was `saved`, and whether that is all."""
        numbers: list[int] = []
        for number, before in self._texts.get(name, ()):
            if 0 < self._steps[number].id < self._history.ids.unsettled:
                return numbers, True
            numbers.append(number)
            if before == hash(saved):
                return numbers, True
        return numbers, False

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
