"""Transactions and ephemeral blocks: several calls that become one undo step, or none.

Beginning a block sets the undo and redo stacks aside and starts empty ones, so undo stops at its
boundary. Committing joins its steps into one, and discarding puts back what was set aside.

A rebase or a save during a block may bring changes that are not the block's own, such as the real
keys of new rows. These arrivals are moved in front of its step, so undoing that leaves them alone.
"""

from dataclasses import replace
from datetime import UTC, datetime

from draftwork._diff.rebuild import exact_edits
from draftwork._history.history import Block, BlockKind, History
from draftwork._history.linear import State
from draftwork._history.local import take_step
from draftwork._history.steps import Credit, Step, compacted
from draftwork._values.equality import equal
from draftwork._values.errors import HistoryError
from draftwork._values.frozen import Json
from draftwork._values.splices import joined


def begin(history: History, kind: BlockKind, credit: Credit) -> None:
    if kind == "ephemeral block" and history.is_in(kind):
        raise HistoryError("an ephemeral block is already open; commit or discard it first")
    history.change_count += 1
    history.blocks.append(
        Block(
            kind,
            credit,
            history.base,
            history.draft,
            history.done,
            history.undone,
            history.coalescing,
            history.previous,
            history.has_accepted,
            history.ids,
        )
    )
    history.done, history.undone, history.coalescing, history.cache = [], [], None, {}


def commit(
    history: History, kind: BlockKind, coalesce: Json = None, *, undoable: bool = True
) -> None:
    """End a block, and make one step of it. One that changed nothing is no step."""
    block, steps, base, draft = _innermost(history, kind), history.done, history.base, history.draft
    credit = block.credit
    for step in steps:
        credit = credit.falling_back_on(step.credit)
    arrivals, start, step = _as_one(history, steps, State(block.base, block.draft))
    _close_block(history, arrivals, start, keeps_base=True)
    step.restores = next((one.restores for one in steps if one.restores is not None), None)
    if not undoable:  # Undo passes over it, as over someone else's edit.
        timed = credit._replace(time=datetime.now(UTC))
        history.receive([Step(step.draft, credit=timed, origin="rebase")], base, draft)
    elif step.restores is not None or not (equal(start.base, base) and equal(start.draft, draft)):
        _take_or_join(history, replace(step, credit=credit.stamped()), base, draft, coalesce)
    history.previous = block.base, block.draft


def _take_or_join(history: History, step: Step, base: Json, draft: Json, coalesce: Json) -> None:
    if coalesce is None or not equal(coalesce, history.coalescing) or not history.done:
        history.record(step, base, draft)
    else:
        last = len(history.done) - 1
        while history.done[last].origin != "own":
            last -= 1
        credit = step.credit.falling_back_on(history.done[last].credit)
        unsettled = min(history.ids.unsettled, history.done[last].id)
        history.advance(base, draft)
        arrivals, _, step = _as_one(history, [*history.done[last:], step])
        # It gets a new id, so that a review of the shorter step cannot accept the longer.
        history.done[last:] = [*arrivals, history.numbered(replace(step, credit=credit))]
        history.ids = history.ids._replace(unsettled=unsettled)
        history.forget_past_the_limit()
    history.coalescing = coalesce


def _as_one(
    history: History, steps: list[Step], start: State | None = None
) -> tuple[list[Step], State, Step]:
    """The latest steps as their arrivals, the state after those, and one step from there.

    `start` is where the steps began, for a caller who needs that state.
    """
    now, deletes = State(history.base, history.draft), any(step.deletes for step in steps)
    if all(step.origin == "own" for step in steps):
        edits = joined(step.draft for step in steps), joined(step.base for step in steps)
        own = Step(*edits, all(step.by_path for step in steps), deletes=deletes)
        start = start or now
        if history.is_local:
            start = start._replace(base=now.base)
        return [], start, own
    if not history.is_local:
        start = now.after(map(Step.inverse, reversed(steps)))
        renames, start = start.with_renames_of(steps, history.shape)
        return renames, start, start.step_to(now, history.shape)
    draft, arrivals = history.draft, list[Step]()
    for step in map(Step.inverse, reversed(steps)):
        if step.origin == "own":
            draft, _, arrivals = take_step(draft, step, arrivals, history.shape)
        else:
            arrivals.insert(0, step)
    own = Step(compacted(exact_edits(draft, history.draft, history.shape)), deletes=deletes)
    return [arrival.inverse() for arrival in arrivals], State(now.base, draft), own


def discard(history: History, kind: BlockKind) -> None:
    """End a block, and take back its own steps. What arrived during it stays."""
    block, now = _innermost(history, kind), (history.base, history.draft)
    arrivals, start, _ = _as_one(history, history.done, State(block.base, block.draft))
    _close_block(history, arrivals, start, keeps_base=history.is_local)
    history.previous = now


def _close_block(history: History, arrivals: list[Step], start: State, *, keeps_base: bool) -> None:
    """Drop the innermost block, but for what arrived during it, which leads to `start`."""
    has_accepted = history.has_accepted
    roll_back_to(history, len(history.blocks) - 1)
    if keeps_base:
        history.has_accepted = has_accepted
    if history.is_local or arrivals:
        history.receive(arrivals, *start)


def _innermost(history: History, kind: BlockKind) -> Block:
    if not history.is_in(kind):
        raise HistoryError(f"no {kind} is open; begin one first")
    if history.blocks[-1].kind != kind:
        raise HistoryError(f"the {history.blocks[-1].kind} inside this {kind} must end first")
    return history.blocks[-1]


def roll_back_to(history: History, depth: int) -> None:
    """Drop blocks, with all that happened in them, until `depth` of them are open."""
    while len(history.blocks) > depth:
        block, history.cache = history.blocks.pop(), {}
        history.change_count += 1
        history.base, history.draft = block.base, block.draft
        history.done, history.undone = block.done, block.undone
        history.coalescing, history.previous = block.coalescing, block.previous
        history.has_accepted, history.ids = block.has_accepted, block.ids
