import itertools
from contextlib import suppress

import pytest

from draftwork import MISSING, ConflictError, Engine, InvalidValueError, merge

from helpers import brief, ids, keyed, rows

ORDERED = keyed(ordered=True)
TEXT = {"x-text": True}
PAYMENT = {"oneOf": [{"properties": {"kind": {"const": kind}}} for kind in ("card", "cash")]}


def conflicts(base, ours, theirs, schema=None):
    with pytest.raises(ConflictError) as caught:
        merge(base, ours, theirs, schema=schema)
    return [(c.kind, c.path, c.base, c.ours, c.theirs) for c in caught.value.conflicts]


def test_edits_to_different_fields_rows_and_order_combine():
    ours = {"rows": [{"id": 3, "v": 0}, {"id": 1, "v": 5}, {"id": 2, "v": 0}]}
    theirs = {"rows": [{"id": 1, "v": 0, "w": 6}, {"id": 3, "v": 0}, {"id": 4}], "n": 1}
    assert merge(rows(1, 2, 3), ours, theirs, schema=ORDERED) == {
        "rows": [{"id": 3, "v": 0}, {"id": 1, "v": 5, "w": 6}, {"id": 4}],
        "n": 1,
    }


def test_identical_edits_are_taken_once():
    ours, theirs = {**rows(2, 9, 3), "a": 1}, rows(2, 9, 3, 8)
    assert merge({**rows(1, 2, 3), "n": 1}, ours, theirs, schema=ORDERED) == {**theirs, "a": 1}
    assert merge([1, 2], [0, 1, 5, 2], [1, 5, 2, 3]) == [0, 1, 5, 2, 3]


def test_every_conflict_is_listed_with_its_values():
    row = {"id": 1, "v": 0}
    ours = {"n": 1, "rows": [{"id": 1, "v": 1}, {"id": 2, "v": 0}, {"id": 3, "v": "x"}]}
    theirs = {"n": True, "rows": [{"id": 2, "v": 0}, {"id": 3, "v": "y"}]}
    assert conflicts({"n": 0, **rows(1, 2)}, ours, theirs, keyed()) == [
        ("value", "$['n']", 0, 1, True),
        ("delete", "$['rows'][?@['id']==1]", row, {"id": 1, "v": 1}, MISSING),
        ("add", "$['rows'][?@['id']==3]", MISSING, {"id": 3, "v": "x"}, {"id": 3, "v": "y"}),
    ]


@pytest.mark.parametrize("ours", ["bcadef", "bacdef"])
def test_one_row_moved_to_two_places_conflicts_where_order_counts(ours):
    three = rows(*"abcdef"), rows(*ours), rows(*"bcdefa")
    ((kind, path, base, _, theirs),) = conflicts(*three, ORDERED)
    assert (kind, path) == ("move", "$['rows'][?@['id']=='a']")
    assert (base, theirs) == ({"index": 0, "after": None}, {"index": 5, "after": "f"})
    assert ids(merge(*three, schema=ORDERED, on_conflict="ours")) == list(ours)
    assert ids(merge(*three, schema=ORDERED, on_conflict=lambda c: c.theirs)) == list("bcdefa")
    assert sorted(ids(merge(*three, schema=keyed()))) == list("abcdef")


def test_an_edit_inside_a_union_that_was_switched_is_no_hybrid():
    three = {"kind": "card"}, {"kind": "card", "cvc": "1"}, {"kind": "cash"}
    assert conflicts(*three, PAYMENT) == [("union", "$", *three)]


def test_an_edit_is_not_mixed_into_an_unrelated_element():
    three = [{"a": 1, "b": 2}], [{"a": 1, "b": 2, "c": 3}], [{"x": 1}]
    assert conflicts(*three)[0][1] == "$[0]"


