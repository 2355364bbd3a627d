"""An old button takes what it showed or nothing, and steps can be settled in any order."""

import copy
from contextlib import nullcontext
from typing import Annotated, Literal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import BaseModel, Field

from draftwork import ConflictError, Engine, InvalidValueError, StaleError, merge
from draftwork.review import Review
from draftwork.schema import Key, Text

from helpers import Page, examples, fixture, through_json
from strategies import randoms

ROW = {"properties": {"pin": {"x-secret": True}, "text": {"x-text": True}}}
SCHEMA = {"x-key": "id", "x-ordered": True, "items": ROW}
modes = st.sampled_from(["linear", "local"])


def row(name):
    return {"id": name, "v": 0, "w": 0, "pin": "old", "text": "a b c d e f g h i"}


def buttons(engine):
    return Page(Review(engine).fragment(actions={"Accept": "/"})).posted_ops()


def reloaded(engine):
    return Engine.load(through_json(engine.dump()), schema=SCHEMA)


def edit_at_random(engine, random, fresh):
    """Makes one edit, and gives the id of the row that it was about."""
    size, number = len(engine.draft), next(fresh)
    index, kind = random.randrange(size or 1), random.choice(["add", "delete", "move", "v", "pin"])
    if kind == "add" or not size:
        engine.add(f"[{random.randint(0, size)}]", row(f"new{number}"))
        return f"new{number}"
    name = engine.draft[index]["id"]
    if kind == "delete":
        engine.delete(f"[{index}]")
    elif kind == "move":
        engine.move(f"[{index}]", f"[{random.randrange(size)}]")
    else:
        engine.replace(f"[{index}].{kind}", f"set{number}")
    return name


@examples(600)
@given(randoms, modes)
def test_an_old_button_takes_what_it_showed_or_nothing(random, undo):
    engine, fresh = Engine(list(map(row, "abcdef")), schema=SCHEMA, undo=undo), iter(range(99))
    for _ in range(random.randint(1, 4)):
        edit_at_random(engine, random, fresh)
    shown, base = copy.deepcopy(engine), engine.base
    if not (posted := buttons(engine)):
        return
    button = random.choice(posted)
    with engine.transaction(author="late"):
        touched = {edit_at_random(engine, random, fresh) for _ in range(random.randint(1, 3))}
    engine = reloaded(engine)
    shown.accept(button)
    try:
        engine.accept(button)
    except StaleError:
        assert engine.base == base and any(f"'{name}'" in button["address"] for name in touched)
    else:
        # Rows that have a pending move of their own were shown in both places.
        moving = {op["identity"] for op in posted if op["op"] == "move" and op is not button}
        taken, expected = (
            [r for r in one.base if r["id"] not in moving] for one in (engine, shown)
        )
        assert taken == expected


@examples(400)
@given(randoms, st.booleans())
def test_all_the_buttons_of_a_page_work_in_any_order(random, in_transactions):
    engine, fresh = Engine(list(map(row, "abcdef")), schema=SCHEMA), iter(range(99))
    for _ in range(random.randint(1, 7)):
        edit_at_random(engine, random, fresh)
    smallest = [op for op in buttons(engine) if "changes" not in op or len(op["changes"]) == 1]
    settle = random.choice([Engine.accept, Engine.restore])
    expected = engine.draft if settle is Engine.accept else engine.base
    for op in random.sample(smallest, len(smallest)):
        with engine.transaction() if in_transactions else nullcontext():
            settle(engine, op)
    assert engine.base == engine.draft == expected


def test_a_button_is_the_same_whatever_its_secret_is():
    pages = []
    for secret in ("one", "another"):
        engine = Engine([row("a")], schema=SCHEMA)
        engine.replace("[0].pin", secret)
        engine.add("[0]", {**row("b"), "pin": secret})
        pages.append(buttons(engine))
    assert pages[0] == pages[1]


@pytest.mark.parametrize(
    "change",
    [
        lambda engine: engine.update([{**row("a"), "pin": "later"}]),
        lambda engine: engine.replace("$", [{**row("a"), "pin": "later"}]),
        lambda engine: engine.apply_json_patch([{"op": "add", "path": "/0/pin", "value": "x"}]),
        lambda engine: engine.undo(),
    ],
)
def test_a_secret_is_stale_however_it_was_set_again(change):
    engine = Engine([row("a")], schema=SCHEMA, history_limit=1)
    engine.replace("[0].pin", "unseen"), engine.replace("[0].pin", "seen")
    (button,) = buttons(engine)
    change(engine)
    for settle in (engine.accept, engine.restore):
        with pytest.raises(StaleError) as caught:
            settle(button)
        assert caught.value.reason == "secret"


BOARD = {"additionalProperties": {"x-key": "id", "x-key-scope": "card"}}
A, B, C, NEW = ({"id": name} for name in ("a", "b", "c", "new"))


