"""The changes that have run, and those that wait for their predecessors."""

from collections.abc import Iterable

from draftwork._values.equality import equal
from draftwork._values.errors import DraftworkError, InvalidValueError, LimitError
from draftwork._values.frozen import Json
from draftwork.replica._change import ChangeId, Clock, describe, id_of
from draftwork.replica._objects import Objects

MAX_WAITING = 10_000


class Log:
    def __init__(self, changes: Iterable[Json] = ()) -> None:
        self.objects = Objects()
        self.clock: dict[str, int] = {}
        self.ran: list[Json] = []
        self.waiting: dict[ChangeId, Json] = {}
        self.failed: list[Json] = []  # After an error, the changes that may have caused it.
        self._known: dict[ChangeId, Json] = {}
        self._turns: dict[ChangeId, int] = {}  # Where in `ran` each change is.
        self._blocked_by: dict[ChangeId, list[Json]] = {}
        self.receive(changes)

    def receive(self, changes: Iterable[Json]) -> None:
        """Take checked changes in any order. After an error, build a new log."""
        for change in changes:
            change_id = id_of(change)
            if change_id not in self._known:
                self._known[change_id] = self.waiting[change_id] = change
                self._run_ready([change])
            elif not equal(self._known[change_id], change):
                raise InvalidValueError(
                    f"{describe(change_id)} is already known, with other content; "
                    "two replicas must never share an actor"
                )
        if len(self.waiting) > MAX_WAITING:
            raise LimitError(
                f"at most {MAX_WAITING:,} changes may wait for their predecessors; "
                "send changes_since(replica.clock)"
            )

    def since(self, clock: Clock) -> list[Json]:
        """The changes that have run and that a clock lacks, in their order."""
        turns = (
            self._turns[actor, number]
            for actor, last in self.clock.items()
            for number in range(clock.get(actor, 0) + 1, last + 1)
        )
        return [self.ran[turn] for turn in sorted(turns)]

    def _run_ready(self, candidates: list[Json]) -> None:
        while candidates:
            change = candidates.pop()
            actor, number = change_id = id_of(change)
            if lacking := self._first_lacking({**change["clock"], actor: number - 1}):
                self._blocked_by.setdefault(lacking, []).append(change)
                continue
            try:
                self.objects.run(change)
            except DraftworkError:
                self.failed = [change]
                raise
            self.clock[actor] = number
            self._turns[change_id] = len(self.ran)
            self.ran.append(self.waiting.pop(change_id))
            candidates += self._blocked_by.pop(change_id, ())

    def _first_lacking(self, needed: Clock) -> ChangeId | None:
        for actor, number in needed.items():
            if self.clock.get(actor, 0) < number:
                return actor, number
        return None
