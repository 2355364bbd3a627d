"""The store for asyncio. It runs the same statements, through `run_sync`."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from copy import copy
from datetime import timedelta
from typing import TYPE_CHECKING, Any, Self, TypeAlias, TypeVar

import sqlalchemy as sql

from draftwork._engine.engine import Engine
from draftwork._schema.schema import SchemaLike
from draftwork._values.errors import InvalidValueError
from draftwork.store import _rows
from draftwork.store._databases import Pool, connection_of, opened
from draftwork.store._drafts import Drafts, Migrate
from draftwork.store._errors import StoreError, reported
from draftwork.store._rows import DraftInfo

# SQLAlchemy's asyncio needs greenlet, which those who use only `DraftStore` may not have.
if TYPE_CHECKING:
    from sqlalchemy.ext import asyncio

_ConnectionOrSession: TypeAlias = (
    "asyncio.AsyncConnection | asyncio.AsyncSession | asyncio.async_scoped_session[Any]"
)
_Result = TypeVar("_Result")


class AsyncDraftStore:
    """`DraftStore` for asyncio: the same methods, awaited. Both can share one database.

    It connects, and makes its tables, at the first call.

    Args:
        url: A SQLAlchemy URL or `AsyncEngine`. A URL that names no driver gets aiosqlite or
            psycopg.
        schema: As for `DraftStore`.
        version: As for `DraftStore`.
        migrate: As for `DraftStore`. It is a plain function, and is not awaited.
        create_tables: As for `DraftStore`.

    Raises:
        StoreError: The URL cannot be used.
        InvalidValueError: `version` is not a whole number from 1, or `migrate` is not callable.

    >>> import asyncio
    >>> from draftwork import Engine
    >>> from draftwork.store import AsyncDraftStore
    >>> async def main():
    ...     async with AsyncDraftStore("sqlite://") as store:
    ...         await store.create("menu", Engine({"price": 10}))
    ...         async with store.edit("menu") as engine:
    ...             engine.replace("price", 12)
    ...         return (await store.load("menu")).draft
    >>> asyncio.run(main())
    {'price': 12}
    """

    def __init__(
        self,
        url: "str | sql.URL | asyncio.AsyncEngine" = "sqlite:///drafts.db",
        schema: SchemaLike | None = None,
        *,
        version: int = 1,
        migrate: Migrate | None = None,
        create_tables: bool = True,
    ) -> None:
        from sqlalchemy.ext.asyncio import AsyncEngine, create_async_engine

        self._drafts = Drafts(schema, version, migrate, create_tables)
        self._callers_connection: _ConnectionOrSession | None = None
        self._database = (
            url if isinstance(url, AsyncEngine) else opened(url, create_async_engine, is_async=True)
        )
        self._pool = Pool(self._database.sync_engine, is_own=self._database is not url)

    def using(self, connection_or_session: _ConnectionOrSession) -> Self:
        """A copy of this store whose calls run in the caller's transaction. It never commits.

        Use it to save a record and delete its draft together, or not at all.

        Raises:
            InvalidValueError: The argument is no async SQLAlchemy connection or session.
        """
        from sqlalchemy.ext.asyncio import AsyncConnection, AsyncSession, async_scoped_session

        if not isinstance(
            connection_or_session, AsyncConnection | AsyncSession | async_scoped_session
        ):
            kind = type(connection_or_session).__name__
            raise InvalidValueError(f"using takes an async connection or session, not {kind}")
        store = copy(self)
        store._callers_connection = connection_or_session
        return store

    async def create(self, id: str, engine: Engine, *, owner: str | None = None) -> int:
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
        return await self._run(_rows.create, id, self._drafts.content(engine), owner)

    async def load(self, id: str) -> Engine:
        """The draft as last saved. Edits to it are not saved; use `edit` or `save` for that.

        Raises:
            DraftNotFoundError: No draft has this id.
            StoreError: Its version is newer than the store's, or older with no `migrate`.
            InvalidValueError: What is stored cannot be read.
        """
        return self._drafts.loaded(id, await self._run(_rows.read, id), None).engine

    async def save(self, id: str, engine: Engine, expected_revision: int) -> int:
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
        return await self._run(_rows.save, id, self._drafts.content(engine), expected_revision)

    async def revision(self, id: str) -> int:
        """A number that grows with each save of a draft. Raises `DraftNotFoundError`."""
        return (await self._run(_rows.stamp, id)).revision

    async def delete(self, id: str) -> bool:
        """Delete a draft, and say whether there was one."""
        return await self._run(_rows.delete, id)

    async def expire(self, older_than: timedelta) -> int:
        """Delete the drafts that were last saved at least `older_than` ago, even dirty ones.

        Returns:
            How many were deleted.

        Raises:
            InvalidValueError: `older_than` is not a `timedelta` of 0 or more.
        """
        return await self._run(_rows.expire, older_than)

    async def list(
        self, *, owner: str | None = None, limit: int = 100, after: str | None = None
    ) -> list[DraftInfo]:
        """Describe the drafts in the order of their ids, without loading any.

        Args:
            owner: Only the drafts that were created with this owner.
            limit: At most so many.
            after: Start after this id. Pass the last id of one page to get the next.
        """
        return await self._run(_rows.listed, owner, limit, after)

    @asynccontextmanager
    async def edit(self, id: str, expected_revision: int | None = None) -> AsyncIterator[Engine]:
        """Load a draft, and save it when the `async with` block ends without an exception.

        If the block changes nothing and the draft needed no migration, nothing is written.

        Args:
            id: The draft to edit.
            expected_revision: The revision that the user saw, such as one that a form posts back.

        Raises:
            StaleError: The draft is not at `expected_revision`, or someone else saved or deleted
                it during the block.
            DraftNotFoundError: No draft has this id. The other errors of `load` apply too.
        """
        loaded = self._drafts.loaded(id, await self._run(_rows.read, id), expected_revision)
        yield loaded.engine
        if content := self._drafts.changed(loaded):
            await self._run(_rows.overwrite, id, content, loaded.stamp)

    async def close(self) -> None:
        """Close the idle connections that the store opened. `async with` does this too."""
        if self._pool.is_own and self._callers_connection is None:
            await self._database.dispose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_exception: object) -> None:
        await self.close()

    async def _run(self, work: Callable[..., _Result], *arguments: object) -> _Result:
        from sqlalchemy.ext.asyncio import async_scoped_session

        def run(connection_or_session: Any) -> _Result:
            connection = connection_of(connection_or_session, self._database.sync_engine)
            self._drafts.prepare_within(connection)
            return work(connection, *arguments)

        if (given := self._callers_connection) is None:
            await self._prepare()
            return await self._run_in_own_transaction(work, *arguments)
        with reported(self._database.url):
            own = given() if isinstance(given, async_scoped_session) else given
            return await own.run_sync(run)

    async def _run_in_own_transaction(
        self, work: Callable[..., _Result], *arguments: object
    ) -> _Result:
        self._pool.reset_after_fork()
        with reported(self._database.url):
            async with self._database.begin() as connection:
                return await connection.run_sync(work, *arguments)

    async def _prepare(self) -> None:
        if not self._drafts.has_tables:
            try:
                await self._run_in_own_transaction(self._drafts.prepare)
            except StoreError:  # Another worker may have been doing the same.
                await self._run_in_own_transaction(self._drafts.prepare)
            self._drafts.has_tables = True
