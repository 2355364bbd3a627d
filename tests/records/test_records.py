"""A record in tables, edited as one document."""

import json
import multiprocessing
import random
from contextlib import closing
from datetime import UTC, datetime
from decimal import Decimal
from uuid import UUID

import pytest

from draftwork import (
    ConflictError,
    InvalidDraftError,
    InvalidValueError,
    SchemaError,
    StaleError,
)

from helpers import examples
from shop import FIELDS, ORDER_BY

A, B, C, D = (str(UUID(letter * 32)) for letter in "abcd")
TABLES = ["orders", "order_tags", "sections", "lines", "notes", "shipments"]


def outline(sql, order=1):
    """The quantities under each section's title, in the order of the positions."""
    sections = sql("SELECT id, title FROM sections WHERE order_id = :o ORDER BY position", o=order)
    lines = "SELECT qty FROM lines WHERE section_id = :s ORDER BY position"
    return [(title, [qty for (qty,) in sql(lines, s=key)]) for key, title in sections]


def everything(sql):
    return {table: sorted(map(repr, sql(f"SELECT * FROM {table}"))) for table in TABLES}


def writes(site):
    found = [one for one in site.statements if one.startswith(("INSERT", "UPDATE", "DELETE"))]
    return [one.replace('"', "") for one in found if "draftwork_" not in one]


def line(qty, **more):
    return {"product": 1, "qty": qty, "price": "1.00", "notes": [], **more}


def test_a_record_reads_as_a_document(site):
    with site.request() as record:
        document = record.open().draft
    sifted = [{"id": 1, "text": "sifted"}]
    dry = [
        {"id": A, "product": 1, "qty": 1, "price": "1.50", "notes": sifted},
        {"id": B, "product": 2, "qty": 2, "price": "0.25", "notes": []},
    ]
    wet = [{"id": C, "product": 3, "qty": 3, "price": "3.00", "notes": []}]
    assert document == {
        "title": "Bread",
        "customer": 1,
        "tags": [1],
        "due": None,
        "extra": None,
        "updated_at": None,
        "sections": [
            {"id": 1, "title": "Dry", "lines": dry},
            {"id": 2, "title": "Wet", "lines": wet},
        ],
    }


def test_reading_takes_as_many_queries_for_many_rows(site, sql):
    def queries():
        with site.request() as record:
            site.statements.clear()
            record.open()
            return len(site.statements)

    few = queries()
    with site.request() as record:
        engine = record.open()
        for number in range(20):
            lines = [line(1, notes=[{"text": "n"}])]
            engine.add("sections[-]", {"title": str(number), "lines": lines})
        engine.save(record)
    assert sql("SELECT count(*) FROM notes") == [(22,)]
    assert queries() == few == 5


def test_each_kind_of_column_is_stored(site, sql):
    with site.request() as record:
        engine = record.open()
        engine.update({"customer": 2, "tags": [2, 3], "due": "2031-03-04T10:00:00+02:00"})
        engine.replace("extra", {"box": [1, None, "é"]})
        engine.replace("sections[0].lines[0].price", "1234.56")
        engine.save(record)
        assert not engine.is_dirty
        assert engine.draft["updated_at"] is not None
        assert site.order.customer.name == "Bo"
    ((customer, due, extra),) = sql("SELECT customer_id, due, extra FROM orders WHERE id = 1")
    due = datetime.fromisoformat(f"{due}Z") if isinstance(due, str) else due
    assert (customer, due) == (2, datetime(2031, 3, 4, 8, tzinfo=UTC))
    assert (json.loads(extra) if isinstance(extra, str) else extra) == {"box": [1, None, "é"]}
    assert sql("SELECT tag_id FROM order_tags ORDER BY 1") == [(2,), (3,)]
    assert Decimal(str(sql("SELECT price FROM lines WHERE qty = 1")[0][0])) == Decimal("1234.56")


def test_one_edit_writes_one_column_of_one_row(site):
    with site.request() as record, record.edit("ann") as engine:
        engine.replace("sections[0].lines[1].qty", 7)
        site.statements.clear()
        engine.save(record)
        engine.save(record)
    (update,) = writes(site)
    assert update.startswith("UPDATE lines SET qty")
    assert "," not in update


