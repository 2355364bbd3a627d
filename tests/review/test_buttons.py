"""A button holds little, and still settles just its own change."""

from contextlib import suppress

import pytest
from hypothesis import given

from draftwork import Engine, IdentityError, StaleError, parse_op
from draftwork.review import Review

from helpers import Page, assert_same, keyed, rows, through_json
from strategies import SCHEMA, Maker, randoms

ACTIONS = {"Restore": "/"}
TREE = {"properties": {"kids": {"x-key": "id", "items": {"$ref": "#"}}}}


def buttons(engine):
    return Page(Review(engine).fragment(actions=ACTIONS)).posted_ops()


def size(engine):
    return len(Review(engine).fragment(actions=ACTIONS)) - len(Review([]).fragment())


def chain(depth, ballast):
    node = {"id": 0, "v": 0}
    for _ in range(depth):
        node = {"id": 0, "v": 0, "kids": [node, {"id": 1, "v": "x" * ballast}]}
    return Engine(node, schema=TREE)


def test_a_page_grows_with_what_changed_and_not_with_what_lies_around_it():
    sizes = []
    for ballast in (10, 100_000):
        engine = chain(24, ballast)
        engine.replace("kids[0]." * 24 + "v", 1)
        sizes.append(size(engine))
    assert sizes[0] == sizes[1] < 6000

    engine = Engine({**rows(*range(10_000)), "text": "word " * 100_000}, schema=keyed())
    engine.replace("rows[5000].v", 1)
    engine.replace("text", "word " * 50_000 + "new " + "word " * 50_000)
    assert size(engine) < 3000


def test_the_deepest_document_can_be_shown_with_a_change_at_each_level():
    engine = chain(63, 1)
    engine.replace("$..v", 2)
    own_value, all_below, *_, sibling = buttons(engine)
    engine.restore([own_value, all_below, sibling])
    assert not engine.is_dirty
    nested = 0
    for _ in range(126):
        nested = {"a": nested, "b": 1}
    engine.add("new", nested)
    assert Review(engine).html().count("<dl") == 126


def test_a_button_without_its_values_is_refused_once_they_change():
    engine = Engine({"text": "a" * 500})
    engine.replace("text", "b" * 500)
    (op,) = buttons(engine)
    assert "aaa" not in str(op) and parse_op(op).to_dict() == op
    engine.replace("text", "c" * 500)
    with pytest.raises(StaleError, match="the draft has something else"):
        engine.restore(op)
    engine.undo()
    engine.accept(op)
    assert engine.base == {"text": "b" * 500}


def test_a_rows_button_leaves_a_later_edit_of_the_row_alone():
    engine = Engine({"rows": [{"id": 1, "a": 0, "b": 0, "c": 0}]}, schema=keyed())
    engine.update({"rows": [{"id": 1, "a": 1, "b": 1}]})
    whole_row = buttons(engine)[0]
    assert Review([whole_row]).text().endswith("1 edited\n")
    engine.replace("rows[0].c", 5)
    engine.restore(whole_row)
    assert engine.draft == {"rows": [{"id": 1, "a": 0, "b": 0, "c": 5}]}


def with_changes(ops):
    for op in ops:
        yield op
        yield from with_changes(getattr(op, "changes", ()))


def outcome(base, draft, verb, op):
    engine = Engine(base, schema=SCHEMA)
    engine.replace("$", draft)
    with suppress(StaleError):
        getattr(engine, verb)(op)
        return [engine.base, engine.draft]
    return None


@given(randoms)
def test_each_button_does_what_its_whole_op_does(random):
    maker = Maker(random)
    base = maker.node()
    draft = maker.edited(base)
    engine = Engine(base, schema=SCHEMA)
    engine.replace("$", draft)
    try:
        ops = list(with_changes(engine.diff(moves="minimal")))
    except IdentityError:
        return
    whole = {(op.op, op.address, op.path): op for op in ops}
    posted = buttons(engine)
    for button in posted:
        place = button["address"], button.get("path") or button["to"]
        if button["op"] == "move" and ("replace", *place) in whole:
            continue  # It is the move alone of an edited row.
        op = whole[button["op"], *place]
        verb = random.choice(["restore", "accept"])
        sent = through_json(op.to_dict(address=True))
        assert_same(outcome(base, draft, verb, button), outcome(base, draft, verb, sent))
    engine.restore(posted)
    assert not engine.is_dirty
