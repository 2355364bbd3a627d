from typing import Annotated

import pytest
from pydantic import BaseModel, Field, field_validator

from draftwork import Engine, InvalidDraftError
from draftwork.schema import Key

from helpers import keyed, rows

ROW = {"required": ["v"], "properties": {"v": {"type": "integer"}, "made": {"readOnly": True}}}


def places(engine):
    return [violation.path for violation in engine.validate()]


def test_each_violation_is_at_its_field():
    engine = Engine(rows(1, 2), schema=keyed(items=ROW))
    assert places(engine) == []
    engine.replace("rows[0].v", "x")
    engine.add("rows[-]", {"id": 2})
    assert places(engine) == ["$['rows'][0]['v']", "$['rows'][2]['v']", "$['rows'][2]['id']"]


def test_read_only_values_are_guarded_by_identity():
    engine = Engine(
        {"rows": [{"id": n, "v": 0, "made": n} for n in (1, 2)]}, schema=keyed(items=ROW)
    )
    engine.delete("rows[0]")
    engine.add("rows[-]", {"id": 3, "v": 0, "made": 3})
    assert places(engine) == []
    engine.replace("rows[0].made", 1)
    assert places(engine) == ["$['rows'][0]['made']"]


@pytest.mark.parametrize(
    "schema",
    [
        {
            "$schema": "http://json-schema.org/draft-04/schema#",
            "minimum": 0,
            "exclusiveMinimum": True,
        },
        {"$schema": "http://json-schema.org/draft-07/schema#", "exclusiveMinimum": 0},
        {"$schema": "https://json-schema.org/draft/2020-12/schema", "exclusiveMinimum": 0},
    ],
)
def test_each_draft_has_its_own_meaning(schema):
    assert (places(Engine(0, schema=schema)), places(Engine(1, schema=schema))) == (["$"], [])


def test_a_models_own_validators_count():
    class Person(BaseModel):
        id: int
        first_name: str = Field(alias="firstName")

        @field_validator("first_name")
        @classmethod
        def capitalised(cls, name):
            if name.islower():
                raise ValueError("start with a capital")
            return name

    class Team(BaseModel):
        people: Annotated[list[Person], Key("id")] | None

    (violation,) = Engine({"people": [{"id": 1, "firstName": "x"}]}, schema=Team).validate()
    assert (violation.path, violation.message) == (
        "$['people'][0]['firstName']",
        "start with a capital",
    )


def test_accept_judges_the_new_base():
    engine = Engine(rows(1, 2), schema=keyed(items=ROW), validate=True)
    engine.replace("rows[0].v", 1)
    engine.replace("rows[1].v", "x")
    good, bad = engine.diff()
    for ops in (None, bad):
        with pytest.raises(InvalidDraftError) as caught:
            engine.accept(ops)
        assert [violation.path for violation in caught.value.violations] == ["$['rows'][1]['v']"]
    engine.accept(good)
    assert engine.base["rows"] == [{"id": 1, "v": 1}, {"id": 2, "v": 0}]
