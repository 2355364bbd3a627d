"""`Replica`: an engine whose accepted edits become changes."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any
from uuid import uuid4

from draftwork._engine.core import Core
from draftwork._engine.engine import Engine, engine_on
from draftwork._engine.incoming import Incoming
from draftwork._history.history import History
from draftwork._merging.conflicts import Conflict, OnConflict
from draftwork._merging.merge import merge_snapshots
from draftwork._reparenting.finding import find_parent_changes
from draftwork._schema.schema import SchemaLike
from draftwork._state.notes import Notes
from draftwork._values.collector import CollectorPaused
from draftwork._values.edits import Edit
from draftwork._values.errors import (
    DraftworkError,
    HistoryError,
    InvalidValueError,
    StaleError,
    about,
)
from draftwork._values.frozen import FrozenDict, Json, thaw
from draftwork._values.intake import is_listing
from draftwork._values.places import preview
from draftwork.replica import _views
from draftwork.replica._change import describe, name_of, read_change, read_clock
from draftwork.replica._commit import OpWriter
from draftwork.replica._log import Log


class Replica:
    """One copy of a document, which starts as `{}`. No two live replicas may share an `actor`."""

    def __init__(self, actor: str | None = None, schema: SchemaLike | None = None) -> None:
        if actor is not None and not (isinstance(actor, str) and actor):
            raise InvalidValueError(f"an actor is a string that is not empty, not {preview(actor)}")
        self._actor = actor or str(uuid4())
        self._log = Log()
        self._core = _ReplicaCore(self, History(FrozenDict(), None), schema)
        self._engine = engine_on(self._core, Engine)

    @property
    def actor(self) -> str:
        return self._actor

    @property
    def engine(self) -> Engine:
        """Edit its draft. Its base is `document`, and its `accept` commits."""
        return self._engine

    @property
    def document(self) -> Json:
        """The result of all changes so far: a read-only snapshot."""
        return self._engine.base

    @property
    def clock(self) -> dict[str, int]:
        """How many changes of each actor have run."""
        return dict(self._log.clock)

    def commit(self, message: str | None = None) -> dict[str, Any] | None:
        """Accept the draft as one change, and return it. None if there is nothing to commit."""
        return self._commit(self._engine.draft, message)

    def changes_since(self, clock: Mapping[str, int] | None = None) -> list[dict[str, Any]]:
        """The changes that a replica at `clock` lacks, as plain JSON. All of them by default."""
        seen = read_clock({} if clock is None else clock)
        return list(map(thaw, self._log.since(seen)))

    def apply_changes(
        self, changes: Iterable[Mapping[str, Any]], *, on_conflict: OnConflict = "ours"
    ) -> list[Conflict]:
        """Take changes in any order, all or none, and rebase the pending draft onto the result.

        `on_conflict` is for that rebase, whose settled conflicts are returned.
        """
        if not is_listing(changes):
            raise InvalidValueError(f"pass a list of changes, not {preview(changes)}")
        checked = []
        for number, change in enumerate(changes):
            with about(f"entry {number}"):
                checked.append(read_change(change))
        with self._all_or_nothing():
            with CollectorPaused():
                self._log.receive(checked)
                base, shape = self._view(self._log), self._core.shape
            three = self.document, self._engine.draft, base
            draft, settled = merge_snapshots(three, shape, on_conflict)
        if base is not self.document:
            self._core.start_over(base, draft)
        return settled

    def conflicts(self) -> list[dict[str, Any]]:
        """Each place with concurrent writes: its `path` of segments, and its `losers` by actor."""
        return list(_views.conflicts(self._log.objects.root, self._core.shape))

    def at(self, clock: Mapping[str, int]) -> Json:
        """The document as it was at `clock`. Raises `StaleError` if this has yet to reach it."""
        for name in read_clock(clock).items():
            if name[1] > self._log.clock.get(name[0], 0):
                raise StaleError(f"{describe(name)} has not reached this replica; apply it first")
        earlier = (c for c in self._log.ran if name_of(c)[1] <= clock.get(c["actor"], 0))
        return self._view(Log(earlier))

    def _view(self, log: Log) -> Json:
        try:
            return _views.document(log.objects, self._core.shape)
        except DraftworkError:
            log.suspects = log.ran
            raise

    def _commit(self, accepted: Json, message: str | None) -> dict[str, Any] | None:
        if not isinstance(accepted, dict):
            raise InvalidValueError("a replica's document must be an object", path="$")
        shape, root = self._core.shape, self._log.objects.root
        writer = OpWriter(
            self._actor, root, shape, find_parent_changes(self.document, accepted, shape)
        )
        writer.edit(root, accepted, shape)
        if not writer.ops:
            return None
        clock = {**self._log.clock, self._actor: self._log.clock.get(self._actor, 0) + 1}
        described = {} if message is None else {"message": message}
        change = {"actor": self._actor, "clock": clock, **described, "ops": writer.ops}
        checked = read_change(change)
        with self._all_or_nothing():
            self._log.receive([checked])
            base = self._view(self._log)
        draft = self._engine.draft
        self._core.start_over(base, base if draft is accepted else draft)
        return change

    @contextmanager
    def _all_or_nothing(self) -> Iterator[None]:
        if blocks := self._core.history.blocks:
            raise HistoryError(f"the engine's {blocks[-1].kind} must end first")
        log, ran, waiting = self._log, len(self._log.ran), dict(self._log.waiting)
        try:
            yield
        except BaseException:
            # A bad change that was waiting is dropped, or its predecessors could never arrive.
            dropped = set(map(name_of, log.suspects))
            kept = [change for name, change in waiting.items() if name not in dropped]
            self._log = Log([*log.ran[:ran], *kept])
            self._log.objects.settle()
            raise


class _ReplicaCore(Core):
    """Keeps the engine's base equal to the replica's document."""

    def __init__(self, replica: Replica, history: History, schema: SchemaLike | None) -> None:
        super().__init__(history, schema, validates=False, notes=Notes())
        self._replica = replica

    def _accept(self, edits: list[Edit], base: Json) -> None:
        self._replica._commit(base, None)

    def incoming(self) -> Incoming:
        raise HistoryError("a replica's base comes from its changes; use commit or apply_changes")
