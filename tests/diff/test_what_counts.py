"""Alike values, managed members and keyed objects, in every place that speaks of a change."""

import copy
import json
import pickle
from collections import Counter
from decimal import Decimal
from typing import Annotated

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import BaseModel, computed_field

from draftwork import (
    Changeset,
    ConflictError,
    Engine,
    IdentityError,
    InvalidValueError,
    PathError,
    SchemaError,
    StaleError,
    diff,
    merge,
)
from draftwork.replica import Replica
from draftwork.review import Review
from draftwork.schema import Alike, Key, Managed, Schema

from helpers import FORMS, Page, assert_same, command
from strategies import SCHEMA, assert_alike, histories, meaning


def alike(*words, **more):
    return {"x-alike": list(words), **more}


ALIKE = [
    (alike("empty"), None, {"a": {"b": ""}}),
    (alike("empty", "space"), " \n", []),
    (alike("case"), "Straße", "STRASSE"),
    (alike("space"), " a \t b\n", "a b"),
    (alike("number"), "5.0", 5),
    (alike("number"), "1e-2", 0.01),
    (alike("json"), '{"a": 1.0, "b": [2]}', '{"b":[2],"a":1}'),
    (alike("order"), [[1, 2], [3], 4, 4], [4, [3], 4, [2, 1]]),
    (alike("order", **{"x-tolerance": 0.1}), [{"kg": 1}, {"kg": 5}], [{"kg": 5.1}, {"kg": 0.9}]),
    (alike("case", **{"x-key": "$self"}), ["TCP", "udp"], ["tcp", "UDP"]),
    (alike("case", **{"x-key": ["a", "b"]}), [{"a": "X", "b": 1}], [{"a": "x", "b": 1}]),
    ({"x-tolerance": 0.1}, 1.0, 1.1),
    ({"format": "decimal"}, "2.50", "2.5"),
    ({"format": "date-time"}, "2026-01-01T01:00:00+01:00", "2026-01-01T00:00:00Z"),
    ({"format": "time"}, "09:30", "09:30:00"),
    ({"format": "uuid"}, "A" * 32, "aaaaaaaa-aaaa-aaaa-aaaa-aaaaaaaaaaaa"),
    ({"format": "color"}, "#FA0", "#ffaa00"),
]
UNLIKE = [
    (alike("empty"), None, 0),
    (alike("empty"), "", False),
    (alike("empty"), [], [None]),
    (alike("space"), "a b", "ab"),
    (alike("number"), "1", True),
    (alike("number"), "0.1000000000000000000000000000000001", "0.1"),
    (alike("number"), "NaN", "nan"),
    (alike("number"), "1e999999999", "2e999999999"),
    (alike("json"), "[1]", "[true]"),
    (alike("json"), "{a: 1}", "{a:1}"),
    (alike("json"), '{"a": 1, "a": 2}', '{"a": 2}'),
    (alike("order"), [1, 1, 2], [1, 2, 2]),
    (alike("case", items=alike()), ["a"], ["A"]),
    (alike("case", items={"x-secret": True}), ["hush"], ["HUSH"]),
    ({"x-tolerance": 1}, 0, True),
    ({"x-tolerance": 1, "x-key": "$self"}, [1], [2]),
    ({"x-tolerance": 1, "x-key": "id"}, [{"id": 1}], [{"id": 2}]),
    ({"x-tolerance": 1, "x-key": "id"}, {"id": 1}, {"id": 2}),
    ({"format": "date-time"}, "2026-01-01T00:00:00.0000001Z", "2026-01-01T00:00:00.0000002Z"),
    ({"format": "date-time"}, "2026-01-01T00:00:00", "2026-01-01T00:00:00Z"),
]


@pytest.mark.parametrize(("rule", "old", "new"), ALIKE)
def test_alike_values_are_no_change_anywhere_but_stay_exact_in_patches(rule, old, new):
    schema, base, draft = {"properties": {"v": rule}}, {"v": old}, {"v": new}
    assert diff(base, draft, schema=schema) == diff(draft, base, schema=schema) == []
    engine = Engine(base, schema=schema)
    assert engine.update(draft, merge=False) == 0
    for sides in ((draft, {"v": "real"}), ({"v": "real"}, draft)):
        assert merge(base, *sides, schema=schema) == {"v": "real"}
    engine.replace("v", new)
    assert not engine.is_dirty and engine.to_json_patch()
    assert_same(engine.changeset().apply(base), draft)
    assert engine.undo() and engine.draft == base


