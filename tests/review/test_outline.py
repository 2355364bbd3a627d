"""What a review calls things, read from `to_dict`."""

import json
from datetime import date, datetime
from enum import Enum
from typing import Annotated
from uuid import UUID

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import BaseModel, Field, SecretStr

from draftwork import Engine, InvalidValueError, SchemaError, diff
from draftwork.review import WORDS, Review
from draftwork.schema import Key

from helpers import Page, dicts, keyed, rows, through_json

UUIDS = [f"{n}f0c1a7e-5b1d-4c0a-9e77-3d2b8c4a90e{n}" for n in range(3)]


def said(shown):
    if "fields" in shown:
        return {field["label"]: said(field) for field in shown["fields"]}
    return shown["text"]


def lines(changes, around=()):
    """Each change as its names and then what is said about it."""
    for entry in changes:
        names = (*around, *entry["trail"], entry["label"])
        details = [said(entry[side]) for side in ("old", "new") if side in entry]
        if "note" in entry or details or "changes" not in entry:
            yield " › ".join(names), *filter(None, [entry.get("note")]), *details
        yield from lines(entry.get("changes", []), names)


def read(base, draft, schema=None, **options):
    engine = Engine(base, schema=schema)
    engine.replace("$", draft)
    return list(lines(through_json(Review(engine, **options).to_dict())["changes"]))


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("unit_price_net", "Unit price net"),
        ("unitPriceNet", "Unit price net"),
        ("image-url", "Image URL"),
        ("userID", "User ID"),
        ("größe_in_cm", "Größe in cm"),
        ("DB_HOST", "DB_HOST"),
        ("app.kubernetes.io/name", "app.kubernetes.io/name"),
        ("", "empty"),
    ],
)
def test_a_field_without_a_title_is_its_name_in_words(name, label):
    assert read({name: 1}, {name: 2}) == [(label, "1", "2")]


def test_a_title_wins_but_not_that_of_a_type_and_a_map_keeps_its_names():
    class Address(BaseModel):
        zipCode: str

    class Size(Enum):
        S, L = "S", "L"

    class Customer(BaseModel):
        vat_id: str = Field(title="Tax number")
        home_address: Address
        size: Size
        tags: dict[str, int]

    def customer(text, size, number):
        return Customer(
            vat_id=text, home_address=Address(zipCode=text), size=size, tags={"new_in": number}
        )

    names = [line[0] for line in read(customer("a", "S", 1), customer("b", "L", 2))]
    assert names == ["Tax number", "Home address › Zip code", "Size", "Tags › new_in"]


STATUS = {"oneOf": [{"const": "ip", "title": "In progress"}, {"const": 3, "title": "Done"}]}


@pytest.mark.parametrize(
    ("schema", "old", "new", "shown"),
    [
        ({}, "Rye", 'a "b"', ("Rye", 'a "b"')),
        ({}, True, False, ("yes", "no")),
        ({}, None, 0, ("empty", "0")),
        ({}, "", ["a", "b"], ("empty", "a, b")),
        ({}, None, ["a, b", "c"], ("empty", {"Item 1": "a, b", "Item 2": "c"})),
        (STATUS, "ip", 3, ("In progress", "Done")),
        ({"format": "date"}, "2027-03-05", "soon", ("5 Mar 2027", "soon")),
        (
            {"format": "date-time"},
            "2027-03-05T09:30:00Z",
            "2027-03-05T09:30:07Z",
            ("5 Mar 2027, 09:30 UTC", "2027-03-05T09:30:07Z"),
        ),
        # Two values that differ never read alike.
        ({}, 1, "1", ("1", "“1”")),
        ({}, True, "yes", ("yes", "“yes”")),
        ({}, None, "", ("not set", "“”")),
        ({}, "a", "a ", ("“a”", "“a ”")),
        ({}, "a", ["a"], ("“a”", {"Item 1": "a"})),
    ],
)
def test_values_read_as_values(schema, old, new, shown):
    assert read({"v": old}, {"v": new}, {"properties": {"v": schema}}) == [("V", *shown)]


@pytest.mark.parametrize(
    ("row", "keywords", "label"),
    [
        ({"id": 7, "name": "Ann", "city": "Oslo"}, {"label": "city"}, "Oslo"),
        ({"id": 7, "who": {"last": "Berg"}}, {"label": "$.who.last"}, "Berg"),
        ({"id": 7, "name": "Ann", "city": ""}, {"label": "city"}, "Ann"),
        ({"id": 7, "note": "x", "productName": "Lamp"}, {}, "Lamp"),
        ({"id": 7}, {}, "ID 7"),
        ({"id": "eu-west-1"}, {}, "eu-west-1"),
        ({"id": UUIDS[0]}, {}, "Item 1"),
        (
            {"id": 7, "name": "hush"},
            {"items": {"properties": {"name": {"writeOnly": True}}}},
            "ID 7",
        ),
    ],
)
def test_a_row_is_called_by_its_label_else_by_a_name_else_by_its_key(row, keywords, label):
    base, draft = ({"rows": [row | {"v": v}]} for v in (0, 1))
    assert read(base, draft, keyed(**keywords)) == [(f"Rows › {label} › V", "0", "1")]


