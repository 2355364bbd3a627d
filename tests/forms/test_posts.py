"""What browsers post, as the frameworks hand it over."""

import datetime as dt
from decimal import Decimal
from typing import Annotated, Literal
from urllib.parse import parse_qs, urlencode

import django_setup  # noqa: F401
import pytest
from django import forms
from django.test import RequestFactory
from pydantic import BaseModel, Field
from rendered import submitted
from starlette.applications import Starlette
from starlette.responses import JSONResponse
from starlette.routing import Route
from starlette.testclient import TestClient
from werkzeug.datastructures import MultiDict

from draftwork import Engine, InvalidValueError, LimitError, PathError
from draftwork.schema import Key

from helpers import assert_same, brief, ids, keyed, rows


class Line(BaseModel):
    id: int | None = Field(None, json_schema_extra={"readOnly": True})
    item: str
    qty: int = 1
    price: Decimal = Decimal(0)
    taxed: bool = False
    cost: int = 0


class Card(BaseModel):
    kind: Literal["card"]
    number: str


class Bank(BaseModel):
    kind: Literal["bank"]
    iban: str


class Invoice(BaseModel):
    notes: str = "one\ntwo"
    discount: float | None = None
    due: dt.datetime = dt.datetime(2030, 1, 2, 9, 30, 15, tzinfo=dt.UTC)
    paid: bool = True
    tags: set[str] = {"a", "b"}
    payment: Card | Bank | None = None
    lines: Annotated[list[Line], Key("id", ordered=True)]


FIELDS = ["notes", "paid", "tags", "lines[*].item", "lines[*].qty", "lines[*].taxed"]


@pytest.fixture
def engine():
    tea = Line(id=1, item="Tea", price="2.50", taxed=True, cost=7)
    return Engine(Invoice(lines=[tea, Line(id=2, item="Jam", qty=3, cost=8)]))


def through_starlette(pairs, take):
    async def endpoint(request):
        async with request.form() as form:
            return JSONResponse(take(form))

    client = TestClient(Starlette(routes=[Route("/", endpoint, methods=["POST"])]))
    return client.post("/", data=parse_qs(urlencode(pairs), True), files={"file": b"x"}).json()


def through_django(pairs, take):
    kind = "application/x-www-form-urlencoded"
    return take(RequestFactory().post("/", urlencode(pairs), content_type=kind).POST)


@pytest.mark.parametrize(
    "post",
    [
        through_starlette,
        through_django,
        lambda pairs, take: take(MultiDict(pairs)),
        lambda pairs, take: take(parse_qs(urlencode(pairs), True)),
        lambda pairs, take: take(pairs),
    ],
)
@pytest.mark.parametrize("name", ["lines[{}].{}", "lines.{}.{}", "lines[{}][{}]", "lines-{}-{}"])
def test_a_form_is_posted_untouched_and_then_edited(engine, post, name):
    def form(*lines, **top):
        pairs = [(name.format(i, n), v) for i, line in lines for n, v in line.items()]
        return [*top.items(), ("csrf_token", "x"), ("tags", "b"), ("tags", "a"), *pairs]

    def take(data):
        return engine.update_form(data, fields=FIELDS)

    tea, jam = {"id": "1", "item": "Tea", "qty": "1"}, {"id": "2", "item": "Jam", "qty": "3"}
    untouched = form((0, tea | {"taxed": "on"}), (1, jam), notes="one\r\ntwo", paid="on")
    assert post(untouched, take) == 0
    new = {"id": "", "item": "Ham", "qty": " 2 ", "cost": "99"}
    assert post(form((10**30, tea), (7, jam | {"qty": "x"}), (20, new), discount="5"), take) == 5
    assert [(v.field, v.message[:23]) for v in engine.validate()] == [
        ("lines[0].qty", "Input should be a valid")
    ]
    jam, new, tea = engine.draft["lines"]
    assert (jam["qty"], jam["cost"], tea["taxed"], tea["price"]) == ("x", 8, False, "2.50")
    assert new == {"item": "Ham", "qty": 2, "taxed": False}
    assert (engine.draft["paid"], engine.draft["discount"]) == (False, None)
    assert engine.undo() and not engine.can_undo


def test_a_django_formset(engine):
    class LineForm(forms.Form):
        id = forms.IntegerField(widget=forms.HiddenInput, required=False)
        item = forms.CharField()
        qty = forms.IntegerField(initial=1)
        taxed = forms.BooleanField(required=False)

    formset = forms.formset_factory(LineForm, extra=2, can_delete=True, can_order=True)
    posted = dict(submitted(str(formset(initial=list(engine.draft["lines"]), prefix="lines"))))

    def post(**changed):
        pairs = [*(posted | {f"lines{n.replace('_', '-')}": v for n, v in changed.items()}).items()]
        return through_django(pairs, lambda data: engine.update_form(data, fields=FIELDS[3:]))

    assert post() == 0
    post(_0_DELETE="on", _3_item="Ham", _3_ORDER="1")
    assert [(line.item, line.cost) for line in engine.to_model().lines] == [("Ham", 0), ("Jam", 8)]


