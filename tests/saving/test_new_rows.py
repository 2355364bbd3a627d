"""A row of an assigned array has a provisional key from the moment that it enters the draft."""

from dataclasses import dataclass
from typing import Annotated
from uuid import UUID

import pytest
from pydantic import BaseModel, ConfigDict, Field, SecretStr, model_validator

from draftwork import Engine, SchemaError
from draftwork.review import Review
from draftwork.schema import Key, Schema

from helpers import Page, ids, keyed

PARTS = {"x-key": "id", "x-key-assigned": True}
ROW = {
    "required": ["id"],
    "properties": {
        "id": {"type": "integer", "readOnly": True},
        "sku": {"type": "string"},
        "rebate": {"type": "integer"},
        "parts": PARTS | {"items": {"properties": {"name": {"type": "string"}}}},
    },
}
SCHEMA = {"properties": {"rows": PARTS | {"items": ROW}}}
FIRST = {"id": 1, "sku": "a"}


@pytest.fixture
def engine():
    return Engine({"rows": [FIRST]}, schema=SCHEMA)


def is_provisional(key):
    return isinstance(key, str) and key.startswith("new:")


WAYS_IN = {
    "add": lambda engine, row: engine.add("rows[-]", row),
    "replace": lambda engine, row: engine.replace("$", {"rows": [FIRST, row]}),
    "update": lambda engine, row: engine.update({"rows": [FIRST, row]}),
    "whole": lambda engine, row: engine.update({"rows": [FIRST, row]}, merge=False),
    "keep_rows": lambda engine, row: engine.update({"rows": [row]}, keep_rows=True, coerce=True),
    "merge patch": lambda engine, row: engine.apply_merge_patch({"rows": [FIRST, row]}),
    "patch": lambda e, row: e.apply_json_patch([{"op": "add", "path": "/rows/-", "value": row}]),
    "import": lambda e, row: e.import_changes([{"op": "add", "path": "rows[-]", "value": row}]),
    "move": lambda engine, row: (engine.add("spare", row), engine.move("spare", "rows[-]")),
    "lens": lambda engine, row: engine.get_node_engine("rows").add("[-]", row),
}


@pytest.mark.parametrize("way", WAYS_IN)
@pytest.mark.parametrize("blank", [{}, {"id": None}, {"id": ""}, {"id": " "}])
def test_every_edit_keys_new_rows_at_any_depth(engine, way, blank):
    with engine.transaction():
        WAYS_IN[way](engine, {**blank, "sku": "x", "parts": [blank, blank]})
    row = engine.draft["rows"][1]
    keys = [row["id"], *(part["id"] for part in row["parts"])]
    assert all(map(is_provisional, keys)) and len(set(keys)) == 3 and engine.validate() == []
    replayed = Engine(engine.base, schema=SCHEMA)
    replayed.import_changes(engine.export_changes())
    assert engine.undo() and engine.redo() and engine.draft["rows"][1] == row
    assert replayed.draft == engine.draft


def test_a_copy_or_a_row_that_lost_its_key_is_new(engine):
    engine.add("rows[0].parts", [{"id": 5}])
    engine.copy("rows[0]", "rows[-]")
    engine.apply_json_patch([{"op": "copy", "from": "/rows/0", "path": "/rows/-"}])
    engine.delete("rows[0].id")
    keys = [*ids(engine.draft), *(row["parts"][0]["id"] for row in engine.draft["rows"][1:])]
    assert all(map(is_provisional, keys)) and len(set(keys)) == 5


FORM = {"rows[0].id": "1", "rows[1].id": "", "rows[1].sku": "x", "rows[1].parts[0].name": "p"}
BODY = {"rows": [FIRST, *[{"id": None, "sku": "x", "parts": [{"name": "p"}]}] * 2]}


@pytest.mark.parametrize(
    "post",
    [
        lambda engine: engine.update_form(FORM),
        lambda engine: engine.update(BODY),
        lambda engine: engine.update(BODY, merge=False),
        lambda engine: engine.apply_merge_patch(BODY),
    ],
)
def test_the_same_post_twice_is_no_edit(engine, post):
    post(engine)
    draft = engine.draft
    post(engine)
    assert engine.draft == draft and len(engine.undo_steps) == 1


def test_a_long_post_in_another_order_keeps_its_new_rows(engine):
    listed = [{"sku": f"s{number}"} for number in range(200)]
    engine.update({"rows": listed})
    keys = ids(engine.draft)
    engine.update({"rows": listed[::-1]})
    assert ids(engine.draft) == keys[::-1]


def test_a_posted_row_with_a_blank_key_inherits_nothing(engine):
    engine.add("rows[-]", {"sku": "x", "rebate": 50})
    engine.update_form({"rows[0].id": "", "rows[0].sku": "other"}, fields=["rows[*].sku"])
    assert engine.draft["rows"][0].keys() == {"id", "sku"}


def test_a_row_that_the_post_names_is_not_also_repeated(engine):
    engine.add("rows[-]", {"id": "new:1", "sku": "x"})
    engine.update({"rows": [{"sku": "x"}, {"id": "new:1"}]})
    assert ids(engine.draft)[1] == "new:1" != ids(engine.draft)[0]


