"""The calls of a transaction edit one copy in place. Nobody may be able to tell."""

import json
from contextlib import suppress

import pytest
from hypothesis import given

from draftwork import DraftworkError, Engine, PathError

from helpers import keyed, rows, through_json
from strategies import SCALARS, SCHEMA, Maker, randoms


def random_call(random, maker, engine):
    """The name and arguments of a call that may or may not fit the engine's draft."""

    def path():
        paths = [match.path for match in engine.get("$..*")] or ["$.v"]
        return random.choice(paths) + random.choice(["", "", "", "[-]", "[0]", ".v", "[*]"])

    value = random.choice([*SCALARS, {"id": 7, "v": [1]}, []])
    return random.choice(
        [
            ("add", path(), value),
            ("replace", path(), value),
            ("delete", path()),
            ("move", path(), path()),
            ("copy", path(), path()),
            ("revert", path()),
            ("update", maker.node()),
            ("get", path()),
            ("get", path()),
            ("last_change",),
        ]
    )


def outcome(engine, name, *arguments):
    try:
        found = getattr(engine, name)
        return found(*arguments) if callable(found) else found
    except DraftworkError as error:
        return type(error)


@given(randoms)
def test_calls_do_within_a_transaction_what_they_do_outside_one(random):
    maker = Maker(random)
    start = maker.edited(maker.node())
    inside, outside = (Engine(start, schema=SCHEMA) for _ in range(2))
    kept = []
    with inside.transaction():
        for _ in range(15):
            call = random_call(random, maker, outside)
            result = outcome(inside, *call)
            kept.append((result, repr(result)))
            assert repr(result) == repr(outcome(outside, *call))
            if random.random() < 0.1:
                kept.append((inside.draft, repr(outside.draft)))
    assert [repr(result) for result, _ in kept] == [text for _, text in kept]
    assert json.dumps(inside.draft) == json.dumps(outside.draft)
    inside.undo()
    assert json.dumps(inside.draft) == json.dumps(start)


def test_a_value_read_in_a_transaction_stays_as_it_was():
    engine = Engine(rows(1), schema=keyed())
    with engine.transaction():
        engine.replace("rows[0].v", 1)
        row = engine.get_value("rows[0]")
        engine.replace("rows[0].v", 2)
        draft = engine.draft
        engine.replace("rows[0].v", 3)
    assert [row["v"], draft["rows"][0]["v"], engine.draft["rows"][0]["v"]] == [1, 2, 3]


def test_a_call_that_fails_halfway_in_a_transaction_leaves_the_earlier_calls():
    engine = Engine({"a": [1], "b": 2})
    with engine.transaction():
        engine.add("a[-]", 2)
        with pytest.raises(PathError):
            engine.move("a[0]", "b.c.d")
        engine.add("a[-]", 3)
    assert engine.draft == {"a": [1, 2, 3], "b": 2}


def test_an_inner_transaction_that_fails_takes_back_its_own_edits_alone():
    engine = Engine([])
    with engine.transaction():
        engine.add("[-]", 1)
        with suppress(KeyError), engine.transaction():
            engine.add("[-]", 2)
            raise KeyError
        engine.add("[-]", 3)
    assert engine.draft == [1, 3]


@given(randoms)
def test_members_keep_their_order_through_a_transaction_and_its_undo(random):
    expected = dict.fromkeys(random.sample("abcdefgh", 6), 0)
    engine, start = Engine(expected), list(expected)
    with engine.transaction():
        for name in random.choices("abcdefgh", k=20):
            if name in expected:
                engine.delete(name)
                del expected[name]
            else:
                engine.add(name, 1)
                expected[name] = 1
    for opened in (Engine.load(through_json(engine.dump())), engine):
        assert list(opened.draft.items()) == list(expected.items())
        assert opened.undo() and list(opened.draft) == start
        assert opened.redo() and list(opened.draft) == list(expected)
