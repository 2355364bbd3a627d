"""`preview`, `mark_saved` and `save`."""

import pytest

from draftwork import (
    ConflictError,
    Engine,
    HistoryError,
    InvalidDraftError,
    InvalidValueError,
    StaleError,
)
from draftwork.replica import Replica

from helpers import ids, keyed, through_json

SCHEMA = keyed(ordered=True, **{"key-assigned": True})
SCHEMA["properties"]["title"] = {"type": "string"}
CARDS = {"x-key": "id", "x-ordered": True, "x-key-scope": "cards"}


def board(**rule):
    return {"x-key": "id", **rule, "items": {"properties": {"cards": CARDS | rule}}}


def order(*rows, title="a"):
    return {"title": title, "rows": [{"id": key, "sku": sku} for key, sku in rows]}


class Table:
    """A record whose next id is one more than its highest."""

    def __init__(self, document):
        self.document, self.written = document, []

    def read(self):
        return self.document

    def write(self, before, after):
        self.written.append(after)
        new = [key for key in ids(after) if isinstance(key, str)]
        keys = {key: n for n, key in enumerate(new, max(ids(before), default=0) + 1)}
        rows = [{**row, "id": keys.get(row["id"], row["id"])} for row in after["rows"]]
        self.document = {**after, "rows": rows}
        return keys


@pytest.fixture(params=["local", "linear"])
def engine(request):
    return Engine(order((1, "a")), schema=SCHEMA, undo=request.param, validate=True)


@pytest.fixture
def table():
    return Table(order((1, "a")))


def test_a_preview_is_the_base_with_some_ops_and_changes_nothing(engine):
    engine.update(order((1, "b"), title="b"))
    before = engine.dump()
    assert engine.preview(engine.diff("title")) == order((1, "a"), title="b")
    assert (engine.preview([]), engine.preview()) == (engine.base, engine.draft)
    assert engine.dump() == before


def test_saving_one_change_keeps_the_others_pending(engine, table):
    engine.replace("title", 5), engine.add("rows[-]", {"sku": "x"})
    engine.save(table, engine.diff("rows"))
    assert table.document == engine.base == order((1, "a"), (2, "x"))
    assert engine.draft == order((1, "a"), (2, "x"), title=5)


@pytest.mark.parametrize("schema", [SCHEMA, keyed()])
@pytest.mark.parametrize("keys", [None, {"$.rows[0]": 5}])
def test_typing_during_a_save_stays_and_wins(schema, keys):
    engine = Engine(order(), schema=schema, undo="local")
    engine.add("rows[-]", {"id": None, "sku": "x "})
    sent = engine.draft
    engine.replace("rows[0].sku", "x y")
    engine.mark_saved(order((5, "x"), title="A"), sent=sent, keys=keys)
    assert engine.draft == order((5, "x y"), title="A")


def test_two_people_who_add_equal_rows_get_two(engine, table):
    engine.add("rows[-]", {"sku": "x"})
    table.document = order((1, "a"), (2, "x"))
    engine.save(table)
    assert sorted(ids(table.document)) == [1, 2, 3]


def test_write_gets_no_id_that_a_client_made_up(engine, table):
    engine.add("rows[-]", {"id": 77, "sku": "x"})
    engine.save(table)
    assert ids(table.written[0])[1].startswith("new:") and ids(engine.draft) == [1, 2]


def test_with_nothing_to_write_a_save_only_takes_in_what_others_saved(engine, table):
    assert engine.save(table) == [] and not engine.can_undo
    table.document = order((1, "b"))
    engine.replace("title", "b"), engine.save(table, [])
    assert not table.written and engine.draft == order((1, "b"), title="b")


def test_each_conflict_is_asked_about_once(engine, table):
    engine.update(order((1, "mine"), title="b"))
    table.document, asked = order((1, "theirs")), []
    settled = engine.save(
        table, engine.diff("rows"), on_conflict=lambda c: asked.append(c) or "both"
    )
    assert len(asked) == 1 and settled == asked
    assert (table.document, engine.draft) == (order((1, "both")), order((1, "both"), title="b"))