@pytest.mark.parametrize(("rule", "old", "new"), UNLIKE)
def test_other_values_are_a_change(rule, old, new):
    schema, base, draft = {"properties": {"v": rule}}, {"v": old}, {"v": new}
    engine = Engine(base, schema=schema)
    engine.update(draft, merge=False)
    assert_same(engine.draft, draft)
    assert engine.is_dirty
    with pytest.raises(ConflictError):
        merge(base, draft, {"v": "other"}, schema=schema)


@given(histories(2))
def test_a_draft_is_dirty_exactly_if_it_has_a_diff(versions):
    engine = Engine(versions[0], schema=SCHEMA)
    engine.replace("$", versions[1])
    assert engine.is_dirty == bool(diff(*versions, schema=SCHEMA))


@given(histories(2))
def test_what_has_another_meaning_has_a_diff_and_a_respelling_has_none(versions):
    base, draft = versions
    if meaning(base) == meaning(draft):
        assert diff(base, draft, schema=SCHEMA) == []
    for name in ("mail", "kg", "heap", "codes", "payee"):
        old, new = ({n: v for n, v in side.items() if n == name} for side in versions)
        assert bool(diff(old, new, schema=SCHEMA)) == (meaning(old) != meaning(new))
    engine = Engine(base, schema=SCHEMA)
    engine.update(draft, merge=False)
    assert_alike(engine.draft, draft)
    assert engine.draft.get("stamp") == base.get("stamp")


letters = st.lists(st.sampled_from("aAbBc"), max_size=6)
BAG = alike("order", "case")


def counted(elements):
    return Counter(element.lower() for element in elements)


@given(letters, letters, st.randoms(), st.sampled_from(list(FORMS)))
def test_the_ops_of_a_bag_are_its_surplus_and_settle_in_any_order(base, draft, random, form):
    engine = Engine(base, schema=BAG)
    engine.replace("$", draft)
    ops, expected = engine.diff(), counted(draft)
    assert counted(op.value for op in ops if op.op == "add") == counted(draft) - counted(base)
    assert counted(op.value for op in ops if op.op == "remove") == counted(base) - counted(draft)
    for op in random.sample(ops, len(ops)):
        if random.random() < 0.5:
            engine.accept(FORMS[form](op))
        else:
            engine.restore(FORMS[form](op))
            expected[op.value.lower()] += 1 if op.op == "remove" else -1
    assert counted(engine.draft) == counted(engine.base) == expected


@given(letters, letters, letters)
def test_bags_merge_by_their_counts(base, ours, theirs):
    merged = counted(merge(base, ours, theirs, schema=BAG))
    for letter in "abc":
        was, one, other = (counted(side)[letter] for side in (base, ours, theirs))
        steps = one - was, other - was
        agree = steps[0] * steps[1] > 0
        fewest = was + (max(steps, key=abs) if agree else sum(steps))
        # Where both removed some of several spellings, they may have meant different ones.
        assert merged[letter] == fewest or (agree and was + sum(steps) <= merged[letter] < fewest)


def test_a_sequence_is_aligned_by_what_is_alike():
    schema = {"x-sequence": True, "x-tolerance": 0.01, **alike("case")}
    ops = diff(["a", 1, "b", 2], ["new", "A", 1.001, "B", 2.001], schema=schema)
    assert [(op.op, op.value) for op in ops] == [("add", "new")]