def test_text_merges_by_the_word():
    schema, base = {"x-text": True}, "One fish. Two fish."
    assert (
        merge(base, "Red fish. Two fish.", "One fish. Two birds!", schema=schema)
        == "Red fish. Two birds!"
    )
    assert conflicts(base, "One fist. Two fish.", "One dish. Two fish.", schema)[0][0] == "text"
    assert conflicts(base, "Red fish. Two fish.", "One fish. Two birds!")[0][0] == "value"


@pytest.mark.parametrize(
    ("three", "shared_once"),
    [
        (("Do add salt", "Do not add salt", "Do not use salt"), "Do not use salt"),
        (("Bake the the loaf", "Bake the loaf", "Cool the loaf"), "Cool the loaf"),
        (("Bake the the loaf", "Bake the bread", "Cool the loaf"), "Cool the bread"),
        (("very good", "very very good", "very very fine"), "very very fine"),
    ],
)
def test_a_shared_edit_of_a_text_is_taken_once_or_is_a_conflict(three, shared_once):
    base, *sides = three
    for ours, theirs in (sides, sides[::-1]):
        asked = []
        merged = merge(base, ours, theirs, schema=TEXT, on_conflict=lambda c: asked.append(c) or "")  # noqa: B023
        assert [c.kind for c in asked] == ["text"] or merged == shared_once


def test_a_side_wins_only_the_words_that_clash():
    three = "Mix red flour, then bake.", "Stir blue flour, then bake.", "Mix green flour, then fry."
    assert conflicts(*three, TEXT) == [("text", "$", *three)]
    assert merge(*three, schema=TEXT, on_conflict="ours") == "Stir blue flour, then fry."
    for policy in ("theirs", lambda conflict: conflict.theirs):
        assert merge(*three, schema=TEXT, on_conflict=policy) == "Stir green flour, then fry."
    assert merge(*three, schema=TEXT, on_conflict=lambda _: "Buy bread.") == "Buy bread."


@pytest.mark.parametrize(
    "three",
    [
        ("Pay 1,000.50 now", "Pay 2,000.50 now", "Pay 1,000.75 now"),
        ("Come at 10:30", "Come at 11:30", "Come at 10:45"),
        ("Let it rest. Add the salt.", "Add the salt. Let it rest.", "Let it rest."),
    ],
)
def test_parts_of_one_number_and_a_move_against_a_delete_clash(three):
    assert conflicts(*three, TEXT) == [("text", "$", *three)]
    assert merge(*three, schema=TEXT, on_conflict="theirs") == three[2]


def test_an_insert_beside_a_changed_word_merges():
    assert merge("a dog", "a big dog", "a cat", schema=TEXT) == "a big cat"


def test_moves_that_would_turn_two_rows_around_conflict():
    three = rows(*"abcd"), rows(*"axcbd"), rows(*"abdc")
    assert [conflict[0] for conflict in conflicts(*three, ORDERED)] == ["move"]
    assert ids(merge(*three, schema=ORDERED, on_conflict="ours")) == list("axcbd")
    assert ids(merge(*three, schema=ORDERED, on_conflict="theirs")) == list("axbdc")


@pytest.mark.parametrize("policy", ["ours", "theirs"])
def test_no_merge_of_small_arrays_turns_around_what_both_sides_agree_on(policy):
    orders = list(itertools.permutations("abcde"))[::2]
    for ours, theirs in itertools.product(orders, orders[::3]):
        three = rows(*"abcde"), rows(*ours), rows(*theirs)
        merged = ids(merge(*three, schema=ORDERED, on_conflict=policy))
        agreed = set(itertools.combinations(ours, 2)) & set(itertools.combinations(theirs, 2))
        assert len(merged) == 5 and agreed <= set(itertools.combinations(merged, 2))