def test_the_real_key_takes_the_place_of_the_old_one_everywhere(engine, table):
    with engine.transaction("Add"):
        engine.add("rows[-]", {"id": "new:1", "sku": "x"})
    lens, address = engine.get_node_engine("rows[1]"), engine.diff()[0].address
    with engine.transaction("Type"):
        lens.replace("sku", "y")
    engine.save(table)
    lens.replace("sku", "z")
    engine = Engine.load(through_json(engine.dump()), schema=SCHEMA)
    assert "new:" not in str(engine.undo_steps)
    assert engine.get_value(address) == {"id": 2, "sku": "z"}
    engine.replace("$.rows[?@.id == 'new:1'].sku", "by path")
    engine.update_form({"rows[0].id": "1", "rows[1].id": "new:1", "rows[1].sku": "by form"})
    assert engine.draft == order((1, "a"), (2, "by form"))
    drafts = [engine.draft["rows"][1:] for _ in iter(engine.undo, False)]
    assert drafts[-2:] == [[{"id": 2, "sku": "x"}], []]


def test_an_op_from_before_a_save_finds_its_row():
    schema = board(**{"x-key-assigned": True})
    engine = Engine([{"id": 1, "cards": [{"id": 7}]}], schema=schema)
    engine.add("[-]", {"id": "new:a", "cards": []}), engine.move("[0].cards[0]", "[1].cards[0]")
    add, move = (op.to_dict(address=True) for op in engine.diff())
    stored = [*engine.base, {"id": 2, "cards": []}]
    engine.mark_saved(stored, sent=engine.preview(add), keys={"new:a": 2})
    with pytest.raises(StaleError):
        engine.restore(add)
    engine.restore(move)
    assert engine.draft == stored


def test_only_the_latest_thousand_aliases_are_kept(engine, table):
    engine.update({"rows": [{"id": f"new:{n}", "sku": "x"} for n in range(1001)]})
    engine.save(table)
    found = [engine.get(f"$.rows[?@.id=='new:{n}']") for n in (0, 1, 1000)]
    assert list(map(len, found)) == [0, 1, 1]


def test_a_row_that_undo_brings_back_is_not_the_one_that_got_its_id():
    table = Table(order((1, "a"), (2, "old")))
    engine = Engine(table.document, schema=SCHEMA, undo="local")
    lens = engine.get_node_engine("rows[1]")
    engine.delete("rows[1]"), engine.save(table)
    table.document = order((1, "a"), (2, "theirs"))
    engine.save(table)
    with pytest.raises(StaleError):
        lens.replace("sku", "wrong")
    engine.undo(), engine.save(table)
    assert {row["sku"]: row["id"] for row in table.document["rows"]} == {
        "a": 1,
        "theirs": 2,
        "old": 3,
    }


def test_a_poll_that_overtakes_the_answer_of_a_save_doubles_nothing(engine):
    engine.add("rows[-]", {"id": "new:1", "sku": "x"})
    sent, stored = engine.draft, order((1, "a"), (2, "x"))
    engine.replace("rows[1].sku", "y"), engine.rebase(stored)
    engine.mark_saved(stored, sent=sent, keys={"new:1": 2})
    assert engine.draft == order((1, "a"), (2, "y"))


@pytest.mark.parametrize("end", ["commit_ephemeral", "discard_ephemeral"])
def test_a_row_keeps_its_key_when_the_block_of_its_save_ends(engine, table, end):
    engine.add("rows[-]", {"sku": "x"})
    engine.begin_ephemeral(), engine.replace("title", "b"), engine.save(table)
    getattr(engine, end)()
    if end == "commit_ephemeral":
        engine.undo()
    assert engine.draft == order((1, "a"), (2, "x"))


def test_keys_stay_through_a_migration(engine, table):
    engine.add("rows[-]", {"sku": "x"}), engine.replace("rows[1].sku", "y"), engine.save(table)
    engine.migrate(
        lambda old: {"lines": old["rows"]}, {"properties": {"lines": SCHEMA["properties"]["rows"]}}
    )
    drafts = [engine.draft["lines"][1:] for _ in iter(engine.undo, False)]
    assert drafts[-2:] == [[{"id": 2, "sku": "x"}], []]


