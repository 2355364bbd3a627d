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
    many, few = ((lambda one: one.can_undo, partial(overwritten, n)) for n in (1000, 100))
    ratio("`can_undo` when others overwrote 1,000 steps", many, "100 steps", few)


def stored_requests():
    names = count()

    def request(store, name, show):
        with store.edit(name) as engine:
            engine.replace("rows[7].name", f"typed {next(names)}")
            return show(engine)

    with (
        tempfile.TemporaryDirectory() as folder,
        DraftStore(f"sqlite:///{folder}/store.db", People) as store,
    ):
        for edits in (200, 10):
            engine = renamed(200, edits, schema=People, history_limit=20)
            store.create(f"{edits} pending", engine)
        many, few = (
            partial(request, store, f"{edits} pending", lambda one: (one.diff(), one.validate()))
            for edits in (200, 10)
        )
        ratio("A stored request, 200 pending changes", many, "10 changes", few)

        for steps in (10_000, 10):
            # The limit keeps each history at its length while the requests add to it.
            engine = Engine(document(20), schema=People, history_limit=steps)
            for step in range(steps):
                with engine.transaction("Typing", author="ann"):
                    engine.replace(f"rows[{step % 10}].name", f"typed {step}")
            store.create(f"{steps} steps", engine)
        long, short = (
            partial(request, store, f"{steps} steps", lambda one: Review(one).html())
            for steps in (10_000, 10)
        )
        ratio("A stored request that draws a review, 10,000 steps", long, "10 steps", short)


def pending():
    table("Work that follows the change", *RATIO_COLUMNS)
    drawing_a_review()
    asking_if_dirty()
    restoring_one_at_a_time()
    undoing_locally()
    stored_requests()
