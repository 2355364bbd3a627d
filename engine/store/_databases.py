"""Open the database that a URL names, or share the application's own."""

import os
from collections.abc import Callable
from typing import Any, TypeVar
from urllib.parse import unquote

import sqlalchemy as sql
from sqlalchemy.orm import Session, scoped_session

from draftwork.store._errors import StoreError, without_passwords
from draftwork.store._tables import DRAFTS

_SQLITE_WAIT_SECONDS = 30
_Database = TypeVar("_Database")


def opened(url: str | sql.URL, create: Callable[..., _Database], *, is_async: bool) -> _Database:
    try:
        parsed = sql.make_url(url)
    except (sql.exc.ArgumentError, ValueError):  # Its message may quote a password.
        kind = "an async" if is_async else "a sync"
        raise StoreError(
            f"cannot use this database: pass a URL or {kind} SQLAlchemy engine"
        ) from None
    # Many hosts still hand out the old name, which SQLAlchemy has dropped.
    backend, plus, driver = parsed.drivername.partition("+")
    if backend == "postgres":
        parsed = parsed.set(drivername=f"postgresql{plus}{driver}")
    require_tested(parsed.get_backend_name())
    drivers = {"postgresql": "psycopg", "sqlite": "aiosqlite" if is_async else "pysqlite"}
    if parsed.drivername in drivers:
        parsed = parsed.set(drivername=f"{parsed.drivername}+{drivers[parsed.drivername]}")
    try:
        return create(parsed, hide_parameters=True, **_pool_options(parsed, is_async))
    except (sql.exc.SQLAlchemyError, ImportError, ValueError) as error:
        reason = without_passwords(str(error), parsed)
        raise StoreError(f"cannot use this database URL: {reason}") from None


def require_tested(database: str) -> None:
    if database not in ("sqlite", "postgresql"):
        raise StoreError(
            f"cannot use this database: the store needs SQLite or PostgreSQL, and is not tested "
            f"with {database}; keep engine.dump() in a column of your own"
        )


def _pool_options(url: sql.URL, is_async: bool) -> dict[str, Any]:
    if url.get_backend_name() != "sqlite":
        return {"pool_pre_ping": True}
    options = {
        "connect_args": {"timeout": _SQLITE_WAIT_SECONDS, "check_same_thread": False},
        "poolclass": sql.AsyncAdaptedQueuePool if is_async else sql.QueuePool,
    }
    # A database in memory lives in one connection, at which threads take turns.
    return options | {"pool_size": 1, "max_overflow": 0} if _is_in_memory(url) else options


def _is_in_memory(url: sql.URL) -> bool:
    name = unquote(url.database or "").removeprefix("file:").partition("?")[0]
    is_asked = url.query.get("mode") == "memory" or url.query.get("vfs") == "memdb"
    return is_asked or name in ("", ":memory:")


def connection_of(
    given: "sql.Connection | Session | scoped_session[Any]", database: sql.Engine
) -> sql.Connection:
    """The connection of the caller's transaction on which the drafts of `database` are."""
    if isinstance(given, sql.Connection):
        return given
    session = given() if isinstance(given, scoped_session) else given
    bind = _bind_of(session, database)
    if session.in_nested_transaction() and (outermost := session.get_transaction()):
        _begin_before_savepoint(outermost.connection(None, bind=bind))
    return session.connection({"bind": bind})


def _bind_of(session: Session, database: sql.Engine) -> sql.Engine | sql.Connection:
    # SQLAlchemy 2.0 has no public name for them.
    several = getattr(session, "binds", None) or getattr(session, "_Session__binds", {})
    binds = [bind for bind in (several.get(DRAFTS), session.bind, *several.values()) if bind]
    same_engine = [bind for bind in binds if bind.engine is database]
    same_url = [bind for bind in binds if bind.engine.url == database.url]
    if several and DRAFTS not in several and (own := same_engine or same_url):
        return own[0]
    try:
        return session.get_bind(clause=DRAFTS.select())
    except sql.exc.UnboundExecutionError:
        return database


def _begin_before_savepoint(connection: sql.Connection) -> None:
    """sqlite3 begins no transaction for a savepoint, and releasing that one would then commit."""
    driver: Any = connection.connection.driver_connection
    is_sqlite = connection.dialect.name == "sqlite"
    if is_sqlite and driver.isolation_level is not None and not driver.in_transaction:
        connection.exec_driver_sql("BEGIN")


class Pool:
    """The connections of a database. One that the application passed in stays its to close."""

    def __init__(self, database: sql.Engine, *, is_own: bool) -> None:
        self._database, self.is_own, self._process = database, is_own, os.getpid()

    def reset_after_fork(self) -> None:
        """After a fork, the pooled connections are the parent's."""
        if self.is_own and self._process != os.getpid():
            self._database.dispose(close=False)
            self._process = os.getpid()