@pytest.mark.parametrize(
    ("schema", "base", "shown", "later"),
    [
        (SCHEMA, [A, B, C], [A, NEW, B, C], [A, B, NEW, C]),
        (SCHEMA, [A, B, C], [C, A, B], [A, B, C]),
        (BOARD, {"x": [], "y": []}, {"x": [NEW], "y": []}, {"x": [], "y": [NEW]}),
        ({"x-sequence": True}, [*"abc"], [*"axbc"], [*"abcx"]),
    ],
)
def test_a_row_that_a_post_put_elsewhere_is_stale(schema, base, shown, later):
    engine = Engine(base, schema=schema)
    engine.update(shown)
    (button,) = buttons(engine)
    engine.update(later)
    with pytest.raises(StaleError) as caught:
        engine.accept(button)
    assert caught.value.reason == "moved" and engine.base == base


def test_an_op_within_a_keyed_object_is_stale_for_another_with_the_same_values():
    engine = Engine({"id": 1, "iban": "old"}, schema={"x-key": "id"})
    engine.replace("iban", "new")
    sent = engine.diff()[0].to_dict(address=True)
    engine.rebase({"id": 2, "iban": "old"}, on_conflict="theirs")
    engine.replace("iban", "new")
    with pytest.raises(StaleError):
        engine.accept(sent)


def test_a_row_that_switches_its_branch_is_one_op():
    class Card(BaseModel):
        id: int
        kind: Literal["card"] = "card"
        last4: str = ""

    class Bank(BaseModel):
        id: int
        kind: Literal["bank"] = "bank"

    class Wallet(BaseModel):
        ways: Annotated[list[Annotated[Card | Bank, Field(discriminator="kind")]], Key("id")]

    engine = Engine(Wallet(ways=[Card(id=1)]))
    engine.update(Wallet(ways=[Bank(id=1)]))
    (button,) = buttons(engine)
    assert engine.diff()[0].changes == ()
    engine.accept(button)
    assert engine.base == {"ways": [{"id": 1, "kind": "bank"}]}


def plan_steps(random):
    """Steps that write no place twice, so that each one's part is known without the library."""
    free = [(name, member) for name in "abc" for member in ("v", "w", "b", "e", "h")]
    steps, adders = [], {}
    for number in range(random.randint(2, 6)):
        writes = [free.pop(random.randrange(len(free))) for _ in range(random.randint(1, 2))]
        added = f"new{number}" if random.random() < 0.4 else None
        steps.append((writes, added, {adders[name] for name, _ in writes if name in adders}))
        if added:
            adders[added] = number
            free += [(added, member) for member in ("v", "w", "e")]
    return steps


def applied(rows, number, writes, added):
    rows = copy.deepcopy(rows) + ([row(added)] if added else [])
    for name, member in writes:
        (own,) = (one for one in rows if one["id"] == name)
        if member in own:
            own[member] = f"by {number}"
        else:
            own["text"] = own["text"].replace(member, f"{member.upper()}{number}")
    return rows


@examples(400)
@given(randoms, modes)
def test_steps_are_settled_in_any_order_or_name_the_one_in_their_way(random, undo):
    start, steps = list(map(row, "abc")), plan_steps(random)
    engine = Engine(start, schema={**SCHEMA, "x-ordered": False}, undo=undo)
    for number, (writes, added, _) in enumerate(steps):
        with engine.transaction(str(number), author=f"author {number % 3}"):
            engine.update(applied(engine.draft, number, writes, added))
    ids = {int(step.label): step.id for step in engine.undo_steps}
    accepted, restored = set(), set()

    def with_only(numbers):
        rows = start
        for number in sorted(numbers):
            rows = applied(rows, number, *steps[number][:2])
        return sorted(rows, key=lambda one: one["id"])

    while pending := sorted(ids.keys() - accepted - restored):
        number, is_accept = random.choice(pending), random.random() < 0.5
        in_the_way = {n for n in pending if number in steps[n][2]}
        if is_accept:
            in_the_way = steps[number][2] - accepted
        try:
            (engine.accept_step if is_accept else engine.restore_step)(str(ids[number]))
        except StaleError as error:
            assert int(error.step.label) in in_the_way and error.step.label in str(error)
        else:
            assert not in_the_way
            (accepted if is_accept else restored).add(number)
        engine = Engine.load(through_json(engine.dump()), schema=engine.schema)
        found = [sorted(rows, key=lambda one: one["id"]) for rows in (engine.base, engine.draft)]
        assert found == [with_only(accepted), with_only(ids.keys() - restored)]


def with_steps(document, *edits, **options):
    engine = Engine(document, **options)
    for number, (path, value) in enumerate(edits):
        with engine.transaction(author=f"author {number}"):
            engine.replace(path, value)
    return engine, [step.id for step in engine.undo_steps][::-1]


