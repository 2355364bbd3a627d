"""WTForms and Django draw a draft, and what a browser would post for their HTML comes back."""

import datetime as dt
import io
from decimal import Decimal
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

import django_setup  # noqa: F401
import pytest
import wtforms as wt
from django import forms
from django.test import RequestFactory, override_settings
from django.utils import timezone, translation
from pydantic import BaseModel, Field, SecretStr
from rendered import submitted
from werkzeug.datastructures import FileStorage, MultiDict

from draftwork import Engine
from draftwork.schema import Key

ZONE = "Europe/Berlin"
UNITS, DAYS = ["kg", "piece"], ["mon", "tue", "wed"]


class Line(BaseModel):
    id: int | None = None
    sku: str
    qty: int = Field(1, gt=0)
    price: Decimal | None = None
    kg: float | None = None
    unit: Literal["kg", "piece"] = "piece"
    taxed: bool = False
    checked: bool | None = None
    days: list[Literal["mon", "tue", "wed"]] = []
    day: dt.date | None = None
    at: dt.time | None = None
    due: dt.datetime | None = None
    note: str = ""
    scan: str | None = Field(None, json_schema_extra={"format": "binary"})
    cost: int = 0


class Address(BaseModel):
    street: str
    city: str


class Order(BaseModel):
    paid: bool = True
    pin: SecretStr = SecretStr("1234")
    tags: list[str] = ["b", "a"]
    ship: Address | None = None
    lines: Annotated[list[Line], Key("id", ordered=True, assigned=True)]


@pytest.fixture
def engine():
    full = Line(
        id=7,
        sku='<"Tea"> & é',
        qty=1200,
        price="1234.5",
        kg=1234.25,
        taxed=True,
        checked=False,
        days=["wed", "mon"],
        day="2026-03-04",
        at="09:30:15.123456",
        due="2026-07-01T22:30:15.123456Z",
        note="\nfirst\nsecond ",
        scan="tea.png",
        cost=5,
    )
    return Engine(Order(lines=[full, Line(id=1008, sku="Jam", unit="kg", cost=8)]))


def edits(engine):
    return {one["path"]: one.get("value") for one in engine.to_json_patch()}


def summary(engine):
    return [(line["sku"], line.get("cost")) for line in engine.draft["lines"][1:]]


class WtLine(wt.Form):
    id = wt.HiddenField()
    sku = wt.StringField()
    qty = wt.IntegerField(default=1)
    price = wt.DecimalField()
    kg = wt.FloatField()
    unit = wt.SelectField(choices=UNITS)
    taxed = wt.BooleanField()
    checked = wt.SelectField(choices=["None", "True", "False"])
    days = wt.SelectMultipleField(choices=DAYS)
    day = wt.DateField()
    at = wt.TimeField()
    due = wt.DateTimeLocalField()
    note = wt.TextAreaField()
    scan = wt.FileField()


class WtAddress(wt.Form):
    street = wt.StringField()
    city = wt.StringField()


class WtOrder(wt.Form):
    paid = wt.BooleanField()
    pin = wt.PasswordField()
    tags = wt.FieldList(wt.StringField(), min_entries=3)
    ship = wt.FormField(WtAddress)
    lines = wt.FieldList(wt.FormField(WtLine), min_entries=3)
    save = wt.SubmitField()


LINE_FIELDS = [f"lines[*].{name}" for name in Line.model_fields if name != "cost"]


def post_wtforms(engine, changes=()):
    order = engine.to_model()
    for line in order.lines:
        line.due = line.due and line.due.astimezone(ZoneInfo(ZONE))
    pairs = submitted("".join(map(str, WtOrder(obj=order))), changes)
    data = MultiDict(
        (name, FileStorage(io.BytesIO(), "") if name.endswith("scan") else text)
        for name, text in pairs
    )
    return engine.update_form(data, fields=["paid", "pin", "tags", "ship", *LINE_FIELDS], tz=ZONE)


def post_django(engine, changes=(), locale=None):
    local = {"required": False, "localize": bool(locale)}

    class DjangoLine(forms.Form):
        id = forms.CharField(widget=forms.HiddenInput, required=False)
        sku = forms.CharField()
        qty = forms.IntegerField(initial=1, show_hidden_initial=True, **local)
        price = forms.DecimalField(**local)
        kg = forms.FloatField(**local)
        unit = forms.ChoiceField(choices=zip(UNITS, UNITS, strict=True))
        taxed = forms.BooleanField(required=False)
        checked = forms.NullBooleanField()
        days = forms.MultipleChoiceField(
            choices=zip(DAYS, DAYS, strict=True), widget=forms.CheckboxSelectMultiple
        )
        day = forms.DateField(**local)
        at = forms.TimeField(**local)
        due = forms.DateTimeField(**local)
        note = forms.CharField(widget=forms.Textarea)
        scan = forms.FileField(required=False)

    class Stored(str):
        url = "/media/scan"

    rows = engine.to_model().model_dump()["lines"]
    initial = [row | {"scan": row["scan"] and Stored(row["scan"])} for row in rows]
    factory = forms.formset_factory(DjangoLine, extra=2, can_delete=True, can_order=True)
    with (
        override_settings(USE_THOUSAND_SEPARATOR=True),
        translation.override(locale),
        timezone.override(ZONE),
    ):
        formset = factory(initial=initial, prefix="lines")
        pairs = submitted(f"{formset}{formset.empty_form}", changes)
    request = RequestFactory().post("/", MultiDict(pairs).to_dict(flat=False))
    return engine.update_form(request.POST, fields=LINE_FIELDS, tz=ZONE, locale=locale)


