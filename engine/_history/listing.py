"""What a history panel shows: the steps, what they changed, and which is behind an op."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from draftwork._diff.address import (
    format_address,
)
from draftwork._diff.ops import (
    Op,
)
from draftwork._history.blame import Blame
from draftwork._history.history import History
from draftwork._history.steps import Step, Touch
from draftwork._history.touches import (
    IndexTracker,
    find_touches,
    latest_first,
    touches_between,
)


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
            steps.append(UndoStep(*step.credit, _addresses([*touches, *of_base])))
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
        known[id(step)] = _addresses(history.cache["blame"].touches[id(step)])
    return UndoStep(*step.credit, list(known[id(step)]))


def step_behind(history: History, op: Op) -> Step | None:
    if "blame" not in history.cache:
        history.cache["blame"] = Blame(history)
    found: Blame = history.cache["blame"]
    return found.step_behind(op)


def _addresses(touches: Iterable[Touch]) -> list[str]:
    return list(dict.fromkeys(format_address(touch.address) for touch in touches))
