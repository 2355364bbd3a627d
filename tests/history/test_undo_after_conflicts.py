"""Local undo after rebases that met conflicts, on boards and in sequences."""

import copy
import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from draftwork import Engine

from helpers import fixture_lines, through_json
from strategies import randoms

CARDS = {"x-key": "id", "x-ordered": True, "x-key-scope": "cards"}
BOARD = {"x-key": "id", "x-ordered": True, "items": {"properties": {"cards": CARDS}}}
SEQUENCE = {"x-sequence": True}


def test_a_card_that_was_deleted_with_its_new_column_comes_back():
    first = {"id": 1, "cards": [{"id": 7}]}
    engine = Engine([first, {"id": 2, "limit": 0, "cards": []}], schema=BOARD, undo="local")
    engine.move("[0].cards[0]", "[1].cards[-]"), engine.delete("[1]")
    engine.rebase([first, {"id": 2, "limit": 5, "cards": []}], on_conflict="theirs")
    assert engine.undo()
    assert engine.draft == [{"id": 1, "cards": []}, {"id": 2, "limit": 5, "cards": [{"id": 7}]}]
    assert engine.undo() and engine.draft == engine.base


def test_an_overruled_delete_has_nothing_left_to_undo():
    engine = Engine([{"who": "Ann", "role": "cook"}], schema=SEQUENCE, undo="local")
    engine.delete("[0]")
    engine.rebase([{"who": "Ann", "role": "baker"}], on_conflict="theirs")
    assert not engine.undo() and engine.draft == [{"who": "Ann", "role": "baker"}]


def test_a_value_that_settled_a_conflict_stays_until_its_step_is_undone():
    engine = Engine({"a": 1, "b": 1}, undo="local")
    engine.replace("a", 2), engine.replace("b", 2)
    engine.rebase({"a": 5, "b": 1}, on_conflict=lambda conflict: conflict.ours + conflict.theirs)
    assert [engine.draft for _ in iter(engine.undo, False)] == [{"a": 7, "b": 1}, {"a": 5, "b": 1}]


def test_my_own_save_that_comes_back_in_a_rebase_can_be_undone():
    engine = Engine({"a": 1, "b": 1, "c": 1}, undo="local")
    engine.replace("a", 2), engine.replace("b", 2)
    engine.rebase({"a": 2, "b": 1, "c": 3})
    assert engine.undo() and engine.undo() and engine.draft == {"a": 1, "b": 1, "c": 3}


def test_polls_in_a_row_are_stored_as_one():
    engine = Engine({"a": 1, "b": 1}, undo="local")
    engine.replace("a", 2)
    for number in range(50):
        engine.rebase({"a": 1, "b": number})
    assert len(engine.dump()["undo"]) == 2
    assert engine.undo() and engine.draft == {"a": 1, "b": 49}


class Boards:
    schema = BOARD

    def __init__(self, random):
        self.random, self.numbers = random, itertools.count()

    def row(self):
        number = next(self.numbers)
        return {"id": number, "tag": f"row {number}", "note": f"note {number}"}

    def start(self):
        return [self.row() | {"cards": [self.row(), self.row()]} for _ in range(3)]

    def arrays(self, document):
        return [column["cards"] for column in document]

    def edited(self, document):
        document = copy.deepcopy(document)
        arrays = self.arrays(document) or [document]
        array = self.random.choice([*arrays, document])
        action = self.random.choice(["add", "edit", "move", "delete"]) if array else "add"
        if action == "edit":
            self.random.choice(array)["note"] = f"note {next(self.numbers)}"
            return document
        if action == "add":
            row = self.row() | ({"cards": []} if array is document else {})
        else:
            row = array.pop(self.random.randrange(len(array)))
        if action != "delete":
            target = array if array is document else self.random.choice(arrays)
            target.insert(self.random.randint(0, len(target)), row)
        return document

    def tags(self, document):
        return [row["tag"] for array in [document, *self.arrays(document)] for row in array]


class Sequences(Boards):
    schema = SEQUENCE

    def row(self):
        row = super().row()
        return {"tag": row["tag"], "note": row["note"]}

    def start(self):
        return [self.row() for _ in range(4)]

    def arrays(self, document):
        return []


@pytest.mark.parametrize("kind", [Boards, Sequences])
@given(randoms, st.lists(st.sampled_from(["ours", "theirs"]), min_size=1, max_size=3))
def test_no_undo_doubles_a_row_and_the_last_ends_at_the_base(kind, random, policies):
    maker = kind(random)
    engine = Engine(maker.start(), schema=maker.schema, undo="local")
    all_had_conflicts = True
    for policy in policies:
        theirs = engine.base
        for _ in range(random.randint(2, 5)):
            engine.update(maker.edited(engine.draft), merge=False)
            theirs = maker.edited(theirs)
        all_had_conflicts &= bool(engine.rebase(theirs, on_conflict=policy))
        engine = Engine.load(through_json(engine.dump()), schema=maker.schema)
    end, count = engine.draft, 0
    while engine.undo():
        tags, count = maker.tags(engine.draft), count + 1
        assert len(tags) == len(set(tags))
    if all_had_conflicts:  # Else an edit that both sides made counts as ours, and is undone too.
        assert engine.draft == engine.base
    assert all(engine.redo() for _ in range(count)) and engine.draft == end


def test_local_histories_of_format_2_undo_as_their_release_did():
    cases = fixture_lines("local-states-2.jsonl")
    assert sum("overruled" in step for case in cases for step in case["state"]["undo"]) > 20
    for case in cases:
        engine = Engine.load(case["state"], schema=case["schema"])
        saved_again = Engine.load(through_json(engine.dump()), schema=case["schema"])
        for one in (engine, saved_again):
            assert [one.draft, *(one.draft for _ in iter(one.undo, False))] == case["drafts"]
