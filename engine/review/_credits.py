"""Who made each change of a review, and when."""

from collections.abc import Sequence

from draftwork._diff.ops import Move, Op, Replace, move_alone
from draftwork._diff.showing import with_changes
from draftwork._history.history import History
from draftwork._history.listing import authors_behind, step_behind
from draftwork._history.steps import Credit
from draftwork._values.places import ends_in_index


class Credits:
    """It knows of no op until it is told. The move of an edited row has a credit of its own."""

    def __init__(self) -> None:
        self._latest: dict[str | int, Credit] = {}
        self._authors: dict[str | int, list[str]] = {}

    def note(self, history: History, ops: Sequence[Op], shown: Sequence[Op]) -> None:
        """Look up pending ops now, to be asked later about `shown`, their masked copies."""
        if not any(step.credit.is_given for step in history.all_done()):
            return
        pairs = list(zip(with_changes(ops), with_changes(shown), strict=True))
        rows = (op for op, _ in pairs if isinstance(op, Replace) and ends_in_index(op.path))
        pairs += [(move, move) for move in [move_alone(op) for op in rows if op.changes]]
        for op, copy in pairs:
            if (step := step_behind(history, op)) is not None:
                self._latest[_key(copy)] = step.credit
                self._authors[_key(copy)] = authors_behind(history, op)

    def latest(self, op: Op) -> Credit:
        return self._latest.get(_key(op), Credit())

    def authors(self, op: Op) -> list[str]:
        return self._authors.get(_key(op), [])


def _key(op: Op) -> str | int:
    """A removed row's path is of the base, so two ops can have one. A move's is of the draft."""
    return op.path if isinstance(op, Move) else id(op)