def test_a_row_is_found_under_any_spelling_of_its_key():
    schema = alike("case", **{"x-key": "name"})
    engine = Engine([{"name": "Tcp", "port": 1, "note": "x"}], schema=schema)
    engine.update([{"name": "TCP", "port": 2}])
    engine.update_form({"[0].name": "tcP", "[0].note": "y"})
    assert engine.draft == [{"name": "Tcp", "port": 2, "note": "y"}]
    lens, op = engine.get_node_engine("[0]"), pickle.loads(pickle.dumps(engine.diff()[0]))
    engine.rebase([{"name": "udp"}, {"name": "tcp", "port": 1, "note": "x"}])
    assert lens.path == "$[1]"
    engine.restore(op.to_dict(address=True))
    assert not engine.is_dirty
    engine.add("[-]", {"name": "UDP"})
    assert "duplicate identity" in engine.validate()[0].message
    with pytest.raises(IdentityError):
        engine.diff()


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (alike("cases"), 'v/x-alike: "cases" is not one of empty'),
        ({"x-alike": "case"}, "v/x-alike must be an array"),
        ({"x-tolerance": -1}, "v/x-tolerance must be a number, 0 or more"),
        ({"x-tolerance": True}, "v/x-tolerance must be a number"),
        ({"x-managed": "yes"}, "v/x-managed must be true or false"),
        (alike("order", **{"x-key": "id"}), "v/x-alike: 'order'"),
        (alike("order", allOf=[{"x-sequence": True}]), "v/x-alike: 'order'"),
        ({"x-key": "id", "items": {"properties": {"id": {"x-managed": True}}}}, "id: the key"),
        ({"x-key": "id", "properties": {"id": {"x-managed": True}}}, "id: the key"),
    ],
)
def test_a_bad_rule_names_its_place(rule, message):
    with pytest.raises(SchemaError, match=message):
        Schema({"properties": {"v": rule}})


def test_markers_write_the_keywords():
    class Inner(BaseModel):
        exact: Annotated[str, Alike()]
        near: Annotated[float, Alike(tolerance=0.5)]
        at: Annotated[int | None, Managed()]

    class Outer(BaseModel):
        inner: Annotated[Inner | None, Alike("case", tolerance=2)]

    exact, near, at = (Schema(Outer).rule_at(["inner", name]) for name in Inner.model_fields)
    assert (exact.alike, exact.tolerance, near.alike, near.tolerance) == (set(), 0, {"case"}, 0.5)
    assert at.managed and not near.managed
    with pytest.raises(SchemaError, match="not one of"):
        Alike("upper")


ROW = {"properties": {"at": {"x-managed": True}, "v": {}}, "required": ["at"]}
ROWS = {"x-key": "id", "items": ROW}


def test_no_post_writes_a_managed_member():
    engine = Engine([{"id": 1, "v": 0, "at": 5}], schema=ROWS)
    engine.update([{"id": 1, "v": 1, "at": 1}, {"id": 2, "at": 9}])
    engine.update([{"id": 1, "v": 2}, {"id": 2}], merge=False)
    engine.update_form({"[0].id": "1", "[0].at": "2", "[1].id": "2", "[2].at": "3"})
    assert engine.update(0, "[0].at") == engine.update(0, "[1].at") == 0
    assert engine.draft == [{"id": 1, "v": 2, "at": 5}, {"id": 2}]
    assert engine.validate() == []


def test_a_row_keeps_its_managed_member_under_another_parent():
    cards = {**ROWS, "x-key-scope": "card"}
    engine = Engine({"a": [{"id": 1, "at": 5}], "b": []}, schema={"additionalProperties": cards})
    engine.update({"a": [], "b": [{"id": 1, "at": 0}]})
    assert engine.draft["b"] == [{"id": 1, "at": 5}]


class Stamping:
    def __init__(self, rows):
        self.rows, self.written = rows, []

    def read(self):
        return self.rows

    def write(self, before, after):
        self.written.append(copy.deepcopy(after))
        self.rows = [{**row, "at": row.get("at", 0) + 1} for row in after]


@pytest.mark.parametrize("undo", ["linear", "local"])
def test_a_stale_managed_value_is_never_stored(undo):
    record = Stamping([{"id": 1, "v": 0, "at": 5}])
    engine = Engine(record.read(), schema=ROWS, undo=undo)
    engine.replace("[0]", {"id": 1, "v": 1, "at": 2})
    assert engine.preview() == [{"id": 1, "v": 1, "at": 5}]
    record.rows = [{"id": 1, "v": 0, "at": 8}]
    engine.save(record)
    assert record.written == [[{"id": 1, "v": 1, "at": 8}]] and engine.draft == record.rows
    engine.replace("[0]", {"id": 1, "v": 2, "at": 2})
    engine.accept()
    assert engine.base == engine.draft == [{"id": 1, "v": 2, "at": 9}]
    assert engine.undo() and engine.draft[0]["v"] == (2 if undo == "linear" else 1)


