"""Zones, locales, the habits of frameworks, `fields` for JSON, and where violations are."""

import dataclasses
import datetime as dt
import io
import sys
from decimal import Decimal
from typing import Annotated, Literal

import pytest
from pydantic import BaseModel, Field, SecretStr, TypeAdapter
from werkzeug.datastructures import FileStorage

from draftwork import Engine, InvalidDraftError, InvalidValueError, LimitError, Op, Violation
from draftwork.schema import Key


class Line(BaseModel):
    id: int | None = None
    sku: str
    qty: int = Field(1, gt=0)
    unit: Literal["kg", "piece"] = "piece"
    approved: bool = Field(False, json_schema_extra={"readOnly": True})


class Address(BaseModel):
    street: str
    city: str


class Order(BaseModel):
    paid: bool = False
    note: str = " as is "
    pin: SecretStr = SecretStr("1234")
    price: Decimal = Decimal("1.500")
    kg: float = 1.5
    day: dt.date = dt.date(2026, 1, 2)
    due: dt.datetime = dt.datetime(2026, 1, 10, 8, tzinfo=dt.UTC)
    tags: list[str] = ["a"]
    ship: Address | None = Address(street="s", city="c")
    stops: list[Address] = [Address(street="t", city="d")]
    lines: Annotated[list[Line], Key("id", ordered=True, assigned=True)] = [
        Line(id=number, sku=sku) for number, sku in enumerate("abc", 1)
    ]


KEYS = {f"lines[{index}].id": str(index + 1) for index in range(3)}


@pytest.fixture
def engine():
    return Engine(Order(), validate=True)


def skus(engine):
    return "".join(line["sku"] for line in engine.draft["lines"])


@pytest.mark.parametrize(
    ("style", "names"),
    [
        ("dots", ["tags", "lines[0].id", "lines[0].qty"]),
        ("brackets", ["tags[]", "lines[0][id]", "lines[0][qty]"]),
        ("dashes", ["tags", "lines-0-id", "lines-0-qty"]),
    ],
)
def test_a_form_has_the_listed_fields_and_the_keys(engine, style, names):
    pairs = engine.to_form(fields=["paid", "pin", "tags", "lines[0].qty"], style=style)
    assert pairs == [("pin", ""), *zip(names, "a11", strict=True)]


def test_a_form_is_drawn_in_its_zone_and_locale(engine):
    fields, zone = ["price", "kg", "day", "due"], "Europe/Berlin"
    plain, german = (dict(engine.to_form(fields=fields, tz=zone, locale=x)) for x in (None, "de"))
    assert list(plain.values()) == ["1.500", "1.5", "2026-01-02", "2026-01-10T09:00"]
    assert list(german.values()) == ["1,500", "1,5", "02.01.2026", "10.01.2026 09:00"]
    assert engine.get_node_engine("ship").to_form() == [("street", "s"), ("city", "c")]


@pytest.mark.parametrize(
    ("locale", "name", "text", "value"),
    [
        ("de", "price", "1.500", "1500"),
        ("de", "kg", "2.5", 2.5),
        ("de", "kg", "1,2,3", "1,2,3"),
        ("fr", "kg", "1 500,25", 1500.25),
        ("sv", "kg", "\u22122,5", -2.5),
        ("en_US", "price", "1,500.20", "1500.20"),
        ("en_US", "day", "3/4/26", "2026-03-04"),
        ("en-GB", "day", "3/4/2026", "2026-04-03"),
        ("en_US", "day", "13/4/2026", "13/4/2026"),
        ("de", "day", "2026-03-04", "2026-03-04"),
        ("en_US", "due", "3/4/2026 1:30 PM", "2026-03-04T13:30:00Z"),
    ],
)
def test_a_locale_reads_text_or_leaves_it_with_a_violation(engine, locale, name, text, value):
    engine.update_form({name: text}, locale=locale)
    assert engine.draft[name] == value
    assert bool(engine.validate()) == (text in ("1,2,3", "13/4/2026"))


@pytest.mark.parametrize(
    ("was", "offset"), [("2026-10-25T00:10:00Z", 2), ("2026-12-01T00:00:00Z", 1)]
)
def test_a_time_that_the_clocks_repeat_keeps_its_offset(was, offset):
    engine = Engine(Order(due=was))
    engine.update_form({"due": "2026-10-25T02:30"}, tz="Europe/Berlin")
    assert engine.draft["due"] == f"2026-10-25T02:30:00+0{offset}:00"


