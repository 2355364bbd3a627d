"""Keep engines between requests, in SQLite or PostgreSQL."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

from draftwork._editing.engine import Engine
from draftwork._rules.schema import SchemaLike, as_schema
from draftwork._values.errors import DraftworkError, InvalidValueError, StaleError
from draftwork._values.places import preview

try:
    import sqlalchemy as sql
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "draftwork.store needs SQLAlchemy, which comes with the extra draftwork[store]: "
        "in draftwork's folder, run pip install '.[store]'",
        name=error.name,
    ) from None

__all__ = ["DraftExistsError", "DraftNotFoundError", "DraftStore", "StoreError"]

_MAX_ID_LENGTH = 255
_SQLITE_WAIT_SECONDS = 30
# A deleted draft keeps its row with no state, so that its revisions are never given out again.
_DRAFTS = sql.Table(
    "draftwork_drafts",
    sql.MetaData(),
    sql.Column("id", sql.String(_MAX_ID_LENGTH), primary_key=True),
    sql.Column("revision", sql.BigInteger, nullable=False),
    sql.Column("state", sql.Text),
)


class StoreError(DraftworkError):
    """The database could not be reached, or refused."""


class DraftNotFoundError(StoreError, LookupError):
    """No draft has this id."""


class DraftExistsError(StoreError, StaleError):
    """A draft already has this id."""


class DraftStore:
    """Engines by id, at an SQLAlchemy URL. Threads and processes can share one database.

    Nothing is locked while an engine is open. A save is one statement, which takes effect only if
    the revision is still the one that was loaded.
    """

    def __init__(self, url: str = "sqlite:///drafts.db", schema: SchemaLike | None = None) -> None:
        self._schema, self._process = as_schema(schema), os.getpid()
        try:
            self._database = sql.create_engine(url, hide_parameters=True, **_pool_options(url))
        except (sql.exc.SQLAlchemyError, ImportError, ValueError) as error:
            raise StoreError(f"cannot use this database URL: {error}") from error
        try:
            self._create_table()
        except StoreError:  # Another process may have created it at the same moment.
            self._create_table()

    def create(self, id: str, engine: Engine) -> int:
        """Save a new draft, and return its revision. Raises `DraftExistsError`."""
        if not isinstance(engine, Engine):
            raise InvalidValueError(f"create takes an Engine, not {preview(engine)}")
        state = _written(engine)
        revive = _saving(id, state).where(_DRAFTS.c.state.is_(None))
        with self._connection() as connection:
            if revision := connection.scalar(revive.returning(_DRAFTS.c.revision)):
                return int(revision)
            try:
                connection.execute(_DRAFTS.insert().values(id=id, revision=1, state=state))
            except sql.exc.IntegrityError:
                raise DraftExistsError(f"the draft {id!r} exists; edit or delete it") from None
        return 1

    def load(self, id: str) -> Engine:
        """The draft as last saved. Edits to it are not saved; use `edit` for that."""
        return self._engine(id, self._row(id, _DRAFTS.c.state).state)

    def revision(self, id: str) -> int:
        """A number that grows with each save."""
        return int(self._row(id).revision)

    def delete(self, id: str) -> bool:
        """Delete a draft, and say whether there was one."""
        with self._connection() as connection:
            deleting = _saving(id, None).where(_DRAFTS.c.state.is_not(None))
            return connection.execute(deleting).rowcount == 1

    @contextmanager
    def edit(self, id: str, expected_revision: int | None = None) -> Iterator[Engine]:
        """Load a draft, and save it when the `with` block ends without an exception.

        Raises `StaleError` if it is not at `expected_revision`, or is saved by another meanwhile.
        """
        revision, loaded = self._row(id, _DRAFTS.c.state)
        if expected_revision is not None and expected_revision != revision:
            raise StaleError(
                f"the draft {id!r} is at revision {revision}, not {preview(expected_revision)}; "
                "load it again"
            )
        engine = self._engine(id, loaded)
        yield engine
        if (state := _written(engine)) == loaded:
            return
        with self._connection() as connection:
            saved = connection.execute(_saving(id, state).where(_DRAFTS.c.revision == revision))
            if saved.rowcount != 1:
                raise StaleError(f"the draft {id!r} was saved or deleted meanwhile; edit it again")

    def close(self) -> None:
        """Close the idle connections. A store is also a context manager that does this."""
        self._database.dispose()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    def _create_table(self) -> None:
        with self._connection() as connection:
            _DRAFTS.create(connection, checkfirst=True)

    def _row(self, id: str, *columns: Any) -> Any:
        query = sql.select(_DRAFTS.c.revision, *columns).where(
            _is(id), _DRAFTS.c.state.is_not(None)
        )
        with self._connection() as connection:
            row = connection.execute(query).first()
        if row is None:
            raise DraftNotFoundError(f"no draft has the id {id!r}; create it first")
        return row

    def _engine(self, id: str, written: str) -> Engine:
        try:
            return Engine.load(json.loads(written), schema=self._schema)
        except (ValueError, TypeError, RecursionError, InvalidValueError) as error:
            raise InvalidValueError(f"the draft {id!r} cannot be read: {error}") from None

    @contextmanager
    def _connection(self) -> Iterator[sql.Connection]:
        if self._process != os.getpid():  # After a fork, the pooled connections are the parent's.
            self._database.dispose(close=False)
            self._process = os.getpid()
        try:
            with self._database.begin() as connection:
                yield connection
        except sql.exc.SQLAlchemyError as error:
            cause = getattr(error, "orig", error)
            raise StoreError(f"the database at {self._database.url} failed: {cause}") from error


def _pool_options(url: str) -> dict[str, Any]:
    parsed = sql.make_url(url)
    if parsed.get_backend_name() != "sqlite":
        return {"pool_pre_ping": True}
    arguments = {"timeout": _SQLITE_WAIT_SECONDS, "check_same_thread": False}
    if parsed.database not in (None, "", ":memory:"):
        return {"connect_args": arguments}
    # A database in memory lives in one connection, at which threads take turns.
    return {
        "connect_args": arguments,
        "poolclass": sql.QueuePool,
        "pool_size": 1,
        "max_overflow": 0,
    }


def _is(id: str) -> sql.ColumnElement[bool]:
    if not (isinstance(id, str) and 0 < len(id) <= _MAX_ID_LENGTH) or any(
        character == "\0" or "\ud800" <= character <= "\udfff" for character in id
    ):
        raise InvalidValueError(
            f"an id is a text of 1 to {_MAX_ID_LENGTH} characters without NUL, not {preview(id)}"
        )
    return _DRAFTS.c.id == id


def _saving(id: str, state: str | None) -> sql.Update:
    return _DRAFTS.update().where(_is(id)).values(state=state, revision=_DRAFTS.c.revision + 1)


def _written(engine: Engine) -> str:
    return json.dumps(engine.dump(), separators=(",", ":"), check_circular=False)
