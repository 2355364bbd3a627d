import copy

import pytest
from hypothesis import given

from draftwork import (
    ConflictError,
    HistoryError,
    IdentityError,
    InvalidValueError,
    LimitError,
    StaleError,
)
from draftwork.replica import Replica

from helpers import assert_same, ids, keyed, rows, through_json
from strategies import (
    SCHEMA,
    Maker,
    assert_alike,
    has_duplicate_identity,
    has_repeat_in_a_set,
    randoms,
)

ROOT = "00000000-0000-0000-0000-000000000000"


def op(action, obj=ROOT, **details):
    return {"action": action, "obj": obj, **details}


def change(actor, number, *ops, **seen):
    return {"actor": actor, "clock": {actor: number, **seen}, "ops": list(ops)}


def pair(document, schema=None):
    a, b = Replica("a", schema), Replica("b", schema)
    a.engine.update(document)
    b.apply_changes([a.commit()])
    return a, b


def sync(a, b):
    a.commit(), b.commit()
    a.apply_changes(b.changes_since(a.clock))
    b.apply_changes(a.changes_since(b.clock))
    assert_same(a.document, b.document)


def test_a_commit_has_the_ops_of_the_original():
    replica = Replica("me")
    replica.engine.add("cards", [{"title": "hello world"}])
    made = replica.commit("Create document")
    cards, card = made["ops"][0]["obj"], made["ops"][2]["obj"]
    assert made == {
        "actor": "me",
        "clock": {"me": 1},
        "message": "Create document",
        "ops": [
            op("makeList", cards),
            op("ins", cards, key="_head", elem=1),
            op("makeMap", card),
            op("set", card, key="title", value="hello world"),
            op("link", cards, key="me:1", value=card),
            op("link", key="cards", value=cards),
        ],
    }
    other = Replica()
    other.apply_changes([made])
    assert other.document == other.engine.base == {"cards": [{"title": "hello world"}]}
    assert replica.commit() is None


@given(randoms)
def test_three_replicas_converge(random):
    maker = Maker(random)
    replicas = [Replica(actor, SCHEMA) for actor in "abc"]
    replicas[0].engine.update(maker.node())
    replicas[0].commit()
    for replica in replicas:
        replica.apply_changes(replicas[0].changes_since())
    for _ in range(14):
        one, other = random.sample(replicas, 2)
        if random.random() < 0.6:
            one.engine.update(maker.edited(one.engine.draft), merge=False)
        if random.random() < 0.6:
            draft = one.engine.draft
            one.commit()
            assert not has_repeat_in_a_set(one.document)
            if not has_repeat_in_a_set(draft):
                assert_alike(one.document, draft)
        news = through_json(other.changes_since(one.clock))
        one.apply_changes(random.sample(news, random.randint(0, len(news))))
        assert not has_duplicate_identity(one.document)
        # It keeps its document up to date piece by piece, where a new one builds it whole.
        fresh = Replica("fresh", SCHEMA)
        fresh.apply_changes(one.changes_since())
        assert repr((one.document, one.conflicts())) == repr((fresh.document, fresh.conflicts()))
    for replica in replicas:
        replica.commit()
    everything = [c for replica in replicas for c in replica.changes_since()]
    for replica in replicas:
        replica.apply_changes(random.sample(everything, len(everything)))
    states = {repr((r.document, r.engine.draft, r.conflicts())) for r in replicas}
    assert len(states) == 1
    assert not has_duplicate_identity(replicas[0].document)


def test_an_edit_of_one_field_is_one_op():
    a, _ = pair(rows(1, 2, 3), keyed())
    a.engine.replace("rows[1].v", 5)
    assert [(o["action"], o["key"], o["value"]) for o in a.commit()["ops"]] == [("set", "v", 5)]


def test_a_moved_row_keeps_a_concurrent_edit():
    a, b = pair(rows(1, 2, 3), keyed(ordered=True))
    a.engine.move("rows[0]", "rows[2]")
    b.engine.replace("rows[0].v", 5)
    sync(a, b)
    assert a.document["rows"] == [{"id": 2, "v": 0}, {"id": 3, "v": 0}, {"id": 1, "v": 5}]


def test_a_row_moved_by_both_is_there_once_and_stays_itself():
    a, b = pair(rows(1, 2, 3, 4, 5), keyed(ordered=True))
    a.engine.move("rows[0]", "rows[2]")
    b.engine.move("rows[0]", "rows[4]")
    sync(a, b)
    assert ids(a.document) == [2, 3, 4, 5, 1]
    a.engine.replace("rows[4].v", 5)
    assert len(a.commit()["ops"]) == 1
    a.engine.delete("rows[4]")
    sync(a, b)
    assert ids(b.document) == [2, 3, 4, 5]


def test_the_losers_of_concurrent_writes_stay_visible():
    a, b = pair({"title": "t", **rows(1)}, keyed())
    for replica in (a, b):
        replica.engine.replace("title", replica.actor)
        replica.engine.add("rows[-]", {"id": 2, "v": replica.actor})
    sync(a, b)
    assert a.document == {"title": "b", "rows": [{"id": 1, "v": 0}, {"id": 2, "v": "b"}]}
    assert a.conflicts() == [
        {"path": ["rows", 1], "losers": {"a": {"id": 2, "v": "a"}}},
        {"path": ["title"], "losers": {"a": "a"}},
    ]


