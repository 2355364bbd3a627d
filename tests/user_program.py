"""A program as a user would write it. CI runs it, and strict mypy on it, against the wheel."""

from typing import Annotated, assert_never

from pydantic import BaseModel

import draftwork
from draftwork import Add, Changeset, Conflict, Engine, Lens, Move, Op, Remove, Replace, Unchanged
from draftwork.replica import Replica
from draftwork.review import Review
from draftwork.schema import Key, Schema, Text
from draftwork.text import TextChangeset


class Step(BaseModel):
    id: int
    name: Annotated[str, Text()]


class Plan(BaseModel):
    steps: Annotated[list[Step], Key("id", ordered=True)]


def describe(op: Op) -> str:
    match op:
        case Add() | Remove():
            return f"{op.op} {op.identity}"
        case Replace(text=TextChangeset() as text):
            return text.char_bank
        case Replace():
            return ", ".join(describe(change) for change in op.changes)
        case Move():
            return op.to_path
        case Unchanged():
            return ""
        case _:
            assert_never(op)


def prefer_ours(conflict: Conflict) -> object:
    return conflict.theirs if conflict.ours is draftwork.MISSING else conflict.ours


schema = Schema(Plan)
engine = Engine(Plan(steps=[Step(id=1, name="mix well")]), schema=schema, validate=True)
unsubscribe = engine.subscribe(lambda changed: print(changed.is_dirty))
lens: Lens = engine.get_node_engine("steps[0]")
with engine.transaction():
    touched: int = lens.replace("name", "mix gently")
unsubscribe()
assert [describe(op) for op in engine.diff(moves="minimal", ignore=["steps[*].id"])] == ["gently"]
assert "gently" in Review(engine).text()

stored = Changeset.from_json(engine.changeset().to_json(), Plan)
merged = draftwork.merge(
    engine.base, stored.apply(engine.base), engine.base, on_conflict=prefer_ours
)
settled: list[Conflict] = Engine.load(engine.dump(), schema=Plan).rebase(merged)
engine.accept([draftwork.parse_op(op.to_dict(address=True)) for op in engine.diff()])

replica = Replica(schema=Plan)
replica.engine.update(engine.base)
replica.commit("import")
assert replica.at(replica.clock) == merged
