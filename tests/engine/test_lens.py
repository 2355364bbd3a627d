import pytest

from draftwork import MISSING, Engine, PathError

from helpers import brief, dicts, ids, keyed, rows


@pytest.fixture
def engine():
    return Engine(rows(1, 2, 3), schema=keyed())


def test_a_lens_follows_its_row(engine):
    lens = engine.get_node_engine("rows[1]")
    engine.delete("rows[0]")
    lens.replace("v", 5)
    assert (lens.path, lens.base, lens.draft) == (
        "$['rows'][0]",
        {"id": 2, "v": 0},
        {"id": 2, "v": 5},
    )
    assert dicts(lens.diff()) == [
        {
            "op": "replace",
            "path": "$['v']",
            "oldValue": 0,
            "value": 5,
            "absolutePath": "$['rows'][0]['v']",
        }
    ]
    assert lens.undo() and engine.draft == rows(2, 3)


def test_accept_and_decline_are_confined(engine):
    engine.replace("rows[*].v", 5)
    engine.get_node_engine("rows[0]").accept()
    second = engine.get_node_engine("rows").get_node_engine("$[1]")
    second.decline()
    assert brief(engine.diff()) == [("replace", 3)]
    assert engine.base["rows"][0]["v"] == 5 and not second.is_dirty


def test_ops_pass_between_a_lens_and_its_engine_but_not_outside(engine):
    engine.replace("rows[*].v", 5)
    first, second = engine.get_node_engine("rows[0]"), engine.get_node_engine("rows[1]")
    with pytest.raises(PathError, match="outside"):
        first.restore(second.diff())
    engine.restore(dicts(first.diff()))
    posted = dicts(second.diff())
    engine.move("rows[1]", "rows[2]")
    second.restore(posted)
    assert brief(engine.diff()) == [("replace", 3)]


def test_a_lens_on_a_deleted_row_touches_no_other(engine):
    lens = engine.get_node_engine("rows[0]")
    engine.delete("rows[0]")
    with pytest.raises(PathError, match="no longer"):
        lens.replace("v", 5)
    assert [op.op for op in lens.diff()] == ["remove"]
    lens.decline()
    assert lens.draft == {"id": 1, "v": 0} and ids(engine.draft) == [1, 2, 3]


def test_a_lens_on_a_new_row_follows_it_as_it_is_filled_in(engine):
    engine.add("rows[-]", {})
    lens = engine.get_node_engine("rows[3]")
    lens.add("v", 1)
    engine.delete("rows[0]")
    lens.add("id", 9)
    engine.move("rows[2]", "rows[0]")
    assert (lens.base, lens.draft, lens.get_base("v")) == (MISSING, {"v": 1, "id": 9}, [])


def test_a_lens_that_changed_its_key_survives_an_undo(engine):
    lens = engine.get_node_engine("rows[1]")
    lens.replace("id", 9)
    assert lens.get_value("id") == 9
    engine.undo()
    assert lens.get_value("id") == 2


def test_a_lens_follows_an_element_of_a_sequence():
    engine = Engine({"rows": [{"t": "a"}, {"t": "b"}]}, schema=keyed(None, sequence=True))
    lens = engine.get_node_engine("rows[1]")
    engine.add("rows[0]", {"t": "new"})
    assert lens.draft == {"t": "b"}


@pytest.mark.parametrize("path", ["nope", "rows[*]"])
def test_a_lens_needs_one_place(engine, path):
    with pytest.raises(PathError):
        engine.get_node_engine(path)
