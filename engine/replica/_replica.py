"""`Replica`: an engine whose accepted edits become changes."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any
from uuid import uuid4

from draftwork._engine.core import Core
from draftwork._engine.engine import Engine, engine_on
from draftwork._engine.incoming import Incoming
from draftwork._engine.stored_values import with_stored_spelling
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
from draftwork.replica._change import describe, id_of, read_change, read_clock
from draftwork.replica._commit import OpWriter
from draftwork.replica._log import Log


class Replica:
    """One copy of a document, which starts as `{}`. Edit `engine`, `commit`, and send the changes.

    Replicas that have the same changes and schema have the same document, in whatever order the
    changes came. Of concurrent writes to one place, the greatest actor's wins: see `conflicts`.

    Args:
        actor: The name that this copy's changes carry. No two live replicas may share one. The
            default is a fresh UUID.
        schema: As for `Engine`. Give all replicas of a document the same.

    Raises:
        InvalidValueError: `actor` is empty, or no string.

    >>> from draftwork.replica import Replica
    >>> laptop, phone = Replica("laptop"), Replica("phone")
    >>> _ = laptop.engine.add("oven", 200)
    >>> _ = laptop.commit("Preheat")
    >>> phone.apply_changes(laptop.changes_since(phone.clock))
    []
    >>> phone.document, phone.clock
    ({'oven': 200}, {'laptop': 1})
    """

    def __init__(self, actor: str | None = None, schema: SchemaLike | None = None) -> None:
        if actor is not None and not (isinstance(actor, str) and actor):
            raise InvalidValueError(f"an actor is a string that is not empty, not {preview(actor)}")
        self._actor = actor or str(uuid4())
        self._log = Log()
        self._core = _ReplicaCore(self, History(FrozenDict(), None), schema)
        self._engine = engine_on(self._core, Engine)

    @property
    def actor(self) -> str:
        """The name that this replica's changes carry."""
        return self._actor

    @property
    def engine(self) -> Engine:
        """The engine whose draft you edit.

        Its base is always `document`. So its `accept` commits, and its `rebase` is refused.
        """
        return self._engine

    @property
    def document(self) -> Json:
        """The result of all changes so far: a read-only snapshot."""
        return self._engine.base

    @property
    def clock(self) -> dict[str, int]:
        """How many changes of each actor have run here. Pass it to another's `changes_since`."""
        return dict(self._log.clock)

    def commit(self, message: str | None = None) -> dict[str, Any] | None:
        """Accept the draft as one change.

        Args:
            message: A description, which is stored in the change.

        Returns:
            The change as plain JSON, to send to other replicas. None if nothing is pending.

        Raises:
            InvalidValueError: The draft is no object, or `message` is no string.
            IdentityError: Two rows have one identity.
            HistoryError: A block of the engine, such as a transaction, is still open.
        """
        return self._commit(self._engine.draft, message)

    def changes_since(self, clock: Mapping[str, int] | None = None) -> list[dict[str, Any]]:
        """The changes that another replica lacks, as plain JSON, each after those that it saw.

        Args:
            clock: That replica's `clock`. Without one you get every change that has run, which is
                how to save a replica.

        Raises:
            InvalidValueError: `clock` is malformed.
        """
        seen = read_clock({} if clock is None else clock)
        return list(map(thaw, self._log.since(seen)))

    def apply_changes(
        self, changes: Iterable[Mapping[str, Any]], *, on_conflict: OnConflict = "ours"
    ) -> list[Conflict]:
        """Take in changes, and rebase the pending draft onto the result.

        Whatever is raised, none of the changes is applied.

        Args:
            changes: In any order. One that is known is skipped, and one whose predecessors are
                missing waits for them.
            on_conflict: As for `Engine.rebase`, where "ours" is the pending draft. It has no say
                between committed changes.

        Returns:
            The conflicts with the pending draft that were settled.

        Raises:
            InvalidValueError: A change is malformed, or differs from a known one with its actor
                and number.
            ConflictError: `on_conflict` does not settle a conflict with the pending draft.
            LimitError: Too many changes wait, or the document would be too deep or too large.
            HistoryError: A block of the engine, such as a transaction, is still open.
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
        """The places with concurrent writes. Each is listed until it is written again.

        Returns:
            For each place, a dict of its `path`, as a list of names and indexes, and its `losers`:
            the values that are not shown, by actor. Secrets are masked.
        """
        return list(_views.conflicts(self._log.objects.root, self._core.shape))

    def at(self, clock: Mapping[str, int]) -> Json:
        """The document as it was at `clock`, as a read-only snapshot.

        Args:
            clock: An earlier value of `clock`, or the `"clock"` of a change.

        Raises:
            StaleError: It counts a change that has not run here.
            InvalidValueError: It is malformed.
        """
        for change_id in read_clock(clock).items():
            if change_id[1] > self._log.clock.get(change_id[0], 0):
                raise StaleError(
                    f"{describe(change_id)} has not reached this replica; apply it first"
                )
        earlier = (c for c in self._log.ran if id_of(c)[1] <= clock.get(c["actor"], 0))
        return self._view(Log(earlier))

    def _view(self, log: Log) -> Json:
        try:
            return _views.document(log.objects, self._core.shape)
        except DraftworkError:
            log.failed = log.ran
            raise

    def _commit(self, accepted: Json, message: str | None) -> dict[str, Any] | None:
        if not isinstance(accepted, dict):
            raise InvalidValueError("a replica's document must be an object", path="$")
        shape, root = self._core.shape, self._log.objects.root
        # A respelling must not be written, or it could win over another actor's real change.
        new = with_stored_spelling(accepted, self.document, shape)
        writer = OpWriter(self._actor, root, shape, find_parent_changes(self.document, new, shape))
        writer.edit(root, new, shape)
        if not writer.ops:
            if new is not accepted and accepted is self._engine.draft:  # It had only respellings.
                with self._all_or_nothing():
                    self._core.start_over(self.document, self.document)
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
            dropped = set(map(id_of, log.failed))
            kept = [change for change_id, change in waiting.items() if change_id not in dropped]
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
