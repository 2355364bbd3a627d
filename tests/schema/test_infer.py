"""`infer` keys an array only by a naming member that every version bears out."""

import pytest

from draftwork import diff
from draftwork.schema import infer

from helpers import brief

SEQUENCE = {"x-sequence": True}


def by(key):
    return {"x-key": key, "x-ordered": True}


@pytest.mark.parametrize(
    ("versions", "rule"),
    [
        ([[{"id": 1, "name": "a"}], []], by("id")),
        ([[{"id": 1, "name": "a"}], [{"id": 1, "name": "a"}, {"id": 1, "name": "b"}]], by("name")),
        ([[{"id": 1}], [{"id": 1}, {"id": None}]], SEQUENCE),
        ([[{"id": 1}, {"id": 1.0}]], SEQUENCE),
        ([[{"id": True}]], SEQUENCE),
        ([[{"sku": "a"}, {"sku": "b"}]], SEQUENCE),
        ([[{"id": 1}, "x"]], SEQUENCE),
        ([[], []], SEQUENCE),
    ],
)
def test_the_rule_of_an_array(versions, rule):
    assert infer(*versions) == rule


def test_arrays_at_one_place_in_all_rows_share_a_rule():
    rows = [{"id": 1, "a": [{"key": 1}], "b": [{"key": 1}]}, {"id": 2, "a": [{"key": 1}], "b": [2]}]
    assert infer(rows) == by("id") | {"items": {"properties": {"a": by("key"), "b": SEQUENCE}}}


def test_an_inferred_schema_sees_one_insert_as_one_add():
    base = {"rows": [{"slug": slug} for slug in "abc"]}
    draft = {"rows": [{"slug": slug} for slug in "xabc"]}
    assert brief(diff(base, draft, schema=infer(base, draft), moves="minimal")) == [("add", "x")]
