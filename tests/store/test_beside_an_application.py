"""The store as a guest in an application's database."""

import threading
from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import pytest
import sqlalchemy
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import text
from sqlalchemy.orm import Session

from draftwork import Engine, StaleError
from draftwork.store import DraftStore, StoreError, metadata

from helpers import with_driver

only_postgresql = pytest.mark.parametrize("url", ["postgresql"], indirect=True)
only_sqlite = pytest.mark.parametrize("url", ["sqlite"], indirect=True)


@pytest.fixture
def database(url):
    database = sqlalchemy.create_engine(with_driver(url))
    yield database
    database.dispose()


@only_sqlite
def test_the_applications_own_savepoints_take_no_more_locks(database, sql):
    sql("CREATE TABLE visits AS SELECT 0 AS n")
    DraftStore(database).create("d", Engine({}))
    with database.connect() as reader:
        with reader.begin_nested():
            reader.execute(text("SELECT n FROM visits")).all()
        sql("UPDATE visits SET n = 1")
    assert sql("SELECT n FROM visits") == [(1,)]


def test_alembic_proposes_nothing_for_tables_that_the_store_made(database):
    def proposed():
        with database.connect() as connection:
            context = MigrationContext.configure(connection, opts={"compare_server_default": True})
            return compare_metadata(context, metadata)

    assert proposed()
    DraftStore(database).create("d", Engine({}))
    assert proposed() == []


def test_tables_can_be_left_to_migrations(app, database):
    store = app.store(create_tables=False)
    with pytest.raises(StoreError, match="draftwork_drafts"):
        store.create("d", Engine([1]))
    assert sqlalchemy.inspect(database).get_table_names() == []
    metadata.create_all(database)
    assert store.create("d", Engine([1])) == 1


@only_postgresql
def test_each_tenant_has_its_own_tables(database, sql):
    tenants, store = [f"Tenant {uuid4().hex}" for _ in range(2)], DraftStore(database)
    store.create("d", Engine("shared"))
    for tenant in tenants:
        sql(f'CREATE SCHEMA "{tenant}"')
        translated = database.execution_options(schema_translate_map={None: tenant})
        with Session(translated) as session, session.begin():
            store.using(session).create("d", Engine(tenant))
        assert DraftStore(translated).load("d").draft == tenant
        assert sql(f'SELECT id FROM "{tenant}".draftwork_drafts') == [("d",)]
        sql(f'DROP SCHEMA "{tenant}" CASCADE')
    assert store.load("d").draft == "shared"


@pytest.mark.parametrize("has_default", [False, True])
def test_a_session_with_several_binds_uses_the_stores(database, has_default, tmp_path):
    other = sqlalchemy.create_engine(f"sqlite:///{tmp_path}/other.db")
    logs, orders = (sqlalchemy.Table(name, sqlalchemy.MetaData()) for name in ("logs", "orders"))
    store = DraftStore(database)
    with Session(other if has_default else None, binds={logs: other, orders: database}) as session:
        store.using(session).create("kept", Engine([1]))
        session.commit()
        store.using(session).create("lost", Engine([2]))
    assert [draft.id for draft in store.list()] == ["kept"]
    assert sqlalchemy.inspect(other).get_table_names() == []
    other.dispose()


@only_postgresql
def test_two_workers_begin_at_once_under_repeatable_read(database):
    strict = database.execution_options(isolation_level="REPEATABLE READ")
    both_have_a_snapshot = threading.Barrier(2)

    def work(name):
        with strict.begin() as connection:
            connection.execute(text("SELECT count(*) FROM pg_class"))
            both_have_a_snapshot.wait()
            return DraftStore(strict).using(connection).create(name, Engine({}))

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(work, "ab")) == [1, 1]


@only_sqlite
def test_a_lost_race_on_sqlite_is_stale(database, sql):
    sql("PRAGMA journal_mode = WAL")
    store = DraftStore(database)
    store.create("d", Engine({}))
    with database.connect() as connection:
        connection.exec_driver_sql("BEGIN")
        with pytest.raises(StaleError), store.using(connection).edit("d") as slow:
            store.save("d", Engine({"by": "quick"}), 1)
            slow.add("by", "slow")
    assert store.load("d").draft == {"by": "quick"}


@only_postgresql
def test_the_old_name_of_postgresql_works(app, url):
    assert app.store(url.replace("postgresql:", "postgres:")).create("d", Engine({})) == 1


@pytest.mark.parametrize("name", ["mysql", "mssql+pyodbc", "oracle"])
def test_an_untested_database_is_named(name):
    with pytest.raises(StoreError, match=f"not tested with {name[:5]}"):
        DraftStore(f"{name}:///shop")
