"""What a history panel shows: the steps, what they changed, and which is behind an op."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from draftwork._diff.address import (
    format_address,
)
from draftwork._diff.ops import (
    Op,
)
from draftwork._history.blame import Blame
from draftwork._history.history import History
from draftwork._history.names import IndexTracker
from draftwork._history.steps import Step, Touch
from draftwork._history.touches import find_touches, latest_first, touches_between


@dataclass(frozen=True, slots=True)
class UndoStep:
    """One step of the history, as `undo_steps`, `redo_steps` and `blame` give it.

    Attributes:
        label: The label of its transaction or ephemeral block, or None.
        author: Their author, or None.
        time: When it was made, in UTC. None if there is no label and no author.
        addresses: What it changed, as paths that name keyed rows by identity.
        id: Its number, for `accept_step` and `restore_step`. It is saved with the draft.
        meta: The `meta` of its transaction, or None.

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
    id: int = field(default=0, compare=False, repr=False)
    meta: Any = field(default=None, compare=False, repr=False)


def listed(history: History, *, back: bool) -> list[UndoStep]:
    """The steps that undo or redo can take, the next one first."""
    if back:
        history.recall()
    stack = history.done if back else history.undone
    if history.is_local:
        upcoming = history.next_step(back=back)
        reach = 0 if upcoming is None else upcoming.kept + 1
    else:
        reach = len(stack)
    find_touches(history, stack, back=back)
    steps, tracker = [], IndexTracker()
    for number, step, touches, of_base in latest_first(stack, history.shape):
        if back and step.origin != "keys":  # A row that gets its key stays where it is.
            touches = [tracker.today(touch) for touch in reversed(touches)][::-1]
        if number < reach and step.origin == "own":
            steps.append(_shown(step, _addresses([*touches, *of_base])))
    return steps


def last_change(history: History) -> list[str]:
    base, draft = history.previous
    shape = history.shape
    return _addresses(
        [*touches_between(draft, history.draft, shape), *touches_between(base, history.base, shape)]
    )


def blame(history: History, op: Op) -> UndoStep | None:
    step = step_behind(history, op)
    if step is None:
        return None
    known = history.cache.setdefault("addresses", {})  # One step may be behind every op.
    if id(step) not in known:
        known[id(step)] = _addresses(_blame_of(history).touches_of(step))
    return _shown(step, list(known[id(step)]))


def step_behind(history: History, op: Op) -> Step | None:
    return _blame_of(history).step_behind(op)


def steps_behind(history: History, op: Op) -> list[Step]:
    return _blame_of(history).steps_behind(op)


def authors_behind(history: History, op: Op) -> list[str]:
    """Everyone whose edit is a part of a pending op, in the order of their first such edit."""
    authors = (step.credit.author for step in steps_behind(history, op))
    return list(dict.fromkeys(author for author in authors if author is not None))


def described(history: History, step: Step) -> UndoStep:
    """One step of the undo stack."""
    return _shown(step, _addresses(_blame_of(history).touches_of(step)))


def _blame_of(history: History) -> Blame:
    if "blame" not in history.cache:
        found = Blame(history)
        history.cache["blame"] = found
    known: Blame = history.cache["blame"]
    return known


def _shown(step: Step, addresses: list[str]) -> UndoStep:
    label, author, time, meta = step.credit
    return UndoStep(label, author, time, addresses, step.id, meta)


def _addresses(touches: Iterable[Touch]) -> list[str]:
    return list(dict.fromkeys(format_address(touch.address) for touch in touches))
