"""A recipe form with its pending edits beside it. Each tab has its own draft.

It has no login and no CSRF token, so it is for loopback only.
"""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Literal
from uuid import UUID, uuid4

from fastapi import FastAPI, Form, Request
from fastapi.responses import PlainTextResponse, RedirectResponse
from fastapi.templating import Jinja2Templates
from pydantic import BaseModel, Field

from draftwork import ConflictError, DraftworkError, Engine
from draftwork.review import Review
from draftwork.schema import Key, Text
from draftwork.store import DraftExistsError, DraftStore


class Step(BaseModel):
    id: int
    name: str = Field(min_length=1)
    minutes: int = Field(gt=0)


class Recipe(BaseModel):
    title: str = Field(min_length=1)
    notes: Annotated[str, Text()]
    steps: Annotated[list[Step], Key("id", ordered=True)]


class Posted(BaseModel):
    """Every button posts the whole form, so that nothing typed is lost."""

    revision: int
    title: str = ""
    notes: str = ""
    id: list[int] = []
    name: list[str] = []
    minutes: list[int] = []
    op: str = "null"

    def document(self):
        rows = zip(self.id, self.name, self.minutes, strict=False)
        steps = [{"id": id, "name": name, "minutes": minutes} for id, name, minutes in rows]
        return {"title": self.title, "notes": self.notes.replace("\r\n", "\n"), "steps": steps}


Action = Literal["update", "add", "remove", "up", "undo", "redo", "restore", "accept", "save"]
Keep = Literal["raise", "ours", "theirs"]
HERE, SAVED = Path(__file__).parent, "saved"
app, templates = FastAPI(), Jinja2Templates(HERE)
store = DraftStore(os.environ.get("DRAFTS_URL", "sqlite:///drafts.db"), schema=Recipe)
with suppress(DraftExistsError):
    first = Recipe.model_validate_json((HERE / "before.json").read_bytes())
    store.create(SAVED, Engine(first, history_limit=0))


@app.get("/")
def open_tab():
    tab = str(uuid4())
    store.create(tab, Engine(store.load(SAVED).base, validate=True))
    return RedirectResponse(f"/drafts/{tab}/", 303)


@app.get("/drafts/{tab}/")
def show(request: Request, tab: UUID):
    return page(request, str(tab))


def page(request, tab, **notices):
    revision, engine = store.revision(tab), store.load(tab)
    ops = engine.diff(include_unchanged=True, moves="minimal")
    review = Review(ops).fragment(actions={"Restore": "restore", "Accept": "accept"})
    errors = {violation.path: violation.message for violation in engine.validate()}
    context = {"engine": engine, "revision": revision, "review": review, "errors": errors}
    return templates.TemplateResponse(request, "app.html", context | notices)


@app.post("/drafts/{tab}/{action}")
def act(
    request: Request,
    tab: UUID,
    action: Action,
    form: Annotated[Posted, Form()],
    row: int = 0,
    keep: Keep = "raise",
):
    with store.edit(str(tab), expected_revision=form.revision) as engine:
        engine.update(form.document())
        try:
            match action:
                case "add":
                    engine.add("steps[-]", {"id": uuid4().int >> 96, "name": "", "minutes": 5})
                case "remove":
                    engine.delete(f"steps[{row}]")
                case "up":
                    engine.move(f"steps[{row}]", f"steps[{row - 1}]")
                case "undo" | "redo":
                    getattr(engine, action)()
                case "restore":
                    engine.restore(json.loads(form.op))
                case "accept" | "save":
                    save(engine, json.loads(form.op), keep)
            return RedirectResponse(".", 303)
        except DraftworkError as error:
            problem = error
    conflicts = problem.conflicts if isinstance(problem, ConflictError) else []
    return page(request, str(tab), problem=problem, conflicts=conflicts)


def save(engine, op, keep):
    """Publish one change, or with no op all of them, on top of what other tabs have saved."""
    with engine.transaction(), store.edit(SAVED) as saved:
        engine.rebase(saved.base, on_conflict=keep)
        engine.accept(op)
        saved.rebase(engine.base)


@app.exception_handler(DraftworkError)
def refuse(_request, error):
    return PlainTextResponse(f"{error}\n\nGo back and reload the page.", 409)