def test_a_delete_is_no_conflict_with_a_timestamp_and_its_button_still_works():
    row = {"id": 1, "v": "long " * 100, "at": 1}
    engine = Engine([row], schema=ROWS)
    engine.delete("[0]")
    (op,) = Page(Review(engine).fragment(actions={"Restore": "/"})).posted_ops()
    engine.rebase([{**row, "at": 2}])
    engine.restore(op)
    assert engine.draft == [{**row, "at": 2}]


def test_undo_removes_an_object_that_only_gained_a_timestamp():
    engine = Engine({}, schema={"properties": {"a": {**ROW, "required": []}}}, undo="local")
    engine.add("a", {"v": 1})
    engine.accept()
    engine.rebase({"a": {"v": 1, "at": 5}})
    assert engine.undo() and engine.draft == {}


def test_changesets_rebase_over_a_timestamp():
    base, *sides = ([{"id": 1, "v": v, "at": at}] for v, at in ((0, 1), (1, 2), (0, 3)))
    ours, theirs = (
        Changeset.from_json(Changeset.between(base, side, ROWS).to_json(), ROWS) for side in sides
    )
    assert ours.rebase(theirs).apply(sides[1]) == [{"id": 1, "v": 1, "at": 3}]


class Line(BaseModel):
    id: int
    qty: int

    @computed_field
    @property
    def total(self) -> Decimal:
        return self.qty * Decimal("1.5")


class Order(BaseModel):
    lines: Annotated[list[Line], Key("id", assigned=True)]

    @computed_field
    @property
    def count(self) -> int:
        return sum(line.qty for line in self.lines)


def order(*quantities):
    return Order(lines=[Line(id=number, qty=qty) for number, qty in enumerate(quantities)])


@pytest.mark.parametrize("undo", ["linear", "local"])
def test_computed_fields_show_never_conflict_and_are_fresh_when_settled(undo):
    assert [op.path for op in diff(order(1), order(2))] == ["$['lines'][0]", "$['count']"]
    engine = Engine(order(1, 1), undo=undo)
    engine.replace("$", order(2, 1))
    engine.rebase(order(1, 5))
    engine.add("lines[-]", {"qty": 4})
    assert engine.preview()["count"] == 11
    engine.accept(engine.diff("lines[0]"))
    assert engine.base == order(2, 5).model_dump(mode="json")
    assert (engine.draft["count"], engine.draft["lines"][2]["total"]) == (11, "6.0")
    for op in engine.diff():
        engine.accept(op)
    assert not engine.is_dirty


PAYEE = {"properties": {"payee": {"x-key": "id", "additionalProperties": {"type": "string"}}}}
OLD = {"payee": {"id": "1", "name": "A", "account": "111"}}
NEW = {"payee": {"id": "2", "name": "A"}}


@pytest.mark.parametrize(
    "post",
    [
        lambda engine: engine.update(NEW),
        lambda engine: engine.update(NEW["payee"], "payee"),
        lambda engine: engine.apply_merge_patch(NEW),
        lambda engine: engine.update_form({"payee.id": "2", "payee.name": "A"}),
    ],
)
def test_another_object_is_taken_whole_and_is_one_op(post):
    engine = Engine(OLD, schema=PAYEE)
    engine.update({"payee": {"name": "B"}})
    inner, lens = engine.diff()[0], engine.get_node_engine("payee")
    post(engine)
    assert engine.draft == NEW and engine.revert("payee.account") == 0
    assert engine.diff() == engine.diff("payee.account")
    assert [(op.op, op.path) for op in engine.diff()] == [("replace", "$['payee']")]
    with pytest.raises(PathError):
        lens.add("note", "late")
    engine.replace("payee.name", "B")
    with pytest.raises(StaleError):
        engine.accept(inner)


def test_two_sides_that_pick_one_other_object_share_nothing_with_the_old():
    ours, theirs = ({"payee": {"id": "2", name: "111"}} for name in ("account", "note"))
    assert merge(OLD, ours, theirs, schema=PAYEE) == {"payee": ours["payee"] | theirs["payee"]}