@pytest.mark.parametrize("undo", ["linear", "local"])
def test_a_value_that_was_overwritten_is_no_longer_the_earlier_steps(undo):
    edits = ("$", {"a": 1, "b": 1}), ("b", 2)
    engine, (first, second) = with_steps({"a": 0, "b": 0}, *edits, undo=undo)
    twin = copy.deepcopy(engine)
    twin.accept_step(first)
    assert twin.base == {"a": 1, "b": 0}
    engine.restore_step(first)
    assert engine.draft == {"a": 0, "b": 2}
    engine.restore_step(second)
    assert not engine.is_dirty and engine.undo() and engine.draft == {"a": 0, "b": 2}


def test_words_among_a_steps_words_need_it_to_be_accepted_but_not_to_stay():
    edits = ("$", "Start. one two End."), ("$", "Start. one THEIRS two End.")
    engine, (first, second) = with_steps("Start. End.", *edits, schema={"x-text": True})
    with pytest.raises(StaleError) as caught:
        engine.accept_step(second)
    assert (caught.value.reason, caught.value.step.id) == ("needs_step", first)
    twin = copy.deepcopy(engine)
    twin.accept_step(first)
    assert twin.base == "Start. one two End."
    engine.restore_step(first)
    engine.accept_step(second)
    assert engine.base == engine.draft == "Start. THEIRS End."


def test_a_restored_step_gives_way_to_what_a_colleague_saved():
    engine, (step,) = with_steps({"n": 1}, ("n", 2), undo="local")
    engine.rebase({"n": 9}, on_conflict="ours")
    engine.restore_step(step)
    assert engine.draft == {"n": 9}


def test_an_id_is_unknown_once_its_step_has_grown_or_gone():
    engine = Engine({"n": 0})
    seen = []
    for value in (1, 2):
        with engine.transaction(coalesce="n"):
            engine.replace("n", value)
        seen.append(engine.undo_steps[0].id)
    engine.undo()
    for step in (*seen, None, True):
        with pytest.raises(StaleError) as caught:
            engine.accept_step(step)
        assert caught.value.reason == "unknown_step"


@pytest.mark.parametrize("name", ["state-1.json", "state-2.json"])
def test_the_steps_of_earlier_formats_get_ids(name):
    saved = fixture(name)
    engine = Engine.load(saved.get("state", saved))
    found = [step.id for step in engine.undo_steps + engine.redo_steps]
    assert found and len(set(found)) == len(found) and 0 not in found


def test_meta_and_undoable_are_checked_before_anything_is_edited():
    for options in ({"meta": {1, 2}}, {"undoable": False}):
        with pytest.raises(InvalidValueError), Engine({}).transaction(**options):
            pytest.fail("the block ran")


@pytest.mark.parametrize("undo", ["linear", "local"])
@pytest.mark.parametrize(
    "call", [lambda e: e.delete("x"), lambda e: e.revert("n"), Engine.accept, Engine.decline]
)
def test_a_call_that_changes_nothing_keeps_redo(call, undo):
    engine, _ = with_steps({"n": 1}, ("n", 2), undo=undo, history_limit=1)
    engine.undo()
    assert engine.last_patch == [{"op": "replace", "path": "/n", "value": 1}]
    call(engine)
    assert engine.last_patch == []
    engine = reloaded(engine)
    assert engine.redo() and engine.draft == {"n": 2}


@pytest.mark.parametrize(
    ("start", "mine", "both", "left"),
    [
        ("A. Z.", "A. one two three Z.", "A. one TWO three Z.", "A. TWO Z."),
        ("A.", "A. one two three", "A. one X two Y three", "A. X Y"),
        ("A old Z", "A one two three Z", "A one two X three Z", "A old X Z"),
        ("Z.", "one two three Z.", "one three Z.", "Z."),
    ],
)
def test_undo_takes_my_words_from_among_theirs(start, mine, both, left):
    engine, _ = with_steps(start, ("$", mine), schema={"x-text": True}, undo="local")
    engine.accept(), engine.rebase(both)
    assert engine.undo() and engine.draft == left


class Article(BaseModel):
    body: Annotated[str, Text(html=True)]


@pytest.mark.parametrize(
    ("three", "merged"),
    [
        (("<p>a b<p>c", "<p><b>a</b> b<p>c", "<p>a b<p>d"), "<p><b>a</b> b<p>d"),
        (("a b c d", "<b>a b</b> c d", "a b c <i>d</i>"), "<b>a b</b> c <i>d</i>"),
        (("<b>a b c", "<b>x b c", "<b>a b y"), "<b>x b y"),
        (
            ('<a id="x" href="y">a</a>', '<a id="z" href="y">a</a>', '<a id="x" href="z">a</a>'),
            None,
        ),
        (("<p>a b c d e</p>", "<p><b>a b c d e</b></p>", "<p>a b</p><p>c d e</p>"), None),
    ],
)
def test_a_tag_is_one_piece_and_tags_stay_nested(three, merged):
    versions = [Article(body=text) for text in three]
    if merged is None:
        with pytest.raises(ConflictError):
            merge(*versions)
    assert merge(*versions, on_conflict="ours") == {"body": merged or three[1]}
