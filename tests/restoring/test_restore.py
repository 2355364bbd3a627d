import itertools

import pytest

from draftwork import Engine, StaleError

from helpers import FORMS, brief, ids, keyed, rows

NESTED = keyed(items={"properties": {"parts": {"x-key": "sku"}}})


@pytest.fixture(params=FORMS)
def sent(request):
    return FORMS[request.param]


def test_restoring_an_append_after_an_insert_deletes_the_right_row(sent):
    engine = Engine(rows(1), schema=keyed())
    engine.add("rows[-]", {"id": 2})
    (op,) = engine.diff()
    engine.add("rows[0]", {"id": 3})
    engine.restore(sent(op))
    assert ids(engine.draft) == [3, 1]


def test_restoring_without_cascade_keeps_the_hidden_edit(sent):
    engine = Engine({"rows": [{"id": 1, "v": 0, "parts": []}]}, schema=NESTED)
    engine.update({"rows": [{"id": 1, "v": 1, "parts": [{"sku": "a"}]}]})
    engine.restore(sent(engine.diff(cascade=False)[0]))
    assert engine.draft == {"rows": [{"id": 1, "v": 0, "parts": [{"sku": "a"}]}]}


@pytest.mark.parametrize("form", ["op", "addressed"])
def test_a_nested_change_is_found_after_its_row_shifts(form):
    engine = Engine(rows(1, 2), schema=keyed())
    engine.replace("rows[*].v", 5)
    change = engine.diff()[1].changes[0]
    assert change.address == "$['rows'][?@['id']==2]['v']"
    engine.move("rows[1]", "rows[0]")
    engine.restore(FORMS[form](change))
    assert engine.draft["rows"] == [{"id": 2, "v": 0}, {"id": 1, "v": 5}]


def test_a_move_goes_back_beside_its_neighbour(sent):
    engine = Engine(rows(1, 2, 3, 4), schema=keyed(ordered=True))
    engine.update(rows(4, 2))
    engine.restore(sent(engine.diff()[-1]))
    assert ids(engine.draft) == [2, 4]
    engine.undo()
    assert ids(engine.draft) == [4, 2]


@pytest.mark.parametrize("settle", ["restore", "accept"])
@pytest.mark.parametrize(
    "spoil",
    [
        lambda engine: engine.replace("rows[0].v", 6),
        lambda engine: engine.delete("rows[0]"),
        lambda engine: engine.accept(),
        lambda engine: engine.undo(),
    ],
)
def test_a_change_that_is_no_longer_there_is_stale(sent, settle, spoil):
    engine = Engine({"title": "a", **rows(1, 2)}, schema=keyed())
    engine.replace("title", "b")
    engine.replace("rows[*].v", 5)
    ops = [sent(op) for op in engine.diff()[:2]]
    spoil(engine)
    before = engine.dump()
    with pytest.raises(StaleError):
        getattr(engine, settle)(ops)
    assert engine.dump() == before


def test_an_added_row_that_was_edited_since_is_not_thrown_away(sent):
    engine = Engine(rows(), schema=keyed())
    engine.add("rows[-]", {"id": 1})
    (op,) = engine.diff()
    engine.add("rows[0].v", 1)
    with pytest.raises(StaleError):
        engine.restore(sent(op))


def test_accepting_some_ops_leaves_the_rest_pending(sent):
    engine = Engine(rows(1, 2), schema=keyed())
    engine.update({"rows": [{"id": 3}, {"id": 2, "v": 5, "w": 6}]})
    _, added, edited = engine.diff()
    engine.accept([sent(added), sent(edited.changes[0])])
    assert engine.base["rows"] == [{"id": 3}, {"id": 1, "v": 0}, {"id": 2, "v": 5}]
    assert brief(engine.diff()) == [("remove", 1), ("replace", 2)]


@pytest.mark.parametrize("key", ["id", ["id", "v"]])
def test_an_op_of_a_one_off_key_restores(sent, key):
    engine = Engine(rows(1, 2))
    engine.delete("rows[0]")
    (op,) = engine.diff("rows", key=key)
    engine.restore(sent(op) if key == "id" else op.to_dict(address=True))
    assert ids(engine.draft) == [1, 2]


def test_an_op_in_a_sequence_follows_its_element():
    engine = Engine(
        {"rows": [{"t": "a", "n": 0}, {"t": "b", "n": 0}]}, schema=keyed(None, sequence=True)
    )
    engine.replace("rows[*].n", 1)
    op = engine.diff()[1]
    engine.add("rows[0]", "heading")
    engine.restore(op)
    assert engine.draft["rows"] == ["heading", {"t": "a", "n": 1}, {"t": "b", "n": 0}]


def test_restoring_a_sequence_add_twice_spares_an_equal_one():
    engine = Engine({"rows": list("abc")}, schema=keyed(None, sequence=True))
    engine.update({"rows": list("xabcx")})
    op = engine.diff()[0]
    engine.restore(op)
    with pytest.raises(StaleError):
        engine.restore(op)
    assert engine.draft["rows"] == list("abcx")


@pytest.mark.parametrize(
    ("sequence", "base", "draft"),
    [(True, "abc", "axyc"), (False, "a", "abcd")],
)
def test_the_ops_of_one_diff_restore_one_by_one_in_any_order(sequence, base, draft):
    for order in itertools.permutations(range(3)):
        engine = Engine({"rows": list(base)}, schema=keyed(None, sequence=sequence))
        engine.update({"rows": list(draft)})
        ops = engine.diff()
        for index in order:
            engine.restore(ops[index])
        assert engine.draft["rows"] == list(base)


def test_a_keyless_row_is_found_by_its_value(sent):
    engine = Engine(rows(1), schema=keyed())
    engine.add("rows[-]", {"v": "a"})
    (op,) = engine.diff()
    engine.add("rows[0]", {"v": "b"})
    engine.restore(sent(op))
    assert engine.draft["rows"] == [{"v": "b"}, {"id": 1, "v": 0}]
