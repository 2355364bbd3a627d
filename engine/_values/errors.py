"""The errors that every layer may raise. Each says where, what, and the likely fix."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

_MAX_LISTED = 5


class DraftworkError(Exception):
    """The base of every error. A call that raises one has changed nothing.

    Attributes:
        path: The normalized path of the place at fault, such as `$['lines'][0]`, or None.
    """

    def __init__(self, message: str, *, path: str | None = None) -> None:
        super().__init__(message if path is None else f"{shorten(path, 200)}: {message}")
        self.path = path


class PathError(DraftworkError):
    """A path is malformed, or does not name what the call needs.

    For example, `replace` of a member that is not there, or `get_value` with several matches.
    """


class SchemaError(DraftworkError):
    """A schema is malformed, or gives no single rule for a place.

    For example, a `$ref` that names nothing, or a union whose branches have different keys and
    nothing to tell them apart.
    """


class IdentityError(DraftworkError):
    """The elements of a keyed array cannot be told apart.

    Two rows have one key, or no row has the key and so it may be misspelt.

    Attributes:
        identity: For a duplicate, the repeated key.
        indexes: For a duplicate, the elements that have it.
    """

    def __init__(
        self,
        message: str,
        *,
        path: str | None = None,
        identity: object = None,
        indexes: tuple[int, ...] = (),
    ) -> None:
        super().__init__(message, path=path)
        self.identity = identity
        self.indexes = indexes


class InvalidValueError(DraftworkError):
    """A value is not JSON, or an argument, op, patch, changeset or saved state is malformed."""


class StaleError(DraftworkError):
    """What an op, a patch or a changeset describes is no longer there, or a draft was saved since.

    Someone edited in between. Show the present state, and let the user decide again.

    Attributes:
        reason: A short code. "changed": the value is another now. "gone": its row is. "settled":
            it is no longer pending. "moved": its row was put elsewhere. "secret": its secret was
            set again. "saved": the draft was saved meanwhile. "blocked": another change must be
            settled first. "unknown_step": the history has no such step. "needs_step": a step
            needs an earlier one. "needed_by_step": a later step needs it.
        step: For the last two, the `UndoStep` that is in the way, if the history has it.
    """

    def __init__(
        self, message: str, *, path: str | None = None, reason: str = "changed", step: Any = None
    ) -> None:
        super().__init__(message, path=path)
        self.reason, self.step = reason, step


class HistoryError(DraftworkError):
    """A call does not fit what came before it.

    For example, `commit_ephemeral` with no block open, `dump` within a transaction, or `save`
    after `accept`.
    """


class LimitError(DraftworkError):
    """An input is past one of the documented limits."""


def shorten(text: str, width: int = 60) -> str:
    """Cut `text` so that a message never holds a whole document."""
    return text if len(text) <= width else text[: width - 1] + "…"


def first_few(problems: Sequence[object]) -> str:
    """The lines that end a message about many problems."""
    lines = "".join(f"\n  {problem}" for problem in problems[:_MAX_LISTED])
    more = len(problems) - _MAX_LISTED
    return f"{lines}\n  and {more} more" if more > 0 else lines


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Say in an error which file, or which entry of a list, it is about."""
    try:
        yield
    except DraftworkError as error:
        error.args = (f"{subject}: {error}",)
        raise


def require_choice(name: str, value: object, *choices: str) -> None:
    """Refuse an option that is not one of `choices`."""
    if value not in choices:
        allowed = ", ".join(map(repr, choices))
        found = shorten(repr(value)) if isinstance(value, str | None) else type(value).__name__
        raise InvalidValueError(f"{name} must be one of {allowed}, not {found}")
