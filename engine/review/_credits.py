"""Who made each change of a review, and when."""

from collections.abc import Sequence

from draftwork._diff.ops import Move, Op, Replace, has_moved, move_alone
from draftwork._diff.showing import with_changes
from draftwork._history.history import History
from draftwork._history.listing import authors_behind, step_behind
from draftwork._history.steps import Credit, Step


class Credits:
    """It knows of no op until it is told. The move of an edited row has a credit of its own."""

    def __init__(self) -> None:
        self._latest: dict[str | int, Credit] = {}
        self._authors: dict[str | int, list[str]] = {}

    def note(self, history: History, ops: Sequence[Op], shown: Sequence[Op]) -> None:
        """Look up pending ops now, to be asked later about `shown`, their masked copies."""
        if not history.archive.had_credits and not _has_credits(history.unpacked()):
            return
        pairs = list(zip(with_changes(ops), with_changes(shown), strict=True))
        # To look for a move that never was would take the whole history.
        moved = [op for op, _ in pairs if isinstance(op, Replace) and op.changes and has_moved(op)]
        pairs += [(move, move) for move in map(move_alone, moved)]
        for op, copy in pairs:
            if (step := step_behind(history, op)) is not None:
                self._latest[_key(copy)] = step.credit
                self._authors[_key(copy)] = authors_behind(history, op)
        # An unnamed edit with `undoable=False` has a time, which is shown only beside named steps.
        has_bare_time = any(one.time and not one.is_given for one in self._latest.values())
        if has_bare_time and not (
            _has_credits(history.unpacked()) or _has_credits(history.all_done())
        ):
            self._latest = {}

    def latest(self, op: Op) -> Credit:
        return self._latest.get(_key(op), Credit())

    def authors(self, op: Op) -> list[str]:
        return self._authors.get(_key(op), [])


def _has_credits(steps: list[Step]) -> bool:
    return any(step.credit.is_given for step in steps)


def _key(op: Op) -> str | int:
    """A removed row's path is of the base, so two ops can have one. A move's is of the draft."""
    return op.path if isinstance(op, Move) else id(op)
