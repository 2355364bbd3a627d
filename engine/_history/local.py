"""Local undo: take back one's own step, though other things have arrived since.

Arrivals lie on a stack above the step. Going back through them gives the draft as the step left
it, and so as it was before. That older draft is then merged forwards through each arrival in turn,
which also rewrites the arrivals as if the step had never been. Redo is the same on the other stack.

Here a stack's steps all lead *away* from the draft, with the nearest last.
"""

from dataclasses import replace
from typing import NamedTuple

from draftwork._diff.rebuild import exact_edits
from draftwork._history.steps import Overruled, Step, compacted
from draftwork._history.undoing import carried
from draftwork._merging.conflicts import Conflict
from draftwork._merging.merge import merge_snapshots
from draftwork._rules.shape import Shape
from draftwork._values.edits import replay
from draftwork._values.equality import equal
from draftwork._values.errors import InvalidValueError
from draftwork._values.frozen import Json


class Departure(NamedTuple):
    """The `draft` once `step` is taken, and the arrivals that then lie on top of the stack."""

    draft: Json
    step: Step
    arrivals: list[Step]


def depart(draft: Json, step: Step, arrivals: list[Step], shape: Shape) -> Departure:
    """Take a step that lies under some arrivals."""
    if not arrivals:
        return Departure(replay(draft, step.draft, by_path=step.by_path), step, [])
    drafts = [draft]
    for arrival in reversed(arrivals):
        drafts.append(replay(drafts[-1], arrival.draft))
    drafts.reverse()
    result, rewritten = replay(drafts[0], step.draft), []
    for arrival, before, after in zip(arrivals, drafts, drafts[1:], strict=False):
        merged = carried((before, result, after), shape, arrival.origin)
        overruled = arrival.overruled
        if overruled:
            without = replay(after, overruled.without)
            merged = carried((without, merged, replay(without, overruled.theirs)), shape, "save")
            overruled = overruled._replace(without=compacted(exact_edits(merged, without, shape)))
        edits = compacted(exact_edits(merged, result, shape))
        rewritten.append(Step(edits, origin=arrival.origin, overruled=overruled))
        result = merged
    if equal(result, draft):  # Nothing is left of the step, so not even a member's order changes.
        rewritten.append(Step(exact_edits(draft, result, shape), origin="save"))
        result = draft
    taken = replace(step, draft=compacted(exact_edits(draft, result, shape)), touches=None)
    taken.by_path = False
    return Departure(result, taken, [one for one in rewritten if one.draft or one.overruled])


def overruled_in(three: tuple[Json, Json, Json], merged: Json, shape: Shape) -> Overruled | None:
    """What a rebase that had conflicts did not take from the new base."""
    try:
        theirs, _ = merge_snapshots(three, shape, "theirs")
        if equal(theirs, merged):
            return None
        without, _ = merge_snapshots(three, shape, _neither)
    except InvalidValueError:  # A row that changed parent would have none.
        return None
    return Overruled(
        compacted(exact_edits(merged, without, shape)),
        compacted(exact_edits(without, theirs, shape)),
    )


def _neither(conflict: Conflict) -> Json:
    return conflict.theirs if conflict.kind == "move" else conflict.base
