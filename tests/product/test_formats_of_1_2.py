"""What release 1.2 stored must open in every later one. Never regenerate these fixtures."""

import shutil

import pytest

from draftwork import Engine, StaleError
from draftwork.store import DraftStore

from helpers import FIXTURES, assert_same, fixture

RECORD = fixture("state-3.json")
TEA = {"id": 3, "name": "tea"}
BASE = {"rows": [{"id": 1}, {"id": 2}, TEA], "pin": "a", "n": 40}
DRAFT = {"rows": [TEA, {"id": 1}, {"id": 2}], "pin": "b", "n": 40}


@pytest.fixture(params=["state", "store"])
def engine(request, tmp_path):
    if request.param == "state":
        return Engine.load(RECORD["state"], schema=RECORD["schema"])
    shutil.copy(FIXTURES / "store-3.sqlite", tmp_path)
    with DraftStore(f"sqlite:///{tmp_path}/store-3.sqlite", RECORD["schema"]) as store:
        return store.load("kept")


def test_it_opens_with_its_steps_and_renames(engine):
    assert_same([engine.base, engine.draft], [BASE, DRAFT])
    assert engine.get_value(f"$.rows[?@.id=='{RECORD['provisional']}'].name") == "tea"
    named = [(step.id, step.label, step.meta) for step in engine.undo_steps if step.author]
    assert named == [(42, "Reorder", None), (1, "Add tea", {"ticket": 7})]
    assert engine.redo() and engine.draft["n"] == 41
    assert sum(engine.undo() for _ in range(99)) == 43
    assert_same(engine.draft, {"rows": [{"id": 1}, {"id": 2}], "pin": "a", "n": 0})


@pytest.mark.parametrize(("verb", "button"), [("accept", "ops"), ("accept_step", "step")])
def test_a_stored_button_takes_only_what_it_showed(engine, verb, button):
    other = Engine.load(engine.dump(), schema=RECORD["schema"])
    getattr(engine, verb)(RECORD[button])
    assert_same(engine.base, DRAFT)
    other.replace("pin", "c")
    with pytest.raises(StaleError):
        getattr(other, verb)(RECORD[button])