def test_a_pending_draft_is_rebased():
    a, b = pair({"x": 0, "y": 0, "z": 0})
    a.engine.update({"x": 1, "y": 1})
    b.engine.update({"y": 2, "z": 2})
    made = b.commit()
    with pytest.raises(ConflictError):
        a.apply_changes([made], on_conflict="raise")
    assert a.clock == {"a": 1}
    assert [conflict.path for conflict in a.apply_changes([made])] == ["$['y']"]
    assert (a.document, a.engine.draft) == ({"x": 0, "y": 2, "z": 2}, {"x": 1, "y": 1, "z": 2})


def test_the_engine_cannot_part_its_base_from_the_document():
    a, b = pair({"x": 0, "y": 0})
    a.engine.update({"x": 1, "y": 1})
    a.engine.accept(a.engine.diff("x"))
    b.apply_changes(a.changes_since(b.clock))
    assert (b.document, a.engine.draft, a.engine.undo()) == (
        {"x": 1, "y": 0},
        {"x": 1, "y": 1},
        False,
    )
    with pytest.raises(HistoryError):
        a.engine.rebase({})
    with pytest.raises(HistoryError), a.engine.transaction():
        a.commit()


def test_the_changes_are_the_saved_form_and_the_audit_trail():
    a, _ = pair({"": 1, "_x": {"_head": 2}})
    earlier = a.clock
    a.engine.replace("$['']", 3)
    a.commit()
    reopened = Replica("a")
    reopened.apply_changes(through_json(a.changes_since()))
    assert reopened.at(earlier) == {"": 1, "_x": {"_head": 2}}
    assert reopened.at({}) == {}
    reopened.engine.delete("_x")
    assert reopened.commit()["clock"] == {"a": 3}
    with pytest.raises(StaleError):
        reopened.at({"a": 9})


def test_an_object_linked_twice_is_edited_in_one_place():
    replica = Replica()
    links = (op("link", key=name, value="o") for name in "xy")
    replica.apply_changes([change("a", 1, op("makeMap", "o"), *links)])
    replica.engine.add("x.v", 1)
    replica.commit()
    assert replica.document == {"x": {"v": 1}, "y": {}}


def test_a_draft_that_cannot_be_committed_is_kept():
    replica = Replica(schema=keyed())
    replica.engine.update(rows(1, 1))
    with pytest.raises(IdentityError):
        replica.commit()
    assert (replica.engine.draft, replica.clock) == (rows(1, 1), {})


def chain(length, names):
    made = [op("makeMap", f"o{i}") for i in range(length)]
    parents = [ROOT, *(f"o{i}" for i in range(length))]
    return made + [
        op("link", parents[i], key=n, value=f"o{i}") for i in range(length) for n in names
    ]


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (5, "a change has"),
        ({"actor": "c", "clock": {}, "ops": []}, "its own actor"),
        (change("c", 1, op("set", key="k", value=[1])), "op 0"),
        (change("c", 1, op("set", "nowhere", key="k", value=1)), "made the object"),
        (change("c", 1, op("makeMap", "o"), op("makeList", "o")), "twice"),
        (change("c", 1, op("makeList", "o"), op("set", "o", key="c:1", value=1)), "the element"),
        (change("c", 1, op("makeMap", "o"), op("link", "o", key="k", value="o")), "cycle"),
        (change("c", 1, *chain(3, "k"), op("link", "o2", key="k", value="o0")), "cycle"),
        (change("a", 1, op("set", key="x", value=9)), "other content"),
        (change("c", 1, *chain(2000, "k")), "128 levels"),
        (change("c", 1, *chain(60, "kl")), "links may repeat"),
    ],
)
def test_a_bad_change_leaves_the_replica_as_it_was(bad, message):
    a, b = pair({"x": 0})
    b.engine.replace("x", 1)
    good, before = b.commit(), copy.deepcopy((a.document, a.clock, a.changes_since()))
    with pytest.raises((InvalidValueError, LimitError), match=message):
        a.apply_changes([good, bad])
    assert (a.document, a.clock, a.changes_since()) == before
    a.apply_changes([good])
    assert a.document == {"x": 1}


def test_changes_wait_for_their_predecessors_up_to_a_limit():
    replica = Replica()
    changes = [change("a", n, op("set", key="n", value=n)) for n in range(1, 10_003)]
    with pytest.raises(LimitError, match="10,000"):
        replica.apply_changes(changes[1:])
    replica.apply_changes(changes[1:-1])
    assert replica.document == {}
    replica.apply_changes(changes[:1])
    assert replica.document == {"n": 10_001}


@pytest.mark.parametrize("ops", [[op("del", "nowhere", key="k")], chain(200, "k")])
def test_a_bad_waiting_change_does_not_block_its_predecessor_for_good(ops):
    replica, first = Replica(), change("a", 1, op("set", key="n", value=1))
    replica.apply_changes([change("a", 2, *ops)])
    with pytest.raises((InvalidValueError, LimitError)):
        replica.apply_changes([first])
    replica.apply_changes([first])
    assert replica.document == {"n": 1}
