"""The base and the draft, and the undo and redo stacks that lead to and from them.

A *step* is the edits that one call made. Undo applies their inverse. `blocks` makes one step of
several calls.

In a linear history everything is a step. In a local one, the base is never undone, and what others
did to the draft is an *arrival*: it lies on the stack, but undo passes over it. If we rename row 2
and a rebase then brings a row in front of it, undo must look for our row one index further on.
`local` rewrites a step in that way, and `pile` spares it the merges where it can.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from operator import attrgetter, countOf
from typing import Literal, NamedTuple, TypeAlias

from draftwork._history.archive import Archive
from draftwork._history.linear import State, take_step_under_renames
from draftwork._history.local import push_on_redo, push_on_undo, take_step
from draftwork._history.pile import Pile
from draftwork._history.steps import Credit, Step, compacted, inverse_if
from draftwork._new_rows.minting import workspace_for
from draftwork._schema.shape import NO_SHAPE
from draftwork._values.edits import Edit, Workspace, inverse_of, replay
from draftwork._values.equality import equal, identical
from draftwork._values.errors import HistoryError, InvalidValueError, require_choice
from draftwork._values.frozen import Json, is_index
from draftwork._values.places import Place, preview

BlockKind: TypeAlias = Literal["ephemeral block", "transaction"]
UndoMode: TypeAlias = Literal["linear", "local"]

_FIRST_LOOK = 4


class StepIds(NamedTuple):
    """The id of the next step, and the lowest of a step of which something may be pending."""

    next: int = 1
    unsettled: int = 1


class Block(NamedTuple):
    """An open block, and how things stood when it began."""

    kind: BlockKind
    credit: Credit
    base: Json
    draft: Json
    done: list[Step]
    undone: list[Step]
    coalescing: Json
    previous: tuple[Json, Json]
    has_accepted: bool
    ids: StepIds


class NextStep(NamedTuple):
    """What undo or redo would do. Of its stack, `kept` steps would stay, under the `pile`."""

    step: Step
    pile: Pile
    kept: int


class History:
    """`done` is the undo stack and `undone` the redo stack. Each has its next step last."""

    def __init__(self, document: Json, limit: int | None, mode: UndoMode = "linear") -> None:
        if limit is not None and not is_index(limit):
            raise InvalidValueError(f"history_limit must be None, 0 or more, not {preview(limit)}")
        require_choice("undo", mode, "linear", "local")
        self.limit, self.mode, self.shape = limit, mode, NO_SHAPE
        self.base = self._draft = self.start = document
        self._shared: Workspace | None = None  # See `editing`.
        self.has_forgotten = False
        # Whether `accept` has changed the base since that last came from a rebase or a save.
        self.has_accepted = False
        self.ids = StepIds()
        self.done: list[Step] = []
        self.undone: list[Step] = []
        self.blocks: list[Block] = []
        self.coalescing: Json = None  # What a transaction needs to join the last step.
        self._previous: tuple[Json, Json] | list[Edit] = document, document
        self.cache: dict[str, Json] = {}  # What was worked out since the last change.
        self.change_count = 0
        # Steps from a store that lie under the outermost undo stack, and what reads them.
        self.archive = Archive()
        self.unpack: Callable[[History, bool], tuple[Archive, list[Step]]] | None = None

    @property
    def draft(self) -> Json:
        """A snapshot, which no later edit changes."""
        self._shared = None
        return self._draft

    @draft.setter
    def draft(self, draft: Json) -> None:
        self._draft, self._shared = draft, None

    @property
    def previous(self) -> tuple[Json, Json]:
        """The base and the draft before the last call. An edit in place left only its edits."""
        if isinstance(self._previous, list):
            self._previous = self.base, replay(self.draft, inverse_of(self._previous))
        return self._previous

    @previous.setter
    def previous(self, snapshots: tuple[Json, Json]) -> None:
        self._previous = snapshots

    @contextmanager
    def editing(self, *, by_path: bool) -> Iterator[Workspace]:
        """A workspace for one call within a transaction, which is recorded if it succeeds.

        The calls share their copies, and change them in place, until someone takes the `draft`.
        """
        workspace = self._shared
        if workspace is None or workspace.by_path != by_path:
            workspace = workspace_for(self._draft, self.shape, by_path=by_path)
        workspace.edits, self._shared = [], None
        try:
            yield workspace
        except BaseException:  # The workspace is dropped, and its stamps with it.
            if workspace.edits:
                workspace.extend(inverse_of(workspace.edits))
                self._draft = workspace.root
            raise
        if by_path or workspace.edits:
            self.record(Step(workspace.edits, [], by_path), self.base, workspace.root)
        self._shared, self._previous = workspace, workspace.edits

    def peek(self) -> Json:
        """The draft to look at now. Unlike a snapshot, the next edit may change it."""
        return self._draft

    def find(
        self, finder: Callable[[Json], Iterable[tuple[Place, Json]]]
    ) -> list[tuple[Place, Json]]:
        """Places of the draft with their values, without ending the sharing of copies."""
        found = list(finder(self._draft))
        shared = self._shared
        return [(place, shared.read(place)) for place, _ in found] if shared else found

    @property
    def outermost(self) -> "History | Block":
        return self.blocks[0] if self.blocks else self

    def recall(self, *, whole: bool = True) -> bool:
        """Put the archive's steps, or its last pages', on the stack. Says if there were any."""
        if self.unpack is None or not self.archive.size:
            return False
        self.archive, self.outermost.done[:0] = self.unpack(self, whole)
        self.cache.pop("undo", None)  # It counts from the bottom of the stack.
        return True

    @property
    def is_local(self) -> bool:
        return self.mode == "local"

    def advance(self, base: Json, draft: Json) -> None:
        """Take on new snapshots."""
        self.previous, self.base, self.draft, self.cache = (self.base, self.draft), base, draft, {}
        self.change_count += 1
        if base is draft:
            self.ids = StepIds(self.ids.next, unsettled=self.ids.next)

    def numbered(self, step: Step) -> Step:
        """Give a step the next id."""
        step.id, self.ids = self.ids.next, StepIds(self.ids.next + 1, self.ids.unsettled)
        return step

    def record(self, step: Step, base: Json, draft: Json) -> None:
        """Take a step, which is known to lead to `base` and `draft`."""
        is_idle = step.restores is None and not step.base and all(map(_is_idle, step.draft))
        if self.is_local and not step.draft and step.restores is None:
            self.advance(base, draft)
            return
        self.numbered(step)
        self.advance(base, draft)
        step.draft = compacted(step.draft)
        step.base = [] if self.is_local else compacted(step.base)
        if self.is_local and step.by_path:
            step.deletes |= any(
                e.kind == "remove" and isinstance(e.path[-1], int) for e in step.draft
            )
        self.done.append(step)
        self.undone, self.coalescing = self.undone if is_idle else [], None
        self.forget_past_the_limit()

    def take_in(self, arrivals: list[Step], base: Json, draft: Json) -> None:
        """Take a rebase or a save. In a linear history it is a step, on top of its renames."""
        self.has_accepted = False
        if self.is_local:
            self.receive(arrivals, base, draft)
            return
        renames, start = State(self.base, self.draft).with_renames_of(arrivals, self.shape)
        self.done += renames
        self.record(start.step_to(State(base, draft), self.shape), base, draft)

    def receive(self, arrivals: list[Step], base: Json, draft: Json) -> None:
        """Take arrivals, which are known to lead to `draft`. Redo stays."""
        before = self.draft
        self.advance(base, draft)
        for arrival in arrivals:
            arrival.draft = compacted(arrival.draft)
            if not arrival.is_empty:
                push_on_undo(self.done, arrival, before)
                if self.undone:
                    push_on_redo(self.undone, arrival)
                before = replay(before, arrival.draft)
        self.forget_past_the_limit()

    def forget_past_the_limit(self) -> None:
        """Drop the oldest steps, the archive's first, and arrivals that no step lies under."""
        if self.blocks:
            return
        archived = self.archive.size
        excess = 0 if self.limit is None else archived + len(self.done) - self.limit
        if excess > 0:  # Arrivals do not count.
            excess -= len(self.done) - countOf(map(attrgetter("origin"), self.done), "own")
        if archived and excess > 0:
            self.archive, self.has_forgotten = self.archive.without_oldest(excess), True
        if self.archive.size:
            return
        excess -= archived
        while self.done and (excess > 0 or self.done[0].origin != "own"):
            if self.done.pop(0).origin == "own":
                excess -= 1
            self.has_forgotten = True

    def clear(self) -> None:
        if self.blocks:
            raise HistoryError(f"the open {self.blocks[-1].kind} must end first")
        self.has_forgotten |= bool(self.done or self.archive.size)
        self.archive, self.change_count = Archive(), self.change_count + 1
        self.done, self.undone, self.coalescing, self.cache = [], [], None, {}

    def can_undo_or_redo(self, *, back: bool) -> bool:
        if self.is_local or self.archive.size:
            return self.next_step(back=back) is not None
        return any(step.origin == "own" for step in reversed(self.done if back else self.undone))

    def undo_or_redo(self, *, back: bool) -> bool:
        """Undo or redo one step, if there is one."""
        source, target = (self.done, self.undone) if back else (self.undone, self.done)
        upcoming = self.next_step(back=back)
        if upcoming is None:
            self.advance(self.base, self.draft)
            return False
        step, pile, kept = upcoming
        draft, arrivals = pile.draft, pile.arrivals()
        self.advance(replay(self.base, step.base) if step.base else self.base, draft)
        if step.base:
            self.has_accepted = False
        if self.base is not draft and step.id < self.ids.unsettled:  # It reopens what was settled.
            self.ids = self.ids._replace(unsettled=0 if back else step.id)
        is_unchanged = kept == len(source) - 1 and not arrivals
        target.append(source[-1] if is_unchanged else inverse_if(step, back))
        source[kept:] = arrivals
        self.coalescing, self.cache["undo pile" if back else "redo pile"] = None, pile
        self.forget_past_the_limit()
        return True

    def next_step(self, *, back: bool) -> NextStep | None:
        """The nearest step that still does something."""
        name = "undo" if back else "redo"
        if name not in self.cache:
            stack = self.done if back else self.undone
            upcoming = self._find_next_step(stack, back)
            # One page is nearly always enough. If its steps do nothing any more, all are tried.
            for whole in (False, True):
                if upcoming is None and back and not self.blocks and self.recall(whole=whole):
                    upcoming = self._find_next_step(stack, back)
            self.cache[name] = upcoming
        found: NextStep | None = self.cache[name]
        return found

    def _find_next_step(self, stack: list[Step], back: bool) -> NextStep | None:
        pile = self.cache.pop("undo pile" if back else "redo pile", None)
        pile = pile or Pile(self.draft, self.shape, back)
        for index in reversed(range(len(stack) - len(pile))):
            if stack[index].origin != "own":
                pile.put_under(stack[index])
                continue
            step = inverse_if(stack[index], back)
            taken = pile.pull_out(step) if pile and self.is_local else None
            if taken is None:
                taken, pile = self._merge_through(step, pile, back)
            if not self.is_local or not equal(pile.draft, self.draft):
                return NextStep(taken, pile, index)
        return None

    def _merge_through(self, step: Step, pile: Pile, back: bool) -> tuple[Step, Pile]:
        """A step as it is taken from under a pile, and the pile that it leaves."""
        arrivals = [inverse_if(arrival, back) for arrival in pile.arrivals()]
        if arrivals and not self.is_local:
            now = State(self.base, self.draft)
            draft, step, left = take_step_under_renames(now, step, arrivals, self.shape)
        else:
            draft, step, left = take_step(self.draft, step, arrivals, self.shape)
        if self.is_local and not arrivals and equal(draft, self.draft):
            draft, left = self.draft, [replace(step, origin="save")]
        pile = Pile(draft, self.shape, back)
        for arrival in reversed(left):
            pile.put_under(inverse_if(arrival, back))
        return step, pile

    def is_in(self, kind: BlockKind) -> bool:
        return any(block.kind == kind for block in self.blocks)

    def unpacked(self) -> list[Step]:
        """The steps and arrivals that lead from the archive to the draft."""
        return [step for stack in (*(b.done for b in self.blocks), self.done) for step in stack]

    def all_done(self) -> list[Step]:
        """Every remembered step and arrival that leads to the draft."""
        self.recall()
        return self.unpacked()

    def latest_done(self, *, beyond: int) -> list[Step]:
        """The end of `all_done`: more than `beyond` if there are, and at most about twice that."""
        if len(self.unpacked()) == beyond:
            self.recall(whole=False)
        return self.unpacked()[-2 * beyond - _FIRST_LOOK :]

    def steps_since_clean(self) -> list[Step]:
        """The steps and arrivals since nothing was last pending, as far as they are remembered."""
        while True:
            steps = self.unpacked()
            for index in reversed(range(len(steps))):
                if steps[index].origin == "own" and steps[index].id < self.ids.unsettled:
                    return steps[index + 1 :]
            if not self.recall(whole=False):
                return steps

    def oldest_draft(self) -> Json:
        """The draft as far back as undo reaches."""
        if not self.has_forgotten:
            return self.start
        edits: list[Edit] = [edit for step in self.all_done() for edit in step.draft]
        return replay(self.draft, inverse_of(edits))


def _is_idle(edit: Edit) -> bool:
    if edit.kind == "move":
        return edit.position == edit.path[-1]
    return edit.kind == "replace" and edit.old == edit.new and identical(edit.old, edit.new)