def test_new_rows_get_their_keys_at_every_level(site, sql):
    with site.request() as record, record.edit("ann") as engine:
        lines = [line(5, notes=[{"text": "x"}, {"text": "x"}]), line(5)]
        engine.add("sections[1]", {"title": "New", "lines": lines})
        engine.save(record)
        section = engine.draft["sections"][1]
    assert outline(sql) == [("Dry", [1, 2]), ("New", [5, 5]), ("Wet", [3])]
    assert sql("SELECT id FROM sections WHERE title = 'New'") == [(section["id"],)]
    notes = sql("SELECT id, line_id FROM notes WHERE text = 'x' ORDER BY id")
    first = section["lines"][0]
    assert [(key, UUID(str(of))) for key, of in notes] == [
        (note["id"], UUID(first["id"])) for note in first["notes"]
    ]


def test_a_swap_survives_a_unique_position(site, sql):
    with site.request() as record:
        engine = record.open()
        engine.move("sections[0].lines[1]", "sections[0].lines[0]")
        engine.move("sections[1]", "sections[0]")
        engine.save(record)
    assert outline(sql) == [("Wet", [3]), ("Dry", [2, 1])]


def test_a_row_that_leaves_a_deleted_parent_keeps_its_key_and_what_refers_to_it(site, sql):
    with site.request() as record:
        engine = record.open()
        engine.move("sections[0].lines[0]", "sections[1].lines[0]")
        engine.delete("sections[0]")
        engine.save(record)
    assert outline(sql) == [("Wet", [1, 3])]
    assert sql("SELECT qty, section_id FROM shipments JOIN lines ON lines.id = line_id") == [(1, 2)]
    assert sql("SELECT id FROM notes WHERE text = 'sifted'") == [(1,)]


def test_random_edits_end_in_the_tables(site, sql):
    """The oracle is a list of lists. Each line has a quantity of its own, and keeps its key."""
    chance, counter = random.Random(1), iter(range(100, 5000))
    expected, keys = outline(sql), {}
    for _ in range(examples(60).max_examples):
        with site.request() as record, record.edit("ann") as engine:
            for _ in range(chance.randint(1, 5)):
                edit_at_random(engine, expected, chance, next(counter))
            engine.save(record)
            assert not engine.is_dirty
        assert outline(sql) == expected
        assert all(
            keys.setdefault(qty, key) == key for qty, key in sql("SELECT qty, id FROM lines")
        )
    assert outline(sql, 2) == [("Theirs", [9])]


def edit_at_random(engine, expected, chance, number):
    kind = chance.choice(["section", "drop", "sort", "line", "line", "move", "move", "delete"])
    if kind == "section" or not expected:
        at = chance.randint(0, len(expected))
        expected.insert(at, (f"s{number}", []))
        engine.add(f"sections[{at}]", {"title": f"s{number}", "lines": []})
        return
    source, target = (chance.randrange(len(expected)) for _ in range(2))
    lines = expected[source][1]
    if kind == "drop":
        del expected[source]
        engine.delete(f"sections[{source}]")
    elif kind == "sort":
        expected.insert(target, expected.pop(source))
        engine.move(f"sections[{source}]", f"sections[{target}]")
    elif kind == "line" or not lines:
        lines.insert(at := chance.randint(0, len(lines)), number)
        engine.add(f"sections[{source}].lines[{at}]", line(number, notes=[{"text": "n"}]))
    else:
        qty = lines.pop(at := chance.randrange(len(lines)))
        if kind == "delete":
            engine.delete(f"sections[{source}].lines[{at}]")
        else:
            expected[target][1].insert(to := chance.randint(0, len(expected[target][1])), qty)
            engine.move(f"sections[{source}].lines[{at}]", f"sections[{target}].lines[{to}]")


def test_a_draft_waits_for_its_owner_and_takes_in_what_others_saved(site, sql):
    with site.request() as record, record.edit("ann") as engine:
        engine.replace("title", "Rye")
        engine.add("sections[1].lines[-]", line(4))
    with site.request() as record, record.edit("bo") as engine:
        assert engine.draft["title"] == "Bread"
        engine.replace("sections[0].lines[0].qty", 8)
        engine.save(record)
    with site.request() as record, record.edit("ann") as engine:
        assert engine.draft["sections"][0]["lines"][0]["qty"] == 8
        engine.save(record, [op for op in engine.diff() if op.path != "$['title']"])
    assert outline(sql) == [("Dry", [8, 2]), ("Wet", [3, 4])]
    with site.request() as record:
        with record.edit("ann") as engine:
            assert (engine.base["title"], engine.draft["title"]) == ("Bread", "Rye")
        assert (record.discard("ann"), record.discard("ann")) == (True, False)
        with record.edit("ann") as engine:
            assert not engine.is_dirty


