"""What users have stored must open in every later release. Never regenerate these fixtures."""

import json
import shutil

import pytest

from draftwork import Changeset, Engine, HistoryError, InvalidValueError
from draftwork.replica import Replica
from draftwork.store import DraftNotFoundError, DraftStore

from helpers import (
    FIXTURES,
    assert_same,
    fixture,
    fixture_lines,
    keyed,
    rows,
    sampled,
    through_json,
)

SCHEMA = keyed(ordered=True)
START = {"title": "a", "gone": None, **rows(1, 2)}
DRAFT = {"title": "typing", "rows": [{"id": 2, "v": True}, {"id": 3}, {"id": 1, "v": 0}]}


def assert_whole(engine):
    assert_same(engine.draft, DRAFT)
    assert engine.base == {"title": "é😀", "gone": None, "rows": [*START["rows"], {"id": 3}]}
    assert engine.dump()["options"] == {"validate": True, "history_limit": 6}
    replayed = Engine(START)
    replayed.import_changes(engine.export_changes())
    assert_same(replayed.draft, DRAFT)
    assert engine.redo() and len(engine.draft["rows"]) == 2
    engine.discard_ephemeral()
    assert engine.redo() and engine.draft["n"] == 2**70
    assert sum(engine.undo() for _ in range(9)) == 6
    assert (engine.base, engine.draft) == (START, {**START, "title": "é😀"})


def test_a_state_of_format_1_opens():
    assert_whole(Engine.load(fixture("state-1.json"), schema=SCHEMA))


def test_a_store_of_format_1_opens(tmp_path):
    shutil.copy(FIXTURES / "store-1.sqlite", tmp_path)
    with DraftStore(f"sqlite:///{tmp_path}/store-1.sqlite", SCHEMA) as store:
        assert store.revision("kept") == 3
        assert_whole(store.load("kept"))
        with pytest.raises(DraftNotFoundError):
            store.load("deleted")


def test_a_stored_changeset_opens_with_its_digest():
    changeset = Changeset.from_json(fixture("changeset-1.json"), SCHEMA)
    assert_same(changeset.apply(START), DRAFT)
    assert changeset.digest() == "724f601ac2e4667da31dd4a54478b794bed46307e92d8744a71cc9218a12b5f2"


@pytest.mark.parametrize("form", ["plain", "addressed"])
def test_stored_op_dicts_restore(form):
    engine = Engine(START, schema=SCHEMA)
    engine.replace("$", DRAFT)
    engine.restore(fixture("ops-1.json")[form])
    assert_same(engine.draft, START)


def test_stored_replica_changes_open():
    replica = Replica(schema=SCHEMA)
    replica.apply_changes(fixture("replica-changes-1.json"))
    assert_same([replica.at({"a": 1}), replica.document], [START, DRAFT])


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ({"format": 99}, "upgrade draftwork"),
        ({"format": True}, "damaged"),
        ({"options": {}}, "damaged"),
        ({"base": {}}, "does not fit"),
        ({"draft": None}, "damaged"),
        ({"undo": [{"draft": [["replace", ["title"], "x", "never so"]]}]}, "does not fit"),
        ({"redo": [{"draft": [["move", ["rows", 0], 9]]}]}, "does not fit"),
        ({"redo": [{"draft": [["add", ["rows", -1], 0, 0]]}]}, "malformed"),
    ],
)
def test_a_damaged_or_newer_state_is_refused(damage, message):
    with pytest.raises(InvalidValueError, match=message):
        Engine.load(fixture("state-1.json") | damage)


@pytest.mark.parametrize("is_accepted", [False, True])
def test_a_state_that_dropped_steps_still_knows_its_start(is_accepted):
    engine = Engine(START, schema=SCHEMA, history_limit=1)
    for title in "xyz":
        engine.replace("title", title)
    if is_accepted:
        engine.accept()
    replayed = Engine(START)
    replayed.import_changes(Engine.load(through_json(engine.dump())).export_changes())
    assert replayed.draft == START | {"title": "z"}


def test_a_state_is_about_the_document_plus_the_edits():
    engine = Engine(rows(*range(5000)), schema=keyed())
    size = len(json.dumps(engine.base))
    for _ in range(5):
        engine.add("rows[0]", {})
        engine.move("rows[1]", "rows[-]")
        engine.replace("rows[9].v", 1)
        engine.accept()
    assert len(json.dumps(engine.dump())) < 1.1 * size
    with pytest.raises(HistoryError), engine.transaction():
        engine.dump()


@pytest.mark.parametrize("format", [1, 2])
@pytest.mark.parametrize("verb", ["restore", "accept"])
def test_stored_moves_settle_at_once_and_one_by_one(format, verb):
    for number, case in sampled(enumerate(fixture_lines(f"moves-{format}.jsonl"))):
        # Every other case has minimal moves, which the first release could only settle at once.
        one_by_one = [case["ops"], case["ops"][::-1]] if format > 1 or number % 2 == 0 else []
        goal = case["base" if verb == "restore" else "draft"]
        for calls in ([case["ops"]], *one_by_one):
            engine = Engine(case["base"], schema={"x-key": "id", "x-ordered": True})
            engine.replace("$", case["draft"])
            for ops in calls:
                getattr(engine, verb)(ops)
            assert engine.base == engine.draft == goal


@pytest.mark.parametrize("format", [1, 2, 3])
def test_all_that_a_release_wrote_of_many_documents_opens(format):
    for case in sampled(fixture_lines(f"records-{format}.jsonl")):
        schema, versions = case["schema"], case["versions"]
        engine = Engine.load(case["state"], schema=schema)
        assert_same(
            [engine.draft, *(engine.draft for _ in iter(engine.undo, False))], versions[::-1]
        )

        changeset = Changeset.from_json(case["changeset"], schema)
        assert_same(changeset.apply(versions[0]), versions[-1])
        assert changeset.digest() == case["digest"]

        for verb, goal in (("restore", versions[0]), ("accept", versions[-1])):
            engine = Engine.load(case["state"], schema=schema)
            getattr(engine, verb)(case["ops"])
            assert engine.base == engine.draft == goal

        replica = Replica(schema=schema)
        replica.apply_changes(case["changes"])
        assert [replica.at({"a": number}) for number in range(1, 6)] == versions
