"""The errors that every layer may raise. Each says where, what, and the likely fix."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

_MAX_LISTED = 5


class DraftworkError(Exception):
    """The base of every error. A call that raises one has changed nothing.

    `path` is the normalized path of the place at fault, when there is one.
    """

    def __init__(self, message: str, *, path: str | None = None) -> None:
        super().__init__(message if path is None else f"{shorten(path, 200)}: {message}")
        self.path = path


class PathError(DraftworkError):
    """A path is malformed, or does not name what the call needs."""


class SchemaError(DraftworkError):
    """A schema is malformed, or gives no single rule for a place."""


class IdentityError(DraftworkError):
    """The elements of a keyed array cannot be told apart.

    For a duplicate, `identity` is the repeated value and `indexes` the two elements that have it.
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
    """What a change describes is no longer there."""


class HistoryError(DraftworkError):
    """A call does not fit the ephemeral block or transaction that is open, or is not."""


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
