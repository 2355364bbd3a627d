import dataclasses
import pickle

import fastapi
import pytest
from fastapi.testclient import TestClient

import draftwork
from draftwork import Add, Engine, IdentityError, Move, Op, PathError, Remove, Replace, diff

from helpers import assert_same, brief, dicts, keyed, rows

NESTED = keyed(items={"properties": {"parts": {"x-key": "sku"}}})


def test_without_a_rule_position_is_identity():
    assert dicts(diff(list("ABC"), list("BC"))) == [
        {"op": "replace", "path": "$[0]", "oldValue": "A", "value": "B"},
        {"op": "replace", "path": "$[1]", "oldValue": "B", "value": "C"},
        {"op": "remove", "path": "$[2]", "value": "C"},
    ]


def test_a_keyed_array_gives_removes_adds_and_then_matched_rows():
    draft = {"rows": [{"id": 3, "v": 1}, {"id": 4}, {"id": 1, "v": 0}]}
    assert dicts(diff(rows(1, 2, 3), draft, schema=keyed(ordered=True))) == [
        {"op": "remove", "path": "$['rows'][1]", "identity": 2, "value": {"id": 2, "v": 0}},
        {"op": "add", "path": "$['rows'][1]", "identity": 4, "value": {"id": 4}},
        {
            "op": "replace",
            "path": "$['rows'][0]",
            "identity": 3,
            "value": {"id": 3, "v": 1},
            "oldValue": {"id": 3, "v": 0},
            "displacement": -2,
            "changes": [{"op": "replace", "path": "$['rows'][0]['v']", "oldValue": 0, "value": 1}],
        },
        {"op": "move", "from": "$['rows'][0]", "to": "$['rows'][2]", "identity": 1},
    ]


def test_order_counts_only_where_declared_and_shifts_can_cancel():
    assert diff(rows(1, 2), rows(2, 1), schema=keyed()) == []
    ordered = keyed(ordered=True)
    assert brief(diff(rows(*"abc"), rows(*"ac"), schema=ordered)) == [
        ("remove", "b"),
        ("move", "c"),
    ]
    assert brief(diff(rows(*"abc"), rows(*"axc"), schema=ordered)) == [
        ("remove", "b"),
        ("add", "x"),
    ]


def test_minimal_moves_name_only_what_explains_the_order():
    ops = diff(rows(1, 2, 3, 4), rows(0, 2, 3, 4, 1), schema=keyed(ordered=True), moves="minimal")
    assert brief(ops) == [("add", 0), ("move", 1)]
    reverse = diff(rows(1, 2, 3), rows(3, 2, 1), schema=keyed(ordered=True), moves="minimal")
    assert brief(reverse) == [("move", 3), ("move", 2)]  # Of equal runs, the earliest rows stay.


def test_a_set_collapses_repeats_and_tells_true_from_one():
    ops = diff({"rows": ["a", "a", 1, None]}, {"rows": [True, "a"]}, schema=keyed("$self"))
    assert_same([op.to_dict()["identity"] for op in ops], [1, None, True])
    assert (
        diff({"rows": ["a", "a", "b"]}, {"rows": ["a", "b"]}, schema=keyed("$self", ordered=True))
        == []
    )
    with pytest.raises(IdentityError, match="holds only"):
        diff({"rows": []}, {"rows": [{}]}, schema=keyed("$self"))


def test_composite_and_path_keys():
    schema = keyed(["name", "in"], items={"properties": {"in": {"default": "query"}}})
    base = {"rows": [{"name": "a"}, {"name": "a", "in": "path"}]}
    (op,) = diff(base, {"rows": [{"name": "a", "in": "path"}]}, schema=schema)
    assert op.identity == ["a", "query"]
    assert Engine(base).get_value(op.address) == {"name": "a"}
    (op,) = diff({"rows": []}, {"rows": [{"meta": {"name": "x"}}]}, schema=keyed("$.meta.name"))
    assert op.address == "$['rows'][?@['meta']['name']=='x']"


