"""Saving, loading, listing and expiry, and what a race or a kill does to them."""

import subprocess
import sys
import time
import traceback
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest

from draftwork import Engine, InvalidValueError, StaleError
from draftwork.store import DraftExistsError, DraftNotFoundError, DraftStore, StoreError

from helpers import brief, examples, keyed, rows, sampled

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


@pytest.mark.parametrize(
    "value", ["é😀", "\ud800", 2**64, -(2**63), 10**40, 0.1 + 0.2, 1e22, 5e-324, -0.0], ids=ascii
)
def test_each_odd_value_comes_back_exactly(tmp_path, value):
    with DraftStore(f"sqlite:///{tmp_path}/drafts.db") as store:
        store.create("d", Engine([value]))
        assert repr(store.load("d").draft[0]) == repr(value)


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


def test_a_damaged_row_is_a_clear_error(store, sql):
    store.create("d", Engine({}))
    sql("UPDATE draftwork_drafts SET state = :state", state='{"format"')
    with pytest.raises(InvalidValueError, match="'d' cannot be read"):
        store.load("d")


def test_four_processes_lose_no_write(store, url):
    count = max(examples(25).max_examples, 8)
    store.create("d", Engine({"log": []}))
    for worker in [appender(url, name, count) for name in "abcd"]:
        worker.communicate(timeout=120)
        assert worker.returncode == 0
    expected = sorted(f"{name}{n}" for name in "abcd" for n in range(count))
    assert (sorted(store.load("d").draft["log"]), store.revision("d")) == (expected, 4 * count + 1)


def test_a_process_killed_while_saving_leaves_a_whole_state(store, url):
    bulk = "x" * 4_000_000  # So that most of the worker's time goes into saving.
    engine = Engine({"log": [], "bulk": bulk})
    for number in range(32):  # The worker's saves then begin to pack older steps.
        engine.add("log[-]", number)
    store.create("d", engine)
    for delay in sampled([0.023, 0.01, 0.037, 0.051]):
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


@pytest.mark.parametrize(
    "name",
    [
        "",
        "/:memory:",
        "/file::memory:?uri=true",
        "/file::memory:?cache=shared&uri=true",
        "/file:m?mode=memory&cache=shared&uri=true",
        "/file:m?vfs=memdb&uri=true",
    ],
)
def test_threads_share_a_database_in_memory(name):
    with DraftStore(f"sqlite://{name}") as store, ThreadPoolExecutor(8) as threads:
        list(threads.map(lambda n: store.create(str(n), Engine([n])), range(64)))
        assert list(threads.map(lambda n: store.load(str(n)).draft[0], range(64))) == [*range(64)]


@pytest.mark.parametrize(
    "pattern",
    ["postgresql://ann@/x?host={0}&password={1}", "postgresql://ann:{1}@/x?host={0}", "ann:{1}@x"],
)
def test_no_error_shows_a_password(pattern, tmp_path):
    password = "open-sesame"
    with pytest.raises(StoreError) as caught:
        DraftStore(pattern.format(tmp_path, password))
    assert password not in "".join(traceback.format_exception(caught.value))


def test_a_second_submit_of_one_revision_is_stale(store):
    assert store.save("d", Engine([2]), store.create("d", Engine([1]))) == 2
    for name in ("d", "never made"):
        with pytest.raises(StaleError):
            store.save(name, Engine([3]), 1)
    assert store.load("d").draft == [2]


def test_drafts_are_listed_by_owner_in_pages(store):
    before = datetime.now(UTC)
    for name, owner in zip("dcbae", ["ann", "bob", "ann", "ann", None], strict=True):
        store.create(name, Engine({}), owner=owner)
    with store.edit("b") as engine:
        engine.add("n", 1)
    store.delete("c")
    first, second = store.list(owner="ann", limit=2)
    assert (second.id, second.owner, second.revision, second.is_dirty) == ("b", "ann", 2, True)
    assert before <= first.updated_at <= second.updated_at <= datetime.now(UTC)
    assert not first.is_dirty
    assert [draft.id for draft in store.list(after="b")] == ["d", "e"]


def test_only_drafts_that_were_left_alone_expire(store, sql):
    for name in ("old", "saved"):
        store.create(name, Engine({}))
    sql("UPDATE draftwork_drafts SET updated_at = '2020-01-01 00:00:00.000000'")
    store.save("saved", Engine([]), 1)
    assert [store.expire(age) for age in (timedelta.max, timedelta(1), timedelta(1))] == [0, 1, 0]
    assert [draft.id for draft in store.list()] == ["saved"]
    assert store.create("old", Engine({})) == 3
    with pytest.raises(InvalidValueError, match="timedelta"):
        store.expire(30)