def test_a_time_that_the_clocks_skip_stays_a_violation_until_it_is_mended(engine):
    engine.update_form({"due": "2026-03-29T02:30"}, tz="Europe/Berlin")
    engine = Engine.load(engine.dump(), schema=Order)
    assert engine.draft["due"] == "2026-03-29T02:30"
    assert [found.field for found in engine.validate()] == ["due"]
    for call in (engine.accept, engine.to_model):
        with pytest.raises(InvalidDraftError, match="skip"):
            call()
    engine.update_form({"due": "2026-03-29T03:30"}, tz="Europe/Berlin")
    assert engine.to_model().due == dt.datetime(2026, 3, 29, 1, 30, tzinfo=dt.UTC)


@pytest.mark.parametrize(
    ("post", "options", "error", "advice"),
    [
        ({}, {"tz": "Berlin"}, InvalidValueError, "Europe/Berlin"),
        ({}, {"tz": "../x"}, InvalidValueError, "Europe/Berlin"),
        ({}, {"locale": "xx"}, InvalidValueError, "'de'"),
        ({"note": FileStorage(io.BytesIO(b"x"), "a.png")}, {}, InvalidValueError, "store the file"),
        ({"a" + "[b]" * 200: "1"}, {}, LimitError, "deep"),
        ({"lines[0].sku": "a"}, {}, InvalidValueError, r"lines\[0\].sku.*hidden input"),
        ({"order[lines][0][id]": "1"}, {"fields": ["lines"]}, InvalidValueError, r"order\[lines"),
        ({"items-0-sku": "a"}, {"fields": ["lines"]}, InvalidValueError, "items-0-sku"),
        ({"order[tags][]": "a"}, {"fields": ["tags"]}, InvalidValueError, "prefix"),
    ],
)
def test_a_bad_post_says_what_to_do_and_changes_nothing(engine, post, options, error, advice):
    with pytest.raises(error, match=advice):
        engine.update_form({"kg": "9", **post}, **options)
    assert not engine.is_dirty and not engine.can_undo


def test_a_locale_needs_babel(engine, monkeypatch):
    monkeypatch.setitem(sys.modules, "babel", None)
    with pytest.raises(InvalidValueError, match=r"draftwork\[locale\]"):
        engine.to_form(locale="de")


@pytest.mark.parametrize(
    "text", ["y", "on", "1", "paid", "True", "", "0", "False", "OFF", "no", "n"]
)
def test_any_value_ticks_a_checkbox_but_the_few_that_say_no(engine, text):
    engine.update_form([("paid", "0"), ("paid", text)])
    assert engine.draft["paid"] is (text in ("y", "on", "1", "paid", "True"))


@pytest.mark.parametrize(
    ("post", "result"),
    [
        ({"lines_attributes[1][_destroy]": "1", "lines_attributes[0][_destroy]": "false"}, "ac"),
        (
            {"lines[__name__][sku]": "x", "lines-__prefix__-sku": "x", "lines-TOTAL_FORMS": "3"},
            "abc",
        ),
        ({"lines-new-sku": "x", "lines[1700000000][sku]": "y"}, "abcxy"),
        ({"lines[3].sku": "", "lines[3].unit": "kg", "lines[3].qty": "1"}, "abc"),
        (
            {"note": FileStorage(io.BytesIO(), ""), "other": FileStorage(io.BytesIO(b"x"), "a")},
            "abc",
        ),
    ],
)
def test_rows_are_read_as_frameworks_mean_them(engine, post, result):
    engine.update_form(KEYS | post)
    assert skus(engine) == result and engine.draft["note"] == engine.base["note"]


def test_a_list_is_emptied_by_a_post_that_has_no_stray_rows(engine):
    engine.update_form({"csrf_token": "x", "lines-TOTAL_FORMS": "0"}, fields=["lines"])
    assert skus(engine) == ""


def test_keep_rows_takes_one_page_of_a_list(engine):
    post = {"lines[0].id": "3", "lines[1].id": "1", "lines[2].sku": "x"}
    engine.update_form(post, keep_rows=True, fields=["lines"])
    assert skus(engine) == "cbax"
    engine.update_form({"lines[0].id": "2", "lines[0].DELETE": "on"}, keep_rows=True)
    assert engine.update_form({}, keep_rows=True, fields=["lines"]) == 0 and skus(engine) == "cax"


def test_strip_spares_untouched_text_and_secrets(engine):
    engine.update_form({"note": " as is ", "pin": " 12 ", "ship.city": " Rome "}, strip=True)
    assert [engine.get_value(at) for at in ("note", "pin", "ship.city")] == [
        " as is ",
        " 12 ",
        "Rome",
    ]


def test_an_optional_object_is_null_only_once_all_of_it_is_blank(engine):
    engine.update_form({"ship.street": ""})
    assert engine.draft["ship"] == {"street": "", "city": "c"}
    engine.update_form({"ship.street": "", "ship.city": ""})
    assert engine.draft["ship"] is None


