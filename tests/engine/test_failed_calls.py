"""A call that raises changes nothing, whichever method it is and however late it fails."""

import inspect
from contextlib import nullcontext

import pytest
from pydantic import SecretStr

from draftwork import (
    ConflictError,
    Engine,
    HistoryError,
    IdentityError,
    InvalidDraftError,
    InvalidValueError,
    Lens,
    PathError,
    SchemaError,
    StaleError,
)

# The schema marks no secret, so an engine that takes this one notes its place in the state.
SECRET = SecretStr("hunter2")
NOT_JSON = {"token": SECRET, "z": object()}
ROWS = {"type": "array", "x-key": "id"}
SHOP = {"properties": {"qty": {"maximum": 5}, "rows": ROWS, "twins": ROWS}}
SCHEMA = {"properties": {"shop": SHOP, **SHOP["properties"]}}
PART = {"name": "old", "qty": 1, "rows": [{"id": 1}, {"id": 2}], "twins": [{"id": 1}]}
BASE = {**PART, "shop": PART}
THEIRS = {**BASE, "name": "theirs", "token": SECRET}  # It conflicts with the draft.
NEWER = {**BASE, "token": SECRET}
STALE = {"op": "replace", "path": "$['name']", "oldValue": "old", "value": "long gone"}
REPLACE_NAME = {"op": "replace", "path": "/name", "value": SECRET}
ADD_TOKEN = {"op": "add", "path": "token", "value": SECRET}
TEST_QTY = {"op": "test", "path": "/qty", "value": 0}


class CallbackError(Exception):
    pass


def fail(*_):
    raise CallbackError


def then_fail(*items):
    yield from items
    raise CallbackError


def fail_after(calls, function):
    """A callback that works so many times."""
    turns = then_fail(*range(calls))

    def callback(*arguments):
        next(turns)
        return function(*arguments)

    return callback


class Record:
    def __init__(self, stored=NEWER, *, reads=2, write=lambda before, after: None):
        self.read, self.write = fail_after(reads, lambda: stored), write


def in_transaction(*calls):
    def run(engine):
        with engine.transaction("failing"):
            for call in calls:
                call(engine)

    return run


def add_secret(engine):
    engine.add("token", SECRET)


def name_op(view):
    return view.diff("name")[0]


def save_name(make_record):
    return lambda engine: engine.save(make_record(), name_op(engine))


def once_there_are_twins(call):
    """The call fails because the draft has a duplicate identity."""
    call.prepare = lambda view: view.add("twins[-]", {"id": 1})
    return call