@pytest.mark.parametrize("reloads", [False, True])
def test_undo_gives_a_saved_id_to_no_other_keyless_row(reloads):
    engine = Engine(order((1, "a")), schema=keyed(ordered=True), undo="local")
    engine.add("rows[-]", {"id": None, "sku": "x", "note": "shared"})
    with engine.transaction():
        engine.replace("rows[1].sku", "typo"), engine.delete("rows[1]")
        engine.add("rows[-]", {"id": None, "sku": "y", "note": "shared"})
    engine.mark_saved(
        {**engine.draft, "rows": [*engine.base["rows"], {**engine.draft["rows"][1], "id": 2}]}
    )
    if reloads:
        engine = Engine.load(through_json(engine.dump()), schema=keyed(ordered=True))
    assert engine.undo() and engine.draft["rows"][1] == {"id": None, "sku": "x", "note": "shared"}


@pytest.mark.parametrize("key", ["tmp1", None])
def test_a_new_card_that_was_moved_has_its_id_after_undo(key):
    engine = Engine([{"id": 1, "cards": []}, {"id": 2, "cards": []}], schema=board(), undo="local")
    engine.add("[0].cards[-]", {"id": key, "title": "x"})
    engine.move("[0].cards[0]", "[1].cards[-]")
    engine.mark_saved([{"id": 1, "cards": []}, {"id": 2, "cards": [{"id": 9, "title": "x"}]}])
    engine.undo()
    assert [column["cards"] for column in engine.draft] == [[{"id": 9, "title": "x"}], []]


@pytest.mark.parametrize(
    ("keys", "stored", "message"),
    [
        ({"new:9": 2}, [2, 3], "no new row"),
        ({1: 2}, [2, 3], "no new row"),
        ({"new:1": 9}, [2, 3], "no row that was stored"),
        ({"new:1": 2}, [2, 2], "several rows"),
        ({"new:1": 2, "new:2": 2}, [2, 3], "another row"),
        ({"new:1": 1}, [2, 3], "another row"),
        ({"new:1": None}, [2, 3], "a string or a number"),
        ({"new:1": 2, "$.rows[1]": 3}, [2, 3], "twice"),
        ([2, 3], [2, 3], "maps"),
    ],
)
def test_bad_keys_are_refused_and_change_nothing(engine, keys, stored, message):
    engine.update(order((1, "a"), ("new:1", "x"), ("new:2", "y")))
    before = engine.dump()
    with pytest.raises(InvalidValueError, match=message):
        engine.mark_saved(order((1, "a"), *zip(stored, "xy", strict=True)), keys=keys)
    assert engine.dump() == before


def test_rows_that_share_a_key_are_named_by_address():
    rows = SCHEMA["properties"]["rows"]
    engine = Engine({}, schema={"additionalProperties": rows})
    engine.update({"a": [{"id": "new:1"}], "b": [{"id": "new:1"}]})
    stored = {"a": [{"id": 5}], "b": [{"id": 6}]}
    with pytest.raises(InvalidValueError, match="by its address"):
        engine.mark_saved(stored, keys={"new:1": 5})
    engine.mark_saved(stored, keys={"$.a[?@.id=='new:1']": 5, "$.b[?@.id=='new:1']": 6})
    assert engine.update({"a": [{"id": "new:1"}], "b": [{"id": "new:1"}]}) == 0


@pytest.mark.parametrize("error", [OSError, ConflictError, InvalidDraftError, HistoryError])
def test_a_save_that_fails_leaves_the_engine_as_it_was(engine, table, error):
    def fail(before, after):
        raise OSError("disk full")

    engine.add("rows[-]", {"sku": "x"})
    table.document, table.write = order((1, "theirs"), (2, "new")), fail
    if error is ConflictError:
        engine.replace("rows[0].sku", "mine")
    elif error is InvalidDraftError:
        engine.replace("title", 5)
    elif error is HistoryError:
        engine.accept()
    before = engine.dump()
    with pytest.raises(error):
        engine.save(table)
    assert engine.dump() == before


def test_the_argument_of_mark_saved_keeps_its_old_name(engine):
    engine.mark_saved(document=order((1, "b")))
    assert engine.base == engine.draft == order((1, "b"))


def test_a_replica_has_no_record(table):
    with pytest.raises(HistoryError, match="commit"):
        Replica().engine.save(table)
