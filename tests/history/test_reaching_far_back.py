"""Undo under many arrivals, and blame that goes back only as far as it must."""

import pytest

from draftwork import Engine, InvalidValueError
from draftwork.review import Review
from draftwork.store import DraftStore

from helpers import keyed, through_json

SCHEMA = keyed(ordered=True)


def document(count):
    return {"rows": [{"id": n, "v": "start", "w": "start"} for n in range(count)]}


def typed_and_saved(count):
    engine = Engine(document(count), schema=SCHEMA, undo="local")
    for index in range(count):
        engine.replace(f"rows[{index}].v", "mine")
        engine.mark_saved(engine.draft)
    return engine


def values(engine, member="v"):
    return {row["id"]: row[member] for row in engine.draft["rows"]}


def reloaded(engine):
    return Engine.load(through_json(engine.dump()), schema=SCHEMA)


def test_each_step_finds_its_row_under_all_that_arrived():
    engine = Engine(document(6), schema=SCHEMA, undo="local")
    for number in range(6):
        engine.replace(f"$.rows[?@.id=={number}].v", "mine")
        engine.accept()
        *rows, last = through_json(engine.base["rows"])
        rows[0]["w"] = f"theirs {number}"
        engine.rebase({"rows": [{"id": 10 + number, "v": "theirs", "w": ""}, last, *rows]})
    end, theirs = engine.draft, values(engine, "w")
    for number in reversed(range(6)):
        expected = values(engine) | {number: "start"}
        assert engine.undo() and list(values(engine).items()) == list(expected.items())
        assert values(reloaded(engine), "w") == theirs
    assert not engine.can_undo
    assert sum(iter(engine.redo, False)) == 6 and engine.draft == end


def test_steps_that_were_overwritten_or_deleted_are_passed_over():
    engine = typed_and_saved(6)
    rows = through_json(engine.base["rows"])
    rows[1]["v"], rows[4]["v"] = "theirs", "start"
    del rows[5], rows[2]
    engine.rebase({"rows": rows})
    assert engine.undo() and values(engine) == {0: "mine", 1: "theirs", 3: "start", 4: "start"}
    for one in (reloaded(engine), engine):
        assert one.undo() and values(one) == {0: "start", 1: "theirs", 3: "start", 4: "start"}
        assert not one.can_undo


def test_a_step_is_live_again_once_another_took_back_the_one_after_it():
    engine = typed_and_saved(1)
    engine.replace("rows[0].v", "later"), engine.accept()
    engine.rebase({"rows": [{"id": 0, "v": "mine", "w": "theirs"}]})
    assert engine.undo() and engine.draft == {"rows": [{"id": 0, "v": "start", "w": "theirs"}]}


def test_a_row_that_polls_in_a_row_removed_and_brought_back_is_still_mine():
    engine = typed_and_saved(2)
    saved = engine.base
    engine.rebase({"rows": saved["rows"][:1]}), engine.rebase(saved)
    assert engine.undo() and values(engine) == {0: "mine", 1: "start"}


def test_asking_does_not_change_what_undo_does_later():
    engine = typed_and_saved(2)
    saved = engine.base
    engine.rebase({"rows": [{**row, "v": "theirs"} for row in saved["rows"]]})
    assert not engine.can_undo
    engine.rebase(saved)
    assert sum(iter(engine.undo, False)) == 2 and engine.draft == document(2)


@pytest.fixture
def store(tmp_path):
    with DraftStore(f"sqlite:///{tmp_path}/drafts.db", SCHEMA) as opened:
        yield opened


def with_long_history(first_author, later_author):
    engine = Engine(document(2), schema=SCHEMA)
    for number in range(140):
        with engine.transaction(author=later_author if number else first_author):
            engine.replace("rows[1].v" if number else "rows[0].v", number)
    return engine


def authors(engine, **options):
    (entry,) = Review(engine, **options).to_dict()["changes"]
    return [row.get("authors") for row in entry.get("changes", [entry])]


@pytest.mark.parametrize("later", ["bob", None])
def test_a_review_names_an_author_from_the_oldest_page(store, later):
    store.create("draft", with_long_history("ann", later))
    with store.edit("draft") as engine:
        assert authors(engine) == [["ann"], later and [later]]
        assert engine.undo() and values(engine) == {0: 0, 1: 138}
    with store.edit("draft") as engine:
        assert [engine.blame(op).id for op in engine.diff()] == [1, 139]


@pytest.mark.parametrize(("author", "path"), [("ann", "rows[1]"), (None, None)])
def test_a_review_leaves_the_pages_that_it_does_not_need(store, monkeypatch, author, path):
    store.create("draft", with_long_history(author, author))
    monkeypatch.setattr("zlib.decompress", lambda page: b"damaged")
    with store.edit("draft") as engine:
        assert authors(engine, path=path)[-1] == (author and [author])
        with pytest.raises(InvalidValueError, match="older steps"):
            engine.blame(engine.diff()[0])
