"""Local undo: take back one's own step, though other things have arrived since.

Arrivals lie on a stack above the step. Going back through them gives the draft as the step left
it, and so as it was before. That older draft is then merged forwards through each arrival in turn,
which also rewrites the arrivals as if the step had never been. Redo is the same on the other stack.

Here a stack's steps all lead *away* from the draft, with the nearest last.
"""

from collections.abc import Container, Hashable
from dataclasses import replace
from typing import NamedTuple

from draftwork._diff.rebuild import exact_edits, net_edits
from draftwork._history.carrying import carried, rebased_again
from draftwork._history.keyless import rows_put_by, with_keys_carried
from draftwork._history.steps import Bases, Step, compacted
from draftwork._matching.words import word_edits
from draftwork._merging.conflicts import Three
from draftwork._new_rows.renaming import renamed
from draftwork._schema.shape import Shape
from draftwork._values.edits import inverse_of, replay
from draftwork._values.equality import equal
from draftwork._values.frozen import Json, both
from draftwork._values.splices import joined


class Outcome(NamedTuple):
    """The `draft` once `step` is taken, and the arrivals that then lie on top of the stack."""

    draft: Json
    step: Step
    arrivals: list[Step]


def take_step(draft: Json, step: Step, arrivals: list[Step], shape: Shape) -> Outcome:
    """Take a step that lies under some arrivals."""
    if not arrivals:
        return Outcome(replay(draft, step.draft, by_path=step.by_path), step, [])
    drafts = [draft]
    for arrival in reversed(arrivals):
        drafts.append(replay(drafts[-1], arrival.draft))
    drafts.reverse()
    result, rewritten = replay(drafts[0], step.draft, by_path=step.deletes), []
    strangers = rows_put_by(step, result, shape)
    for arrival, before, after in zip(arrivals, drafts, drafts[1:], strict=False):
        result, arrival = _through(arrival, (before, result, after), shape, strangers)
        rewritten.append(arrival)
    if equal(result, draft):  # Nothing is left of the step, so not even a member's order changes.
        rewritten.append(Step(exact_edits(draft, result, shape), origin="save"))
        result = draft
    taken = replace(step, draft=compacted(exact_edits(draft, result, shape)), touches=None)
    taken.by_path = False
    return Outcome(result, taken, [one for one in rewritten if not one.is_empty])


def _through(
    arrival: Step, three: Three, shape: Shape, strangers: Container[Hashable]
) -> tuple[Json, Step]:
    """Carry a draft without the step through an arrival, and rewrite the arrival to fit it.

    `three` has the draft before the arrival, that without the step, and that after the arrival.
    """
    _, without, after = three
    if arrival.renames:
        keyed = renamed(without, shape, arrival.renames)
        return keyed.root, Step(inverse_of(keyed.edits), origin="keys", renames=arrival.renames)
    bases = arrival.bases
    if bases is not None:
        merged = rebased_again(three, bases, shape)
        bases = bases._replace(new=compacted(exact_edits(merged, replay(after, bases.new), shape)))
    elif arrival.origin == "keys":
        merged = with_keys_carried(three, shape, strangers)
    else:
        merged = carried(three, shape, arrival.origin)
    edits = compacted(exact_edits(merged, without, shape))
    return merged, Step(edits, credit=arrival.credit, origin=arrival.origin, bases=bases)


def rebase_arrival(three: Three, merged: Json, shape: Shape, *, had_conflicts: bool) -> Step:
    """The arrival for a rebase that merged an old base, a draft and a new base."""
    old, draft, new = three
    arrival = Step(exact_edits(draft, merged, shape), origin="rebase")
    if equal(old, draft) or equal(old, new):
        return arrival
    # Pending edits that the new base has too are our own save coming back. A rebase run again
    # would take them for theirs, and undo could not reach them.
    if had_conflicts or _count_edits(new, merged, shape) >= _count_edits(old, draft, shape):
        edits = exact_edits(merged, new, shape), exact_edits(new, old, shape)
        arrival.bases = Bases(compacted(edits[0]), compacted(edits[1]))
    return arrival


def _count_edits(base: Json, draft: Json, shape: Shape) -> int:
    return sum(
        len(word_edits(edit.old, edit.new)) if both(str, edit.old, edit.new) else 1
        for edit in net_edits(base, draft, shape)
    )


def push_on_undo(stack: list[Step], arrival: Step, before: Json) -> None:
    """Put an arrival on the undo stack. Rebases in a row are one, so polling costs undo nothing.

    `before` is the draft that the arrival met.
    """
    top = stack[-1] if stack else None
    if top is None or not _can_be_one(top, arrival):
        stack.append(arrival)
        return
    both_in_one = replace(arrival, draft=joined([top.draft, arrival.draft]))
    if top.bases is None and arrival.bases is None:
        stack[-1] = both_in_one
    elif top.bases and arrival.bases and _follows_on(top.bases, arrival, before):
        old = joined([arrival.bases.old, top.bases.old])
        stack[-1] = replace(both_in_one, bases=arrival.bases._replace(old=old))
    else:
        stack.append(arrival)


def _can_be_one(first: Step, second: Step) -> bool:
    one, other = ((step.origin, step.is_to_blame, step.credit.author) for step in (first, second))
    return first.origin == "rebase" and one == other


def _follows_on(first: Bases, second: Step, between: Json) -> bool:
    """Whether a rebase began at the base that the one before it ended at."""
    assert second.bases is not None
    if first.are_stand_ins or second.bases.are_stand_ins:
        return False
    old, _ = second.bases.snapshots(replay(between, second.draft))
    return equal(old, replay(between, first.new))


def push_on_redo(stack: list[Step], arrival: Step) -> None:
    """Like `push_on_undo`. Redo needs no bases, since it never overrules what others wrote."""
    away = replace(arrival.inverse(), bases=None)
    if _can_be_one(stack[-1], away):
        away.draft = joined([away.draft, stack.pop().draft])
    stack.append(away)
