import pydantic
import pytest

from draftwork import Engine, IdentityError

from helpers import assert_same, keyed, rows


def edits(start, value, schema=None, **options):
    engine = Engine(start, schema=schema)
    count = engine.update(value, **options)
    log = [(entry["op"], entry.get("path", entry.get("to"))) for entry in engine.export_changes()]
    assert count == len(log)
    return engine.draft, log


def test_an_inserted_or_deleted_run_is_just_that():
    assert edits([1, 2], [0, 1, 2])[1] == [("add", "$[0]")]
    assert edits(list("abc"), list("axybc"))[1] == [("add", "$[1]"), ("add", "$[2]")]
    assert edits(list("abcd"), list("bcde"))[1] == [("remove", "$[0]"), ("add", "$[3]")]


def test_an_unkeyed_element_is_never_merged_with_another():
    assert edits([{"a": 1}, {"b": 2}], [{"b": 2}]) == ([{"b": 2}], [("remove", "$[0]")])
    assert edits([{"a": 1}], [{"b": 2}])[0] == [{"b": 2}]


def test_a_row_both_moved_and_edited_keeps_its_edit_and_its_other_members():
    draft, log = edits(rows(1, 2, 3), {"rows": [{"id": 3, "w": 1}, {"id": 1}, {"id": 2}]}, keyed())
    assert draft["rows"] == [{"id": 3, "v": 0, "w": 1}, {"id": 1, "v": 0}, {"id": 2, "v": 0}]
    assert log == [("add", "$['rows'][2]['w']"), ("move", "$['rows'][0]")]


@pytest.mark.parametrize(
    ("options", "result"),
    [
        ({}, {"a": {"x": None, "y": 2}, "b": 3}),
        ({"merge": False}, {"a": {"x": None}}),
        ({"replace_sub_objects": True}, {"a": {"x": None}, "b": 3}),
        ({"path": "new"}, {"a": {"x": 1, "y": 2}, "b": 3, "new": {"a": {"x": None}}}),
    ],
)
def test_the_options(options, result):
    assert_same(edits({"a": {"x": 1, "y": 2}, "b": 3}, {"a": {"x": None}}, **options)[0], result)


def test_one_object_under_two_members_becomes_two_values():
    engine, shared = Engine({}), {"n": 1}
    engine.update({"a": shared, "b": shared})
    engine.replace("a.n", 2)
    assert engine.draft == {"a": {"n": 2}, "b": {"n": 1}}


def test_a_model_gives_its_set_fields_only():
    class Form(pydantic.BaseModel):
        name: str = ""
        age: int = 0

    assert edits({"name": "x", "age": 3}, Form(age=4))[0] == {"name": "x", "age": 4}
    assert edits({"name": "x", "age": 3}, Form(age=4), merge=False)[0] == {"name": "", "age": 4}


def test_an_update_that_changes_nothing_is_no_step():
    engine = Engine({"a": 1, "b": [2]})
    assert engine.update({"b": [2.0], "a": 1}, merge=False) == 0
    assert not engine.can_undo


def test_rows_with_one_identity_cannot_be_merged():
    with pytest.raises(IdentityError):
        edits(rows(1), rows(1, 1), keyed())
