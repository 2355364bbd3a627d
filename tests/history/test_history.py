import json

import pytest

from draftwork import DraftworkError, Engine, HistoryError, InvalidValueError, LimitError

from helpers import keyed, rows, through_json


def test_undo_restores_the_order_of_members_and_rows():
    start = {"a": 1, "b": [1, 2, 3], "c": 3}
    engine = Engine(start)
    engine.delete("b[0,1]")
    engine.delete("$['a','b']")
    assert engine.undo() and engine.undo() and not engine.undo()
    assert json.dumps(engine.draft) == json.dumps(start)


def test_accept_and_decline_are_steps_and_a_new_edit_ends_redo():
    engine = Engine({"n": 0})
    engine.replace("n", 1)
    engine.accept()
    engine.replace("n", 2)
    engine.decline()
    states = []
    while engine.undo():
        states.append((engine.base["n"], engine.draft["n"], engine.is_dirty))
    assert states == [(1, 2, True), (1, 1, False), (0, 1, True), (0, 0, False)]
    assert engine.redo() and engine.can_redo
    engine.replace("n", 3)
    assert not engine.redo()


def test_the_limit_forgets_old_steps_but_the_export_still_replays():
    engine = Engine([], history_limit=2)
    for n in range(5):
        engine.add("$[-]", n)
    assert [engine.undo() for _ in range(3)] == [True, True, False]
    other = Engine([])
    other.import_changes(engine.export_changes())
    assert other.draft == engine.draft == [0, 1, 2]
    with pytest.raises(InvalidValueError):
        Engine([], history_limit=-1)


def test_an_ephemeral_block_is_one_step_with_a_boundary():
    engine = Engine({"n": 0})
    engine.replace("n", 1)
    engine.begin_ephemeral()
    with pytest.raises(HistoryError):
        engine.begin_ephemeral()
    engine.replace("n", 2)
    assert engine.undo() and not engine.undo()
    engine.replace("n", 3)
    engine.replace("n", 4)
    engine.commit_ephemeral()
    assert [entry["value"] for entry in engine.export_changes()] == [1, 4]
    engine.undo()
    assert engine.draft == {"n": 1}


def test_a_discarded_block_leaves_no_trace():
    engine = Engine({"n": 0})
    engine.replace("n", 1)
    engine.undo()
    before = engine.dump()
    engine.begin_ephemeral()
    engine.replace("n", 2)
    engine.accept()
    engine.discard_ephemeral()
    assert engine.dump() == before
    with pytest.raises(HistoryError):
        engine.commit_ephemeral()


def test_transactions_nest_and_roll_back():
    engine = Engine([])
    with engine.transaction():
        engine.add("$[-]", 1)
        with pytest.raises(KeyError), engine.transaction():
            engine.add("$[-]", 2)
            raise KeyError
        engine.add("$[-]", 3)
    with engine.transaction():
        engine.add("$[-]", 4)
        engine.delete("$[2]")
    assert engine.draft == [1, 3]
    assert engine.undo() and engine.draft == [] and not engine.can_undo


def test_a_block_left_open_inside_a_transaction_rolls_it_back():
    engine = Engine([])
    with pytest.raises(HistoryError), engine.transaction():
        engine.add("$[-]", 1)
        engine.begin_ephemeral()
    assert engine.dump() == Engine([]).dump()


def test_subscribers_hear_of_each_change_once_it_stands(caplog):
    engine, heard = Engine({"n": 0}), []
    engine.subscribe(lambda: 1 / 0)
    unsubscribe = engine.subscribe(lambda changed: heard.append(changed.draft["n"]))
    engine.replace("n", 1)
    with engine.transaction():
        engine.replace("n", 2)
        engine.replace("n", 3)
    with pytest.raises(DraftworkError), engine.transaction():
        engine.replace("n", 4)
        engine.replace("nope", 5)
    engine.undo()
    unsubscribe()
    engine.undo()
    assert heard == [1, 3, 1]
    assert "ZeroDivisionError" in caplog.text


def test_an_append_and_an_ephemeral_block_replay():
    engine = Engine(rows(1), schema=keyed())
    engine.add("rows[-]", {"id": 2})
    engine.begin_ephemeral()
    engine.move("rows[0]", "rows[1]")
    engine.add("title", "x")
    engine.commit_ephemeral()
    other = Engine(rows(1))
    other.import_changes(through_json(engine.export_changes()))
    assert other.draft == engine.draft
    assert other.undo() and not other.can_undo


def test_import_takes_every_entry_of_patchwork():
    engine = Engine({"a": 1, "b": 2, "c": []})
    engine.import_changes(
        [
            {"op": "replace", "path": "$.a", "value": 5},
            {"op": "copy", "from": "$.a", "to": "$.c[-]"},
            {"op": "move", "from": "$.b", "to": "$.d"},
            {"op": "revert", "path": "$.a"},
            {"op": "add", "path": "$.c[0]", "value": None},
            {"op": "remove", "path": "$.d"},
        ]
    )
    assert engine.draft == {"a": 1, "c": [None, 5]}


@pytest.mark.parametrize(
    "bad", [{"op": "replace", "path": "$.nope", "value": 1}, {"op": "add"}, {"op": "x"}, 5]
)
def test_a_failed_import_is_not_half_applied(bad):
    engine = Engine({})
    with pytest.raises(DraftworkError, match="entry 1"):
        engine.import_changes([{"op": "add", "path": "$.a", "value": 1}, bad])
    assert engine.draft == {} and not engine.can_undo


def test_imported_copies_cannot_double_the_document_without_end():
    with pytest.raises(LimitError):
        Engine([1]).import_changes([{"op": "copy", "from": "$", "to": "$[-]"}] * 100)
