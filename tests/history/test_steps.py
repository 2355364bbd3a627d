"""Named steps, coalescing, what changed and who changed it, in both modes."""

import json
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from draftwork import Engine, HistoryError, InvalidValueError

from helpers import FORMS, examples, keyed, rows, through_json

ORDERED = keyed(ordered=True)


@pytest.fixture(params=["linear", "local"])
def engine(request):
    return Engine(
        {"title": "a", "list": [1, 2], **rows(1, 2, 3)}, schema=ORDERED, undo=request.param
    )


def reloaded(engine):
    return Engine.load(through_json(engine.dump()), schema=ORDERED)


def by(author, engine, call, *arguments, **options):
    with engine.transaction(author=author, **options):
        getattr(engine, call)(*arguments)


def test_steps_are_listed_with_the_next_one_first(engine):
    start = datetime.now(UTC)
    engine.delete("rows[0]")
    with engine.transaction("Rename step", author="ann"):
        engine.replace("rows[0].v", 1)
        engine.replace("title", "b")
    engine.begin_ephemeral("Drag")
    engine.move("rows[1]", "rows[0]")
    engine = reloaded(engine)
    engine.commit_ephemeral()
    drag, rename, delete = steps = engine.undo_steps
    assert [(s.label, s.author) for s in steps] == [
        ("Drag", None),
        ("Rename step", "ann"),
        (None, None),
    ]
    assert start <= rename.time <= drag.time <= datetime.now(UTC) and delete.time is None
    assert rename.addresses == ["$['title']", "$['rows'][?@['id']==2]['v']"]
    assert delete.addresses == ["$['rows'][?@['id']==1]"]
    engine.undo(), engine.undo()
    assert (reloaded(engine).undo_steps, reloaded(engine).redo_steps) == ([delete], [rename, drag])


def test_typing_is_one_step_until_something_comes_between(engine):
    def type_in(text, coalesce=("title", 1)):
        by("ann", engine, "replace", "title", text, coalesce=coalesce)

    type_in("ab"), type_in("abc")
    engine = reloaded(engine)
    with pytest.raises(ZeroDivisionError), engine.transaction():
        engine.replace("title", 1 / 0)
    type_in("abcd")
    assert len(engine.undo_steps) == 1
    type_in("x", "other"), type_in("xy"), engine.undo(), engine.redo(), type_in("xyz")
    engine.replace("list[0]", 0), type_in("end")
    titles = [engine.draft["title"] for _ in iter(engine.undo, False)]
    assert titles == ["xyz", "xyz", "xy", "x", "abcd", "a"]


def test_last_change_says_what_to_redraw(engine):
    seen = []
    engine.subscribe(lambda changed: seen.append(changed.last_change))
    assert engine.last_change == []
    engine.update({"rows": [{"id": 2, "v": 1}, {"id": 3}]})
    both = ["$['rows'][?@['id']==2]['v']", "$['rows'][?@['id']==1]"]
    engine.undo(), engine.redo(), engine.accept()
    assert seen == [both] * 4
    with pytest.raises(ZeroDivisionError), engine.transaction():
        engine.replace("title", "b"), 1 / 0
    assert engine.last_change == both
    assert (engine.update({}), engine.last_change) == (0, [])


@pytest.mark.parametrize("form", FORMS)
def test_blame_names_the_latest_step_behind_each_op(engine, form):
    by("ann", engine, "replace", "rows[2].v", 1)
    by("bob", engine, "replace", "$", {**engine.draft, "title": "b"})
    by("cy", engine, "delete", "rows[0]")
    by("dee", engine, "add", "list[-]", 3)
    by("eve", engine, "add", "rows[1].w", 1)
    engine.rebase({**engine.base, "rows": [*rows(1, 2)["rows"], {"id": 3, "v": 0, "x": 1}]})
    engine = reloaded(engine)
    ops = engine.diff()
    authors = [engine.blame(FORMS[form](op)).author for op in (*ops, *ops[-1].changes)]
    assert authors == ["bob", "dee", "cy", "cy", "eve", "ann", "eve"]
    engine.clear_history()
    assert (engine.blame(ops[0]), engine.can_undo, engine.is_dirty) == (None, False, True)


def test_blame_follows_an_element_without_identity():
    engine = Engine([{"t": "a", "n": 0}, {"t": "b", "n": 0}, "x"], schema={"x-sequence": True})
    by("ann", engine, "replace", "[0].n", 1)
    by("bob", engine, "replace", "[1].n", 1)
    by("cy", engine, "delete", "[2]")
    by("dee", engine, "add", "[0]", "new")
    assert [engine.blame(op).author for op in engine.diff()] == ["cy", "dee", "ann", "bob"]


def test_bad_arguments_are_refused(engine):
    with pytest.raises(InvalidValueError, match="undo"):
        Engine({}, undo="mine")
    with pytest.raises(InvalidValueError, match="label"):
        engine.begin_ephemeral(5)
    with pytest.raises(HistoryError), engine.transaction():
        engine.clear_history()


def test_typing_a_long_text_keeps_only_what_changed(engine):
    text, count = "", examples(5000, 400).max_examples
    for number in range(count):
        text = text[: len(text) // 2] + f"{number:05} " + text[len(text) // 2 :]
        by("ann", engine, "replace", "title", text)
    assert len(json.dumps(engine.dump())) < 200 * count
    engine.clear_history()
    engine.replace("title", f"<{text}>")
    assert len(json.dumps(engine.dump()["undo"])) < 200


@given(
    st.lists(
        st.tuples(
            st.integers(0, 90), st.integers(0, 9), st.text("ab😀", max_size=9), st.booleans()
        ),
        max_size=9,
    )
)
def test_spliced_texts_undo_redo_and_export(changes):
    texts = ["0123456789" * 7]
    engine, text = Engine(texts[0]), texts[0]
    for number, (start, length, insert, joins) in enumerate(changes):
        text = f"{text[:start]}{number}{insert}{text[start + length :]}"
        coalesce = len(texts) - (joins and len(texts) > 1)
        if text != engine.draft:
            by(None, engine, "replace", "$", text, coalesce=coalesce)
            texts[coalesce:] = [text]
    engine, other = reloaded(engine), Engine(texts[0])
    other.import_changes(engine.export_changes())
    assert other.draft == texts[-1]
    assert [engine.draft for _ in iter(engine.undo, False)] == texts[-2::-1]
    assert [engine.draft for _ in iter(engine.redo, False)] == texts[1:]
