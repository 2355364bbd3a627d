import pytest

from draftwork import DraftworkError, Engine, LimitError, StaleError

from helpers import keyed, rows


def test_a_patch_has_real_moves():
    engine = Engine(rows(1, 2, 3), schema=keyed())
    engine.move("rows[0]", "rows[2]")
    engine.add("$['a/b~']", None)
    assert engine.to_json_patch() == [
        {"op": "move", "from": "/rows/0", "path": "/rows/2"},
        {"op": "add", "path": "/a~1b~0", "value": None},
    ]


@pytest.mark.parametrize("schema", [keyed(), None])
@pytest.mark.parametrize(
    "edit", [("replace", "rows[0].v", 1), ("delete", "rows[0]"), ("move", "rows[0]", "rows[2]")]
)
def test_a_guarded_patch_refuses_a_document_whose_rows_shifted(schema, edit):
    engine = Engine(rows(1, 2, 3), schema=schema)
    getattr(engine, edit[0])(*edit[1:])
    with pytest.raises(StaleError):
        Engine(rows(2, 1, 3)).apply_json_patch(engine.to_json_patch(guard=True))


def test_a_patch_is_one_step():
    engine = Engine({"a": [1]})
    engine.apply_json_patch(
        [
            {"op": "copy", "from": "/a", "path": "/b"},
            {"op": "add", "path": "/b/-", "value": 2},
            {"op": "move", "from": "/a/0", "path": "/c"},
            {"op": "test", "path": "/c", "value": 1.0},
        ]
    )
    assert engine.draft == {"a": [], "b": [1, 2], "c": 1}
    assert engine.undo() and engine.draft == {"a": [1]}


@pytest.mark.parametrize(
    "operation",
    [
        {"op": "test", "path": "/a/0", "value": True},
        {"op": "add", "path": "/x/y", "value": 1},
        {"op": "add", "path": "/a/01", "value": 1},
        {"op": "add", "path": "a", "value": 1},
        {"op": "add", "path": "/~2", "value": 1},
        {"op": "remove", "path": "/a/-"},
        {"op": "replace", "path": "/a"},
        {"op": "move", "from": "/a", "path": "/a/0"},
        [],
    ],
)
def test_a_bad_operation_spoils_the_whole_patch(operation):
    engine = Engine({"a": [1]})
    with pytest.raises(DraftworkError, match="operation 1"):
        engine.apply_json_patch([{"op": "add", "path": "/b", "value": 1}, operation])
    assert engine.draft == {"a": [1]} and not engine.can_undo


def test_copies_cannot_double_the_document_without_end():
    with pytest.raises(LimitError):
        Engine([1]).apply_json_patch([{"op": "copy", "from": "", "path": "/-"}] * 100)
