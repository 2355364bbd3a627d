"""The store's errors, and how the database's become them."""

from collections.abc import Iterator
from contextlib import contextmanager

import sqlalchemy as sql

from draftwork._schema.secrets import MASK
from draftwork._values.errors import DraftworkError, StaleError

_LOST_RACE = ("40001", "40P01")  # PostgreSQL's serialization failure and deadlock.
_SQLITE_BUSY = 5  # The low byte of each of its codes for "database is locked".


class StoreError(DraftworkError):
    """The database failed or refused, or a draft has a version that this store cannot load.

    The store's other errors derive from it. The database's own error, if a statement failed, is
    the `__cause__`. The message never holds the database's password.
    """


class DraftNotFoundError(StoreError, LookupError):
    """No draft has this id: it was never created, or was deleted, or has expired.

    It is also a `LookupError`. From `save` it is a `StaleError` too.
    """


class DraftExistsError(StoreError, StaleError):
    """`create` was given an id that a draft already has. Edit or delete that draft.

    It is also a `StaleError`, since another request may just have created it.
    """


class GoneError(DraftNotFoundError, StaleError):
    """A draft was deleted before it could be saved."""


class LostRaceError(StoreError, StaleError):
    """The database gave up a transaction, because another one wrote first."""


@contextmanager
def reported(url: sql.URL) -> Iterator[None]:
    """Raise the database's errors as the store's, with no password and no document in them."""
    try:
        yield
    except (sql.exc.SQLAlchemyError, OSError) as error:
        if isinstance(error, sql.exc.StatementError):
            error.hide_parameters = True
        cause = getattr(error, "orig", error)
        if getattr(cause, "sqlstate", getattr(cause, "pgcode", None)) in _LOST_RACE:
            raise LostRaceError("another transaction wrote first; run this one again") from error
        if getattr(cause, "sqlite_errorcode", 0) & 0xFF == _SQLITE_BUSY:
            message = f"{cause}: another transaction writes, or wrote first; run this one again"
            raise LostRaceError(message) from error
        message = f"the database at {url.set(query={})} failed: {cause}"
        raise StoreError(without_passwords(message, url)) from error


def without_passwords(message: str, url: sql.URL) -> str:
    named = (v for name, values in url.normalized_query.items() if "pass" in name for v in values)
    for password in filter(None, [url.password, *named]):
        message = message.replace(password, MASK)
    return message
