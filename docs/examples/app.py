"""An order form with its pending edits beside it. Each tab has its own draft.

A writer edits the draft, and an approver decides which of its steps reach the saved order.

It has no login and no CSRF token, so it is for loopback only.
"""

import json
import os
from contextlib import contextmanager, suppress
from decimal import Decimal, InvalidOperation
from hashlib import sha256
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import urlencode
from uuid import UUID, uuid4

import sqlalchemy
from fastapi import Depends, FastAPI, Request
from fastapi.datastructures import FormData
from fastapi.responses import PlainTextResponse, RedirectResponse, Response
from fastapi.templating import Jinja2Templates
from sqlalchemy.orm import Session
from tables import LINE_FIELDS, ORDER_FIELDS, ORDERS, Base, OrderRow

from draftwork import ConflictError, DraftworkError, Engine
from draftwork.review import STYLESHEET, Review, explain
from draftwork.schema import Schema
from draftwork.store import DraftStore

from orders import Order

FIELDS, SCHEMA = ORDER_FIELDS + LINE_FIELDS, Schema(Order)
# It is valid as it is, so that the step which adds it can be approved alone.
NEW_LINE = {"product": "New line", "unit_price": "0.00", "quantity": 1}
HERE = Path(__file__).parent
Action = Literal["update", "add", "remove", "up", "move", "undo", "redo", "restore", "submit"]
POLICY = {"Content-Security-Policy": "default-src 'self'"}


async def read_form(request: Request):
    return await request.form()


Posted = Annotated[FormData, Depends(read_form)]

app, templates = FastAPI(), Jinja2Templates(HERE)
templates.env.globals["explain"] = explain
database = sqlalchemy.create_engine(f"sqlite:///{os.environ.get('EXAMPLE_DB', HERE / 'app.db')}")
store = DraftStore(database, schema=SCHEMA)
Base.metadata.create_all(database)
with Session(database) as session, session.begin():
    if session.get(OrderRow, 1) is None:
        unsaved = ORDERS.of(OrderRow(), session)
        first = unsaved.open()
        first.update(json.loads((HERE / "order.json").read_bytes()))
        first.save(unsaved)


@app.get("/style.css")
def style():
    return Response(STYLESHEET + (HERE / "app.css").read_text("utf-8"), media_type="text/css")


@app.get("/")
def open_tab(author: str = "Guest"):
    with Session(database) as session:
        order = ORDERS.of(session.get(OrderRow, 1)).read()
    tab = str(uuid4())
    store.create(tab, Engine(order, schema=SCHEMA, validate=True, undo="local"))
    return to_form(tab, author)


@app.get("/drafts/{tab}/")
def show(request: Request, tab: UUID, author: str = "Guest"):
    return page(request, tab, author)


@app.get("/drafts/{tab}/approval")
def show_to_approver(request: Request, tab: UUID):
    return page(request, tab)


@app.post("/drafts/{tab}/approve")
def approve(request: Request, tab: UUID, form: Posted):
    """Save what a button stands for, on top of what other tabs have saved."""
    seen = None
    try:
        with editing(tab) as (engine, record):
            seen = fingerprint(record.read())
            if "step" in form:
                engine.save(record, step=form["step"])
            else:
                engine.save(record, posted_ops(form))
    except DraftworkError as error:
        return page(request, tab, problem=error, seen=seen, choices={})
    return to_approval(tab)


@app.post("/drafts/{tab}/reject")
def reject(request: Request, tab: UUID, form: Posted):
    try:
        with editing(tab) as (engine, _):
            restore(engine, form, "Reject a change", "Approver")
    except DraftworkError as error:
        return page(request, tab, problem=error)
    return to_approval(tab)


@app.post("/drafts/{tab}/settle")
def settle(request: Request, tab: UUID, form: Posted):
    """Take in what others saved. The choices count only for the version that they were made on."""
    try:
        with editing(tab) as (engine, record):
            saved = record.read()
            seen = fingerprint(saved)
            choices = form if form.get("seen") == seen else {}
            engine.rebase(saved, on_conflict=choices)
    except ConflictError as error:
        return page(request, tab, problem=error, seen=seen, choices=choices)
    return to_approval(tab)


