"""Each test runs on SQLite and on the PostgreSQL of DRAFTWORK_TEST_POSTGRES, sync and async."""

import asyncio
import inspect
from contextlib import ExitStack, contextmanager

import pytest
import sqlalchemy
from sqlalchemy.ext.asyncio import AsyncSession, create_async_engine
from sqlalchemy.orm import Session

from draftwork.store import AsyncDraftStore, DraftStore

from helpers import keyed, with_driver


class Awaited:
    """An async object whose calls block, so that one test serves both stores."""

    def __init__(self, target, loop):
        self.target, self.loop = target, loop

    def __getattr__(self, name):
        def call(*arguments, **options):
            plain = [one.target if isinstance(one, Awaited) else one for one in arguments]
            result = getattr(self.target, name)(*plain, **options)
            if name == "using":
                return Awaited(result, self.loop)
            if name == "edit":
                return self.entered(result)
            return self.loop.run(result) if inspect.iscoroutine(result) else result

        return call

    @contextmanager
    def entered(self, manager):
        value = self.loop.run(manager.__aenter__())
        try:
            yield value
        except Exception as error:
            assert not self.loop.run(manager.__aexit__(type(error), error, None))
            raise
        self.loop.run(manager.__aexit__(None, None, None))


class Application:
    """Opens stores, engines and sessions of one kind, and closes them in the end."""

    def __init__(self, url, stack, loop):
        self.url, self.stack, self.loop = url, stack, loop

    def opened(self, sync, awaited, close, *arguments, **options):
        plain = [one.target if isinstance(one, Awaited) else one for one in arguments]
        made = (awaited if self.loop else sync)(*plain, **options)
        made = Awaited(made, self.loop) if self.loop else made
        self.stack.callback(getattr(made, close))
        return made

    def store(self, database=None, schema=None, **options):
        arguments = database or self.url, schema or keyed()
        return self.opened(DraftStore, AsyncDraftStore, "close", *arguments, **options)

    def database(self, **options):
        url = with_driver(self.url)
        url = url.replace("sqlite:", "sqlite+aiosqlite:") if self.loop else url
        return self.opened(sqlalchemy.create_engine, create_async_engine, "dispose", url, **options)

    def session(self, database):
        return self.opened(Session, AsyncSession, "close", database)


@pytest.fixture(params=["sync", "async"])
def app(request, url):
    with ExitStack() as stack:
        loop = stack.enter_context(asyncio.Runner()) if request.param == "async" else None
        yield Application(url, stack, loop)


@pytest.fixture
def store(app):
    return app.store()
