"""Valid parts are passed over before jsonschema sees them. That must hide no violation."""

import jsonschema
import pytest
from hypothesis import given
from hypothesis import strategies as st

from draftwork import Engine

from helpers import examples
from strategies import randoms

DRAFTS = [
    jsonschema.Draft4Validator,
    jsonschema.Draft6Validator,
    jsonschema.Draft7Validator,
    jsonschema.Draft201909Validator,
    jsonschema.Draft202012Validator,
]
SCALARS = [None, True, False, 0, 1, 1.0, 2.5, 2**70, "", "a", "ab"]
TYPES = ["array", "boolean", "integer", "null", "number", "object", "string"]


def value(random, depth=2):
    roll, count = random.random(), random.randint(0, 3)
    if not depth or roll < 0.4:
        return random.choice(SCALARS)
    if roll < 0.65:
        return [value(random, depth - 1) for _ in range(count)]
    return {name: value(random, depth - 1) for name in random.sample("abc", count)}


def subschema(random, draft, depth, may_refer=True):
    if draft is not DRAFTS[0] and random.random() < 0.1:
        return random.random() < 0.7

    def part():
        return subschema(random, draft, depth - 1, may_refer)

    def parts():
        return [part() for _ in range(random.randint(1, 3))]

    keywords = {
        "type": lambda: random.choice([random.choice(TYPES), random.sample(TYPES, 4)]),
        "required": lambda: random.sample("abc", 1),
        "enum": lambda: random.sample([None, True, 1, "a", [], {}], 4),
        "const": lambda: random.choice(SCALARS),
        "minimum": lambda: 1,
        "maxLength": lambda: 1,
        "minItems": lambda: 2,
        "format": lambda: "email",
    }
    if may_refer:
        keywords["$ref"] = lambda: "#/definitions/shared"
    if depth:
        keywords |= dict.fromkeys(["allOf", "anyOf", "oneOf", "prefixItems"], parts)
        keywords |= dict.fromkeys(["additionalProperties", "not", "if", "then", "else"], part)
        keywords["properties"] = lambda: {name: part() for name in random.sample("abc", 2)}
        keywords["patternProperties"] = lambda: {"^a": part()}
        keywords["items"] = part if draft is DRAFTS[-1] else random.choice([part, parts])
        keywords["contains"] = part
    return {name: keywords[name]() for name in random.sample(list(keywords), random.randint(1, 3))}


@examples(480)
@given(randoms, st.sampled_from(DRAFTS))
def test_a_value_has_violations_exactly_when_jsonschema_finds_errors(random, draft):
    schema = {
        "$schema": draft.META_SCHEMA["$schema"],
        "definitions": {"shared": subschema(random, draft, 1, may_refer=False)},
        "items": {"allOf": [subschema(random, draft, 2)]},
    }
    values = [value(random) for _ in range(12)]
    expected = {error.path[0] for error in draft(schema).iter_errors(values)}
    found = {int(v.path[2:].partition("]")[0]) for v in Engine(values, schema=schema).validate()}
    assert found == expected


def test_a_schema_that_refers_to_itself_is_checked_at_every_depth():
    schema = {"properties": {"n": {"type": "integer"}, "next": {"$ref": "#"}}}
    chain = {"n": 1, "next": {"n": 2, "next": {"n": "3", "next": {"n": 4}}}}
    assert [v.path for v in Engine(chain, schema=schema).validate()] == ["$['next']['next']['n']"]


def test_one_subschema_means_what_its_own_document_says():
    shared = {"$ref": "#/$defs/id"}
    schema = {
        "properties": {
            name: {"$id": f"urn:{name}", "$defs": {"id": {"type": kind}}, "items": shared}
            for name, kind in (("a", "integer"), ("b", "string"))
        }
    }
    found = Engine({"a": [1, "x"], "b": [1, "x"]}, schema=schema).validate()
    assert [violation.path for violation in found] == ["$['a'][1]", "$['b'][0]"]


@pytest.mark.parametrize(
    ("elements", "is_unique"),
    [
        ([1, True, "1", [1], [True], {"a": 1}, {"a": True}], True),
        ([0, False, None, "", [], {}], True),
        ([[1, 2], [2, 1]], True),
        ([1, 1.0], False),
        ([{"a": 1, "b": [2]}, 0, {"b": [2.0], "a": 1}], False),
        ([[1], [True], [1]], False),
    ],
)
def test_unique_items_compares_as_json_does(elements, is_unique):
    assert (Engine(elements, schema={"uniqueItems": True}).validate() == []) == is_unique
