import copy
import dataclasses
import datetime
import decimal
import enum
import json
import pickle
import struct
import uuid

import pydantic
import pytest

import draftwork
from draftwork import Changeset, Engine, InvalidValueError, LimitError, diff, merge

from helpers import assert_same, dicts, keyed, rows

TAKERS = {
    "engine": Engine,
    "edit": lambda value: Engine({}).replace("$", value),
    "diff": lambda value: diff({}, value),
    "merge": lambda value: merge({}, value, {}),
    "changeset": lambda value: Changeset.between({}, value),
}


def nest(depth):
    value = 0
    for _ in range(depth):
        value = [value]
    return value


def test_snapshots_are_read_only_and_say_what_to_use():
    draft = Engine({"rows": [1]}).draft
    with pytest.raises(TypeError, match=r"Engine\.replace"):
        draft["x"] = 1
    with pytest.raises(TypeError, match=r"Engine\.add"):
        draft["rows"].append(2)
    with pytest.raises(TypeError, match=r"Engine\.delete"):
        del draft["rows"][0]


def test_snapshots_work_as_plain_data():
    draft = Engine(rows(1)).draft
    assert json.loads(json.dumps(draft)) == pickle.loads(pickle.dumps(draft)) == rows(1)
    assert pydantic.TypeAdapter(dict[str, list[dict]]).validate_python(draft) == rows(1)
    mutable = copy.deepcopy(draft)
    mutable["rows"][0]["v"] = 1
    assert (type(mutable["rows"]), draft) == (list, rows(1))


def test_an_edit_copies_only_its_path():
    engine = Engine(rows(1, 2))
    engine.replace("rows[0].v", 1)
    assert engine.draft["rows"][1] is engine.base["rows"][1]
    assert engine.base == rows(1, 2)


def test_nothing_passed_in_is_kept():
    document, value = rows(1), {"x": [1]}
    engine = Engine(document)
    engine.add("extra", value)
    (op,) = diff({}, {"extra": value})
    document["rows"].clear()
    value["x"].clear()
    assert (engine.draft, op.value) == ({**rows(1), "extra": {"x": [1]}}, {"x": [1]})


@pytest.mark.parametrize(
    ("base", "draft", "differs"),
    [
        ([1], [True], True),
        ([0], [False], True),
        ([1], ["1"], True),
        ([2**70], [2**70 + 1], True),
        ([2**53 + 1], [float(2**53)], True),
        ({"a": None}, {}, True),
        ([1], [1.0], False),
        ({"a": 1, "b": 2}, {"b": 2, "a": 1}, False),
    ],
)
def test_equality_is_that_of_json(base, draft, differs):
    wrapped = [
        {"rows": [{"id": i, "v": v if i == 30 else 0} for i in range(50)]} for v in (base, draft)
    ]
    assert bool(diff(base, draft)) == bool(diff(*wrapped, schema=keyed())) == differs


def test_python_objects_enter_as_pydantic_writes_them():
    class Colour(enum.Enum):
        RED = "red"

    class Model(pydantic.BaseModel):
        first_name: str = pydantic.Field(alias="firstName")

    point = dataclasses.make_dataclass("Point", ["x"])(1)
    value = [(1,), Colour.RED, decimal.Decimal("1.10"), uuid.UUID(int=0), point]
    value += [datetime.datetime(2020, 1, 2, tzinfo=datetime.UTC), Model(firstName="x")]
    written = [[1], "red", "1.10", str(uuid.UUID(int=0)), {"x": 1}]
    written += ["2020-01-02T00:00:00Z", {"firstName": "x"}]
    assert_same(Engine(value).draft, written)
    assert diff(value, written) == diff(written, value) == []


@pytest.mark.parametrize("taker", TAKERS)
@pytest.mark.parametrize("bad", [float("nan"), float("inf"), {1: 2}, {1}, b"x", object])
def test_what_is_not_json_is_refused_with_its_path(taker, bad):
    with pytest.raises(InvalidValueError) as caught:
        TAKERS[taker]({"a": [0, bad]})
    assert caught.value.path == "$['a'][1]"


@pytest.mark.parametrize("bad", [float("nan"), float("inf"), {1: 2}, {1}])
def test_diff_refuses_what_is_not_json_even_if_both_sides_have_it(bad):
    with pytest.raises(InvalidValueError):
        diff({"a": [0, bad]}, {"a": [0, copy.deepcopy(bad)]})


def test_a_number_whose_bytes_resemble_nan_is_ordinary():
    (lookalike,) = struct.unpack(">d", bytes.fromhex("4000cb7ff8000000"))
    assert Engine([lookalike]).draft == [lookalike]
    assert diff([lookalike, 1], [lookalike, True])[0].path == "$[1]"


@pytest.mark.parametrize("taker", TAKERS)
def test_a_cycle_is_refused(taker):
    cycle = {"a": []}
    cycle["a"].append(cycle)
    with pytest.raises(InvalidValueError, match="contains itself"):
        TAKERS[taker](cycle)


@pytest.mark.parametrize("taker", TAKERS)
@pytest.mark.parametrize("depth", [128, 100_000])
def test_nesting_past_the_limit_is_refused(taker, depth):
    with pytest.raises(LimitError, match="128"):
        TAKERS[taker]({"a": nest(depth)})


def test_everything_works_at_the_deepest_nesting():
    def deep(leaf):
        value = {"id": 1, **leaf}
        for _ in range(63):
            value = {"id": 1, "rows": [value]}
        return value

    schema = keyed(items={"$ref": "#"})
    base, ours, theirs = deep({"v": [0]}), deep({"v": [1]}), deep({"v": [0], "w": 2})
    engine = Engine(base, schema=schema)
    engine.update(ours)
    stored = [
        Changeset.from_json(Changeset.between(base, v, schema).to_json(), schema)
        for v in (ours, theirs)
    ]
    assert stored[0].rebase(stored[1]).canonical().apply(theirs) == deep({"v": [1], "w": 2})
    assert engine.validate() == []
    engine = Engine.load(engine.dump(), schema=schema)
    engine.restore(dicts(engine.diff()))
    assert engine.draft == base


def test_edits_cannot_build_past_the_nesting_limit():
    engine = Engine({"a": nest(127), "b": {}})
    for edit in (
        lambda: engine.copy("a", "b.c"),
        lambda: engine.move("a", "b.c"),
        lambda: engine.add("x" + ".x" * 128, 1),
    ):
        with pytest.raises(LimitError):
            edit()
    assert not engine.can_undo


def test_errors_survive_pickling_with_their_fields():
    with pytest.raises(draftwork.IdentityError) as caught:
        diff(rows(1), rows(1, 1), schema=keyed())
    copied = pickle.loads(pickle.dumps(caught.value))
    assert (str(copied), copied.path, copied.indexes) == (str(caught.value), "$['rows']", (0, 1))


@pytest.mark.parametrize(
    "taker", [Engine, lambda value: draftwork.diff([], value, schema={"x-key": "$self"})]
)
def test_an_integer_too_long_to_print_is_refused(taker):
    assert taker([10**4300 - 1])
    with pytest.raises(LimitError, match=r"\$\[0\]: an integer may have 4,300 digits"):
        taker([-(10**4300)])


@pytest.mark.parametrize(("old", "new"), [(1, "1"), (1.5, "1.50"), (0, "0")])
def test_a_number_that_becomes_a_decimal_is_a_change(old, new):
    for wrap in (lambda value: value, lambda value: {"v": value}, lambda value: [{"v": [value]}]):
        (op,) = diff(wrap(old), wrap(decimal.Decimal(new)))
        assert (op.old_value, op.value) == (old, new)