def test_a_violation_names_its_input_after_rows_have_moved(engine):
    engine.update_form({"lines[2][id]": "3", "lines[7][id]": "1", "lines[7][qty]": "0"})
    engine.move("lines[1]", "lines[0]")
    engine.replace("kg", "heavy")
    unposted, found = engine.validate()
    expected = {
        "path": "$['lines'][0]['qty']",
        "message": "Input should be greater than 0",
        "field": "lines[0].qty",
        "address": "$['lines'][?@['id']==1]['qty']",
        "posted_as": "lines[7][qty]",
    }
    assert found.to_dict() == dataclasses.asdict(found) == expected
    assert TypeAdapter(Violation).dump_python(found) == expected
    assert unposted.posted_as is None and found == Violation(found.path, found.message)


def test_keys_are_converted_before_rows_are_matched():
    class Payment(Order):
        payee: Annotated[Line, Key("id")] = Line(id=1, sku="p")

    engine = Engine(Payment())
    assert engine.update({"payee": {"id": "1"}, "lines": [{"id": " 2"}]}, keep_rows=True) == 0
    engine.add("lines[-]", {"id": "2", "sku": "x"})
    assert "duplicate identity 2" in engine.validate()[0].message


@pytest.mark.parametrize(
    "post",
    [
        {"paid": True, "ship": None, "lines": None},
        {"ship": {"street": "x"}, "stops": [{"street": "x", "city": "d"}]},
        {"lines": [{"id": 1, "sku": "x", "approved": True}, {"id": 2}, {"id": 3}]},
    ],
)
@pytest.mark.parametrize("merge", [True, False])
def test_json_reaches_nothing_beyond_its_fields(engine, post, merge):
    fields = ["ship.city", "stops[*].city", "lines[*].qty", "lines[*].approved"]
    assert engine.update(post, fields=fields, merge=merge) == 0


def test_json_writes_its_fields_in_old_and_new_rows(engine):
    rows = [{"id": 2, "qty": 5, "sku": "x"}, {"qty": 2, "sku": "x"}]
    engine.update({"lines": rows}, fields=["lines[1].qty"])
    assert [line["qty"] for line in engine.draft["lines"]] == [1, 5, 1]
    engine.update({"lines": rows}, fields=["lines[*].qty"])
    assert [(line.get("sku"), line["qty"]) for line in engine.draft["lines"]] == [
        ("b", 5),
        (None, 2),
    ]


def test_an_op_keeps_its_address_through_a_response_model(engine):
    engine.replace("lines[*].qty", 4)
    sent = TypeAdapter(list[Op]).dump_python(engine.diff(), mode="json")[0]["changes"][0]
    engine.move("lines[0]", "lines[2]")
    engine.restore(sent)
    assert {line["id"]: line["qty"] for line in engine.draft["lines"]} == {1: 1, 2: 4, 3: 4}


@pytest.mark.parametrize(
    "post",
    [
        {"due_0": "2026-07-04", "due_1": "09:05"},
        {"due[date]": "2026-07-04", "due[time]": "09:05"},
        {f"due({n}i)": text for n, text in enumerate(["2026", "7", "4", "9", "5"], 1)},
        {"due[date][day]": "4", "due[date][month]": "7", "due[date][year]": "2026"}
        | {"due[time][hour]": "9", "due[time][minute]": "5"},
    ],
)
def test_a_time_may_come_in_parts(engine, post):
    engine.update_form(post, tz="Europe/Berlin")
    assert engine.draft["due"] == "2026-07-04T09:05:00+02:00"


@pytest.mark.parametrize("post", [{"due": "20260405"}, {"day": "0"}, {"day": "05.04.2026"}])
def test_text_that_only_looks_like_a_date_is_a_violation(engine, post):
    engine.update_form(post, locale="en_US")
    assert {found.field for found in engine.validate()} == set(post)


def test_an_index_in_fields_is_that_of_the_document(engine):
    for name in ("sku", "DELETE"):
        post = {"lines-2-id": "1", f"lines-2-{name}": "x", "ship-_destroy": "1"}
        assert engine.update_form(post, fields=["lines[2].sku", "ship.city"]) == 0
    engine.update_form({"lines-0-id": "3", "lines-0-sku": "x"}, fields=["lines[2].sku"])
    assert skus(engine) == "abx"


def test_a_stale_page_brings_a_deleted_row_back_whole(engine):
    engine.delete("lines[0]")
    engine.update_form(KEYS, fields=["lines[*].qty"])
    assert not engine.is_dirty
