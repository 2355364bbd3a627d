"""The two snapshots, and the linear history that leads to them.

A step is the edits that one call made to the draft and to the base. Undo applies their inverse.
An ephemeral block or a transaction sets the stacks aside and starts empty ones, so undo stops at
its boundary; committing joins its steps into one, and discarding puts back what was set aside.
"""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from draftwork._values.edits import Edit, inverse_of, replay
from draftwork._values.equality import equal
from draftwork._values.errors import HistoryError, InvalidValueError
from draftwork._values.frozen import Json, is_index
from draftwork._values.places import preview

BlockKind = Literal["ephemeral block", "transaction"]


class Step(NamedTuple):
    draft: list[Edit]
    base: list[Edit]
    by_path: bool = False  # As in `Workspace`. It serves lenses and ops, so it is not saved.

    def inverse(self) -> "Step":
        return Step(inverse_of(self.draft), inverse_of(self.base), self.by_path)


class Block(NamedTuple):
    """An open block, and how things stood when it began."""

    kind: BlockKind
    base: Json
    draft: Json
    done: list[Step]
    undone: list[Step]


class History:
    def __init__(self, document: Json, limit: int | None) -> None:
        if limit is not None and not is_index(limit):
            raise InvalidValueError(f"history_limit must be None, 0 or more, not {preview(limit)}")
        self.limit = limit
        self.base = self.draft = self.start = document
        self.has_forgotten = False
        self.done: list[Step] = []
        self.undone: list[Step] = []
        self.blocks: list[Block] = []

    def record(self, step: Step, base: Json, draft: Json) -> None:
        """Take a step, which is known to lead to `base` and `draft`."""
        self.base, self.draft, self.undone = base, draft, []
        self.done.append(step)
        if self.limit is not None and not self.blocks and len(self.done) > self.limit:
            del self.done[0]
            self.has_forgotten = True

    def travel(self, *, back: bool) -> bool:
        """Undo or redo one step, if there is one."""
        source, target = (self.done, self.undone) if back else (self.undone, self.done)
        if not source:
            return False
        step = source[-1].inverse() if back else source[-1]
        self.base = replay(self.base, step.base)
        self.draft = replay(self.draft, step.draft, by_path=step.by_path)
        target.append(source.pop())
        return True

    def is_in(self, kind: BlockKind) -> bool:
        return any(block.kind == kind for block in self.blocks)

    def begin(self, kind: BlockKind) -> None:
        if kind == "ephemeral block" and self.is_in(kind):
            raise HistoryError("an ephemeral block is already open; commit or discard it first")
        self.blocks.append(Block(kind, self.base, self.draft, self.done, self.undone))
        self.done, self.undone = [], []

    def commit(self, kind: BlockKind) -> None:
        steps, base, draft = self.done, self.base, self.draft
        self.discard(kind)
        if not (equal(self.base, base) and equal(self.draft, draft)):
            joined = _joined(s.draft for s in steps), _joined(s.base for s in steps)
            self.record(Step(*joined, all(step.by_path for step in steps)), base, draft)

    def discard(self, kind: BlockKind) -> None:
        if not self.is_in(kind):
            raise HistoryError(f"no {kind} is open; begin one first")
        if self.blocks[-1].kind != kind:
            raise HistoryError(f"the {self.blocks[-1].kind} inside this {kind} must end first")
        self.roll_back_to(len(self.blocks) - 1)

    def roll_back_to(self, depth: int) -> None:
        """Discard blocks until `depth` of them are open."""
        while len(self.blocks) > depth:
            _, self.base, self.draft, self.done, self.undone = self.blocks.pop()

    def draft_edits(self) -> list[Edit]:
        """Every remembered edit that leads to the draft."""
        stacks = [*(block.done for block in self.blocks), self.done]
        return [edit for stack in stacks for step in stack for edit in step.draft]

    def oldest_draft(self) -> Json:
        """The draft as far back as undo reaches."""
        return (
            replay(self.draft, inverse_of(self.draft_edits())) if self.has_forgotten else self.start
        )


def _joined(groups: Iterable[list[Edit]]) -> list[Edit]:
    """The edits in turn, with a run of keystrokes in one field as one."""
    joined: list[Edit] = []
    for edit in (edit for group in groups for edit in group):
        if joined and joined[-1][:2] == edit[:2] and edit.kind == "replace":
            edit = edit._replace(old=joined.pop().old)
        joined.append(edit)
    return joined