@pytest.mark.parametrize(("ours", "theirs"), [("adbce", "cbade"), ("abecd", "acbed")])
def test_a_move_that_the_other_side_would_wipe_out_conflicts(ours, theirs):
    three = rows(*"abcde"), rows(*ours), rows(*theirs)
    assert {conflict[0] for conflict in conflicts(*three, ORDERED)} == {"move"}
    assert ids(merge(*three, schema=ORDERED, on_conflict="ours")) == list(ours)
    assert ids(merge(*three, schema=ORDERED, on_conflict="theirs")) == list(theirs)
    assert sorted(ids(merge(*three, schema=keyed()))) == list("abcde")


def test_a_clean_merge_keeps_something_of_each_reorder():
    def pairs(order):
        return set(itertools.combinations(order, 2))

    orders, clean = list(itertools.permutations("abcde")), 0
    for ours, theirs in itertools.product(orders, orders[::5]):
        with suppress(ConflictError):
            merged = ids(merge(rows(*"abcde"), rows(*ours), rows(*theirs), schema=ORDERED))
            clean += 1
            for one, other in ((ours, theirs), (theirs, ours)):
                turned = pairs(one) - pairs("abcde") - pairs(other)
                assert not turned or turned & pairs(merged)
    assert clean > 800


def test_a_function_settles_each_conflict_once():
    asked = []

    def settle(conflict):
        asked.append(conflict.path)
        return MISSING if conflict.path == "$['b']" else conflict.ours + conflict.theirs

    assert merge({"a": 0, "b": 0}, {"a": 1, "b": 1}, {"a": 2, "b": 2}, on_conflict=settle) == {
        "a": 3
    }
    assert asked == ["$['a']", "$['b']"]


def test_a_bad_policy_or_settlement_is_refused():
    with pytest.raises(InvalidValueError, match="on_conflict"):
        merge(0, 0, 0, on_conflict="mine")
    three = rows(1, 2), {"rows": [{"id": 1}, {"id": 2, "v": 0}]}, rows(2)
    with pytest.raises(InvalidValueError, match="identity"):
        merge(*three, schema=keyed(), on_conflict=lambda _: {"id": 2})


def test_a_rebase_keeps_the_edits_pending_and_is_one_step():
    engine = Engine({"n": 0, **rows(1, 2)}, schema=keyed())
    engine.update({"n": 1, "rows": [{"id": 1}, {"id": 2, "v": 5}]})
    saved, before = {"n": 2, **rows(2, 3)}, engine.dump()
    with pytest.raises(ConflictError):
        engine.rebase(saved)
    assert engine.dump() == before
    assert [conflict.path for conflict in engine.rebase(saved, on_conflict="theirs")] == ["$['n']"]
    assert (engine.base, brief(engine.diff())) == (saved, [("replace", 2)])
    assert engine.changeset().apply(saved) == engine.draft
    engine.undo()
    assert (engine.base, engine.draft["n"]) == ({"n": 0, **rows(1, 2)}, 1)


def test_a_mapping_settles_each_conflict_by_its_path():
    base, ours, theirs = ({"a": n, "b": n, "c": n} for n in (0, 1, 2))
    posted = {"$['a']": "ours", "$['b']": "theirs", "csrf_token": "x", "$['gone']": "ours"}
    with pytest.raises(ConflictError) as caught:
        merge(base, ours, theirs, on_conflict=posted)
    assert [conflict.path for conflict in caught.value.conflicts] == ["$['c']"]

    engine = Engine(base)
    engine.update(ours)
    settled = engine.rebase(theirs, on_conflict=posted | {"$['c']": "ours"})
    assert (len(settled), engine.draft) == (3, {"a": 1, "b": 2, "c": 1})


@pytest.mark.parametrize("choices", [{"$['a']": "mine"}, {"$['a']": None}, {0: "ours"}])
def test_a_mapping_with_a_wrong_choice_is_refused(choices):
    with pytest.raises(InvalidValueError, match="on_conflict"):
        merge({"a": 0}, {"a": 1}, {"a": 2}, on_conflict=choices)
