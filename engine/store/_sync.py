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
from draftwork.store._databases import Pool, connection_of, opened
from draftwork.store._drafts import Drafts, Migrate
from draftwork.store._errors import StoreError, reported
from draftwork.store._rows import DraftInfo

_Result = TypeVar("_Result")


class DraftStore:
    """Keeps engines by id, with their history. Threads and processes can share a database.

    Nothing is locked while an engine is open. A save takes effect only if the draft's revision is
    still the one that was loaded. It changes nothing about an engine that it is given.

    Any call raises `StoreError` if the database fails, and `InvalidValueError` for a malformed id.

    Args:
        url: A SQLAlchemy URL or engine, for SQLite or PostgreSQL.
        schema: The schema of every engine that is loaded.
        version: The version of your documents, from 1. Raise it when their form changes.
        migrate: Called as `migrate(document, old_version)` when a draft of an older version
            loads, on every state that undo or redo can reach. It returns the current form.
        create_tables: False leaves the tables to your migrations, which find them in
            `draftwork.store.metadata`.

    Raises:
        StoreError: The URL cannot be used, or its database cannot be reached.
        InvalidValueError: `version` is not a whole number from 1, or `migrate` is not callable.

    >>> from draftwork import Engine
    >>> from draftwork.store import DraftStore
    >>> with DraftStore("sqlite://") as store:
    ...     _ = store.create("menu", Engine({"price": 10}))
    ...     with store.edit("menu") as engine:
    ...         _ = engine.replace("price", 12)
    ...     store.load("menu").draft, store.revision("menu")
    ({'price': 12}, 2)
    """

    def __init__(
        self,
        url: str | sql.URL | sql.Engine = "sqlite:///drafts.db",
        schema: SchemaLike | None = None,
        *,
        version: int = 1,
        migrate: Migrate | None = None,
        create_tables: bool = True,
    ) -> None:
        self._drafts = Drafts(schema, version, migrate, create_tables)
        self._callers_connection: sql.Connection | Session | scoped_session[Any] | None = None
        if isinstance(url, sql.Engine):
            # Its tables wait for the first call, which may come within a transaction that writes.
            self._database, self._pool = url, Pool(url, is_own=False)
        else:
            self._database = opened(url, sql.create_engine, is_async=False)
            self._pool = Pool(self._database, is_own=True)
            self._prepare()

    def using(self, connection_or_session: sql.Connection | Session | scoped_session[Any]) -> Self:
        """A copy of this store whose calls run in the caller's transaction. It never commits.

        Use it to save a record and delete its draft together, or not at all.

        Raises:
            InvalidValueError: The argument is no SQLAlchemy connection or session.
        """
        if not isinstance(connection_or_session, sql.Connection | Session | scoped_session):
            kind = type(connection_or_session).__name__
            raise InvalidValueError(f"using takes a SQLAlchemy connection or session, not {kind}")
        store = copy(self)
        store._callers_connection = connection_or_session
        return store

    def create(self, id: str, engine: Engine, *, owner: str | None = None) -> int:
        """Save a new draft.

        Args:
            id: Your name for the draft.
            engine: What to keep: its base, its draft and its history.
            owner: A name that `list` can filter by. The store checks no permissions.

        Returns:
            The revision. It is 1, unless a deleted draft had this id.

        Raises:
            DraftExistsError: A draft already has this id.
        """
        return self._run(_rows.create, id, self._drafts.content(engine), owner)

    def load(self, id: str) -> Engine:
        """The draft as last saved. Edits to it are not saved; use `edit` or `save` for that.

        Raises:
            DraftNotFoundError: No draft has this id.
            StoreError: Its version is newer than the store's, or older with no `migrate`.
            InvalidValueError: What is stored cannot be read.
        """
        return self._drafts.loaded(id, self._run(_rows.read, id), None).engine

    def save(self, id: str, engine: Engine, expected_revision: int) -> int:
        """Save an engine over a draft, unless someone else has saved that meanwhile.

        Args:
            id: The draft to overwrite.
            engine: What to keep.
            expected_revision: What `create`, `save` or `revision` gave. Ask `revision` before
                `load`, so that a save between the two is noticed.

        Returns:
            The new revision.

        Raises:
            StaleError: The draft is at another revision, or is gone.
            StoreError: Its version is newer than the store's.
        """
        return self._run(_rows.save, id, self._drafts.content(engine), expected_revision)

    def revision(self, id: str) -> int:
        """A number that grows with each save of a draft. Raises `DraftNotFoundError`."""
        return self._run(_rows.stamp, id).revision

    def delete(self, id: str) -> bool:
        """Delete a draft, and say whether there was one."""
        return self._run(_rows.delete, id)

    def expire(self, older_than: timedelta) -> int:
        """Delete the drafts that were last saved at least `older_than` ago, even dirty ones.

        Returns:
            How many were deleted.

        Raises:
            InvalidValueError: `older_than` is not a `timedelta` of 0 or more.
        """
        return self._run(_rows.expire, older_than)

    def list(
        self, *, owner: str | None = None, limit: int = 100, after: str | None = None
    ) -> list[DraftInfo]:
        """Describe the drafts in the order of their ids, without loading any.

        Args:
            owner: Only the drafts that were created with this owner.
            limit: At most so many.
            after: Start after this id. Pass the last id of one page to get the next.
        """
        return self._run(_rows.listed, owner, limit, after)

    @contextmanager
    def edit(self, id: str, expected_revision: int | None = None) -> Iterator[Engine]:
        """Load a draft, and save it when the `with` block ends without an exception.

        If the block changes nothing and the draft needed no migration, nothing is written.

        Args:
            id: The draft to edit.
            expected_revision: The revision that the user saw, such as one that a form posts back.

        Raises:
            StaleError: The draft is not at `expected_revision`, or someone else saved or deleted
                it during the block.
            DraftNotFoundError: No draft has this id. The other errors of `load` apply too.
        """
        loaded = self._drafts.loaded(id, self._run(_rows.read, id), expected_revision)
        yield loaded.engine
        if content := self._drafts.changed(loaded):
            self._run(_rows.overwrite, id, content, loaded.stamp)

    def close(self) -> None:
        """Close the idle connections that the store opened. A `with` block does this too."""
        if self._pool.is_own and self._callers_connection is None:
            self._database.dispose()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    def _run(self, work: Callable[..., _Result], *arguments: object) -> _Result:
        if (given := self._callers_connection) is None:
            self._prepare()
            return self._run_in_own_transaction(work, *arguments)
        with reported(self._database.url):
            connection = connection_of(given, self._database)
            self._drafts.prepare_within(connection)
            return work(connection, *arguments)

    def _run_in_own_transaction(self, work: Callable[..., _Result], *arguments: object) -> _Result:
        self._pool.reset_after_fork()
        with reported(self._database.url), self._database.begin() as connection:
            return work(connection, *arguments)

    def _prepare(self) -> None:
        if not self._drafts.has_tables:
            try:
                self._run_in_own_transaction(self._drafts.prepare)
            except StoreError:  # Another worker may have been doing the same.
                self._run_in_own_transaction(self._drafts.prepare)
            self._drafts.has_tables = True