# For each method, some calls and the errors that they raise.
OF_BOTH = {
    "get": [(PathError, lambda v: v.get("$["))],
    "get_base": [(PathError, lambda v: v.get_base("$["))],
    "get_value": [(PathError, lambda v: v.get_value("rows[*]"))],
    "get_value_base": [(PathError, lambda v: v.get_value_base("nothing"))],
    "get_node_engine": [(PathError, lambda v: v.get_node_engine("rows[*]"))],
    "add": [
        (PathError, lambda v: v.add("rows[9]", SECRET)),
        (InvalidValueError, lambda v: v.add("new", NOT_JSON)),
    ],
    "replace": [
        (PathError, lambda v: v.replace("nothing", SECRET)),
        (InvalidValueError, lambda v: v.replace("rows[*]", NOT_JSON)),
    ],
    "delete": [(PathError, lambda v: v.delete("$["))],
    "move": [
        (PathError, lambda v: v.move("rows", "rows[0].inner")),
        (PathError, lambda v: v.move("name", "rows[9]")),
    ],
    "copy": [(PathError, lambda v: v.copy("rows[*]", "new"))],
    "revert": [(PathError, lambda v: v.revert("$["))],
    "update": [
        (InvalidValueError, lambda v: v.update(NOT_JSON)),
        (PathError, lambda v: v.update({"token": SECRET}, "rows[9]")),
        (IdentityError, lambda v: v.update({"token": SECRET, "rows": [{"id": 1}, {"id": 1}]})),
    ],
    "update_form": [
        (InvalidValueError, lambda v: v.update_form({"name": SECRET, "rows[].id": "1"})),
        (CallbackError, lambda v: v.update_form(then_fail(("name", "posted")))),
        (CallbackError, lambda v: v.update_form({"name": "posted"}, fields=then_fail("name"))),
    ],
    "to_form": [(InvalidValueError, lambda v: v.to_form(tz="Mars/Olympus"))],
    "apply_merge_patch": [(InvalidValueError, lambda v: v.apply_merge_patch(NOT_JSON))],
    "diff": [
        (InvalidValueError, lambda v: v.diff(moves="some")),
        (IdentityError, once_there_are_twins(lambda v: v.diff())),
    ],
    "restore": [
        (StaleError, lambda v: v.restore([*v.diff("qty"), STALE])),
        (CallbackError, lambda v: v.restore(then_fail(name_op(v)))),
    ],
    "accept": [
        (InvalidDraftError, lambda v: v.accept()),
        (InvalidDraftError, lambda v: v.accept(v.diff())),
        (StaleError, lambda v: v.accept(STALE)),
        (CallbackError, lambda v: v.accept(then_fail(name_op(v)))),
    ],
}
OF_ENGINE = {
    "load": [(InvalidValueError, lambda e: e.load({"base": SECRET}))],
    "migrate": [
        (InvalidValueError, lambda e: e.migrate("no function")),
        ((InvalidValueError, HistoryError), lambda e: e.migrate(lambda old: NOT_JSON)),
        ((CallbackError, HistoryError), lambda e: e.migrate(fail_after(2, lambda d: d | NEWER))),
        (SchemaError, lambda e: e.migrate(lambda old: NEWER, {"type": "array", "x-key": 5})),
    ],
    "begin_ephemeral": [(InvalidValueError, lambda e: e.begin_ephemeral(5))],
    "commit_ephemeral": [(HistoryError, lambda e: e.commit_ephemeral())],
    "discard_ephemeral": [(HistoryError, lambda e: e.discard_ephemeral())],
    "transaction": [
        (InvalidValueError, lambda e: e.transaction(coalesce=NOT_JSON).__enter__()),
        (CallbackError, in_transaction(add_secret, fail)),
        (CallbackError, in_transaction(in_transaction(add_secret), Engine.undo, fail)),
        (CallbackError, in_transaction(Engine.decline, add_secret, Engine.accept, fail)),
        (CallbackError, in_transaction(lambda e: e.rebase(NEWER), fail)),
        (CallbackError, in_transaction(lambda e: e.mark_saved(NEWER), fail)),
        (CallbackError, in_transaction(save_name(Record), fail)),
        (HistoryError, in_transaction(add_secret, Engine.begin_ephemeral)),
    ],
    "dump": [(HistoryError, in_transaction(Engine.dump))],
    "clear_history": [(HistoryError, in_transaction(Engine.clear_history))],
    "accept_step": [(StaleError, lambda e: e.accept_step(99))],
    "restore_step": [(StaleError, lambda e: e.restore_step("x"))],
    "blame": [(InvalidValueError, lambda e: e.blame({"op": "paint"}))],
    "subscribe": [(InvalidValueError, lambda e: e.subscribe("no function"))],
    "import_changes": [
        (PathError, lambda e: e.import_changes([ADD_TOKEN, {**ADD_TOKEN, "path": "rows[9]"}])),
        (InvalidValueError, lambda e: e.import_changes([ADD_TOKEN, {"op": "paint"}])),
        (CallbackError, lambda e: e.import_changes(then_fail(ADD_TOKEN))),
    ],
    "to_json_patch": [(IdentityError, once_there_are_twins(lambda e: e.to_json_patch()))],
    "apply_json_patch": [
        (StaleError, lambda e: e.apply_json_patch([REPLACE_NAME, TEST_QTY])),
        (PathError, lambda e: e.apply_json_patch([REPLACE_NAME, {"op": "remove", "path": "/no"}])),
        (InvalidValueError, lambda e: e.apply_json_patch([REPLACE_NAME, {"op": "paint"}])),
    ],
    "changeset": [(IdentityError, once_there_are_twins(lambda e: e.changeset()))],
    "rebase": [
        (ConflictError, lambda e: e.rebase(THEIRS)),
        (CallbackError, lambda e: e.rebase(THEIRS, on_conflict=fail)),
        (InvalidValueError, lambda e: e.rebase(THEIRS, on_conflict=lambda _: NOT_JSON)),
        (InvalidValueError, lambda e: e.rebase(NEWER, on_conflict="mine")),
        (InvalidValueError, lambda e: e.rebase(NOT_JSON)),
    ],
    "preview": [(StaleError, lambda e: e.preview(STALE))],
    "mark_saved": [
        (TypeError, lambda e: e.mark_saved(NEWER, document=NEWER)),
        (InvalidValueError, lambda e: e.mark_saved(NOT_JSON, sent=NEWER)),
        (InvalidValueError, lambda e: e.mark_saved(NEWER, keys={"no such row": 7})),
    ],
    "save": [
        (InvalidValueError, lambda e: e.save("no record")),
        (InvalidDraftError, lambda e: e.save(Record())),
        (StaleError, lambda e: e.save(Record(), STALE)),
        (ConflictError, lambda e: e.save(Record(THEIRS))),
        (CallbackError, lambda e: e.save(Record(THEIRS), on_conflict=fail)),
        (CallbackError, save_name(lambda: Record(reads=0))),
        (CallbackError, save_name(lambda: Record(reads=1))),
        (CallbackError, save_name(lambda: Record(write=fail))),
        (InvalidValueError, save_name(lambda: Record(write=lambda *_: {"no such row": 7}))),
    ],
    "to_model": [(SchemaError, lambda e: e.to_model())],
}
CANNOT_RAISE = {"decline", "undo", "redo", "validate", "redact", "export_changes"}


