"""A program as a user would write it. CI runs it, and strict mypy on it, against the wheel."""

from typing import Annotated, assert_never

from pydantic import BaseModel

import draftwork
from draftwork import (
    Add,
    Changeset,
    Conflict,
    Engine,
    Lens,
    Move,
    Op,
    Remove,
    Replace,
    Unchanged,
    UndoStep,
)
from draftwork.replica import Replica
from draftwork.review import WORDS, Review
from draftwork.schema import Key, Schema, Text, infer
from draftwork.text import TextChangeset


class Step(BaseModel):
    id: int
    name: Annotated[str, Text()]


class Plan(BaseModel):
    steps: Annotated[list[Step], Key("id", ordered=True, scope="steps", label="name")]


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

editor = Engine(Plan(steps=[Step(id=1, name="mix")]), undo="local")
with editor.transaction("Rename", author="ann", coalesce=["name", 1]):
    posted = {"steps[0].id": "1", "steps[0].name": "stir"}
    edits: int = editor.update_form(posted, fields=["steps[*].name"])
step: UndoStep | None = editor.blame(editor.diff()[0])
assert step is not None and step.time is not None and editor.undo_steps == [step]
assert editor.last_change == step.addresses and [v.field for v in editor.validate()] == []
assert Review(editor, words=dict(WORDS)).to_dict()

theirs = Plan(steps=[Step(id=1, name="whisk")])
try:
    editor.rebase(theirs)
except draftwork.ConflictError as error:
    page: str = Review.of_conflicts(error.conflicts, schema=Plan).html()
    editor.rebase(theirs, on_conflict={conflict.path: "ours" for conflict in error.conflicts})
plan: Plan = editor.to_model()
editor.mark_saved(plan)
editor.apply_merge_patch({})
editor.migrate(lambda document: document, Plan)
assert plan.steps[0].name == "stir" and schema.redact(plan) == editor.base
assert Schema(infer(editor.base, editor.draft)).rule_at(("steps",)).scope is None