def test_a_duplicate_identity_is_an_error_only_when_the_array_must_be_matched():
    engine = Engine({**rows(1, 2), "title": ""}, schema=keyed())
    engine.add("rows[-]", {"id": 1})
    with pytest.raises(IdentityError) as caught:
        engine.diff()
    assert (caught.value.path, caught.value.identity, caught.value.indexes) == (
        "$['rows']",
        1,
        (0, 2),
    )
    assert engine.is_dirty and engine.diff("title") == []
    engine.accept()
    engine.replace("title", "x")
    assert len(engine.diff()) == 1
    engine.replace("rows[1].v", 1)
    with pytest.raises(IdentityError):
        engine.diff()


def test_rows_without_a_key_never_vanish():
    base = {"rows": [{"id": 1}, {"v": "kept"}]}
    draft = {"rows": [{"v": "kept"}, {"id": 1}, {"v": "new"}, {"id": None}, {"v": "new"}]}
    assert dicts(diff(base, draft, schema=keyed())) == [
        {"op": "add", "path": f"$['rows'][{i}]", "value": draft["rows"][i]} for i in (2, 3, 4)
    ]


def test_a_misspelt_key_is_an_error():
    with pytest.raises(IdentityError, match="spelt"):
        diff(rows(1), rows(2), schema=keyed("Id"))


def test_keyless_rows_that_were_only_added_need_no_key():
    assert brief(diff({"rows": [{"v": 1}]}, {"rows": [{"v": 1}, {"v": 2}]}, schema=keyed())) == [
        ("add", None)
    ]


@pytest.mark.parametrize("start", [rows(), rows(1), {}])
def test_keyless_rows_that_an_engine_accepted_are_no_misspelt_key(start):
    engine = Engine(start, schema=keyed())
    engine.add("rows", [{"v": 1}])
    engine.accept()
    engine.replace("rows[0].v", 2)
    for one in (engine, Engine.load(engine.dump(), schema=keyed())):
        assert [op.op for op in one.diff()] == ["remove", "add"] and one.changeset()


def test_accepting_does_not_hide_a_misspelt_key():
    engine = Engine(rows(1), schema=keyed("Id"))
    engine.replace("rows[0].v", 1), engine.accept(), engine.replace("rows[0].v", 2)
    with pytest.raises(IdentityError, match="spelt"):
        engine.diff()


def test_a_sequence_reports_runs_and_edits_in_place():
    def changes(base, draft):
        ops = diff({"rows": base}, {"rows": draft}, schema=keyed(None, sequence=True))
        return [(op.op, op.path.removeprefix("$['rows']")) for op in ops]

    assert changes([1, 2], [0, 1, 2]) == [("add", "[0]")]
    assert changes(list("abab"), list("ab")) == [("remove", "[2]"), ("remove", "[3]")]
    base = [{"text": "first paragraph", "n": 1}, {"text": "last"}]
    draft = [{"image": 5}, {"text": "first paragraph", "n": 2}, {"text": "last"}]
    assert changes(base, draft) == [("add", "[0]"), ("replace", "[1]['n']")]


