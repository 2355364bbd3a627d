"""`migrate` maps every state that undo or redo can reach."""

import copy
import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from draftwork import Engine, HistoryError, InvalidValueError

from helpers import keyed, through_json

CALLS = {
    "edit": lambda engine, n: engine.replace("title", n),
    "add": lambda engine, n: engine.add("old[0]", {"id": n}),
    "rebase": lambda engine, n: engine.rebase({**engine.base, "title": -n}, on_conflict="ours"),
    "accept": lambda engine, n: engine.accept(),
    "undo": lambda engine, n: engine.undo(),
}


def renamed(document):
    return {"name": document["title"], "rows": document["old"]}


def states(engine, is_dragging):
    """What redo and then undo pass through."""
    found = [(engine.base, engine.draft)]
    for travel in (engine.redo, engine.undo) * (1 + is_dragging):
        while travel():
            found.append((engine.base, engine.draft))
        if is_dragging and travel == engine.undo:
            is_dragging = engine.discard_ephemeral()
    return found


@given(
    st.lists(st.sampled_from(list(CALLS)), max_size=12),
    st.none() | st.integers(0, 6),
    st.sampled_from(["linear", "local"]),
    st.sampled_from([None, 3]),
)
def test_every_state_in_reach_is_mapped(calls, drag, undo, limit):
    schema = {"properties": {"old": {"x-key": "id"}}}
    engine = Engine({"title": 0, "old": []}, schema=schema, undo=undo, history_limit=limit)
    for number, name in enumerate(calls):
        if number == drag:
            engine.begin_ephemeral()
        CALLS[name](engine, number + 1)
    is_dragging = drag is not None and drag < len(calls)
    expected = [tuple(map(renamed, state)) for state in states(copy.deepcopy(engine), is_dragging)]
    engine.migrate(renamed, keyed())
    loaded = Engine.load(through_json(engine.dump()), schema=keyed())
    assert states(engine, is_dragging) == states(loaded, is_dragging) == expected


def test_a_function_may_change_its_copy_and_make_up_values():
    engine, numbers = Engine({"title": "Bread"}), itertools.count()
    with engine.transaction("Rename"):
        engine.replace("title", "Rye")
    engine.accept()
    engine.migrate(lambda document: document.update(number=next(numbers)))
    assert engine.base == engine.draft == {"title": "Rye", "number": 0}
    assert [step.label for step in engine.undo_steps] == [None, "Rename"]


def test_a_migration_that_fails_changes_nothing():
    engine = Engine({"old": []})
    engine.add("title", "Rye"), engine.accept()
    before = engine.dump()
    with pytest.raises(KeyError):
        engine.migrate(renamed)
    with pytest.raises(InvalidValueError, match="return the document"):
        engine.migrate(lambda document: document.pop("title"))
    with pytest.raises(HistoryError), engine.transaction():
        engine.migrate(dict)
    assert engine.dump() == before


def test_a_state_out_of_reach_cannot_fail_a_migration():
    engine = Engine({"qty": ""})
    engine.replace("qty", "3"), engine.accept(), engine.clear_history()
    engine.migrate(lambda document: {"qty": int(document["qty"])})
    assert Engine.load(engine.dump()).draft == {"qty": 3}