def cases(table, kind):
    return [
        pytest.param(kind, error, call, id=f"{kind.__name__}.{name}-{number}")
        for name, calls in table.items()
        for number, (error, call) in enumerate(calls)
    ]


@pytest.mark.parametrize(("kind", "table"), [(Engine, OF_BOTH | OF_ENGINE), (Lens, OF_BOTH)])
def test_every_public_method_is_tried(kind, table):
    methods = {name for name, _ in inspect.getmembers(kind, callable) if not name.startswith("_")}
    assert methods - CANNOT_RAISE == set(table)


def observed(engine):
    """What shows even within a transaction, where `dump` is refused."""
    steps = engine.undo_steps, engine.redo_steps
    return repr(engine.base), repr(engine.draft), engine.last_change, steps


def session(kind, undo, is_in_transaction, prepare, interruption):
    """All that can be seen of an engine, after `interruption` and after some more work."""
    engine, heard = Engine(BASE, schema=SCHEMA, validate=True, undo=undo), []
    engine.subscribe(lambda: heard.append(engine.draft))
    view = engine if kind is Engine else engine.get_node_engine("shop")
    view.replace("qty", 9)  # Invalid.
    with engine.transaction() if is_in_transaction else nullcontext():
        prepare(view)
        view.replace("name", "ours")
        view.delete("rows[0]")
        engine.undo()  # So that there is a step to redo.
        if is_in_transaction:
            view.add("rows[-]", {"id": 3})  # So that the next edit is made in place.
        interruption(view)
        seen = [observed(engine), len(heard)]
    seen += [engine.dump(), observed(engine), len(heard)]
    view.add("token", "no secret")
    seen.append([op.to_dict() for op in view.diff("token")])
    return [*seen, engine.undo(), engine.undo(), engine.dump(), heard]


@pytest.mark.parametrize("is_in_transaction", [False, True], ids=["alone", "in a transaction"])
@pytest.mark.parametrize("undo", ["linear", "local"])
@pytest.mark.parametrize(
    ("kind", "error", "call"), cases(OF_BOTH | OF_ENGINE, Engine) + cases(OF_BOTH, Lens)
)
def test_a_call_that_raises_might_as_well_not_have_been_made(
    kind, error, call, undo, is_in_transaction
):
    def failing(view):
        with pytest.raises(error):
            call(view)

    setting = kind, undo, is_in_transaction, getattr(call, "prepare", lambda view: None)
    assert session(*setting, failing) == session(*setting, lambda view: None)


@pytest.mark.parametrize("undo", ["linear", "local"])
@pytest.mark.parametrize("name", ["add", "update", "get_value", "get_node_engine"])
def test_a_call_on_a_lens_whose_element_is_gone_changes_nothing(name, undo):
    engine = Engine(BASE, schema=SCHEMA, undo=undo)
    lens = engine.get_node_engine("rows[0]")
    engine.delete("rows[0]")
    before = engine.dump(), observed(engine)
    arguments = {"add": ("token", SECRET), "update": ({"token": SECRET},)}.get(name, ("id",))
    with pytest.raises(StaleError):
        getattr(lens, name)(*arguments)
    assert (engine.dump(), observed(engine)) == before


def test_a_secret_that_is_set_while_a_failing_save_writes_stays_masked():
    engine = Engine(BASE, schema=SCHEMA)
    engine.replace("name", "ours")

    def write(before, after):
        add_secret(engine)
        raise CallbackError

    with pytest.raises(CallbackError):
        engine.save(Record(BASE, write=write))
    assert engine.draft["token"] == "hunter2"
    assert "hunter2" not in repr([op.to_dict() for op in engine.diff()])