def test_steps_are_saved_one_at_a_time(site, sql):
    with site.request() as record, record.edit("ann") as engine:
        engine.add("sections[1].lines[-]", line(4))
        engine.replace("sections[1].lines[1].qty", 5)
        engine.replace("sections[0].lines[0].qty", 6)
        cards = record.review(engine, by="step").to_dict()["steps"]
    for number, dry, wet in ((2, [6, 2], [3]), (0, [6, 2], [3, 4]), (1, [6, 2], [3, 5])):
        with site.request() as record, record.edit("ann") as engine:
            engine.save(record, step=cards[number]["pinnedId"])
        assert outline(sql) == [("Dry", dry), ("Wet", wet)]
    assert not engine.is_dirty


def test_a_conflict_is_left_for_save(site, sql):
    with site.request() as record, record.edit("ann") as engine:
        engine.replace("title", "Rye")
    sql("UPDATE orders SET title = 'Spelt' WHERE id = 1")
    with site.request() as record, record.edit("ann") as engine:
        with pytest.raises(ConflictError):
            engine.save(record)
        engine.save(record, on_conflict="ours")
    assert sql("SELECT title FROM orders WHERE id = 1") == [("Rye",)]


@pytest.mark.parametrize("is_drawn_from_the_draft", [True, False])
def test_a_form_reverts_nothing_that_others_saved(site, sql, is_drawn_from_the_draft):
    with site.request() as record, record.edit("ann") as engine:
        form = dict(engine.to_form())
    with site.request() as record, record.edit("bo") as engine:
        engine.replace("title", "Rye")
        engine.add("sections[1].lines[-]", line(4))
        engine.delete("sections[0].lines[1]")
        engine.save(record)
        form = form if is_drawn_from_the_draft else dict(engine.to_form())
    with site.request() as record, record.edit("ann") as engine:
        with engine.transaction("Edit"):
            assert engine.update_form(form | {"sections[0].lines[0].qty": "7"}) == 1
        engine.save(record)
        assert outline_of(engine.base) == [("Dry", [7]), ("Wet", [3, 4])]
        assert engine.undo() and outline_of(engine.draft) == [("Dry", [1]), ("Wet", [3, 4])]
    assert outline(sql) == [("Dry", [7]), ("Wet", [3, 4])]
    assert sql("SELECT title FROM orders WHERE id = 1") == [("Rye",)]


def outline_of(document):
    return [(one["title"], [row["qty"] for row in one["lines"]]) for one in document["sections"]]


def test_a_form_that_changes_what_another_saved_is_a_conflict(site, sql):
    with site.request() as record, record.edit("ann"):
        pass
    sql("UPDATE orders SET title = 'Spelt' WHERE id = 1")
    with site.request() as record, record.edit("ann") as engine:
        engine.update_form({"title": "Rye"})
        with pytest.raises(ConflictError):
            engine.save(record)
        assert engine.draft["title"] == "Rye"


def test_a_cascade_takes_no_row_that_is_to_stay(site, sql):
    sql(
        "INSERT INTO notes (line_id, text, answers_id) "
        "SELECT line_id, 'yes', 1 FROM notes WHERE id = 1"
    )
    threads = site.Records(site.models.Order, ["sections[*].lines[*].notes[*].answers"])
    notes = "$.sections[?@.id==1].lines[0].notes"
    with site.request(records=threads) as record:
        engine = record.open()
        engine.delete(f"{notes}[0]")
        with pytest.raises(InvalidDraftError, match="deleted with it"):
            engine.save(record)
        engine.replace(f"{notes}[0].answers", None)
        engine.save(record)
    assert sql("SELECT text, answers_id FROM notes ORDER BY id") == [
        ("private", None),
        ("yes", None),
    ]


@pytest.mark.parametrize("url", ["sqlite"], indirect=True)
def test_a_json_column_is_one_input(site):
    with site.request() as record:
        engine = record.open()
        for value in ([1, 2], [], "x", {"a": 1}, {"a": 2}, None):
            assert engine.update_form({"extra": json.dumps(value)}) >= 1
            assert engine.draft["extra"] == value
            assert engine.update_form(engine.to_form(), fields=site.orders.fields) == 0
        engine.update_form({"extra": "{oops"})
        assert (engine.draft["extra"], [v.field for v in engine.validate()]) == ("{oops", ["extra"])


