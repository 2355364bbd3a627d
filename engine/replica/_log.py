"""The changes that have run, and those that wait for their predecessors."""

from collections.abc import Iterable

from draftwork._values.equality import equal
from draftwork._values.errors import DraftworkError, InvalidValueError, LimitError
from draftwork._values.frozen import Json
from draftwork.replica._change import Clock, Name, describe, name_of
from draftwork.replica._objects import Objects

MAX_WAITING = 10_000


class Log:
    def __init__(self, changes: Iterable[Json] = ()) -> None:
        self.objects = Objects()
        self.clock: dict[str, int] = {}
        self.ran: list[Json] = []
        self.waiting: dict[Name, Json] = {}
        self.suspects: list[Json] = []  # After an error, the changes that may have caused it.
        self._known: dict[Name, Json] = {}
        self._turns: dict[Name, int] = {}  # Where in `ran` each change is.
        self._blocked_by: dict[Name, list[Json]] = {}
        self.receive(changes)

    def receive(self, changes: Iterable[Json]) -> None:
        """Take checked changes in any order. After an error, build a new log."""
        for change in changes:
            name = name_of(change)
            if name not in self._known:
                self._known[name] = self.waiting[name] = change
                self._run_ready([change])
            elif not equal(self._known[name], change):
                raise InvalidValueError(
                    f"{describe(name)} is already known, with other content; "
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
            actor, number = name = name_of(change)
            needs = {**change["clock"], actor: number - 1}.items()
            if lacking := next((n for n in needs if self.clock.get(n[0], 0) < n[1]), None):
                self._blocked_by.setdefault(lacking, []).append(change)
                continue
            try:
                self.objects.run(change)
            except DraftworkError:
                self.suspects = [change]
                raise
            self.clock[actor] = number
            self._turns[name] = len(self.ran)
            self.ran.append(self.waiting.pop(name))
            candidates += self._blocked_by.pop(name, ())
