"""The store for code that blocks."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from datetime import timedelta
from typing import Any, Self, TypeVar

import sqlalchemy as sql
from sqlalchemy.orm import Session, scoped_session

from draftwork._engine.engine import Engine
from draftwork._schema.schema import SchemaLike
from draftwork._values.errors import InvalidValueError
from draftwork.store import _rows
from draftwork.store._databases import Pool, opened
from draftwork.store._drafts import Drafts, Migrate
from draftwork.store._errors import StoreError, reported
from draftwork.store._rows import DraftInfo

_Result = TypeVar("_Result")


class DraftStore:
    """Engines by id, at a SQLAlchemy URL or engine. Threads and processes can share a database.

    Nothing is locked while an engine is open. A save takes effect only if the revision is still
    the one that was loaded. A draft of an older `version` goes through `migrate` as it loads.
    """

    def __init__(
        self,
        url: str | sql.URL | sql.Engine = "sqlite:///drafts.db",
        schema: SchemaLike | None = None,
        *,
        version: int = 1,
        migrate: Migrate | None = None,
    ) -> None:
        self._drafts = Drafts(schema, version, migrate)
        self._borrowed: sql.Connection | Session | scoped_session[Any] | None = None
        if isinstance(url, sql.Engine):
            # Its tables wait for the first call, which may come within a transaction that writes.
            self._database, self._pool = url, Pool(url, is_own=False)
        else:
            self._database = opened(url, sql.create_engine, is_async=False)
            self._pool = Pool(self._database, is_own=True)
            self._prepare()

    def using(self, connection_or_session: sql.Connection | Session | scoped_session[Any]) -> Self:
        """This store, with its calls in the caller's transaction. It never commits."""
        if not isinstance(connection_or_session, sql.Connection | Session | scoped_session):
            kind = type(connection_or_session).__name__
            raise InvalidValueError(f"using takes a SQLAlchemy connection or session, not {kind}")
        store = copy(self)
        store._borrowed = connection_or_session
        return store

    def create(self, id: str, engine: Engine, *, owner: str | None = None) -> int:
        """Save a new draft, and return its revision. Raises `DraftExistsError`."""
        return self._run(_rows.create, id, self._drafts.content(engine), owner)

    def load(self, id: str) -> Engine:
        """The draft as last saved. Edits to it are not saved; use `edit` or `save` for that."""
        return self._drafts.loaded(id, self._run(_rows.read, id), None).engine

    def save(self, id: str, engine: Engine, expected_revision: int) -> int:
        """Save over that revision of a draft, and return the new one. Raises `StaleError`."""
        return self._run(_rows.save, id, self._drafts.content(engine), expected_revision)

    def revision(self, id: str) -> int:
        """A number that grows with each save."""
        return self._run(_rows.stamp, id).revision

    def delete(self, id: str) -> bool:
        """Delete a draft, and say whether there was one."""
        return self._run(_rows.delete, id)

    def expire(self, older_than: timedelta) -> int:
        """Delete the drafts that were not saved for so long, and count them."""
        return self._run(_rows.expire, older_than)

    def list(
        self, *, owner: str | None = None, limit: int = 100, after: str | None = None
    ) -> list[DraftInfo]:
        """Drafts in the order of their ids, from the one that follows `after`. No state is read."""
        return self._run(_rows.listed, owner, limit, after)

    @contextmanager
    def edit(self, id: str, expected_revision: int | None = None) -> Iterator[Engine]:
        """Load a draft, and save it when the `with` block ends without an exception.

        Raises `StaleError` if it is not at `expected_revision`, or is saved by another meanwhile.
        """
        loaded = self._drafts.loaded(id, self._run(_rows.read, id), expected_revision)
        yield loaded.engine
        if content := self._drafts.changed(loaded):
            self._run(_rows.overwrite, id, content, loaded.stamp)

    def close(self) -> None:
        """Close the idle connections that the store opened. A `with` block does this too."""
        if self._pool.is_own and self._borrowed is None:
            self._database.dispose()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    def _run(self, work: Callable[..., _Result], *arguments: object) -> _Result:
        if (borrowed := self._borrowed) is None:
            self._prepare()
            return self._alone(work, *arguments)
        with reported(self._database.url):
            connection = borrowed if isinstance(borrowed, sql.Connection) else borrowed.connection()
            self._drafts.prepare_within(connection)
            return work(connection, *arguments)

    def _alone(self, work: Callable[..., _Result], *arguments: object) -> _Result:
        self._pool.leave_the_parents()
        with reported(self._database.url), self._database.begin() as connection:
            return work(connection, *arguments)

    def _prepare(self) -> None:
        if not self._drafts.has_tables:
            try:
                self._alone(self._drafts.prepare)
            except StoreError:  # Another worker may have been doing the same.
                self._alone(self._drafts.prepare)
            self._drafts.has_tables = True