def test_namesakes_are_told_apart_by_their_keys():
    base, draft = ({"rows": [{"id": i, "name": "Lamp", "v": v} for i in UUIDS[:2]]} for v in (0, 1))
    names = [line[0] for line in read(base, draft, keyed())]
    assert names == ["Rows › Lamp (…4a90e0) › V", "Rows › Lamp (…4a90e1) › V"]


def test_a_model_labels_its_rows_by_alias_and_an_added_row_lists_its_fields():
    class Line(BaseModel):
        id: UUID
        item_text: str = Field(alias="itemText")
        due: date
        pin: SecretStr

    class Order(BaseModel):
        lines: Annotated[list[Line], Key("id", label="item_text")]

    line = Line(id=UUIDS[0], itemText="Lamp", due=date(2027, 1, 2), pin="hush")
    fields = {"Item text": "Lamp", "Due": "2 Jan 2027", "Pin": "**********"}
    assert read(Order(lines=[]), Order(lines=[line])) == [("Lines › Lamp", fields)]
    with pytest.raises(SchemaError, match="one field"):
        Key("id", label=["a", "b"])


def test_one_delete_and_one_drag_are_two_changes():
    engine = Engine(rows(*range(500)), schema=keyed(ordered=True))
    engine.move("rows[401]", "rows[10]")
    engine.delete("rows[3]")
    outline = Review(engine).to_dict()
    assert outline["summary"] == "1 removed, 1 moved"
    assert outline["counts"] == {"added": 0, "removed": 1, "edited": 0, "moved": 1}
    assert ("Rows › ID 401", "from position 402 to 10") in lines(outline["changes"])


def test_a_row_that_changed_parent_names_both_parents():
    cards = {"x-key": "id", "x-key-scope": "cards"}
    schema = keyed(items={"properties": {"cards": cards}})
    card = {"id": 1, "title": "Call"}
    base, draft = (
        {
            "rows": [
                {"id": n, "name": name, "cards": [card] * (n == at)} for n, name in enumerate("AB")
            ]
        }
        for at in (0, 1)
    )
    assert ("Rows › B › Cards › Call", "from A to B") in read(base, draft, schema)


def test_an_element_without_a_key_is_named_by_the_element_that_was_edited():
    base = [{"name": "Mix", "v": 0}, {"name": "Bake", "v": 0}]
    found = read(base, [{"name": "Bake", "v": 1}], {"x-sequence": True})
    assert found == [("Mix", {"Name": "Mix", "V": "0"}), ("Bake › V", "0", "1")]


def test_a_long_string_shows_the_words_that_changed_with_no_rule():
    text = "".join(f"line {n} of the script\n" for n in range(1000))
    (entry,) = Review(diff(text, text.replace("line 500 ", "row 500 "))).to_dict()["changes"]
    changed = [(s["state"], s["text"]) for s in entry["passage"] if s["state"] != "kept"]
    assert changed == [
        ("skipped", "…\n"),
        ("removed", "line"),
        ("added", "row"),
        ("skipped", "…\n"),
    ]
    assert len(json.dumps(entry)) < 800


def test_the_history_says_who_and_when():
    engine = Engine(rows(1, 2), schema=keyed())
    for index, author in enumerate(["Sales", "Billing"]):
        with engine.transaction("Count", author=author):
            engine.replace(f"rows[{index}].v", 1)
    review, steps = Review(engine), engine.undo_steps[::-1]
    engine.decline()
    entries = review.to_dict()["changes"][0]["changes"]
    assert [(e["author"], e["step"], datetime.fromisoformat(e["time"])) for e in entries] == [
        (step.author, "Count", step.time) for step in steps
    ]
    assert "Billing" in Page(review.html()).text


def test_a_lens_starts_at_its_place_and_keeps_its_titles():
    engine = Engine(rows(1), schema=keyed(items={"properties": {"v": {"title": "Votes"}}}))
    engine.replace("rows[0].v", 1)
    outline = Review(engine.get_node_engine("rows[0]")).to_dict()
    assert list(lines(outline["changes"])) == [("Votes", "0", "1")]


def test_a_schema_names_and_masks_ops_that_came_as_dicts():
    schema = keyed(items={"properties": {"v": {"title": "Pin", "writeOnly": True}}})
    base, draft = ({"rows": [{"id": 1, "v": v}]} for v in ("hush-a", "hush-b"))
    review = Review(dicts(diff(base, draft, schema=schema)), schema=schema)
    assert list(lines(review.to_dict()["changes"])) == [("Rows › ID 1 › Pin", "**********")]
    assert "hush" not in json.dumps(review.to_dict()) + review.text()


