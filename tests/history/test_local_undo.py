"""Under undo="local", undo takes back this engine's own edits and nothing else."""

import copy
import itertools

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from draftwork import Engine

from helpers import ids, keyed, rows, through_json
from strategies import randoms

SCHEMA = keyed(ordered=True)
SCHEMA["properties"]["text"] = {"x-text": True}
START = {"title": "Bread", "oven": 200, "text": "Mix well. Bake.", **rows(1, 2)}


@pytest.fixture
def engine():
    return Engine(START, schema=SCHEMA, undo="local")


def theirs(engine, policy="raise", **members):
    engine.rebase({**engine.base, **members}, on_conflict=policy)


def test_their_change_stays_and_mine_goes(engine):
    engine.replace("title", "Rye")
    theirs(engine, oven=250)
    assert engine.undo() and not engine.can_undo
    assert engine.base == engine.draft == {**START, "oven": 250}


@pytest.mark.parametrize("save", [Engine.accept, lambda engine: engine.mark_saved(engine.draft)])
def test_undo_after_a_save_is_a_pending_edit(engine, save):
    engine.replace("title", "OOPS")
    save(engine)
    assert (engine.undo(), engine.undo()) == (True, False)
    assert (engine.base["title"], engine.draft["title"], engine.is_dirty) == ("OOPS", "Bread", True)


def test_polling_keeps_redo(engine):
    engine.replace("rows[1].v", 5)
    engine.undo()
    theirs(engine), theirs(engine, oven=250), theirs(engine, **rows(0, 2, 1))
    assert engine.redo()
    assert (engine.draft["oven"], engine.draft["rows"][1]) == (250, {"id": 2, "v": 5})


@pytest.mark.parametrize("is_cancelled", [True, False])
def test_a_save_that_arrives_during_a_drag_stays(engine, is_cancelled):
    engine.begin_ephemeral("Drag")
    engine.replace("rows[0].v", 1)
    theirs(engine, oven=250)
    engine.replace("rows[0].v", 2)
    engine = Engine.load(through_json(engine.dump()), schema=SCHEMA)
    if is_cancelled:
        engine.discard_ephemeral()
    else:
        engine.commit_ephemeral()
        assert [step.label for step in engine.undo_steps] == ["Drag"] and engine.undo()
    assert engine.base == engine.draft == {**START, "oven": 250}


def test_a_failed_transaction_takes_back_its_rebase_too(engine):
    with pytest.raises(ZeroDivisionError), engine.transaction():
        theirs(engine, oven=250), 1 / 0
    assert engine.base == engine.draft == START


def test_a_value_that_another_changed_since_stays_theirs(engine):
    engine.replace("rows[0].v", 1)
    engine.update({"title": "Rye", "oven": 210})
    with engine.transaction("Gone"):
        engine.replace("rows[1].v", 1)
    engine.accept()
    theirs(engine, oven=250, rows=engine.base["rows"][:1])
    assert [step.label for step in engine.undo_steps] == [None, None]
    assert engine.undo()
    assert engine.draft == {**START, "oven": 250, "rows": [{"id": 1, "v": 1}]}


def test_undo_uncovers_their_value_that_lost_a_conflict(engine):
    engine.replace("title", "Rye"), engine.replace("title", "Dark rye")
    theirs(engine, "ours", title="Spelt")
    engine = Engine.load(through_json(engine.dump()), schema=SCHEMA)
    assert [engine.draft["title"] for _ in iter(engine.undo, False)] == ["Rye", "Spelt"]
    assert [engine.draft["title"] for _ in iter(engine.redo, False)] == ["Rye", "Dark rye"]


def test_only_my_words_go(engine):
    for text in ("Mix very well. Bake.", "Mix very, very well. Bake and cool."):
        with engine.transaction(coalesce="text"):
            engine.replace("text", text)
        if text.endswith("Bake."):
            theirs(engine, text="Mix well. Bake and cool.")
    assert engine.undo() and not engine.can_undo
    assert engine.draft["text"] == "Mix well. Bake and cool."


def test_a_new_row_is_the_row_that_it_was_saved_as(engine):
    engine.add("rows[-]", {"id": None, "v": 1})
    engine.replace("rows[2].v", 2)
    engine.mark_saved({**START, "rows": [*START["rows"], {"id": 7, "v": 2, "at": "noon"}]})
    engine.undo()
    assert engine.draft["rows"][2:] == [{"id": 7, "v": 1, "at": "noon"}]
    engine.undo()
    assert ids(engine.draft) == [1, 2]
    assert engine.redo() and engine.redo() and not engine.is_dirty