@pytest.mark.parametrize("distinct", [3, 10**9])
def test_a_long_sequence_with_scattered_inserts_reports_only_those(distinct):
    base = [n * n // 7 % distinct for n in range(30_000)]
    draft = list(base)
    for index in range(29_000, 0, -1000):
        draft.insert(index, "new")
    ops = diff({"rows": base}, {"rows": draft}, schema=keyed(None, sequence=True))
    assert [(op.op, op.value) for op in ops] == [("add", "new")] * 29


def test_include_unchanged_lists_each_row_once_in_display_order():
    ops = diff(rows(1, 2, 3, 4), rows(3, 2, 9), schema=keyed(ordered=True), include_unchanged=True)
    assert brief(ops) == [("remove", 1), ("move", 3), ("remove", 4), ("unchanged", 2), ("add", 9)]
    assert all("value" in data for data in dicts(ops))
    assert ops[3].to_dict()["displacement"] == 0


def test_an_unchanged_parent_does_not_spill_its_children():
    engine = Engine({"rows": [{"id": 1, "parts": [{"sku": "a"}]}]}, schema=NESTED)
    assert brief(engine.diff(include_unchanged=True)) == [("unchanged", 1)]
    assert brief(engine.diff("rows[0].parts", include_unchanged=True)) == [("unchanged", "a")]


def test_cascade_hides_nested_keyed_arrays_unless_named():
    engine = Engine({"rows": [{"id": 1, "parts": []}]}, schema=NESTED)
    engine.add("rows[0].parts[-]", {"sku": "a"})
    assert brief(engine.diff()[0].changes) == [("add", "a")]
    assert engine.diff(cascade=False) == []
    assert brief(engine.diff("rows[0].parts", cascade=False)) == [("add", "a")]


def test_a_path_stands_for_its_element_and_not_its_index():
    engine = Engine(rows(1, 2), schema=keyed())
    engine.delete("rows[0]")
    engine.replace("rows[0].v", 5)
    assert brief(engine.diff("$.rows[?@.id == 1]")) == [("remove", 1)]
    assert brief(engine.diff("$.rows[?@.v == 5]")) == [("replace", 2)]
    inside = engine.diff("$.rows[?@.id == 1].v")
    assert dicts(inside) == [{"op": "remove", "path": "$['rows'][0]['v']", "value": 0}]
    engine.restore(inside)
    assert engine.draft["rows"] == [{"id": 1, "v": 0}, {"id": 2, "v": 5}]


def test_a_one_off_key():
    assert brief(diff(rows(1, 2), rows(2), path="rows", key="id")) == [("remove", 1)]
    assert brief(diff(["a"], ["b", "a"], key="$self")) == [("add", "b")]
    with pytest.raises(PathError, match="no array"):
        diff(rows(1), rows(2), key="id")


@pytest.mark.parametrize("ignore", [["rows[*].v"], ["$..v"], ["$.rows[?@.id == 2]"], "rows[0].v"])
def test_ignored_changes_do_not_count(ignore):
    draft = {"rows": [{"id": 2, "v": 1}]}
    assert brief(diff(rows(1, 2), draft, schema=keyed(), ignore=ignore)) == [("remove", 1)]


def test_ops_are_immutable_and_can_be_matched_and_pickled():
    seen = []
    for op in diff({**rows(1, 2), "n": 0}, {**rows(2, 3), "n": 1}, schema=keyed(ordered=True)):
        match op:
            case Add(identity=identity) | Remove(identity=identity):
                seen.append(identity)
            case Move(from_path=source, to_path=target):
                seen.append((source, target))
            case Replace(old_value=old):
                seen.append(old)
        with pytest.raises(dataclasses.FrozenInstanceError):
            op.path = "$"
        assert pickle.loads(pickle.dumps(op)).address == op.address
    assert seen == [1, 3, ("$['rows'][1]", "$['rows'][0]"), 0]


def test_ops_are_fastapi_models():
    app = fastapi.FastAPI()
    draft = {"rows": [{"id": 2, "v": None}, {"id": 3, "v": 0}, {"id": 4}]}
    ops = diff(rows(1, 2, 3), draft, schema=keyed(ordered=True))

    @app.post("/echo")
    def echo(posted: list[Op]) -> list[Op]:
        return posted

    client = TestClient(app)
    assert client.post("/echo", json=dicts(ops)).json() == dicts(ops)
    assert client.post("/echo", json=[{"op": "add", "path": "$[*]", "value": 1}]).status_code == 422
    assert "oldValue" in client.get("/openapi.json").text


@pytest.mark.parametrize(
    "data",
    [
        None,
        {"op": "rename"},
        {"op": "add", "path": "$.a"},
        {"op": "add", "path": "$..a", "value": 1},
        {"op": "move", "from": "$.a", "to": "$.b"},
        {"op": "add", "path": "$.a", "value": 1, "address": "$[?@.a"},
        {"op": "add", "path": "$[0]", "value": 1, "identity": 1, "address": "$"},
        {"op": "add", "path": "$.a", "value": 1, "address": "$" + "['a']" * 2000},
        {"op": "replace", "path": "$.a", "value": 1, "oldValue": 0, "changes": 5},
    ],
)
def test_a_malformed_op_is_refused(data):
    with pytest.raises(draftwork.DraftworkError):
        draftwork.parse_op(data)
