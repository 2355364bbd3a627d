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
from draftwork.store._databases import Pool, opened
from draftwork.store._drafts import Drafts, Migrate
from draftwork.store._errors import StoreError, reported
from draftwork.store._rows import DraftInfo

# SQLAlchemy's asyncio needs greenlet, which those who use only `DraftStore` may not have.
if TYPE_CHECKING:
    from sqlalchemy.ext import asyncio

_Borrowed: TypeAlias = (
    "asyncio.AsyncConnection | asyncio.AsyncSession | asyncio.async_scoped_session[Any]"
)
_Result = TypeVar("_Result")


class AsyncDraftStore:
    """`DraftStore`, awaited, at an async URL or engine. Its tables wait for the first call."""

    def __init__(
        self,
        url: "str | sql.URL | asyncio.AsyncEngine" = "sqlite:///drafts.db",
        schema: SchemaLike | None = None,
        *,
        version: int = 1,
        migrate: Migrate | None = None,
    ) -> None:
        from sqlalchemy.ext.asyncio import AsyncEngine, create_async_engine

        self._drafts = Drafts(schema, version, migrate)
        self._borrowed: _Borrowed | None = None
        self._database = (
            url if isinstance(url, AsyncEngine) else opened(url, create_async_engine, is_async=True)
        )
        self._pool = Pool(self._database.sync_engine, is_own=self._database is not url)

    def using(self, connection_or_session: _Borrowed) -> Self:
        """This store, with its calls in the caller's transaction. It never commits."""
        from sqlalchemy.ext.asyncio import AsyncConnection, AsyncSession, async_scoped_session

        if not isinstance(
            connection_or_session, AsyncConnection | AsyncSession | async_scoped_session
        ):
            kind = type(connection_or_session).__name__
            raise InvalidValueError(f"using takes an async connection or session, not {kind}")
        store = copy(self)
        store._borrowed = connection_or_session
        return store

    async def create(self, id: str, engine: Engine, *, owner: str | None = None) -> int:
        """Save a new draft, and return its revision. Raises `DraftExistsError`."""
        return await self._run(_rows.create, id, self._drafts.content(engine), owner)

    async def load(self, id: str) -> Engine:
        """The draft as last saved. Edits to it are not saved; use `edit` or `save` for that."""
        return self._drafts.loaded(id, await self._run(_rows.read, id), None).engine

    async def save(self, id: str, engine: Engine, expected_revision: int) -> int:
        """Save over that revision of a draft, and return the new one. Raises `StaleError`."""
        return await self._run(_rows.save, id, self._drafts.content(engine), expected_revision)

    async def revision(self, id: str) -> int:
        """A number that grows with each save."""
        return (await self._run(_rows.stamp, id)).revision

    async def delete(self, id: str) -> bool:
        """Delete a draft, and say whether there was one."""
        return await self._run(_rows.delete, id)

    async def expire(self, older_than: timedelta) -> int:
        """Delete the drafts that were not saved for so long, and count them."""
        return await self._run(_rows.expire, older_than)

    async def list(
        self, *, owner: str | None = None, limit: int = 100, after: str | None = None
    ) -> list[DraftInfo]:
        """Drafts in the order of their ids, from the one that follows `after`. No state is read."""
        return await self._run(_rows.listed, owner, limit, after)

    @asynccontextmanager
    async def edit(self, id: str, expected_revision: int | None = None) -> AsyncIterator[Engine]:
        """Load a draft, and save it when the `with` block ends without an exception.

        Raises `StaleError` if it is not at `expected_revision`, or is saved by another meanwhile.
        """
        loaded = self._drafts.loaded(id, await self._run(_rows.read, id), expected_revision)
        yield loaded.engine
        if content := self._drafts.changed(loaded):
            await self._run(_rows.overwrite, id, content, loaded.stamp)

    async def close(self) -> None:
        """Close the idle connections that the store opened. `async with` does this too."""
        if self._pool.is_own and self._borrowed is None:
            await self._database.dispose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_exception: object) -> None:
        await self.close()

    async def _run(self, work: Callable[..., _Result], *arguments: object) -> _Result:
        from sqlalchemy.ext.asyncio import AsyncConnection

        if (borrowed := self._borrowed) is None:
            await self._prepare()
            return await self._alone(work, *arguments)
        with reported(self._database.url):
            connection = (
                borrowed if isinstance(borrowed, AsyncConnection) else await borrowed.connection()
            )
            await connection.run_sync(self._drafts.prepare_within)
            return await connection.run_sync(work, *arguments)

    async def _alone(self, work: Callable[..., _Result], *arguments: object) -> _Result:
        self._pool.leave_the_parents()
        with reported(self._database.url):
            async with self._database.begin() as connection:
                return await connection.run_sync(work, *arguments)

    async def _prepare(self) -> None:
        if not self._drafts.has_tables:
            try:
                await self._alone(self._drafts.prepare)
            except StoreError:  # Another worker may have been doing the same.
                await self._alone(self._drafts.prepare)
            self._drafts.has_tables = True
