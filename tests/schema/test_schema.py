import datetime
import decimal
from typing import Annotated, Literal

import pytest
from pydantic import BaseModel, Field

from draftwork import Engine, SchemaError, diff
from draftwork.schema import Key, Rule, Schema, Sequence, Text

from helpers import brief, keyed

KEYED = {"type": "array", "x-key": "id"}


@pytest.mark.parametrize(
    ("source", "place"),
    [
        ({"additionalProperties": KEYED}, ["any"]),
        ({"patternProperties": {"^x-": KEYED}}, ["x-a"]),
        ({"items": KEYED}, [7]),
        ({"prefixItems": [{}, KEYED]}, [1]),
        ({"items": [{}], "additionalItems": KEYED}, [1]),
        ({"allOf": [{"type": "array"}, KEYED]}, []),
        ({"anyOf": [KEYED, {"type": "null"}]}, []),
        ({"definitions": {"a": KEYED}, "$ref": "#/definitions/a"}, []),
        ({"$defs": {"a": {"$anchor": "rows", **KEYED}}, "items": {"$ref": "#rows"}}, [0]),
        (
            {"properties": {"rows": {**KEYED, "items": {"$ref": "#"}}}},
            ["rows", 0, "rows", 1, "rows"],
        ),
        ({"x-kubernetes-list-type": "map", "x-kubernetes-list-map-keys": ["id"]}, []),
        ({"x-kubernetes-patch-merge-key": "id"}, []),
        ({"x-kubernetes-list-type": "set", "x-key": "id"}, []),
    ],
)
def test_a_rule_is_found_through(source, place):
    assert Schema(source).rule_at(place) == Rule(key="id")


def test_an_outside_reference_resolves_in_the_registry_only():
    source = {"$id": "urn:test:root", "items": {"$ref": "urn:test:rows"}}
    assert Schema(source, registry={"urn:test:rows": KEYED}).rule_at([0]).key == "id"
    with pytest.raises(SchemaError, match="nothing is fetched"):
        Schema(source)


@pytest.mark.parametrize(
    "source",
    [
        5,
        {"x-key": 5},
        {"x-key": []},
        {"x-key": "$.a[*]"},
        {"x-ordered": True},
        {"x-key": "id", "x-ordered": "yes"},
        {"x-key": "id", "x-sequence": True},
        {"properties": []},
        {"patternProperties": {"(": {}}},
        {"$ref": "#/nope"},
        {"$ref": "#"},
        {"oneOf": [KEYED, {"type": "array", "x-key": "sku"}]},
    ],
)
def test_a_malformed_schema_is_refused(source):
    with pytest.raises(SchemaError):
        Schema(source)


@pytest.mark.parametrize("by_constant", [True, False])
def test_a_discriminator_or_constant_picks_the_branch(by_constant):
    def branch(name, key):
        tag = {"kind": {"const": name}} if by_constant else {}
        return {"properties": {**tag, **keyed(key)["properties"]}}

    schema = {
        "$defs": {"a": branch("a", "id"), "b": branch("b", "sku")},
        "oneOf": [{"$ref": "#/$defs/a"}, {"$ref": "#/$defs/b"}],
        **({} if by_constant else {"discriminator": {"propertyName": "kind"}}),
    }
    for kind, identity in (("a", 1), ("b", "x")):
        base = {"kind": kind, "rows": [{"id": 1, "sku": "x"}]}
        assert brief(diff(base, {**base, "rows": []}, schema=schema)) == [("remove", identity)]


class Step(BaseModel):
    step_id: int = Field(alias="stepId")
    due: datetime.date | None = None
    cost: decimal.Decimal = decimal.Decimal(0)
    children: Annotated[list["Step"], Key("step_id")] = []


class Card(BaseModel):
    kind: Literal["card"]
    charges: Annotated[list[Step], Key("step_id", "due")]


class Cash(BaseModel):
    kind: Literal["cash"]
    charges: Annotated[list[str], Key("$self")]


class Plan(BaseModel):
    steps: Annotated[list[Step], Key("step_id", ordered=True)] | None = None
    spare: Annotated[list[Step] | None, Key("step_id")] = None
    lines: Annotated[list[str], Sequence()] = []
    notes: Annotated[str, Text()] = ""
    payment: Annotated[Card | Cash, Field(discriminator="kind")] | None = None


def test_markers_put_rules_into_a_model():
    schema = Schema(Plan)
    assert schema.rule_at(["steps"]) == Rule(key="stepId", ordered=True)
    assert schema.rule_at(["spare", 0, "children", 0, "children"]) == Rule(key="stepId")
    assert schema.rule_at(["lines"]).sequence and schema.rule_at(["notes"]).text


def test_a_model_is_both_schema_and_value():
    engine = Engine(
        Plan(steps=[Step(stepId=1)], payment=Cash(kind="cash", charges=["a"])), schema=Plan
    )
    engine.add("steps[-]", Step(stepId=2, due=datetime.date(2030, 1, 2), cost="1.50"))
    engine.add("payment.charges[0]", "b")
    assert brief(engine.diff()) == [("add", 2), ("add", "b")]
    assert engine.validate() == []
    assert Plan.model_validate(engine.draft).steps[1].cost == decimal.Decimal("1.50")


def test_a_key_that_names_no_field_is_refused():
    class Misspelt(BaseModel):
        steps: Annotated[list[Step], Key("stepid")]

    with pytest.raises(SchemaError, match="names no field"):
        Schema(Misspelt)