def test_the_limit_counts_only_steps():
    engine = Engine(START, undo="local", history_limit=2)
    for number in range(5):
        engine.replace("title", number), theirs(engine, oven=number)
    engine = Engine.load(through_json(engine.dump()))
    assert [engine.draft["title"] for _ in iter(engine.undo, False)] == [3, 2]


def facts(document):
    """Each value by the hidden tag of its row."""
    found = {(None, name): document[name] for name in ("title", "oven")}
    found |= {("word", number): word for number, word in enumerate(document["text"].split())}
    tags = [row["tag"] for row in document["rows"]]
    assert len(set(tags)) == len(tags), "a row is there twice"
    return found | {(row["tag"], name): row[name] for row in document["rows"] for name in "vw"}


class TwoEditors(RuleBasedStateMachine):
    """Each value is written once, and starts with the name of who wrote it."""

    @initialize(random=randoms, is_alone=st.booleans())
    def start(self, random, is_alone):
        self.random, self.numbers = random, itertools.count(10)
        self.names = "a" if is_alone else "ab"
        first = [{"id": n, "tag": f"row{n}", "v": f"s{n}", "w": f"t{n}"} for n in range(3)]
        self.record = self.first = {"title": "s", "oven": "t", "text": "u v w x", "rows": first}
        self.engines = {name: Engine(self.record, schema=SCHEMA, undo="local") for name in "ab"}
        self.twins = {name: copy.deepcopy(engine) for name, engine in self.engines.items()}

    def both(self, name, call):
        """The twin is loaded afresh before each call, and must do just the same."""
        twin = self.twins[name] = Engine.load(through_json(self.twins[name].dump()), schema=SCHEMA)
        assert call(self.engines[name]) == call(twin)

    @rule(coalesce=st.sampled_from([None, None, "typing"]))
    def edit(self, coalesce):
        name = self.random.choice(self.names)
        draft, value = copy.deepcopy(self.engines[name].draft), f"{name}{next(self.numbers)}"
        listed, action = draft["rows"], self.random.randrange(6)
        if action == 0 or not listed:
            listed.append({"id": None, "tag": f"row{value}", "v": value, "w": value})
        elif action == 1:
            draft[self.random.choice(["title", "oven"])] = value
        elif action == 2:
            words = draft["text"].split()
            words[self.random.randrange(4)] = value
            draft["text"] = " ".join(words)
        elif action == 3:
            self.random.choice(listed)[self.random.choice("vw")] = value
        else:
            row = listed.pop(self.random.randrange(len(listed)))
            listed[:0] = [row] * (action == 4)

        def post(engine):
            with engine.transaction(coalesce=coalesce):
                engine.update(draft, merge=False)

        self.both(name, post)

    @rule(policy=st.sampled_from(["ours", "theirs"]), saves=st.booleans())
    def poll(self, policy, saves):
        name = self.random.choice(self.names)
        self.both(name, lambda engine: engine.rebase(self.record, on_conflict=policy))
        if saves:
            self.record = copy.deepcopy(self.engines[name].draft)
            for row in self.record["rows"]:
                row["id"] = next(self.numbers) if row["id"] is None else row["id"]
            self.both(name, lambda engine: engine.mark_saved(self.record))

    @rule(verb=st.sampled_from(["undo", "undo", "redo"]))
    def travel(self, verb):
        name = self.random.choice(self.names)
        engine = self.engines[name]
        base, before, can = engine.base, facts(engine.draft), getattr(engine, f"can_{verb}")
        steps = getattr(engine, f"{verb}_steps")
        self.both(name, lambda one: getattr(one, verb)())
        assert engine.base == base and can == bool(steps) == bool(engine.last_change)
        after, other = facts(engine.draft), "b" if name == "a" else "a"
        if verb == "undo":
            others = {place: value for place, value in before.items() if value.startswith(other)}
            assert others.items() <= after.items()

    @rule(verb=st.sampled_from(["commit", "discard"]))
    def drag(self, verb):
        name = self.random.choice(self.names)
        is_open = "ephemeral" in self.engines[name].dump()
        self.both(
            name, lambda engine: getattr(engine, f"{verb if is_open else 'begin'}_ephemeral")()
        )

    @invariant()
    def a_loaded_engine_is_like_the_one_that_was_dumped(self):
        for name, engine in self.engines.items():
            twin = self.twins[name]
            assert (twin.base, twin.draft, twin.undo_steps) == (
                engine.base,
                engine.draft,
                engine.undo_steps,
            )
            replayed = Engine(self.first)
            replayed.import_changes(engine.export_changes())
            assert facts(replayed.draft) == facts(engine.draft)

    def teardown(self):
        if getattr(self, "names", None) != "a":
            return
        engine = self.engines["a"]
        if "ephemeral" in engine.dump():
            engine.commit_ephemeral()
        end, count = engine.draft, sum(iter(engine.undo, False))
        assert engine.draft == self.first
        assert all(engine.redo() for _ in range(count)) and engine.draft == end


