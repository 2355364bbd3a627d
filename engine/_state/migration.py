"""Carry a whole history over to a new form of its document."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from draftwork._diff.rebuild import exact_edits
from draftwork._history.history import History
from draftwork._history.steps import Bases, Step, compacted
from draftwork._new_rows.renaming import renames_between
from draftwork._schema.shape import Shape
from draftwork._values.edits import Edit, replay
from draftwork._values.equality import equal
from draftwork._values.errors import HistoryError
from draftwork._values.frozen import Json

_State = tuple[Json, Json]  # A base and a draft.


def migrated(old: History, convert: Callable[[Json], Json], shape: Shape) -> History:
    """A history with `convert` of every snapshot that undo or redo can reach."""
    if old.is_in("transaction"):
        raise HistoryError("a transaction is open; migrate after it ends")
    old.recall()
    migration = _Migration(convert, shape)
    was = old.base, old.draft
    now = migration.state(was)
    new = History(now[0], old.limit, old.mode)
    new.draft, new.previous, new.coalescing = now[1], now, old.coalescing
    new.undone, _, _ = migration.stack(old.undone, was, now, back=False)
    new.done, was, now = migration.stack(old.done, was, now, back=True)
    for block in old.blocks:  # At most one, which is ephemeral.
        undone, _, _ = migration.stack(block.undone, was, now, back=False)
        inner = block._replace(base=now[0], draft=now[1], undone=undone, previous=now)
        done, was, now = migration.stack(block.done, was, now, back=True)
        new.blocks = [inner._replace(done=done)]
    new.has_forgotten, new.has_accepted = old.has_forgotten, old.has_accepted
    new.start, new.ids = now[1], old.ids
    if old.has_forgotten:
        # Only `export_changes` needs a start that is out of reach, so it must not strand the draft.
        with suppress(Exception):
            new.start = convert(old.start)
    return new


class _Migration:
    def __init__(self, convert: Callable[[Json], Json], shape: Shape) -> None:
        self.convert, self.shape = convert, shape

    def edits(self, old: Json, new: Json) -> list[Edit]:
        return compacted(exact_edits(old, new, self.shape))

    def state(self, state: _State, *known: tuple[Json, Json]) -> _State:
        """Equal snapshots stay equal, even if the function makes up ids or times."""
        pairs = list(known)
        for snapshot in state:
            alike = [new for old, new in pairs if equal(old, snapshot)]
            pairs.append((snapshot, alike[0] if alike else self.convert(snapshot)))
        return pairs[-2][1], pairs[-1][1]

    def stack(
        self, steps: list[Step], was: _State, now: _State, *, back: bool
    ) -> tuple[list[Step], _State, _State]:
        """The new steps, and the old and the new state at their far end."""
        rebuilt = []
        for step in reversed(steps):
            away = step.inverse() if back else step
            far_was = replay(was[0], away.base), replay(was[1], away.draft)
            far = self.state(far_was, *zip(was, now, strict=True))
            before, after = (far, now) if back else (now, far)
            base, draft = map(self.edits, before, after)
            bases = step.bases and self._bases(step.bases, was, now)
            changed = replace(step, draft=draft, base=base, bases=bases)
            if step.renames:  # The rows may have other homes now.
                changed.renames = {**step.renames, **renames_between(far[1], now[1], self.shape)}
            rebuilt.append(replace(changed, by_path=False, touches=None))
            was, now = far_was, far
        return rebuilt[::-1], was, now

    def _bases(self, bases: Bases, was: _State, now: _State) -> Bases:
        old, new = self.state(bases.snapshots(was[1]), *zip(was, now, strict=True))
        return Bases(self.edits(now[1], new), self.edits(new, old), bases.are_stand_ins)
