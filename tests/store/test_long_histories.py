"""An engine that goes through a store behaves as one kept in memory, however long its history."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from draftwork import Engine, InvalidValueError, StaleError
from draftwork.store import DraftStore

from helpers import examples, through_json

CALLS = ["edit", "edit", "undo", "redo", "rebase", "accept", "drag", "clear", "list", "migrate"]


def long_engine(steps=100, **options):
    engine = Engine({"mine": 0, "theirs": 0}, **options)
    for number in range(steps):
        engine.replace("mine", number + 1)
    return engine


def call(engine, name, count, is_dragging):
    for _ in range(count if name in ("edit", "undo", "redo") else 1):
        if name == "edit":
            engine.replace("mine", engine.draft["mine"] + 1)
        elif name == "rebase":
            engine.rebase({**engine.base, "theirs": engine.base["theirs"] + 1})
        elif name == "drag":
            engine.commit_ephemeral() if is_dragging else engine.begin_ephemeral()
        elif name == "clear":
            is_dragging or count > 1 or engine.clear_history()
        elif name == "list":
            return len(engine.undo_steps), engine.export_changes()
        elif name == "migrate":
            engine.migrate(lambda document: {**document, "mine": document["mine"] + 1000})
        else:
            getattr(engine, name)()
    return engine.base, engine.draft, engine.can_undo, engine.can_redo


@examples(60)
@given(
    st.lists(
        st.tuples(st.sampled_from(CALLS), st.sampled_from([1, 2, 31, 45])), min_size=8, max_size=25
    ),
    st.sampled_from(["linear", "local"]),
    st.sampled_from([None, 33, 64, 110]),
)
def test_a_stored_engine_behaves_as_one_in_memory(calls, undo, limit):
    kept, is_dragging = long_engine(undo=undo, history_limit=limit), False
    with DraftStore("sqlite://") as store:
        store.create("d", kept)
        for name, count in calls:
            with store.edit("d") as stored:
                assert call(stored, name, count, is_dragging) == call(
                    kept, name, count, is_dragging
                )
            is_dragging ^= name == "drag"
        assert store.load("d").dump() == through_json(kept.dump())


def test_a_request_writes_only_the_latest_steps(store, sql):
    store.create("d", long_engine(1000))
    archives = sql("SELECT name FROM draftwork_archives")
    with store.edit("d") as engine:
        engine.replace("mine", -1)
    assert sql("SELECT name FROM draftwork_archives") == archives != []
    assert sql("SELECT state FROM draftwork_drafts")[0].state.count("replace") < 40


def test_reading_the_history_saves_nothing(store):
    store.create("d", long_engine(history_limit=70))
    with store.edit("d") as engine:
        for _ in range(9):
            engine.replace("mine", -1)
    with store.edit("d") as engine:
        assert len(engine.undo_steps) == 70
    assert store.revision("d") == 2


def test_no_older_steps_are_left_behind(store, sql):
    store.create("d", long_engine(100))
    with pytest.raises(StaleError), store.edit("d") as slow:
        store.save("d", long_engine(200), 1)
        call(slow, "edit", 50, False)
    assert len(sql("SELECT name FROM draftwork_archives")) == 1
    assert len(store.load("d").undo_steps) == 200
    assert store.delete("d") and sql("SELECT name FROM draftwork_archives") == []


@pytest.mark.parametrize("damage", ["DELETE FROM {}", "UPDATE {} SET pages = substr(pages, 1, 30)"])
def test_damaged_older_steps_are_a_clear_error(store, sql, damage):
    store.create("d", long_engine())
    sql(damage.format("draftwork_archives"))
    with pytest.raises(InvalidValueError, match="older steps"):
        store.load("d").dump()