def test_undo_after_a_save_brings_a_deleted_row_back(site, sql):
    for step in (lambda e: e.delete("sections[0]"), lambda e: e.undo()):
        with site.request() as record, record.edit("ann") as engine:
            step(engine)
            engine.save(record)
    assert outline(sql) == [("Dry", [1, 2]), ("Wet", [3])]
    assert sql("SELECT count(*) FROM notes WHERE text = 'sifted'") == [(1,)]


def test_an_unsaved_instance_is_inserted_by_its_first_save(site, sql):
    with site.request(None) as record, record.edit("ann") as engine:
        assert [one.field for one in engine.validate()] == ["title"]
        engine.update_form({"title": "Cake", "tags": "2", "sections[0].title": "Top"})
        engine.add("sections[0].lines", [line(6)])
    assert sql("SELECT count(*) FROM orders") == [(2,)]
    with site.request(None) as record, record.edit("ann") as engine:
        engine.save(record)
    assert outline(sql, 3) == [("Top", [6])]
    assert sql("SELECT tag_id FROM order_tags WHERE order_id = 3") == [(2,)]
    with site.request(3) as record, record.edit("ann") as engine:
        assert engine.can_undo
    with site.request(None) as record, record.edit("ann") as engine:
        assert not engine.is_dirty


def test_a_constraint_that_fails_half_way_leaves_the_tables_and_the_draft(site, sql):
    before = everything(sql)
    with site.request() as record, record.edit("ann") as engine:
        engine.replace("title", "Rye")
        engine.delete("sections[0].lines[0]")
        engine.replace("sections[1].lines[0].qty", 13)
        state = engine.dump()
        with pytest.raises(site.IntegrityError):
            engine.save(record)
        assert engine.dump() == state
        assert site.order.title == "Bread"
    assert everything(sql) == before
    with site.request() as record, record.edit("ann") as engine:
        engine.replace("sections[1].lines[0].qty", 14)
        engine.save(record)
    assert outline(sql) == [("Dry", [2]), ("Wet", [14])]


def test_a_rollback_takes_the_record_and_the_draft_back(site, sql):
    with site.request() as record, record.edit("ann") as engine:
        engine.add("sections[0].lines[0]", line(4))
    before, state = everything(sql), engine.dump()
    with pytest.raises(ZeroDivisionError), site.request() as record:
        with record.edit("ann") as engine:
            engine.save(record)
        raise ZeroDivisionError
    assert everything(sql) == before
    with site.request() as record, record.edit("ann") as engine:
        assert engine.dump() == state


def test_a_post_reaches_no_other_record_and_no_other_column(site, sql):
    theirs = sql("SELECT * FROM lines WHERE qty = 9"), sql("SELECT * FROM notes WHERE id = 2")
    post = {"title": "Bread", "state": "paid", "id": "2"}
    post |= {"sections[0].id": "3", "sections[0].title": "Mine", "sections[0].order_id": "2"}
    row = {"id": D, "product": "1", "qty": "77", "price": "0", "section_id": "3", "position": "5"}
    row |= {"notes[0].id": "2", "notes[0].text": "taken"}
    post |= {f"sections[0].lines[0].{name}": value for name, value in row.items()}
    with site.request() as record, record.edit("ann") as engine:
        engine.update_form(post)
        engine.save(record)
    assert (outline(sql), outline(sql, 2)) == ([("Mine", [77])], [("Theirs", [9])])
    assert sql("SELECT id, state FROM orders ORDER BY id") == [(1, "open"), (2, "open")]
    assert theirs == (
        sql("SELECT * FROM lines WHERE qty = 9"),
        sql("SELECT * FROM notes WHERE id = 2"),
    )


@pytest.mark.parametrize(
    ("path", "value", "field"),
    [
        ("customer", 99, "customer"),
        ("customer", 2**70, "customer"),
        ("customer", 2**40, "customer"),
        ("customer", "x", "customer"),
        ("tags", [1, 99], "tags[1]"),
        ("title", "x" * 41, "title"),
        ("title", None, "title"),
        ("title", "a\0b", "title"),
        ("due", "soon", "due"),
        ("sections[0].lines[0].price", "1.234", "sections[0].lines[0].price"),
        ("sections[0].lines[0].qty", 2**70, "sections[0].lines[0].qty"),
        ("sections[0].lines[0].qty", [], "sections[0].lines[0].qty"),
        ("sections[0].lines[0].product", None, "sections[0].lines[0].product"),
        ("sections[0].lines", 5, "sections[0].lines"),
    ],
)
def test_a_bad_value_is_a_violation_and_is_not_stored(site, sql, path, value, field):
    before = everything(sql)
    with site.request() as record, record.edit("ann") as engine:
        engine.replace(path, value)
        assert {one.field for one in engine.validate()} == {field}
        with pytest.raises(InvalidDraftError):
            engine.save(record)
        assert record.review(engine).html()
    assert everything(sql) == before


