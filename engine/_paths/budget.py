"""Limits on the work of one query, since a short path can ask for an exponential amount."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from draftwork._paths.regexes import RegexClock
from draftwork._values.errors import DraftworkError, LimitError, PathError, shorten
from draftwork._values.frozen import Json
from draftwork._values.intake import require_depth

_FREE_VISITS = 200_000
_VISITS_PER_VALUE = 16


class Budget:
    """What the running query may still spend."""

    def __init__(self, document: Json) -> None:
        self.regexes = RegexClock()
        self._document = document
        self._visits = _FREE_VISITS
        self._measured = False

    def visit(self, count: int = 1) -> None:
        self._visits -= count
        if self._visits < 0 and not self._measured:
            # Measuring walks the document, so only a query that has already worked hard pays.
            self._measured = True
            self._visits += _VISITS_PER_VALUE * require_depth(self._document, ())
        if self._visits < 0:
            raise LimitError("the path visits the same values too many times; simplify it")


# The engines call back into cached, shared expressions, so the budget cannot be an argument.
current_budget: ContextVar[Budget] = ContextVar("current_budget")


@contextmanager
def guarded(text: str, document: Json = None) -> Iterator[None]:
    """Run a JSONPath engine under a budget, and turn whatever it raises into our errors."""
    reset = current_budget.set(Budget(document))
    try:
        yield
    except DraftworkError:
        raise
    except RecursionError:
        raise LimitError(f"the path {shorten(text)!r} nests too deeply; simplify it") from None
    except Exception as error:  # On odd input, both engines raise more than their own errors.
        reason = shorten(str(getattr(error, "message", error)), 200)
        position = getattr(getattr(error, "token", None), "index", -1)
        where = f" at character {position + 1}" if position >= 0 else ""
        raise PathError(f"bad path {shorten(text, 200)!r}{where}: {reason}") from None
    finally:
        current_budget.reset(reset)
