"""Calls whose cost should follow what changed, and not the document or its history."""

import tempfile
from functools import partial
from itertools import count

from draftwork import Engine
from draftwork.review import Review
from draftwork.store import DraftStore

from endpoints import People
from measure import RATIO_COLUMNS, ratio, table
from workloads import KEYED, document, reparsed


def renamed(size, edits, **options):
    """An engine with a step for each of the first rows."""
    engine = Engine(document(size), **{"schema": KEYED, **options})
    for index in range(edits):
        engine.replace(f"rows[{index}].name", "typed")
    return engine


def drawing_a_review():
    engine, names = renamed(10_000, 0, schema=People, history_limit=20), count()

    def edited():
        engine.replace("rows[7].name", f"typed {next(names)}")
        return engine

    whole = (lambda engine: Review(engine).html(), edited)
    of_ops = (lambda engine: Review(engine.diff()).html(), edited)
    ratio("`Review(engine).html()`, one edit in 10,000 rows", whole, "`Review(ops)`", of_ops)


def asking_if_dirty():
    engine, names = renamed(10_000, 1000), count()

    def edited():
        engine.replace("rows[7].name", f"typed {next(names)}")
        return engine

    asking = (lambda engine: engine.is_dirty, edited)
    ratio("`is_dirty`, 1,000 pending changes", asking, "`diff()`", (Engine.diff, edited))


def restoring_one_at_a_time():
    def prepare(size):
        engine = renamed(size, size)
        return engine, engine.diff()

    def restore(made):
        engine, ops = made
        for op in ops:
            engine.restore(op)

    many, few = ((restore, partial(prepare, size)) for size in (1000, 100))
    ratio("Restoring 1,000 ops one at a time", many, "100 ops in 100 rows", few)


def undoing_locally():
    def saved(steps):
        engine = Engine(document(steps), schema=KEYED, undo="local")
        for index in range(steps):
            engine.replace(f"rows[{index}].name", "typed")
            engine.mark_saved(engine.draft)
        return engine

    def among_others(steps):
        engine = Engine(document(steps), schema=KEYED, undo="local")
        for index in range(steps):
            engine.replace(f"rows[{index}].name", "typed")
            engine.mark_saved(engine.draft)
            rows, other = list(engine.base["rows"]), (index + 7) % steps
            rows[other] = {**rows[other], "email": f"theirs {index}"}
            engine.rebase({**engine.base, "rows": rows})
        return engine

    def overwritten(steps):
        engine = saved(steps)
        theirs = reparsed(engine.base)
        for row in theirs["rows"]:
            row["name"] = "theirs"
        engine.rebase(theirs)
        return engine

    def undo_all(engine):
        while engine.can_undo:
            engine.undo()

    many, few = ((undo_all, partial(saved, steps)) for steps in (1000, 100))
    ratio("Local undo of 1,000 saved steps", many, "100 steps", few)
    many, few = ((undo_all, partial(among_others, steps)) for steps in (1000, 100))
    ratio("The same, with a colleague's save after each", many, "100 steps", few)
    many, few = ((lambda one: one.can_undo, partial(overwritten, n)) for n in (1000, 100))
    ratio("`can_undo` when others overwrote 1,000 steps", many, "100 steps", few)


def requests_to(store, name, engine, show):
    """A function that makes one more request. They edit ten rows in turn."""
    store.create(name, engine)
    turns = count()

    def request():
        with store.edit(name) as opened:
            turn = next(turns)
            with opened.transaction("Typing", author="ann"):
                opened.replace(f"rows[{turn % 10}].name", f"again {turn}")
            return show(opened)

    return request


def stored_requests():
    def with_pending(edits):
        engine = renamed(200, edits, schema=People, history_limit=20)
        return requests_to(store, f"{edits}", engine, lambda one: (one.diff(), one.validate()))

    def with_history(steps, first_field):
        # The limit keeps each history near its length while the requests add to it.
        engine = Engine(document(20), schema=People, history_limit=steps + steps // 10)
        for step in range(steps):
            with engine.transaction("Typing", author="ann"):
                field = "name" if step else first_field
                engine.replace(f"rows[{step % 10}].{field}", f"typed {step}")
        return requests_to(store, f"{steps} {first_field}", engine, lambda one: Review(one).html())

    with (
        tempfile.TemporaryDirectory() as folder,
        DraftStore(f"sqlite:///{folder}/store.db", People) as store,
    ):
        ratio("A stored request, 200 pending changes", with_pending(200), "10", with_pending(10))
        for case, first_field in (
            ("A stored request that draws a review, 10,000 steps", "name"),
            ("The same, if the very first step is still pending", "email"),
        ):
            long, short = (with_history(steps, first_field) for steps in (10_000, 10))
            ratio(case, long, "10 steps", short)


def pending():
    table("Work that follows the change", *RATIO_COLUMNS)
    drawing_a_review()
    asking_if_dirty()
    restoring_one_at_a_time()
    undoing_locally()
    stored_requests()