def test_another_object_does_not_get_the_old_secret():
    schema = {"x-key": "id", "properties": {"pin": {"x-secret": True}}}
    engine = Engine({"id": 1, "pin": "1234"}, schema=schema)
    with pytest.raises(InvalidValueError, match="whose"):
        engine.update({"id": 2, "pin": "**********"})


def test_an_object_that_a_save_gave_its_key_keeps_what_was_typed_meanwhile():
    engine, sent = Engine({}, schema=PAYEE), {"payee": {"name": "A"}}
    engine.update({"payee": {"name": "A", "note": "late"}})
    engine.mark_saved({"payee": {"name": "A", "id": "7"}}, sent=sent)
    assert engine.draft == {"payee": {"id": "7", "name": "A", "note": "late"}}


def test_replicas_go_by_the_rules():
    rules = {"name": alike("case"), "city": alike("case"), **ROW["properties"]}
    ann, bo = (Replica(name, {"properties": rules | PAYEE["properties"]}) for name in ("ann", "bo"))
    ann.engine.replace("$", {"name": "x", "city": "", "at": 0, **OLD})
    bo.apply_changes([ann.commit()])
    ann.engine.replace("$", {"name": "real", "city": "Rome", "at": 1, **NEW})
    noted = {**OLD["payee"], "note": "late"}
    bo.engine.replace("$", {"name": "X", "city": "ROME", "at": 2, "payee": noted})
    changes = [ann.commit(), bo.commit()]
    for replica in (ann, bo):
        replica.apply_changes(changes)
        assert replica.document == {"name": "real", "city": "ROME", "at": 2, **NEW}
        assert [conflict["path"] for conflict in replica.conflicts()] == [["payee"]]


def test_the_command_takes_the_rules(tmp_path):
    versions = {
        "base": {"ports": [1, 2], "name": "a", "kg": 1},
        "ours": {"ports": [2, 1], "name": "A", "kg": 1.001},
        "theirs": {"ports": [1, 2, 3], "name": "b", "kg": 2},
    }
    for name, version in versions.items():
        (tmp_path / name).write_text(json.dumps(version))
    rules = ["--alike", "case, order", "--tolerance", "0.01"]
    compared = command("diff", "base", "ours", "--exit-code", *rules, cwd=tmp_path)
    assert compared.returncode == 0 and "alike" in compared.stderr
    merged = json.loads(command("merge", *versions, *rules, cwd=tmp_path).stdout)
    assert {**merged, "ports": sorted(merged["ports"])} == versions["theirs"]
    refused = command("diff", "base", "ours", "--alike", "cases", cwd=tmp_path)
    assert refused.returncode == 2 and "--alike" in refused.stderr


def test_a_change_wins_over_a_value_that_is_close_to_both():
    for sides in ((1.15, 1.09), (1.09, 1.15)):
        assert merge(1.0, *sides, schema={"x-tolerance": 0.1}) == 1.15


def test_a_form_that_was_drawn_for_another_object_is_refused():
    engine = Engine(NEW, schema=PAYEE)
    with pytest.raises(StaleError):
        engine.update_form({"payee.id": "1", "payee.name": "B"}, fields=["payee.name"])
    assert engine.update_form({"payee.id": "2", "payee.name": "B"}, fields=["payee.name"]) == 1


def test_a_new_row_without_its_managed_members_is_computed_and_becomes_a_model():
    class Placed(Line):
        position: Annotated[int, Managed()]

    class Placing(Order):
        lines: Annotated[list[Placed], Key("id", assigned=True)]

    engine = Engine(Placing(lines=[]))
    engine.update({"count": 99, "lines": [{"qty": 2, "position": 7, "total": "0"}]})
    assert (engine.preview()["count"], engine.preview()["lines"][0]["total"]) == (2, "3.0")
    assert engine.to_model().lines[0].position is None


def test_a_computed_field_alone_is_nothing_to_save():
    engine, record = Engine(order(1)), Stamping(order(1))
    engine.update({"count": 99})
    engine.save(record)
    assert record.written == [] and not engine.is_dirty