each_framework = pytest.mark.parametrize("post", [post_wtforms, post_django])


@each_framework
def test_an_untouched_page_makes_no_edit(engine, post):
    assert (post(engine), edits(engine)) == (0, {})


@each_framework
@pytest.mark.parametrize(
    ("row", "name", "text", "value"),
    [
        (0, "sku", "Rye", "Rye"),
        (0, "qty", "3", 3),
        (0, "price", "", None),
        (1, "price", "2.50", "2.50"),
        (1, "kg", "0.5", 0.5),
        (0, "unit", "kg", "kg"),
        (0, "taxed", [], False),
        (1, "taxed", "y", True),
        (1, "checked", "False", False),
        (0, "checked", "true", True),
        (1, "days", ["mon", "wed"], ["mon", "wed"]),
        (0, "days", [], []),
        (0, "day", "2026-12-31", "2026-12-31"),
        (0, "at", "10:45:00", "10:45:00"),
        (1, "due", "2026-01-10 09:00:00", "2026-01-10T09:00:00+01:00"),
        (0, "note", "a\r\nb", "a\nb"),
    ],
)
def test_a_changed_input_changes_its_field_alone(engine, post, row, name, text, value):
    expected = Engine(engine.to_model())
    expected.replace(f"lines[{row}].{name}", value)
    post(engine, {f"lines-{row}-{name}": text})
    assert engine.draft == expected.draft


@pytest.mark.parametrize(("post", "text"), [(post_wtforms, "None"), (post_django, "unknown")])
def test_the_third_choice_of_a_boolean_is_null(engine, post, text):
    post(engine, {"lines-0-checked": text})
    assert edits(engine) == {"/lines/0/checked": None}


@each_framework
def test_a_spare_row_is_added_once_it_is_filled_in(engine, post):
    post(engine, {"lines-2-sku": "Ham", "lines-2-qty": "0"})
    assert summary(engine) == [("Jam", 8), ("Ham", None)]
    assert [found.posted_as for found in engine.validate()] == ["lines-2-qty"]


def test_wtforms_fields_beside_the_rows(engine):
    changes = {"paid": [], "pin": "99", "tags-2": "c", "ship-street": "s", "ship-city": "c"}
    post_wtforms(engine, changes)
    ship = {"street": "s", "city": "c"}
    assert engine.draft == engine.base | {
        "paid": False,
        "pin": "99",
        "tags": [*"bac"],
        "ship": ship,
    }
    assert post_wtforms(engine) == 0


def test_a_formset_deletes_and_orders_its_rows(engine):
    post_django(engine, {"lines-0-ORDER": "3", "lines-3-sku": "Ham", "lines-3-ORDER": "1"})
    assert [line.get("cost") for line in engine.draft["lines"]] == [None, 8, 5]
    engine.undo()
    post_django(engine, {"lines-0-DELETE": "on", "lines-2-sku": "Ham", "lines-2-DELETE": "on"})
    assert engine.draft["lines"] == engine.base["lines"][1:]


def test_the_box_beside_a_django_file_input_clears_it(engine):
    post_django(engine, {"lines-0-scan-clear": "on"})
    assert edits(engine) == {"/lines/0/scan": None}


@pytest.mark.parametrize(
    "locale", ["de", "en", "en-gb", "fr", "es", "it", "nl", "pl", "pt-br", "ru", "sv", "ja", "fi"]
)
def test_an_untouched_localized_formset_makes_no_edit(engine, locale):
    post_django(engine, locale=locale)
    assert edits(engine) == {}


@pytest.mark.parametrize("text", ["2.7.2026 0.30.20", "2.7.2026 0:30:20", "2.7.2026 12:30:20 AM"])
def test_an_edit_of_the_seconds_counts_in_any_spelling(engine, text):
    post_django(engine, {"lines-0-due": text, "lines-0-at": "9.30.20"}, "fi")
    assert edits(engine) == {"/lines/0/at": "09:30:20", "/lines/0/due": "2026-07-02T00:30:20+02:00"}


@pytest.mark.parametrize(
    ("text", "stored"),
    [
        ("12:05 AM", "00:05"),
        ("12:05 pm", "12:05"),
        ("1.05pm", "13:05"),
        ("13:05 AM", "13:05 AM"),
    ],
)
def test_a_time_is_read_on_a_clock_of_twelve_hours(engine, text, stored):
    post_django(engine, {"lines-0-at": text}, "fi")
    assert edits(engine) == {"/lines/0/at": stored}


def test_a_localized_formset_is_read_in_its_locale(engine):
    typed = {"qty": "2.000", "price": "1.500,25", "day": "01.02.2026", "due": "01.02.2026 09:00:00"}
    post_django(engine, {f"lines-1-{name}": text for name, text in typed.items()}, "de")
    assert edits(engine) == {
        "/lines/1/qty": 2000,
        "/lines/1/price": "1500.25",
        "/lines/1/day": "2026-02-01",
        "/lines/1/due": "2026-02-01T09:00:00+01:00",
    }
