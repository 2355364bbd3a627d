"""Tables from the first release, and drafts from an earlier version of the application."""

import json
import subprocess
import sys
import time

import pytest

from draftwork import Engine
from draftwork.store import DraftStore, StoreError

from helpers import PROJECT, sampled

OPENER = """
import sys
from draftwork.store import DraftStore

print(flush=True), input()
print(len(DraftStore(sys.argv[1]).list(limit=1000)))
"""
STATE = json.loads((PROJECT / "tests/fixtures/state-1.json").read_bytes())
COUNT = 100


@pytest.fixture
def first_release(sql):
    sql("CREATE TABLE draftwork_drafts (id VARCHAR(255) PRIMARY KEY, revision BIGINT, state TEXT)")
    rows = ", ".join(f"('{n:03}', {n + 1}, :state)" for n in range(COUNT))
    sql(f"INSERT INTO draftwork_drafts VALUES {rows}, ('gone', 7, NULL)", state=json.dumps(STATE))


def openers(url, count):
    """Workers that open the store at one moment."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    workers = [subprocess.Popen([sys.executable, "-c", OPENER, url], **pipes) for _ in range(count)]
    for worker in workers:
        worker.stdout.readline()
    for worker in workers:
        print(file=worker.stdin, flush=True)
    return workers


def assert_all_kept(store):
    listed = [(draft.id, draft.revision, draft.is_dirty) for draft in store.list(limit=1000)]
    assert listed == [(f"{n:03}", n + 1, True) for n in range(COUNT)]
    assert store.load("042").dump() == Engine.load(STATE).dump()
    assert store.create("gone", Engine({})) == 8


def test_a_first_release_table_keeps_everything(first_release, store):
    assert_all_kept(store)


def test_workers_that_start_at_once_all_open_it(first_release, url):
    assert [worker.communicate()[0] for worker in openers(url, 4)] == [f"{COUNT}\n"] * 4
    with DraftStore(url) as store:
        assert_all_kept(store)


def test_a_worker_killed_while_migrating_loses_nothing(first_release, url):
    for delay in sampled([0.03, 0.01, 0.06, 0.1]):
        (worker,) = openers(url, 1)
        time.sleep(delay)
        worker.kill()
        worker.communicate()
    with DraftStore(url) as store:
        assert_all_kept(store)


def test_an_older_draft_is_migrated_once_and_a_newer_one_refused(app, store):
    engine, calls = Engine({"title": 0}), []
    for number in range(1, 50):
        engine.replace("title", number)
    store.create("d", engine)

    def migrate(document, from_version):
        calls.append(from_version)
        return {"name": document["title"]}

    with pytest.raises(StoreError, match="give the store a migrate"):
        app.store(version=3).load("d")
    newer = app.store(version=3, migrate=migrate)
    with newer.edit("d"):
        pass
    engine, names = newer.load("d"), []
    while engine.undo():
        names.append(engine.draft["name"])
    assert (names, calls) == (list(range(48, -1, -1)), [1] * 50)
    for call in (lambda: store.load("d"), lambda: store.save("d", engine, 2)):
        with pytest.raises(StoreError, match="version 3"):
            call()
