"""Work that is easy to make quadratic, at two sizes. Each case gives the function to time."""

import gc
from functools import partial

from draftwork import Engine
from draftwork.replica import Replica

from measure import line, race, shown, table
from workloads import KEYED, SEQUENCE, document, reparsed, row


def keyless(size):
    return [{"id": None, "name": f"new {number}"} for number in range(size)]


def as_dicts(ops):
    return reparsed([op.to_dict(address=True) for op in ops])


def restore_keyless_adds(size):
    engine = Engine(document(20), schema=KEYED)
    engine.replace("rows", [*engine.draft["rows"], *keyless(size)])
    ops = engine.diff()
    engine.replace("rows[0].name", "typed")
    return partial(engine.restore, ops)


def restore_sequence_dicts(size):
    lines = [f"line {number}" for number in range(size * 2)]
    engine = Engine({"rows": lines}, schema=SEQUENCE)
    engine.replace(
        "rows", [one for at, old in enumerate(lines) for one in [old, f"+{at}"][: 1 + at % 2]]
    )
    ops = as_dicts(engine.diff())
    engine.add("rows[0]", "shift")
    return partial(engine.restore, ops)


def half_deleted(size):
    engine = Engine({f"m{number}": number for number in range(size)})
    with engine.transaction():
        for number in range(0, size, 2):
            engine.delete(f"m{number}")
    return engine


def load_after_deletes(size):
    return partial(Engine.load, half_deleted(size).dump())


def committed_appends(size):
    replica = Replica("a")
    replica.engine.add("rows", [])

    def run():
        for number in range(size):
            replica.engine.add("rows[-]", row(number))
            replica.commit()

    return run


def unique_items(size):
    return Engine(document(size), schema={"properties": {"rows": {"uniqueItems": True}}}).validate


def in_a_transaction(edit, size):
    engine = Engine(document(size), schema=KEYED)

    def run():
        with engine.transaction():
            for number in range(size):
                edit(engine, number)

    return run


CASES = {
    "restore keyless adds after another edit": (restore_keyless_adds, 2000),
    "restore a sequence's dicts after a shift": (restore_sequence_dicts, 2000),
    "delete half of an object's members": (lambda size: partial(half_deleted, size), 10_000),
    "`load` after that": (load_after_deletes, 10_000),
    "`undo` of that": (lambda size: half_deleted(size).undo, 10_000),
    "append to a replica and commit": (committed_appends, 1000),
    "`validate` with `uniqueItems`": (unique_items, 2000),
    "edits in one transaction": (
        partial(in_a_transaction, lambda engine, n: engine.replace(f"rows[{n}].name", "typed")),
        20_000,
    ),
    "appends in one transaction": (
        partial(in_a_transaction, lambda engine, n: engine.add("rows[-]", row(-n - 1))),
        20_000,
    ),
}


def prepared(make, size):
    """Else the larger run pays for freeing what the earlier runs left."""
    run = make(size)
    gc.collect()
    return run


def scaling():
    tenfold("Ten times the work", CASES)


def tenfold(title, cases):
    table(title, "Case", "Size", "At a tenth of it", "At that size", "Time grows")
    for case, (make, size) in cases.items():
        runs = ((lambda run: run(), partial(prepared, make, count)) for count in (size // 10, size))
        small, large = race(*runs, budget=8)
        line(case, f"{size:,}", shown(small), shown(large), f"{large / small:.1f}x")