TestTwoEditors = TwoEditors.TestCase
TestTwoEditors.settings = settings(stateful_step_count=30)


def named(*pairs):
    return {"rows": [{"id": identity, "name": name} for identity, name in pairs]}


def local(document):
    return Engine(document, schema=SCHEMA, undo="local")


def test_a_row_whose_temporary_id_was_replaced_is_one_row():
    engine = local(named((1, "flour")))
    engine.add("rows[-]", {"id": "tmp", "name": ""})
    engine.replace("rows[1].name", "salt")
    engine.mark_saved(named((1, "flour"), (2, "salt")))
    assert engine.undo() and engine.draft == named((1, "flour"), (2, ""))
    assert engine.undo() and engine.draft == named((1, "flour"))


def test_a_row_that_was_stored_again_is_one_row():
    engine = local(named((1, "flour"), (2, "salt")))
    engine.replace("rows[1].name", "Salt"), engine.delete("rows[1]")
    engine.mark_saved(named((1, "flour"))), engine.undo()
    engine.mark_saved(named((1, "flour"), (9, "Salt")))
    assert engine.undo() and engine.draft == named((1, "flour"), (9, "salt"))


def test_new_rows_that_were_once_alike_keep_their_ids():
    engine = local(named((1, "flour")))
    engine.add("rows[-]", {"name": ""}), engine.add("rows[-]", {"name": ""})
    engine.replace("rows[1].name", "a"), engine.replace("rows[2].name", "b")
    engine.mark_saved(named((1, "flour"), (2, "a"), (3, "b")))
    assert engine.undo() and engine.undo()
    assert engine.draft == named((1, "flour"), (2, ""), (3, ""))


@pytest.mark.parametrize(
    ("added", "saved", "left"),
    [
        (["salt ", "oil "], [(3, "Oil"), (2, "Salt")], [(2, "Salt")]),
        (["salt "], [(2, "theirs"), (3, "salt")], [(2, "theirs")]),
        ([""], [(2, "theirs")], [(2, "theirs")]),
    ],
)
def test_rows_that_the_save_tidied(added, saved, left):
    engine = local(named())
    for name in added:
        engine.add("rows[-]", {"name": name})
    engine.mark_saved(named(*saved))
    engine.undo()
    assert engine.draft == named(*left)


@pytest.mark.parametrize(
    ("start", "mine", "both", "left"),
    [
        ("Mix.", "Mix. Knead.", "Mix. Knead. Bake.", "Mix. Bake."),
        ("Mix.\n", "Mix.\nKnead.\n", "Mix.\nKnead.\nBake.\n", "Mix.\nBake.\n"),
        ("Mix flour. Bake.", "Mix Bake.", "Mix Now Bake.", "Mix flour. Now Bake."),
        ("Mix flour well", "Mix well", "Mix flour very well", "Mix flour very well"),
        ("Mix well", "Stir well", "Beat well", "Beat well"),
    ],
)
def test_my_words_go_from_beside_theirs(start, mine, both, left):
    engine = local({"text": start})
    engine.replace("text", mine), engine.accept(), engine.rebase({"text": both})
    engine.undo()
    assert engine.draft == {"text": left}


def test_their_part_of_a_container_that_i_made_stays():
    engine = local({})
    engine.add("meta.seo", "x"), engine.add("rows", [{"id": 1}]), engine.accept()
    engine.rebase({"meta": {"seo": "x", "by": 1}, "rows": [{"id": 1}, {"id": 2}]})
    assert engine.undo() and engine.undo()
    assert engine.draft == {"meta": {"by": 1}, "rows": [{"id": 2}]}


def test_the_address_of_a_new_row_keeps_up_with_it():
    engine = local(named((1, "a")))
    engine.add("rows[-]", {"name": "x"}), engine.add("rows[1]", {"name": "y"})
    engine.mark_saved(named((1, "a"), (6, "y"), (7, "x")))
    engine.rebase(named((5, "theirs"), (1, "a"), (6, "y"), (7, "x")))
    assert [engine.get(step.addresses[0])[0].value["id"] for step in engine.undo_steps] == [6, 7]
