"""What release 1.1 stored must open in every later one. Never regenerate these fixtures."""

import shutil

import pytest

from draftwork import Changeset, Engine
from draftwork.replica import Replica
from draftwork.store import DraftNotFoundError, DraftStore

from helpers import FIXTURES, assert_same, fixture

CARDS = {"x-key": "id", "x-ordered": True, "x-key-scope": "cards"}
SCHEMA = {
    "properties": {
        "lanes": {"x-key": "name", "items": {"properties": {"cards": CARDS}}},
        "steps": {"x-sequence": True},
        "notes": {"x-text": True},
        "extra": {"x-key": "id"},
    }
}
LONG = "Knead the dough, and let it rest. " * 8 + "Bake."


def board(to_do, done):
    return [{"name": "To do", "cards": to_do}, {"name": "Done", "cards": done}]


START = {
    "lanes": board([{"id": 1, "due": "May"}, {"id": 2}, {"id": 3}], []),
    "steps": [{"name": "mix", "minutes": 5}, {"name": "bake", "minutes": 30}],
    "notes": LONG,
}
DRAFT = {
    "lanes": board([{"id": 3}, {"id": 2}], [{"id": 1, "due": "June"}]),
    "steps": [
        {"name": "weigh", "minutes": 1},
        {"name": "mix", "minutes": 5},
        {"name": "bake", "minutes": 45},
    ],
    "notes": LONG + " Serve warm.",
}


def assert_whole(engine, counted):
    """It has two named steps, a rebase, steps that count, a saved row, and an open block."""
    saved = {"theirs": True, "token": "s3cret", "extra": [{"id": 9, "name": "new"}]}
    assert_same(engine.base, DRAFT | saved | {"count": counted})
    assert_same(engine.draft, engine.base | {"count": 50})
    engine.discard_ephemeral()
    assert engine.redo() and engine.draft["count"] == 99
    named = [(step.label, step.author) for step in engine.undo_steps if step.time]
    assert named == [("Add a row", None), ("Plan", "bo"), ("Add a token", "ann")]
    assert sum(engine.undo() for _ in range(99)) == counted + 4
    assert_same(engine.draft, START | {"theirs": True, "count": -1})
    assert [op.to_dict()["value"] for op in engine.diff("token")] == ["**********"]


def test_a_state_of_format_2_opens():
    assert_whole(Engine.load(fixture("state-2.json"), schema=SCHEMA), counted=2)


def test_a_store_with_an_archive_opens(tmp_path):
    shutil.copy(FIXTURES / "store-2.sqlite", tmp_path)
    with DraftStore(f"sqlite:///{tmp_path}/store-2.sqlite", SCHEMA, version=3) as store:
        assert [(d.id, d.owner, d.revision, d.is_dirty) for d in store.list()] == [
            ("kept", "ann", 1, True)
        ]
        assert_whole(store.load("kept"), counted=40)
        with pytest.raises(DraftNotFoundError):
            store.load("deleted")


def test_a_changeset_with_signs_finds_its_element_after_a_shift():
    changeset, first = Changeset.from_json(fixture("changeset-2.json"), SCHEMA), {"name": "shop"}
    assert_same(changeset.apply(START), DRAFT)
    shifted = changeset.apply(START | {"steps": [first, *START["steps"]]})
    assert shifted["steps"][-2:] == DRAFT["steps"][-2:]
    assert changeset.digest() == "d96802437332598cac45d733196ea51b73dea04e8f5ae9ad16a1edec197daad9"


@pytest.mark.parametrize("form", ["plain", "addressed", "buttons"])
def test_stored_op_dicts_restore(form):
    engine = Engine(START, schema=SCHEMA)
    engine.replace("$", DRAFT)
    engine.restore(fixture("ops-2.json")[form])
    assert_same(engine.draft, START)


def test_replica_changes_with_rows_that_travel_open():
    replica = Replica(schema=SCHEMA)
    replica.apply_changes(fixture("replica-changes-2.json"))
    assert_same(replica.at({"a": 1}), START)
    lanes = board([{"id": 3}], [{"id": 1, "due": "June", "title": "Pay"}])
    steps, extra = [DRAFT["steps"][0], {"minutes": 6}, DRAFT["steps"][2]], [{"id": 1}, {"id": 2}]
    assert_same(replica.document, DRAFT | {"lanes": lanes, "steps": steps, "extra": extra})
