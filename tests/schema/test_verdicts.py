"""JSON Schema as its authors and OpenAPI mean it."""

import pytest

from draftwork import Engine, SchemaError, diff, merge
from draftwork.schema import Schema

from helpers import FORMS, brief


def wrong(value, schema):
    return [violation.path for violation in Engine(value, schema=schema).validate()]


@pytest.mark.parametrize(
    ("pattern", "good", "bad"),
    [
        (r"^\d+$", "12", "12\n"),
        (r"^\d+$", "12", "\u0661\u0662"),
        (r"^[\w-]+$", "a_1-", "é"),
        (r"^[^\D]\S$", "1\x85", "1\ufeff"),
        (r"^\p{L}+$", "éж", "1"),
        (r"^a.b$", "a.b", "a\rb"),
        (r"\bx", "éx", "ax"),
        (r"^[$.]\u{1F600}\cJ[^]$", "$😀\n\n", "a😀\n\n"),
        (r"^(?<x>a)\k<x>$", "aa", "ab"),
    ],
)
def test_patterns_are_ecmascript(pattern, good, bad):
    assert (wrong(good, {"pattern": pattern}), wrong(bad, {"pattern": pattern})) == ([], ["$"])


@pytest.mark.parametrize("closing", ["additionalProperties", "unevaluatedProperties"])
@pytest.mark.parametrize("is_elsewhere", [False, True])
def test_unicode_classes_work_in_pattern_properties(closing, is_elsewhere):
    schema = {"patternProperties": {r"^\p{L}+$": {"type": "integer"}}, closing: False}
    if is_elsewhere:
        draft = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
        schema = Schema({"$ref": "urn:other"}, {"urn:other": schema | draft})
    assert wrong({"é": 1, "ж": "x", "1": 1}, schema) == ["$['ж']", "$['1']"]


def test_unevaluated_members_are_those_that_no_subschema_speaks_of():
    schema = {
        "$defs": {"a": {"properties": {"a": {}}}},
        "allOf": [{"$ref": "#/$defs/a"}],
        "anyOf": [{"properties": {"b": {"const": 1}}}, {"properties": {"c": {"const": 1}}}],
        "if": {"required": ["a"]},
        "then": {"properties": {"d": {}}},
        "else": {"properties": {"e": {}}},
        "unevaluatedProperties": False,
    }
    assert wrong({"a": 0, "b": 1, "c": 0, "d": 0, "e": 0}, schema) == ["$['c']", "$['e']"]


def test_multiples_are_decimal():
    assert [wrong(price, {"multipleOf": 0.01}) for price in (19.99, 5, 19.995)] == [[], [], ["$"]]


def test_openapi_30():
    price = {"type": "number", "nullable": True, "minimum": 0, "exclusiveMinimum": True}
    schema = {"items": {"$ref": "#/components/price"}, "components": {"price": price}}
    assert wrong([None, 0.5, 0, "x"], schema) == ["$[2]", "$[3]"]
    assert wrong(None, {"nullable": True, "allOf": [{"type": "object"}]}) == []
    assert wrong(5, {"maximum": 5, "exclusiveMaximum": False}) == []


def test_two_uses_of_one_generic_list_have_their_own_rules():
    def use(name, rule):
        item = {"$dynamicAnchor": "item", **rule}
        return {"$id": f"urn:{name}", "$ref": "urn:list", "$defs": {"item": item}}

    generic = {"$id": "urn:list", "items": {"$dynamicRef": "#item"}}
    generic["$defs"] = {"item": {"$dynamicAnchor": "item"}}
    uses = {"a": use("a", {"x-key": "id"}), "b": use("b", {"x-key": "sku"}), "list": generic}
    properties = {name: {"$ref": f"urn:{name}"} for name in "ab"}
    schema = Schema({"$id": "urn:root", "properties": properties, "$defs": uses})
    assert [schema.rule_at((name, 0)).key for name in "ab"] == ["id", "sku"]


@pytest.mark.parametrize("form", FORMS)
def test_a_kubernetes_set_may_hold_objects(form):
    schema, one, two = {"x-kubernetes-list-type": "set"}, {"a": 1}, {"a": 1, "b": 2}
    engine = Engine([one], schema=schema)
    engine.add("[0]", two)
    assert (brief(engine.diff()), engine.validate()) == ([("add", two)], [])
    engine.restore(FORMS[form](engine.diff()[0]))
    assert engine.draft == [one]
    assert merge([one], [two, one], [one, two, {}], schema=schema) == [two, one, {}]


@pytest.mark.parametrize("form", FORMS)
def test_a_lone_kubernetes_key_may_be_left_to_its_default(form):
    schema = {"x-kubernetes-list-type": "map", "x-kubernetes-list-map-keys": ["name"]}
    schema["items"] = {"properties": {"name": {"default": "main"}}}
    assert brief(diff([{"n": 1}], [{"n": 2}], schema=schema)) == [("replace", "main")]
    engine = Engine([{"n": 1}], schema=schema)
    engine.update([{"name": "other"}, {"n": 2}])
    assert engine.get_value(engine.diff()[1].address) == {"n": 2}
    engine.restore(FORMS[form](engine.diff()[1]))
    assert engine.draft == [{"name": "other"}, {"n": 1}]


def test_a_registry_with_a_schema_of_the_wrong_draft_is_refused():
    schema = {"$schema": "http://json-schema.org/draft-04/schema#", "id": "urn:main"}
    schema["items"] = {"id": "urn:row", "items": {"$ref": "urn:other"}}
    registry = {"urn:other": {}, "urn:newer": {"properties": {"a": True}}}
    with pytest.raises(SchemaError, match="registry is malformed for its draft"):
        Schema(schema, registry)


def test_a_recursive_reference_evaluates_the_members_of_the_outer_schema():
    below = {"$recursiveRef": "#", "unevaluatedProperties": False}
    tree = {"$id": "urn:tree", "$recursiveAnchor": True, "properties": {"below": below}}
    schema = {"$schema": "https://json-schema.org/draft/2019-09/schema", "$id": "urn:named"}
    schema |= {"$recursiveAnchor": True, "$ref": "urn:tree", "$defs": {"tree": tree}}
    schema["properties"] = {"name": {}}
    assert wrong({"below": {"name": "a", "other": 1}}, schema) == ["$['below']['other']"]
