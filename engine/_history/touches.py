"""Which places each step of a history changed, named as they are today.

A `Touch` is one change that a step made, with its address. Later steps may have shifted that place:
if one step edits `tags[2]` and the next deletes `tags[0]`, the first is now about `tags[1]`. A save
may also have given a row another key. Going back from the latest step keeps track of both.
"""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress

from draftwork._diff.address import (
    address_of,
)
from draftwork._diff.rebuild import net_edits
from draftwork._history.history import History
from draftwork._history.names import PARENT_CHANGE
from draftwork._history.steps import Step, Touch
from draftwork._new_rows.renaming import followed_through, renamed_address
from draftwork._new_rows.rows import Cursor, RowName
from draftwork._reparenting.as_moves import Relocations
from draftwork._reparenting.finding import find_parent_changes
from draftwork._schema.shape import Shape
from draftwork._values.edits import Edit, replay
from draftwork._values.equality import token
from draftwork._values.errors import IdentityError, SchemaError
from draftwork._values.frozen import MISSING, Json


def latest_first(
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


def find_touches(history: History, stack: list[Step], *, back: bool) -> None:
    """Go through a stack as far as some step has yet to learn what it touched."""
    furthest = next((i for i, step in enumerate(stack) if step.touches is None), len(stack))
    near = history.draft, history.base
    for step in reversed(stack[furthest:]):
        away = step.inverse() if back else step
        far = replay(near[0], away.draft), replay(near[1], away.base)
        if step.touches is None:
            old, new = (far, near) if back else (near, far)
            draft, base = (touches_between(old[side], new[side], history.shape) for side in (0, 1))
            step.touches = draft, base
        near = far


def touches_between(old: Json, new: Json, shape: Shape) -> list[Touch]:
    touches = []
    with suppress(IdentityError, SchemaError):
        if parent_changes := find_parent_changes(old, new, shape):
            for parent_change in parent_changes.values():
                for end, version in ((parent_change.old, old), (parent_change.new, new)):
                    touches.append(Touch(address_of(end.place, version, shape), PARENT_CHANGE))
            # Once the rows are under their new parents, only the other changes are left.
            relocations = Relocations(old, new, shape, parent_changes)
            deque(relocations, maxlen=0)
            old = relocations.document
    for edit in net_edits(old, new, shape):
        element = edit.new if edit.kind == "add" else edit.old
        address = address_of(edit.path, old, shape, None if edit.kind == "replace" else [element])
        # Only the place is kept, since a value could be two copies of a long text.
        is_keyless = bool(address) and isinstance(address[-1], int)
        value = token(edit.old) if edit.kind == "remove" and is_keyless else MISSING
        if edit.kind == "replace" and isinstance(edit.old, str) and shape.at(old, edit.path).text:
            value = hash(edit.old)
        touches.append(Touch(address, Edit(edit.kind, edit.path, value, None, edit.position)))
    return touches
