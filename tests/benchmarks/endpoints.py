"""A whole request and its validation, against the same work done by hand."""

import json
import sqlite3
import tempfile
from contextlib import closing
from functools import partial
from itertools import count
from typing import Annotated

import jsonschema
import patchdiff
from pydantic import BaseModel

from draftwork import Engine
from draftwork.schema import Key
from draftwork.store import DraftStore

from measure import RATIO_COLUMNS, ratio, table
from workloads import document, reparsed


class Address(BaseModel):
    city: str
    zip: str


class Row(BaseModel):
    id: int
    name: str
    email: str
    active: bool
    score: float
    tags: list[str]
    address: Address


class People(BaseModel):
    title: str
    rows: Annotated[list[Row], Key("id")]


def with_draftwork(store, posted):
    with store.edit("people") as engine:
        if isinstance(posted, str):
            engine.update({"name": posted}, "rows[7]")
        else:
            engine.update(posted)
        return engine.diff(), engine.validate()


def by_hand(database, posted):
    """It has no undo, and finds a row by its index."""
    query = "select revision, base, draft from drafts where id = 'people'"
    revision, base, draft = database.execute(query).fetchone()
    base, draft = json.loads(base), json.loads(draft)
    if isinstance(posted, str):
        draft["rows"][7]["name"] = posted
    else:
        draft.update(posted)
    changes, model = patchdiff.diff(base, draft), People.model_validate(draft)
    with database:
        database.execute(
            "update drafts set revision = ?, draft = ? where id = 'people' and revision = ?",
            (revision + 1, json.dumps(draft), revision),
        )
    return changes, model


def requests():
    table("A whole request", *RATIO_COLUMNS)
    for size in (200, 10_000):
        with (
            tempfile.TemporaryDirectory() as folder,
            DraftStore(f"sqlite:///{folder}/store.db", People) as store,
            closing(sqlite3.connect(f"{folder}/own.db")) as database,
        ):
            base, names = document(size), (f"typed {number}" for number in count())
            # Both keep one draft, however many requests the race takes.
            store.create("people", Engine(base, schema=People, history_limit=20))
            with database:
                database.execute("create table drafts (id primary key, revision, base, draft)")
                database.execute(
                    "insert into drafts values ('people', 1, ?, ?)", [json.dumps(base)] * 2
                )

            def whole_form(base=base, names=names):
                posted = reparsed(base)
                posted["rows"][7]["name"] = next(names)
                return posted

            for case, post in (("one field", names.__next__), ("all rows", whole_form)):
                ours, theirs = partial(with_draftwork, store), partial(by_hand, database)
                ratio(f"{size:,} rows, {case} posted", (ours, post), "by hand", (theirs, post))


def validation():
    table("Validation", *RATIO_COLUMNS)
    schema = People.model_json_schema()
    checker = jsonschema.Draft202012Validator(schema)
    for size in (200, 10_000):
        valid, invalid = document(size), document(size)
        invalid["rows"][7]["score"] = "high"

        def edited(schema, score, valid=valid):
            engine = Engine(valid, schema=schema)
            engine.replace("rows[7].score", score)
            return engine

        ours = Engine.validate, partial(edited, People, 1.5)
        ratio(f"a model, {size:,} rows", ours, "pydantic", partial(People.model_validate, valid))
        ours = Engine.validate, partial(edited, schema, "high")
        case = f"a JSON Schema and one violation, {size:,} rows"
        ratio(case, ours, "jsonschema", lambda invalid=invalid: list(checker.iter_errors(invalid)))
