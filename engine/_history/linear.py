"""Keep the keys that a save assigned, in a history in which the save itself can be undone.

A row that is stored has its key for good. So its renames lie under the save's step as arrivals,
and whatever state undo goes back to, the row has its real key there.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from draftwork._diff.rebuild import exact_edits
from draftwork._history.local import Outcome
from draftwork._history.steps import Step, compacted
from draftwork._new_rows.renaming import renamed
from draftwork._schema.shape import Shape
from draftwork._values.edits import replay
from draftwork._values.frozen import Json


class State(NamedTuple):
    base: Json
    draft: Json

    def after(self, steps: Iterable[Step]) -> "State":
        base, draft = self
        for step in steps:
            base, draft = replay(base, step.base), replay(draft, step.draft)
        return State(base, draft)

    def step_to(self, other: "State", shape: Shape) -> Step:
        base, draft = (exact_edits(*pair, shape) for pair in zip(self, other, strict=True))
        return Step(compacted(draft), compacted(base))

    def with_renames_of(self, steps: Iterable[Step], shape: Shape) -> tuple[list[Step], "State"]:
        """The arrivals that carry out only the renames of some steps here, and where they lead."""
        state, arrivals = self, []
        for renames in (step.renames for step in steps if step.renames):
            base, draft = (renamed(snapshot, shape, renames) for snapshot in state)
            arrivals.append(Step(draft.edits, base.edits, origin="keys", renames=renames))
            state = State(base.root, draft.root)
        return arrivals, state


def take_step_under_renames(now: State, step: Step, arrivals: list[Step], shape: Shape) -> Outcome:
    """Like `local.take_step`, for a step that may change the base too."""
    oldest = now.after([*reversed(arrivals), step])
    rewritten, result = oldest.with_renames_of(arrivals, shape)
    edits = now.step_to(result, shape)
    taken = replace(step, draft=edits.draft, base=edits.base, by_path=False, touches=None)
    return Outcome(result.draft, taken, [arrival.inverse() for arrival in rewritten])
