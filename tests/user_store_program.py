"""A user's program for the store, checked like `user_program.py` once its extra is there."""

import asyncio
from datetime import timedelta
from typing import Any

import sqlalchemy
from sqlalchemy.orm import Session

from draftwork import Engine
from draftwork.store import AsyncDraftStore, DraftInfo, DraftStore


def renamed(document: dict[str, Any], from_version: int) -> dict[str, Any]:
    return {"name": document["title"]}


database = sqlalchemy.create_engine("sqlite:///drafts.db")
with DraftStore(database) as store, Session(database) as session:
    revision: int = store.using(session).create("bread", Engine({"title": "Rye"}), owner="ann")
    session.commit()
    store.save("bread", store.load("bread"), expected_revision=revision)
    drafts: list[DraftInfo] = store.list(owner="ann")
    assert drafts[0].updated_at.tzinfo and store.expire(timedelta(days=1)) == 0


async def name() -> str:
    async with (
        AsyncDraftStore("sqlite:///drafts.db", version=2, migrate=renamed) as store,
        store.edit("bread") as engine,
    ):
        return str(engine.get_value("name"))


assert asyncio.run(name()) == "Rye"