@app.post("/drafts/{tab}/{action}")
def act(request: Request, tab: UUID, action: Action, form: Posted, section: int = 0, row: int = 0):
    """Each of the writer's buttons posts the whole form, so that nothing typed is lost."""
    author = form["author"]
    with editing(tab, int(form["revision"])) as (engine, _):
        with engine.transaction("Edit fields", author=author):
            engine.update_form(form, fields=FIELDS)
        try:
            match action:
                case "submit":
                    return to_approval(tab)
                case "undo":
                    engine.undo()
                case "redo":
                    engine.redo()
                case "restore":
                    restore(engine, form, "Take back a change", author)
                case "add" | "remove" | "up" | "move":
                    rearrange(engine, action, section, row, author)
            return to_form(tab, author)
        except DraftworkError as error:
            problem = error
    return page(request, tab, author, problem)


def posted_ops(form):
    """The ops of a button for all changes, or for one that no step explains."""
    return json.loads(form.get("ops") or form.get("op", "[]"))


def fingerprint(order):
    """It goes to the browser, where a short door code could be guessed from its hash."""
    return sha256(json.dumps(SCHEMA.redact(order)).encode()).hexdigest()


def restore(engine, form, label, author):
    with engine.transaction(label, author=author):
        if "step" in form:
            engine.restore_step(form["step"])
        else:
            engine.restore(posted_ops(form))


def rearrange(engine, action, section, row, author):
    lines = f"sections[{section}].lines"
    line, following = f"{lines}[{row}]", (section + 1) % len(engine.draft["sections"])
    name = engine.get_value(f"{line}.product", "") if action != "add" else ""
    verb = {"add": "Add", "remove": "Remove"}.get(action, "Move")
    with engine.transaction(f"{verb} {name or 'a line'}", author=author):
        match action:
            case "add":
                engine.add(f"{lines}[-]", NEW_LINE)
            case "remove":
                engine.delete(line)
            case "up":
                engine.move(line, f"{lines}[{row - 1}]")
            case "move":
                engine.move(line, f"sections[{following}].lines[-]")


@contextmanager
def editing(tab, revision=None):
    """The tab's draft and the saved order, in one database transaction.

    The approver's buttons need no revision: each names its own changes or step.
    """
    with (
        Session(database) as session,
        session.begin(),
        store.using(session).edit(str(tab), revision) as engine,
    ):
        yield engine, ORDERS.of(session.get(OrderRow, 1))


def money(price):
    """A draft may hold whatever was typed, and None shows that as it is."""
    with suppress(InvalidOperation):
        return f"€{Decimal(price):,.2f}"
    return None


def page(request, tab, author=None, problem=None, **more):
    """The form of the writer with this name, or without one the approver's page."""
    revision, engine = store.revision(str(tab)), store.load(str(tab))
    values = {"sections[*].lines[*].unit_price": money}
    if isinstance(problem, ConflictError):
        review = Review.of_conflicts(problem.conflicts, values=values)
        buttons = {"actions": {"Use these": "settle"}}
    else:
        review = Review(engine, by="step", values=values)
        buttons = {"actions": {"Take back": "restore"}}
        if author is None:
            each = {"Approve": "approve", "Reject": "reject"}
            buttons = {"actions": each, "all_actions": {"Approve all": "approve"}}
    context = {
        "engine": engine,
        "revision": revision,
        "review": review.fragment(style=False, **buttons),
        "errors": {violation.field: violation.message for violation in engine.validate()},
        "author": author,
        "problem": problem,
    }
    return templates.TemplateResponse(request, "app.html", context | more, headers=POLICY)


def to_approval(tab):
    return RedirectResponse(f"/drafts/{tab}/approval", 303)


def to_form(tab, author):
    return RedirectResponse(f"/drafts/{tab}/?{urlencode({'author': author})}", 303)


@app.exception_handler(DraftworkError)
def refuse(_request, error):
    return PlainTextResponse(f"{explain(error)}\n\nGo back and reload the page.", 409)
