"""An order form with its pending edits beside it. Each tab has its own draft.

It has no login and no CSRF token, so it is for loopback only.
"""

import json
import os
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import urlencode
from uuid import UUID, uuid4

import sqlalchemy
from fastapi import Depends, FastAPI, Request
from fastapi.datastructures import FormData
from fastapi.responses import PlainTextResponse, RedirectResponse
from fastapi.templating import Jinja2Templates

from draftwork import ConflictError, DraftworkError, Engine
from draftwork.review import Review
from draftwork.store import DraftStore

from orders import Order, OrderRecord, metadata, orders

FIELDS = ["customer", "delivery_date", "express", "door_code", "notes", "sections[*].lines"]
HERE = Path(__file__).parent
Action = Literal["update", "add", "remove", "up", "move", "undo", "redo", "restore", "save"]


async def read_form(request: Request):
    return await request.form()


Posted = Annotated[FormData, Depends(read_form)]

app, templates = FastAPI(), Jinja2Templates(HERE)
database = sqlalchemy.create_engine(os.environ.get("DRAFTS_URL", "sqlite:///drafts.db"))
store = DraftStore(database, schema=Order)
with database.begin() as connection:
    metadata.create_all(connection)
    if OrderRecord(connection).revision() is None:
        connection.execute(orders.insert().values(revision=0, fields={}))
        first = Engine({"sections": []}, schema=Order)
        first.update(json.loads((HERE / "order.json").read_bytes()))
        first.save(OrderRecord(connection))


@app.get("/")
def open_tab(author: str = "Guest"):
    with database.connect() as connection:
        order = OrderRecord(connection).read()
    tab = str(uuid4())
    store.create(tab, Engine(order, schema=Order, validate=True, undo="local"))
    return to_form(tab, author)


@app.get("/drafts/{tab}/")
def show(request: Request, tab: UUID, author: str = "Guest"):
    return page(request, tab, author)


@app.post("/drafts/{tab}/settle")
def settle(request: Request, tab: UUID, form: Posted):
    """Take in what others saved. The choices count only for the version that they were made on."""
    with editing(tab, form) as (engine, record, seen):
        choices = form if form.get("seen") == str(seen) else {}
        try:
            engine.rebase(record.read(), on_conflict=choices)
            return to_form(tab, form["author"])
        except ConflictError as error:
            problem = error
    return page(request, tab, form["author"], problem, seen=seen, choices=choices)


@app.post("/drafts/{tab}/{action}")
def act(request: Request, tab: UUID, action: Action, form: Posted, section: int = 0, row: int = 0):
    """Every button posts the whole form, so that nothing typed is lost."""
    author, op = form["author"], json.loads(form.get("op", "null"))
    with editing(tab, form) as (engine, record, seen):
        with engine.transaction("Edit fields", author=author):
            engine.update_form(form, fields=FIELDS)
        try:
            match action:
                case "undo":
                    engine.undo()
                case "redo":
                    engine.redo()
                case "restore":
                    with engine.transaction("Restore a change", author=author):
                        engine.restore(op)
                case "save":  # One change or all of them, on top of what other tabs have saved.
                    engine.save(record, op)
                case "add" | "remove" | "up" | "move":
                    rearrange(engine, action, section, row, author)
            return to_form(tab, author)
        except DraftworkError as error:
            problem = error
    return page(request, tab, author, problem, seen=seen, choices={})


def rearrange(engine, action, section, row, author):
    lines = f"sections[{section}].lines"
    line, following = f"{lines}[{row}]", (section + 1) % len(engine.draft["sections"])
    name = engine.get_value(f"{line}.product", "") if action != "add" else ""
    verb = {"add": "Add", "remove": "Remove"}.get(action, "Move")
    with engine.transaction(f"{verb} {name or 'a line'}", author=author):
        match action:
            case "add":
                engine.add(f"{lines}[-]", {"product": "", "unit_price": "0.00", "quantity": 1})
            case "remove":
                engine.delete(line)
            case "up":
                engine.move(line, f"{lines}[{row - 1}]")
            case "move":
                engine.move(line, f"sections[{following}].lines[-]")


@contextmanager
def editing(tab, form):
    """The tab's draft, the saved order and its revision, in one database transaction."""
    with database.begin() as connection:
        record = OrderRecord(connection)
        with store.using(connection).edit(str(tab), int(form["revision"])) as engine:
            connection.execute(orders.update().values(revision=orders.c.revision))  # Lock it.
            yield engine, record, record.revision()


def page(request, tab, author, problem=None, **more):
    revision, engine = store.revision(str(tab)), store.load(str(tab))
    if isinstance(problem, ConflictError):
        review = Review.of_conflicts(problem.conflicts).fragment(actions={"Use these": "settle"})
    else:
        review = Review(engine).fragment(actions={"Restore": "restore", "Save": "save"})
    errors = {violation.field: violation.message for violation in engine.validate()}
    context = {"engine": engine, "revision": revision, "review": review, "errors": errors}
    return templates.TemplateResponse(
        request, "app.html", {**context, "author": author, "problem": problem, **more}
    )


def to_form(tab, author):
    return RedirectResponse(f"/drafts/{tab}/?{urlencode({'author': author})}", 303)


@app.exception_handler(DraftworkError)
def refuse(_request, error):
    return PlainTextResponse(f"{error}\n\nGo back and reload the page.", 409)