def test_with_keep_rows_a_blank_key_is_always_new_and_a_provisional_one_patches(engine):
    engine.update({"rows": [{"sku": "x"}]}, keep_rows=True)
    engine.update({"rows": [{"sku": "x"}]}, keep_rows=True)
    engine.update({"rows": [{"id": ids(engine.draft)[1], "sku": "y"}]}, keep_rows=True)
    assert [row["sku"] for row in engine.draft["rows"]] == ["a", "y", "x"]


def test_a_client_makes_its_own_key_and_posts_by_it(engine):
    for sku in ("x", "y"):
        engine.update_form({"rows[0].id": "1", "rows[1].id": "new:7", "rows[1].sku": sku})
        assert engine.draft["rows"][1] == {"id": "new:7", "sku": sku}


@pytest.mark.parametrize("key", ["1", " 1 ", "01"])
def test_an_id_that_comes_as_text_names_its_row(engine, key):
    engine.update({"rows": [{"id": key, "sku": "b"}]}, keep_rows=True)
    assert engine.draft["rows"] == [{"id": 1, "sku": "b"}]


def test_a_row_that_is_posted_under_two_parents_loses_no_edit():
    parts = PARTS | {"x-key-scope": "parts"}
    schema = PARTS | {"items": {"properties": {"parts": parts}}}
    engine = Engine([{"id": 1, "parts": [{"id": 5}]}, {"id": 2, "parts": []}], schema=schema)
    engine.update([{"id": 1, "parts": [{"id": 5, "qty": 8}]}, {"id": 2, "parts": [{"id": 5}]}])
    assert engine.draft[0]["parts"] == [{"id": 5, "qty": 8}]
    assert "duplicate identity" in engine.validate()[0].message


def test_a_post_to_the_path_of_a_row_keeps_its_key(engine):
    engine.update({"id": None, "sku": "b"}, "rows[0]")
    assert engine.draft["rows"] == [{"id": 1, "sku": "b"}]


def test_an_untouched_post_leaves_the_keyless_rows_of_the_base():
    engine = Engine({"rows": [{"id": None, "sku": "a"}]}, schema=SCHEMA)
    assert engine.update(engine.base) == engine.update_form({"rows[0].sku": "a"}) == 0


@pytest.mark.parametrize("kind", [int, int | None, UUID, str, Annotated[int, Field(gt=0)]])
def test_a_model_finds_no_fault_with_the_key_and_gets_null(kind):
    class Line(BaseModel):
        model_config = ConfigDict(frozen=True)
        key: kind = Field(alias="id")
        qty: int

        @model_validator(mode="after")
        def is_positive(self):
            assert self.qty > 0
            return self

    class Order(BaseModel):
        rows: Annotated[list[Line], Key("key", assigned=True)]

    engine = Engine(Order(rows=[]))
    engine.add("rows[-]", {"qty": 1})
    assert engine.validate() == [] and engine.to_model().rows[0].key is None
    engine.replace("rows[0].qty", 0)
    assert [found.field for found in engine.validate()] == ["rows[0]"]


def test_a_new_row_with_a_secret_can_be_posted_back_masked():
    @dataclass
    class Login:
        id: int
        token: SecretStr

    class Site(BaseModel):
        rows: Annotated[list[Login], Key("id", assigned=True)]

    engine = Engine(Site(rows=[]))
    engine.add("rows[-]", {"token": "hush"})
    assert engine.update(Schema(Site).redact(engine.draft)) == 0
    engine.mark_saved({"rows": [{"id": 4, "token": "**********"}]})
    assert engine.base == {"rows": [{"id": 4, "token": "hush"}]}


@pytest.mark.parametrize("key", [None, "new:mine"])
def test_a_review_shows_no_provisional_key(engine, key):
    engine.add("rows[-]", {"id": key, "sku": "x", "parts": [{"id": key, "name": "bolt"}, {}]})
    engine.add("rows[0].parts", [{"id": key, "name": "new: nut"}])
    for review in (Review(engine), Review(engine.diff(), schema=SCHEMA)):
        for shown in (review.text(), Page(review.fragment(actions={"Go": "/"})).text):
            assert shown.count("new:") == shown.count("new: nut") > 0 and "bolt" in shown
    engine.restore(Page(Review(engine).fragment(actions={"Go": "/"})).posted_ops()[-1])
    assert len(engine.diff()) == 1


def test_the_rule_says_whether_keys_are_assigned():
    assert Schema(SCHEMA).rule_at(["rows"]).assigned
    assert not Schema(keyed()).rule_at(["rows"]).assigned


@pytest.mark.parametrize("key", [None, "$self", ["a", "b"], "$.meta.id"])
def test_only_a_key_of_one_member_can_be_assigned(key):
    with pytest.raises(SchemaError, match="x-key-assigned"):
        Schema(keyed(key, **{"key-assigned": True}))
    with pytest.raises(SchemaError):
        Key(key, assigned=True)
