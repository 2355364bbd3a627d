"""Chromium submits a page that `to_form` filled, with an input of every type."""

import datetime as dt
from decimal import Decimal
from html import escape
from typing import Literal

from pydantic import BaseModel, Field, SecretStr
from werkzeug import Request
from werkzeug.datastructures import CombinedMultiDict, MultiDict

from draftwork import Engine

from browsing import chromium

ZONE, CHOICES = "Europe/Berlin", ["a", "b", "c"]
Choice = Literal["a", "b", "c"]


class Everything(BaseModel):
    text: str = ' <b>"é" & 😀 '
    search: str | None = None
    tel: str = "+49 30"
    email: str = Field("ann@example.com", json_schema_extra={"format": "email"})
    url: str = Field("https://example.com/a b", json_schema_extra={"format": "uri"})
    password: SecretStr = SecretStr("1234")
    hidden: str = "a\r\nb\rc\n"
    number: float = 1e-7
    price: Decimal = Decimal("1.500")
    range: float = 30.0
    color: str = Field("#FA0", json_schema_extra={"format": "color"})
    date: dt.date = dt.date(987, 1, 2)
    month: str = "2026-03"
    week: str = "2026-W09"
    time: dt.time = dt.time(9, 30, 15, 120456)
    moment: dt.datetime = dt.datetime(2026, 10, 25, 1, 30, 15, 120456, tzinfo=dt.UTC)
    ticked: bool = True
    unticked: bool = False
    radio: Choice = "b"
    no_radio: Choice | None = None
    select: Choice = "c"
    multiple: list[Choice] = ["c", "a"]
    textarea: str = "\nfirst\r\nsecond \n"
    file: str = "old.png"


# For each field: its input, what the user does to it, and the value that it then has.
INPUTS = {
    "text": ("text", "x ", "x "),
    "search": ("search", "tea", "tea"),
    "tel": ("tel", "", ""),
    "email": ("email", "bob@example.com", "bob@example.com"),
    "url": ("url", "https://example.org/", "https://example.org/"),
    "password": ("password", "99", "99"),
    "hidden": ("hidden", "d", "d"),
    "number": ("number", "2.5e3", 2500.0),
    "price": ("number", "1.75", "1.75"),
    "range": ("range", "31", 31),
    "color": ("color", "#00ff7f", "#00ff7f"),
    "date": ("date", "2026-12-31", "2026-12-31"),
    "month": ("month", "2026-04", "2026-04"),
    "week": ("week", "2026-W10", "2026-W10"),
    "time": ("time", "10:45", "10:45"),
    "moment": ("datetime-local", "2026-07-01T12:00", "2026-07-01T12:00:00+02:00"),
    "ticked": ("checkbox", [], False),
    "unticked": ("checkbox", ["on"], True),
    "radio": ("radio", ["a"], "a"),
    "no_radio": ("radio", ["c"], "c"),
    "select": ("select", ["a"], "a"),
    "multiple": ("select multiple", ["c"], ["c"]),
    "textarea": ("textarea", "a\nb", "a\nb"),
}
CHANGE = """([name, given]) => {
    for (const input of document.getElementsByName(name)) {
        if (!Array.isArray(given)) input.value = given;
        else if (!input.options) input.checked = given.includes(input.value);
        else for (const option of input.options) option.selected = given.includes(option.value);
    }
}"""
# The body that the browser encodes for the form. Then the form is as it was drawn.
SUBMIT = """async () => {
    const body = new Response(new FormData(document.forms[0]));
    document.body.innerHTML = window.drawn;
    return [body.headers.get("content-type"), await body.text()];
}"""


def control(name, kind, texts):
    if kind.startswith("select"):
        options = (f"<option {'selected' * (one in texts)}>{one}</option>" for one in CHOICES)
        return f"<{kind} name={name}>{''.join(options)}</select>"
    if kind in ("checkbox", "radio"):
        return "".join(
            f"<input type={kind} name={name} value={one} {'checked' * (one in texts)}>"
            for one in (CHOICES if kind == "radio" else ["on"])
        )
    if kind == "textarea":
        return f"<textarea name={name}>\n{escape(texts[0])}</textarea>"
    return f'<input type={kind} name={name} step=any value="{escape(texts[0])}">'


def test_only_an_input_that_was_changed_makes_an_edit():
    drawn = MultiDict(Engine(Everything()).to_form(tz=ZONE))
    controls = [control(name, kind, drawn.getlist(name)) for name, (kind, *_) in INPUTS.items()]
    html = f"<form>{''.join(controls)}<input type=file name=file></form>"

    def submit(page):
        kind, body = page.evaluate(SUBMIT)
        engine = Engine(Everything())
        with Request.from_values(method="POST", content_type=kind, data=body) as request:
            data = CombinedMultiDict([request.form, request.files])
            assert "file" in request.files
            count = engine.update_form(data, fields=list(Everything.model_fields), tz=ZONE)
        return count, {n: value for n, value in engine.draft.items() if value != engine.base[n]}

    with chromium() as browser:
        page = browser.new_page()
        page.evaluate("(html) => { document.body.innerHTML = window.drawn = html; }", html)
        assert submit(page) == (0, {})
        for name, (_, given, value) in INPUTS.items():
            page.evaluate(CHANGE, [name, given])
            assert submit(page) == (1, {name: value})