def test_without_fields_what_is_absent_stays_and_what_is_undeclared_is_not_written(engine):
    form = [("discount", "1"), ("discount", "2.5"), ("is_admin", "on"), ("notes.x", "y")]
    assert engine.update_form(form) == 1
    assert engine.draft == {**engine.base, "discount": 2.5}
    assert engine.update_form({"discount": "", "notes": ""}) == 2
    assert (engine.draft["discount"], engine.draft["notes"]) == (None, "")


def test_with_fields_an_absent_list_is_empty(engine):
    engine.update_form({}, fields=["tags", "lines[*].qty"])
    assert (engine.draft["tags"], engine.draft["lines"]) == ([], [])


def test_a_read_only_key_finds_its_row_and_is_never_written(engine):
    engine.update_form({"lines[0].id": "2", "lines[1].id": "77", "lines[1].item": "Ham"})
    assert [line.get("id") for line in engine.draft["lines"]] == [2, None]


def test_a_local_time_keeps_its_zone(engine):
    assert engine.update_form({"due": "2030-01-02T09:30"}) == 0
    engine.update_form({"due": "2030-01-02T10:00"})
    assert engine.draft["due"] == "2030-01-02T10:00:00Z"


def test_a_tag_picks_the_fields_that_count(engine):
    blank = {"payment.kind": "", "payment.number": "", "payment.iban": ""}
    assert engine.update_form(blank) == 0
    engine.update_form(blank | {"payment.kind": "card", "payment.number": "0012"})
    assert engine.draft["payment"] == {"kind": "card", "number": "0012"}
    engine.update_form({"payment.kind": "bank", "payment.number": "0012", "payment.iban": "X"})
    assert engine.draft["payment"] == {"kind": "bank", "iban": "X"}


def test_without_a_schema_the_document_gives_the_names_and_types():
    engine = Engine({"n": 1, "unit-price": "1", "rows": [{"name": "a", "n": 1, "kept": True}]})
    form = {"n": "2", "unit-price": "2", "new": "x", "rows-0-name": "A", "rows-0-n": "1"}
    engine.update_form(form | {"rows-1-name": "b", "rows-1-n": "5"})
    expected = [{"name": "A", "n": 1, "kept": True}, {"name": "b", "n": 5}]
    assert_same(engine.draft, {"n": 2, "unit-price": "2", "rows": expected})


def test_a_row_without_identity_keeps_what_the_form_does_not_show():
    people = [{"name": name, "age": 1, "note": name * 2} for name in "abc"]
    engine = Engine(people)
    engine.update_form({"[0].name": "c", "[0].age": "2", "[1].name": "a", "[5].name": "d"})
    assert engine.draft == [{**people[2], "age": 2}, people[0], {"name": "d"}]


def test_a_form_for_one_row_and_a_map(engine):
    assert engine.get_node_engine("lines[1]").update_form({"qty": "4"}) == 1
    assert engine.update_form({"qty": "4", "id": "9"}, "lines[1]") == 0
    prices = Engine({}, schema={"additionalProperties": {"type": "integer"}})
    prices.update_form({"a-b.c": "1", "[d]": "1.5"})
    assert prices.draft == {"a-b.c": 1, "d": "1.5"}


@pytest.mark.parametrize(
    ("data", "fields", "error"),
    [
        ("a=1", None, InvalidValueError),
        ([("a",)], None, InvalidValueError),
        ({"notes": object()}, None, InvalidValueError),
        ((("a", "") for _ in iter(int, 1)), None, LimitError),
        ({"a" * 1001: ""}, None, LimitError),
        ({}, ["lines[?x]"], PathError),
    ],
)
def test_a_bad_form_is_refused(engine, data, fields, error):
    with pytest.raises(error):
        engine.update_form(data, fields=fields)
    assert not engine.can_undo


def test_coerce_converts_a_json_body(engine):
    body = {"paid": "true", "lines": [{"id": "1", "price": "2.5"}, {"id": "2", "qty": "4"}]}
    assert engine.update(body, coerce=True) == 1
    assert brief(engine.diff()) == [("replace", 2)] and engine.draft["lines"][1]["qty"] == 4


def test_keep_rows_keeps_those_that_are_not_posted():
    engine = Engine(rows(1, 2, 3), schema=keyed())
    engine.update({"rows": [{"id": 9}, {"id": 3, "v": 5}, {"id": 1}]}, keep_rows=True)
    assert (ids(engine.draft), engine.draft["rows"][0]["v"]) == ([3, 2, 1, 9], 5)


@pytest.mark.parametrize(
    ("document", "patch", "result"),
    [
        ({"a": 1, "b": 2}, {"a": None, "c": {"d": None, "e": 1}}, {"b": 2, "c": {"e": 1}}),
        (rows(1, 2), {"rows": [{"id": 2, "w": None}]}, {"rows": [{"id": 2, "w": None}]}),
        ([1], {"a": 1}, {"a": 1}),
        ({"a": 1}, None, None),
    ],
)
def test_a_merge_patch(document, patch, result):
    engine = Engine(document, schema=keyed())
    engine.apply_merge_patch(patch)
    assert engine.draft == result
