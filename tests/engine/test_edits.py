import pytest

from draftwork import Engine, PathError

from helpers import assert_same, ids, keyed, rows


@pytest.mark.parametrize(
    ("start", "call", "result", "touched"),
    [
        ([1, 2], ("add", "$[1]", 9), [1, 9, 2], 1),
        ([1], ("add", "$[-]", 9), [1, 9], 1),
        ({"a": 1}, ("add", "a", 2), {"a": 2}, 1),
        ({}, ("add", "a[0].b", 1), {"a": [{"b": 1}]}, 1),
        ({"a": None}, ("add", "a[-]", 1), {"a": [1]}, 1),
        ([None], ("add", "$[0].a", 1), [{"a": 1}], 1),
        (None, ("add", "a", 1), {"a": 1}, 1),
        ([[1], []], ("add", "$[*][-]", 9), [[1, 9], [9]], 2),
        ([1, 2], ("add", "$[*]", 0), [0, 1, 0, 2], 2),
        ({"a": {"a": 1}}, ("replace", "$..a", 0), {"a": 0}, 2),
        ([1], ("replace", "$[?@ > 5]", 0), [1], 0),
        ([1, 2, 3], ("delete", "$[0,2,0]"), [2], 2),
        ([[1, 2], [3]], ("delete", "$..*"), [], 5),
        ({}, ("delete", "a.b"), {}, 0),
        ([1, 2, 3], ("move", "$[0]", "$[2]"), [2, 3, 1], 1),
        ([1, 2, 3], ("move", "$[0]", "$[3]"), [2, 3, 1], 1),
        ([1, 2, 3], ("move", "$[0]", "$[-]"), [2, 3, 1], 1),
        ([1, 2, 3], ("move", "$[2]", "$[0]"), [3, 1, 2], 1),
        ([1, [2], [3]], ("move", "$[0]", "$[1][0]"), [[1, 2], [3]], 1),
        ({"a": {"b": 1}}, ("move", "a.b", "a"), {"a": 1}, 1),
        ({"a": 1}, ("move", "a", "b.c"), {"b": {"c": 1}}, 1),
        ([1, 2], ("copy", "$[1]", "$[0]"), [2, 1, 2], 1),
        ({"a": [1]}, ("copy", "a", "a[-]"), {"a": [1, [1]]}, 1),
    ],
)
def test_an_edit_does_this_in_one_step(start, call, result, touched):
    engine = Engine(start)
    assert getattr(engine, call[0])(*call[1:]) == touched
    assert_same(engine.draft, result)
    assert engine.undo() and not engine.can_undo
    assert_same(engine.draft, start)


@pytest.mark.parametrize(
    "call",
    [
        ("add", "a[5]", 0),
        ("add", "new[1]", 0),
        ("add", "n.x", 0),
        ("add", "a.x", 0),
        ("add", "o[0]", 0),
        ("add", "$.*[-]", 0),
        ("replace", "nope", 0),
        ("replace", "a[-]", 0),
        ("delete", "$"),
        ("move", "o", "o.x"),
        ("move", "a[*]", "x"),
        ("move", "n", "a[9]"),
        ("copy", "nope", "x"),
    ],
)
def test_an_edit_that_cannot_be_made_changes_nothing(call):
    engine = Engine({"a": [1, 2], "n": 1, "o": {}})
    with pytest.raises(PathError):
        getattr(engine, call[0])(*call[1:])
    assert engine.draft is engine.base and not engine.can_undo


@pytest.mark.parametrize("kind", [list, dict])
def test_deleting_thousands_at_once_undoes_in_order(kind):
    start = list(range(5000)) if kind is list else {f"k{n}": n for n in range(5000)}
    engine = Engine(start)
    assert engine.delete("$[?@ > 9]") == 4990
    assert len(engine.draft) == 10
    engine.undo()
    assert list(engine.draft) == list(start)


def test_reverting_a_deleted_row_overwrites_no_other():
    engine = Engine(rows(1, 2), schema=keyed())
    engine.delete("rows[0]")
    engine.replace("rows[0].v", 5)
    assert engine.revert("rows[0]") == 1
    assert engine.draft["rows"] == [{"id": 1, "v": 0}, {"id": 2, "v": 5}]


def test_revert_finds_the_base_value_by_identity():
    engine = Engine({"rows": [{"id": 1, "v": "one"}, {"id": 2, "v": "two"}]}, schema=keyed())
    engine.delete("rows[0]")
    engine.replace("rows[0].v", "edited")
    assert engine.revert("rows[*].v") == 1
    assert engine.draft == {"rows": [{"id": 2, "v": "two"}]}


def test_reverting_every_row_restores_members_and_order():
    engine = Engine(rows(1, 2, 3, 4), schema=keyed(ordered=True))
    engine.update(rows(4, 9, 1, 3))
    engine.revert("rows[*]")
    assert ids(engine.draft) == [1, 2, 3, 4]


def test_a_reverted_member_returns_to_its_place():
    engine = Engine({"a": 1, "b": {"c": 2, "d": 3}, "e": 4})
    engine.delete("b")
    engine.revert("b.c")
    assert list(engine.draft.items()) == [("a", 1), ("b", {"c": 2}), ("e", 4)]


def test_a_move_fills_every_target():
    engine = Engine({"a": [1], "x": [{"v": 0}, {"v": 0}]})
    assert engine.move("$.a", "$.x[*].v") == 2
    assert engine.draft == {"x": [{"v": [1]}, {"v": [1]}]}
    assert engine.undo() and not engine.is_dirty
    engine = Engine([{"v": 1}, 5, {"v": 2}])
    assert (engine.move("$[1]", "$[*].v"), engine.draft) == (2, [{"v": 5}, {"v": 5}])
    with pytest.raises(PathError, match="would be lost"):
        engine.move("$[0]", "$[*].nothing")


def test_an_element_can_move_to_the_root():
    engine = Engine([2])
    assert (engine.move("$[0]", "$"), engine.draft) == (1, 2)


def test_a_slice_does_not_look_into_a_string():
    engine = Engine([[1, 2], "ab"])
    assert (engine.delete("$[*][0:1]"), engine.draft) == (1, [[2], "ab"])


def test_revert_brings_back_an_element_of_an_array_with_no_rule():
    engine = Engine([1, 2, 3])
    engine.delete("$[0]")
    assert (engine.revert("$[0]"), engine.draft) == (1, [1, 2, 3])
