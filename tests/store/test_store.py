"""Each test runs on SQLite, and on the PostgreSQL that DRAFTWORK_TEST_POSTGRES names."""

import os
import subprocess
import sys
import time
from uuid import uuid4

import pytest
import sqlalchemy

from draftwork import Engine, InvalidValueError, StaleError
from draftwork.store import DraftExistsError, DraftNotFoundError, DraftStore, StoreError

from helpers import brief, keyed, rows, unavailable

APPENDER = """
import sys
from draftwork import StaleError
from draftwork.store import DraftStore

store, done = DraftStore(sys.argv[1]), 0
while done < int(sys.argv[3]):
    try:
        with store.edit("d") as engine:
            engine.add("log[-]", f"{sys.argv[2]}{done}")
    except StaleError:
        continue
    done += 1
    print(done, flush=True)
"""


@pytest.fixture(params=["sqlite", "postgresql"])
def url(request, tmp_path):
    if request.param == "sqlite":
        yield f"sqlite:///{tmp_path}/drafts.db"
        return
    server = os.environ.get("DRAFTWORK_TEST_POSTGRES")
    if not server:
        unavailable("DRAFTWORK_TEST_POSTGRES names no PostgreSQL server")
    database, namespace = sqlalchemy.create_engine(server), f"test_{uuid4().hex}"
    with database.begin() as connection:
        connection.execute(sqlalchemy.schema.CreateSchema(namespace))
    scoped = database.url.update_query_dict({"options": f"-csearch_path={namespace}"})
    yield scoped.render_as_string(hide_password=False)
    with database.begin() as connection:
        connection.execute(sqlalchemy.schema.DropSchema(namespace, cascade=True))
    database.dispose()


@pytest.fixture
def store(url):
    with DraftStore(url, schema=keyed()) as opened:
        yield opened


def appender(url, name, count):
    command = [sys.executable, "-c", APPENDER, url, name, str(count)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True)


def test_a_draft_and_its_history_survive(store, url):
    name, odd = "x'); DROP TABLE draftwork_drafts; --", ["\0\ud800😀", 2**70, 1.0]
    assert store.create(name, Engine({**rows(1, 2), "odd": odd})) == 1
    with store.edit(name, expected_revision=1) as engine:
        engine.delete("rows[0]")
    with DraftStore(url, keyed()) as reopened:
        engine = reopened.load(name)
        assert (reopened.revision(name), brief(engine.diff())) == (2, [("remove", 1)])
    assert engine.undo() and repr(engine.draft) == repr({**rows(1, 2), "odd": odd})


def test_nothing_is_saved_after_an_exception_or_no_change(store):
    store.create("d", Engine({}))
    with pytest.raises(KeyError), store.edit("d") as engine:
        engine.add("n", 1)
        raise KeyError
    with store.edit("d") as engine:
        assert engine.draft == {}
    assert store.revision("d") == 1


def test_a_write_over_a_newer_revision_is_stale(store):
    store.create("d", Engine({}))
    with pytest.raises(StaleError), store.edit("d") as slow:
        with store.edit("d") as quick:
            quick.add("by", "quick")
        slow.add("by", "slow")
    with pytest.raises(StaleError, match="revision 2"), store.edit("d", expected_revision=1):
        pass
    assert store.load("d").draft == {"by": "quick"}


def test_a_draft_made_again_is_not_taken_for_the_deleted_one(store):
    store.create("d", Engine({}))
    with pytest.raises(DraftExistsError):
        store.create("d", Engine([]))
    with pytest.raises(StaleError), store.edit("d") as old:
        assert store.delete("d") and not store.delete("d")
        with pytest.raises(DraftNotFoundError):
            store.load("d")
        store.create("d", Engine([]))
        old.add("n", 1)
    assert store.load("d").draft == []


@pytest.mark.parametrize("name", ["", "a\0", "x" * 256, None])
def test_a_bad_id_is_refused(store, name):
    with pytest.raises(InvalidValueError):
        store.create(name, Engine({}))


def test_a_damaged_row_is_a_clear_error(store, url):
    store.create("d", Engine({}))
    database = sqlalchemy.create_engine(url)
    with database.begin() as connection:
        connection.exec_driver_sql("UPDATE draftwork_drafts SET state = '{\"format\"'")
    database.dispose()
    with pytest.raises(InvalidValueError, match="'d' cannot be read"):
        store.load("d")


def test_four_processes_lose_no_write(store, url):
    store.create("d", Engine({"log": []}))
    for worker in [appender(url, name, 25) for name in "abcd"]:
        worker.communicate(timeout=120)
        assert worker.returncode == 0
    expected = sorted(f"{name}{n}" for name in "abcd" for n in range(25))
    assert (sorted(store.load("d").draft["log"]), store.revision("d")) == (expected, 101)


def test_a_process_killed_while_saving_leaves_a_whole_state(store, url):
    bulk = "x" * 4_000_000  # So that most of the worker's time goes into saving.
    store.create("d", Engine({"log": [], "bulk": bulk}))
    for delay in (0.01, 0.023, 0.037, 0.051):
        worker = appender(url, "k", 10**6)
        assert worker.stdout.readline() == "1\n"
        time.sleep(delay)
        worker.kill()
        worker.communicate()
        with store.edit("d") as engine:
            saved = len(engine.draft["log"])
            assert engine.draft["bulk"] == bulk
            assert len(engine.export_changes()) == saved > 0


def test_an_unusable_database_is_a_store_error(tmp_path):
    (tmp_path / "text.db").write_text("no database, but long enough to be read as one" * 9)
    for url in ("nonsense", f"sqlite:///{tmp_path}/no/folder.db", f"sqlite:///{tmp_path}/text.db"):
        with pytest.raises(StoreError):
            DraftStore(url)


def test_a_database_in_memory_works():
    with DraftStore("sqlite://") as store:
        store.create("d", Engine([1]))
        assert store.load("d").draft == [1]
