import json
import pickle

import pytest

from draftwork import ConflictError, InvalidValueError, merge
from draftwork.review import Review

from helpers import Page, keyed, through_json

PRICED = keyed(ordered=True, items={"properties": {"v": {"title": "Price"}}})


def shop(*names, **prices):
    return {"rows": [{"id": ord(n[0]), "name": n, "v": prices.get(n, 0)} for n in names]}


def conflicts(*three, schema=PRICED):
    with pytest.raises(ConflictError) as caught:
        merge(*three, schema=schema)
    return caught.value.conflicts


def choices(found, **options):
    return through_json(Review.of_conflicts(found, **options).to_dict())["conflicts"]


def texts(choice):
    return [
        issue[side]["text"] for issue in choice["issues"] for side in ("base", "ours", "theirs")
    ]


def test_a_conflict_is_named_by_its_rows_and_titles():
    found = conflicts(*(shop("Lamp", "Desk", Desk=price) for price in (1, 2, 3)))
    (choice,) = choices(found)
    assert (choice["trail"], choice["label"]) == (["Rows", "Desk (ID 68)"], "Price")
    assert texts(choice) == ["1", "2", "3"]
    for copy in (found[0].to_dict(), pickle.loads(pickle.dumps(found[0]))):
        (choice,) = choices([copy], schema=PRICED)
        assert (choice["trail"], choice["label"]) == (["Rows", "ID 68"], "Price")


def test_a_side_that_edited_a_removed_row_shows_its_edits():
    (choice,) = choices(conflicts(shop("Lamp"), shop(), shop("Lamp", Lamp=5)))
    (issue,) = choice["issues"]
    (edit,) = issue["theirs"]["changes"]
    assert issue["ours"]["text"] == "removed"
    assert (edit["label"], edit["old"], edit["new"]) == ("Price", {"text": "0"}, {"text": "5"})


def test_a_move_is_told_by_position_and_neighbour():
    (choice,) = choices(conflicts(shop(*"ABCDEFG"), shop(*"DABCEFG"), shop(*"ABCEFGD")))
    assert texts(choice) == ["at position 4, after C", "first", "at position 7, after G"]


def test_two_destinations_are_told_by_their_parents():
    schema = keyed(items={"properties": {"cards": {"x-key": "id", "x-key-scope": "cards"}}})
    three = (
        {"rows": [{"id": name, "cards": [{"id": 1}] * (name == at)} for name in "ABC"]}
        for at in "ABC"
    )
    (choice,) = choices(conflicts(*three, schema=schema))
    assert texts(choice) == ["in A, first", "in B, first", "in C, first"]


def test_the_radio_buttons_settle_the_merge_whatever_the_names():
    names = ["plain", "it's <b>", 'a"\n\u202e\ud7ff\\']
    three = [dict.fromkeys(names, side) for side in (0, 1, 2)]
    page = Page(Review.of_conflicts(conflicts(*three)).fragment(actions={"Go": "/"}))
    radios = [found for _, found in page.tags if found.get("type") == "radio"]
    posted = {radio["name"]: radio["value"] for radio in (radios[0], radios[3], radios[5])}
    assert list(merge(*three, on_conflict=posted).values()) == [1, 2, 2]
    assert "$[" not in page.text and "it's <b>" in page.text


@pytest.mark.parametrize("keyword", ["x-secret", "writeOnly"])
@pytest.mark.parametrize("other_schema", [None, {}])
def test_hidden_values_name_no_row_and_show_in_no_side(keyword, other_schema):
    schema = keyed(items={"properties": {"name": {keyword: True}}})
    base, ours, theirs = (
        {"rows": [{"id": n, "name": f"hush-{side}"} for n in ids]}
        for side, ids in enumerate([(1, 2), (1,), (1, 2)])
    )
    review = Review.of_conflicts(conflicts(base, ours, theirs, schema=schema), schema=other_schema)
    assert review.to_dict()["summary"] == "2 to settle"
    assert "hush" not in review.html() + review.text() + json.dumps(review.to_dict())


@pytest.mark.parametrize(
    "wrong", [None, "$", [1], [{"path": "$"}], [{"path": "$", "kind": "move", "ours": 1}]]
)
def test_what_is_no_list_of_conflicts_is_refused(wrong):
    with pytest.raises(InvalidValueError):
        Review.of_conflicts(wrong).html()