@pytest.mark.parametrize(("site", "url"), [("sqlalchemy", "postgresql")], indirect=True)
def test_an_integer_must_fit_its_column(site):
    with site.request() as record, record.edit("ann") as engine:
        engine.replace("sections[0].lines[0].qty", -(2**31) - 1)
        assert [one.field for one in engine.validate()] == ["sections[0].lines[0].qty"]


def test_only_the_given_choices_are_chosen_or_named(site):
    choices = {"sections[*].lines[*].product": site.only(site.models.Product, "Salt")}
    choices["customer"] = site.only(site.models.Customer, "Ann")
    with site.request(choices=choices) as record, record.edit("ann") as engine:
        engine.replace("customer", 2)
        engine.replace("sections[0].lines[0].product", 2)
        engine.add("tags[-]", 2)
        assert [one.field for one in engine.validate()] == ["customer"]
        shown = record.review(engine).html()
    assert [name in shown for name in ("Ann", "Flour", "Salt", "urgent", ">Bo<")] == [1, 1, 1, 1, 0]


def test_a_deleted_record_is_stale(site, sql):
    sql("INSERT INTO orders (title, state) VALUES ('Brief', 'open')")
    with site.request(3) as record:
        engine = record.open()
    engine.replace("title", "Late")
    with site.request(3) as record:
        sql("DELETE FROM orders WHERE id = 3")
        with pytest.raises(StaleError, match="deleted"):
            engine.save(record)
        with pytest.raises(StaleError, match="deleted"), record.edit("ann"):
            pass
    assert sql("SELECT count(*) FROM orders") == [(2,)]


@pytest.mark.parametrize(
    ("fields", "order_by", "message"),
    [
        (["titel"], {}, "no 'titel'.*title"),
        (["scan"], {}, "not supported"),
        (["sections"], {}, r"sections\[\*\]"),
        (["customer.name"], {}, "nothing lies below"),
        (["sections[0].title"], {}, "name it like"),
        (["sections[*].title"], {"sections": "title"}, "integer column"),
        (["sections[*].position"], {"sections": "position"}, "take it out"),
        (["title"], {"sections": "position"}, "no one-to-many"),
    ],
)
@pytest.mark.parametrize("url", ["sqlite"], indirect=True)
def test_what_cannot_work_is_refused_at_once(site, fields, order_by, message):
    with pytest.raises(SchemaError, match=message):
        site.Records(site.models.Order, fields, order_by=order_by)


def test_wrong_arguments_are_refused(site):
    with pytest.raises(InvalidValueError, match="instance of Order"):
        site.orders.of(site.models.Tag())
    with pytest.raises(SchemaError, match="no relation"), site.request(choices={"title": None}):
        pass
    with site.request() as record, pytest.raises(InvalidValueError, match="owner"):
        record.discard("")


def test_two_forms_of_one_model_keep_their_drafts_apart(site):
    short = site.Records(site.models.Order, FIELDS, order_by=ORDER_BY, name="short")
    with site.request() as record, record.edit("ann") as engine:
        engine.replace("title", "Rye")
    with site.request(records=short) as record, record.edit("ann") as engine:
        assert not engine.is_dirty


def save_often(kind, url, worker, count):
    with closing(kind(url)) as site:
        for number in range(count):
            with site.request() as record, record.edit(f"worker {worker}") as engine:
                engine.add("sections[1].lines[0]", line(1000 * (worker + 1) + number))
                counter = f"sections[0].lines[{worker}].qty"
                engine.replace(counter, engine.get_value(counter) + 20)
                engine.save(record)


def test_two_processes_lose_no_edit_and_double_no_row(site, sql, url):
    count, context = examples(200, 5).max_examples, multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(
        ["django.db.models", "sqlalchemy.orm", "draftwork", "hypothesis"]
    )
    workers = [
        context.Process(target=save_often, args=(type(site), url, n, count)) for n in range(2)
    ]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join()
    assert [worker.exitcode for worker in workers] == [0, 0]
    (_, counters), (_, added) = outline(sql)
    assert counters == [1 + 20 * count, 2 + 20 * count]
    assert sorted(added) == [3, *range(1000, 1000 + count), *range(2000, 2000 + count)]
