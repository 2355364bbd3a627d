import hashlib

import pytest

from draftwork import Changeset, ConflictError, InvalidValueError, StaleError

from helpers import assert_same, ids, keyed, rows

read = Changeset.from_json


def seq(*mutations, schema=None):
    return read({"rows": ["seq", list(mutations)]}, schema)


def test_the_json_form():
    base = {"a": 1, "b": 2, "o": {"x": 0}, **rows(1, 2, 3, 4)}
    draft = {
        "a": 5,
        "o": {"x": 0, "y": None},
        "rows": [{"id": 3, "v": 1}, {"id": 4, "v": 0}, {"id": 1, "v": 0}, {"id": 9}],
    }
    assert Changeset.between(base, draft, keyed()).to_json() == {
        "a": ["set", 5, 1],
        "b": ["clear", 2],
        "o": ["patch", {"y": ["set", None]}],
        "rows": [
            "seq",
            [
                ["patch", 3, {"v": ["set", 1, 0]}],
                ["remove", {"id": 2, "v": 0}, 1],
                ["move", 1, 0, 2],
                ["insert", {"id": 9}, 3],
            ],
        ],
    }
    assert Changeset.between(1, [2]).to_json() == ["set", [2], 1]
    assert Changeset.between([1], [1]).to_json() == {}


def test_it_edits_its_row_after_a_reorder():
    changeset = Changeset.between(
        rows(*"abc"), {"rows": [{"id": "a", "v": 1}, {"id": "c", "v": 0}]}, keyed()
    )
    assert changeset.apply(rows(*"cba"))["rows"] == [{"id": "c", "v": 0}, {"id": "a", "v": 1}]


def test_positions_are_sequential_in_a_squash_and_in_the_canonical_form():
    assert seq(["insert", "x", 0]).squash(seq(["insert", "y", 0])).apply({"rows": ["a"]}) == {
        "rows": list("yxa")
    }
    assert seq(["remove", "a", 0], ["insert", "x", 0]).canonical().apply({"rows": ["a"]}) == {
        "rows": ["x"]
    }


def test_a_seq_then_a_set_squashes():
    squashed = seq(["insert", "x"]).squash(read({"rows": ["set", 5, ["a", "x"]]}))
    assert squashed.to_json() == {"rows": ["set", 5, ["a"]]}


def test_there_and_back_squashes_to_nothing():
    assert not read({"n": ["set", 2, 1]}).squash(read({"n": ["set", 1, 2]}))
    assert not seq(["insert", "x"]).squash(seq(["remove", "x"]))
    assert read({"n": ["set", 2, 1]}).squash(read({"n": ["set", True, 2]}))
    with pytest.raises(StaleError):
        read({"n": ["set", 2, 1]}).squash(read({"n": ["set", 4, 3]}))


@pytest.mark.parametrize("value", [0, False, None, "", ["set", "go"]])
def test_awkward_values_survive_every_operation(value):
    base, draft = {"old": value, "rows": [value]}, {"new": value, "rows": [value, value]}
    changeset, other = read(Changeset.between(base, draft).to_json()), read({"n": ["set", 1]})
    assert_same(changeset.canonical().apply(base), draft)
    assert_same(changeset.inverse().apply(draft), base)
    assert_same(changeset.squash(other).apply(base), {**draft, "n": 1})
    assert_same(changeset.rebase(other).apply({**base, "n": 1}), {**draft, "n": 1})
    assert_same(Changeset.from_compact({"rows": value}, base).apply(base)["rows"], value)


def test_the_digest_is_of_canonical_json():
    changeset = read({"b": ["set", 1.0], "a": ["set", "é"]})
    assert (
        changeset.digest() == hashlib.sha256('{"a":["set","é"],"b":["set",1]}'.encode()).hexdigest()
    )
    assert seq(["insert", "x", 0], ["insert", "y", 0]) == seq(
        ["insert", "y", 0], ["insert", "x", 1]
    )
    assert read({"n": ["set", 2**70]}) != read({"n": ["set", 2**70 + 1]})
    assert read({"n": ["set", 1]}) != read({"n": ["set", True]})


def test_compact_notation_takes_each_previous_from_the_document():
    document = {"a": 1, "b": 2, "c": 3, "o": {"x": 1}, "same": 0}
    compact = {
        "a": "x",
        "b": ["set", 5],
        "c": ["clear"],
        "d": [1],
        "o": ["patch", {"x": 2}],
        "same": 0,
    }
    assert Changeset.from_compact(compact, document).to_json() == {
        "a": ["set", "x", 1],
        "b": ["set", 5, 2],
        "c": ["clear", 3],
        "d": ["set", [1]],
        "o": ["patch", {"x": ["set", 2, 1]}],
    }


def test_a_stored_changeset_rebases_its_positions():
    ours, theirs = (
        seq(["remove", "c", 2], ["insert", "x"]),
        seq(["insert", "y", 0], ["insert", "z"]),
    )
    assert ours.rebase(theirs).to_json() == seq(["remove", "c", 3], ["insert", "x"]).to_json()
    both = read({"n": ["clear", 1], "rows": ["seq", [["remove", "a", 0]]]})
    assert not both.rebase(read(both.to_json()))


def test_a_stored_edit_of_a_deleted_row_conflicts():
    edit = seq(["patch", "b", {"v": ["set", 1, 0]}], schema=keyed())
    delete = seq(["remove", {"id": "b", "v": 0}, 1], schema=keyed())
    with pytest.raises(ConflictError) as caught:
        edit.rebase(delete)
    assert caught.value.conflicts[0].path == "$['rows'][?@['id']=='b']"
    assert ids(edit.rebase(delete, "ours").apply(rows("a", "c"))) == list("abc")


@pytest.mark.parametrize(
    "data",
    [
        5,
        {"a": 1},
        {"a": ["clear"]},
        {"a": ["set", 1, 2, 3]},
        {"a": ["seq", [["insert", 1, -1]]]},
        {"a": ["seq", [["move", 1, True, 0]]]},
        {"a": ["set", float("nan")]},
        ["clear", 1],
    ],
)
def test_a_malformed_changeset_is_refused(data):
    with pytest.raises(InvalidValueError):
        read(data)


@pytest.mark.parametrize(
    "data",
    [
        {"n": ["set", 2, True]},
        {"n": ["set", 2]},
        {"x": ["clear", None]},
        {"n": ["patch", {"a": ["set", 1]}]},
        {"rows": ["seq", [["insert", {"id": 1}, 0]]]},
        {"rows": ["seq", [["remove", {"id": 1, "v": 9}, 0]]]},
        {"rows": ["seq", [["patch", 0, {"v": ["set", 1, 0]}]]]},
    ],
)
def test_a_stale_changeset_is_refused(data):
    with pytest.raises(StaleError):
        read(data, keyed()).apply({"n": 1, **rows(1)})


def test_a_vast_position_costs_nothing():
    far = seq(["insert", "x", 10**15])
    assert far.canonical().to_json() == far.to_json()
    with pytest.raises(InvalidValueError, match="without the document"):
        far.rebase(seq(["insert", "y", 0]))