def test_words_replace_every_phrase():
    engine = Engine({"1": True, "2": None, "3": [{"4": 1}, {"4": 2}]}, schema={})
    with engine.transaction(author="5"):
        engine.update({"1": False, "2": [{"6": n} for n in range(20)], "3": [{"4": 3}]})
    words = dict.fromkeys(WORDS, "ü") | {"months": "ü " * 12}
    html = Review(engine, words=words).html()
    shown = Page(html[html.rindex("</style>") :]).text
    assert "ü" in shown and not any(letter.isascii() and letter.isalpha() for letter in shown)
    assert '<html lang="ü">' in html and "<h1>ü</h1>" in html


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ({"aded": "x"}, "did you mean 'added'"),
        ({"item": "{number}"}, "has no {number}"),
        ({"yes": 1}, "must be a string"),
        ({"months": "Jan"}, "twelve"),
        (["yes"], "maps names"),
    ],
)
def test_wrong_words_are_refused(words, message):
    with pytest.raises(InvalidValueError, match=message):
        Review([], words=words)


def test_the_move_of_an_edited_row_has_its_own_author_and_button():
    engine = Engine(rows(1, 2, 3, 4), schema=keyed(ordered=True))
    with engine.transaction(author="Ann"):
        engine.move("rows[0]", "rows[3]")
    with engine.transaction(author="Bob"):
        engine.replace("rows[3].v", 7)
    moved = through_json(Review(engine).to_dict())["changes"][0]["changes"][-1]
    (edit,) = moved["changes"]
    assert (moved["state"], moved["author"], edit["author"]) == ("moved", "Ann", "Bob")
    engine.restore(moved["op"])
    assert engine.draft["rows"][0] == {"id": 1, "v": 7}
    engine.undo()
    engine.restore(edit["op"])
    engine.restore(moved["op"])
    assert engine.draft == rows(1, 2, 3, 4)


def test_a_position_is_not_called_by_a_row_that_only_shifted():
    ann, bob = {"name": "Ann"}, {"name": "Bob"}
    assert sorted(read([ann, bob], [bob])) == [
        ("Item 1 › Name", "Ann", "Bob"),
        ("Item 2", {"Name": "Bob"}),
    ]


def test_a_row_that_left_a_removed_parent_is_not_shown_as_removed():
    talks = {"x-key": "name", "x-key-scope": "talks"}
    schema = {"x-key": "name", "items": {"properties": {"talks": talks}}}
    keynote = [{"name": "Keynote"}]
    base = [{"name": "A", "talks": keynote}, {"name": "B", "talks": []}]
    assert read(base, [{"name": "B", "talks": keynote}], schema) == [
        ("A", {"Name": "A", "Talks": "empty"}),
        ("B › Talks › Keynote", "from A to B"),
    ]


@pytest.mark.parametrize(
    ("old", "new", "spelt"), [("a", "a\u200b", "“a\\u200b”"), ("é", "e\u0301", "“e\\u0301”")]
)
def test_an_invisible_change_is_spelt_out(old, new, spelt):
    assert read({"a": old}, {"a": new}) == [("A", f"“{old}”", spelt)]


def test_a_map_of_anything_keeps_its_names():
    assert read({"sku_a": 1}, {"sku_a": 2}, {"additionalProperties": True})[0][0] == "sku_a"


def test_words_for_other_scripts():
    schema = {"properties": {"day": {"format": "date"}}}
    words = {"months": ", ".join(f"tháng {n}" for n in range(1, 13))}
    assert read({}, {"day": "2026-03-01"}, schema, words=words) == [("Day", "1 tháng 3 2026")]
    assert 'dir="rtl"' in Review([], words={"dir": "rtl"}).fragment()
    with pytest.raises(InvalidValueError, match="day:02d"):
        Review([], words={"date": "{day:02d}"})


@given(st.data(), st.integers(0, 40), st.booleans())
def test_an_engine_is_reviewed_as_the_list_of_all_its_rows_is(data, size, is_ordered):
    """For an engine, the review makes no op for the middle of a run of unchanged rows."""
    schema = {"x-key": "id", "x-ordered": is_ordered}
    engine = Engine([{"id": n, "name": f"Row {n}", "qty": 1} for n in range(size)], schema=schema)
    for number, kind in enumerate(data.draw(st.lists(st.sampled_from("+-~>"), max_size=3))):
        one, other = (data.draw(st.integers(0, max(len(engine.draft) - 1, 0))) for _ in range(2))
        if kind == "+" or not engine.draft:
            engine.add(f"$[{one}]", {"id": 100 + number, "name": f"New {number}", "qty": 1})
        elif kind == "-":
            engine.delete(f"$[{one}]")
        elif kind == "~":
            engine.replace(f"$[{one}].qty", 2)
        else:
            engine.move(f"$[{one}]", f"$[{other}]")
    listed = Review(engine.diff(include_unchanged=True, moves="minimal"), schema=schema)
    assert (Review(engine).html(), Review(engine).text()) == (listed.html(), listed.text())


@pytest.mark.parametrize(("other", "trail"), [("Flour", "Flour (ID 0)"), ("Salt", "Flour")])
def test_a_row_is_told_from_a_namesake_far_away(other, trail):
    base = [{"id": n, "name": {0: "Flour", 20: other}.get(n, "Rye"), "qty": 1} for n in range(40)]
    found = read(base, [base[0] | {"qty": 2}, *base[1:]], {"x-key": "id"})
    assert found[0] == (f"{trail} › Qty", "1", "2")
