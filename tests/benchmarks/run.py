"""Run the benchmarks, all or those named, and print the tables of docs/performance.md."""

import copy
import itertools
import json
import os
import platform
import subprocess
import sys
import tempfile
from functools import partial
from importlib.metadata import version

import deepdiff
import deepdiff_rs
import jsonpatch
import patchdiff
from diff_match_patch import diff_match_patch
from form_posts import forms
from in_tables import tables
from pending_work import pending
from tool_calls import tools
from yaml_files import yaml_files

import draftwork
from draftwork import Engine
from draftwork.replica import Replica
from draftwork.store import DraftStore
from draftwork.text import TextChangeset

from endpoints import People, requests, validation
from measure import RATIO_COLUMNS, line, megabytes, race, ratio, shown, table
from scaling import scaling
from workloads import (
    KEYED,
    ORDERED,
    SCOPED_TREE,
    SEQUENCE,
    TREE,
    document,
    edited,
    prose,
    reparsed,
    shuffled,
    tree,
    with_word_edits,
)

USUAL = 10_000


def by_id(snapshot):
    return {str(row["id"]): row for row in snapshot["rows"]}


PEERS = {
    "patchdiff": patchdiff.diff,
    "deepdiff-rs": lambda a, b: deepdiff_rs.DeepDiff(by_id(a), by_id(b)),
    "jsonpatch": jsonpatch.make_patch,
    "deepdiff": lambda a, b: deepdiff.DeepDiff(a["rows"], b["rows"], group_by="id"),
}


def opened(base, draft=None, schema=KEYED):
    engine = Engine(base, schema=schema)
    if draft is not None:
        engine.update(draft, merge=False)
    return engine


def keystroke(engine):
    engine.replace("rows[7].name", "typed")
    return engine.diff()


def peers():
    table("Against the peers", *RATIO_COLUMNS)
    for count in (USUAL, 200, 20):
        compare_with_peers(count)


def compare_with_peers(count):
    base = document(count)
    draft, one_edit = edited(base), reparsed(base)
    one_edit["rows"][7]["name"] = "typed"
    ours, size = partial(draftwork.diff, base, draft, schema=KEYED), f"{count:,} rows"
    for name, peer in PEERS.items():
        ratio(f"`diff`, {size}", ours, name, partial(peer, base, draft))
    theirs = partial(patchdiff.diff, base, one_edit)
    ours = partial(draftwork.diff, base, one_edit, schema=People)
    ratio(f"`diff` of one field, {size}", ours, "patchdiff", theirs)
    if count == USUAL:
        turned = reparsed({**base, "rows": [dict(reversed(r.items())) for r in one_edit["rows"]]})
        ours = partial(draftwork.diff, base, turned, schema=People)
        case = "the same, with members in another order"
        ratio(case, ours, "patchdiff", partial(patchdiff.diff, base, turned))
    ours = Engine.diff, partial(opened, base, one_edit, People)
    ratio(f"`Engine.diff` of one field, {size}", ours, "patchdiff", theirs)
    case = f"`replace` then `diff()`, {size}"
    ratio(case, partial(keystroke, opened(base)), "patchdiff", theirs)
    ours, theirs = partial(opened, base), partial(copy.deepcopy, base)
    ratio(f"`Engine(document)`, {size}", ours, "copy.deepcopy", theirs)


def steps():
    table("One edit on an open engine", "Case", "1,000 rows", "10,000 rows", "100,000 rows")
    engines = [opened(document(count)) for count in (1000, USUAL, 10 * USUAL)]

    def after_an_edit(engine, *calls):
        engine.replace("rows[7].score", engine.get_value("rows[7].score") + 1)
        for call in calls:
            call(engine)
        return engine

    cases = {
        "`replace`": (after_an_edit,),
        "`diff()`": (Engine.diff,),
        "`accept()`": (Engine.accept,),
        "`decline()`": (Engine.decline,),
        "`undo()`": (Engine.undo,),
        "`redo()`": (Engine.redo, Engine.undo),
    }
    for case, (run, *before) in cases.items():
        times = race(*((run, partial(after_an_edit, e, *before)) for e in engines), budget=0.5)
        line(case, *map(shown, times))

    def thousand_edits():
        for index in range(0, 10 * USUAL, 100):
            engines[-1].replace(f"rows[{index}].name", "typed")

    print(f"\n1,000 field edits on 100,000 rows keep {megabytes(thousand_edits)[0]:.1f} MB more.")


def bulk_cases(count):
    """Each case as a function to time, and one that prepares its argument."""
    base = document(count)
    draft, mixed, other = edited(base), shuffled(base), edited(base, 2, "email")
    frozen, pending = opened(base).base, opened(base, draft, ORDERED)

    def diff(target, schema, **options):
        return (lambda: draftwork.diff(base, target, schema=schema, **options),)

    def fresh():
        return Engine(frozen, schema=ORDERED)

    def with_ops():
        engine = fresh()
        engine.replace("$", pending.draft)
        return engine, engine.diff()

    return {
        "`diff`": diff(draft, KEYED),
        "`diff` of a full shuffle": diff(mixed, ORDERED),
        "the same, minimal moves": diff(mixed, ORDERED, moves="minimal"),
        "`include_unchanged`": diff(draft, KEYED, include_unchanged=True),
        "`x-sequence`, scattered edits": diff(draft, SEQUENCE),
        "wildcard edit of every row": (lambda engine: engine.replace("rows[*].score", 0), fresh),
        "wildcard delete of every row": (lambda engine: engine.delete("rows[*]"), fresh),
        "restoring a whole diff": (lambda made: made[0].restore(made[1]), with_ops),
        "`update`": (lambda engine: engine.update(draft), fresh),
        "`to_json_patch`": (pending.to_json_patch,),
        "`merge` of two edited copies": (
            lambda: draftwork.merge(base, draft, other, schema=KEYED, on_conflict="ours"),
        ),
    }


def growth(title, cases_of):
    small, large = cases_of(USUAL), cases_of(10 * USUAL)
    table(title, "Case", f"{USUAL:,}", f"{10 * USUAL:,}", "Time grows", "Peak memory, MB")
    for case in small:
        times = race(small[case], large[case])
        peaks = " to ".join(f"{megabytes(*cases[case])[1]:.1f}" for cases in (small, large))
        line(case, *map(shown, times), f"{times[1] / times[0]:.1f}x", peaks)


def bulk():
    growth("Growth with the number of rows", bulk_cases)
    cases = bulk_cases(USUAL)
    merging, diffing = race(cases["`merge` of two edited copies"], cases["`diff`"])
    print(f"\nAt {USUAL:,} rows, a merge takes {merging / diffing:.1f} times as long as a diff.")


def alike():
    everything = {**KEYED, "x-alike": ["empty", "case", "space", "number", "json", "order"]}
    for keys, name in (("numbers", int), ("text", "Row {}".format)):
        base = {"rows": [{**row, "id": name(row["id"])} for row in document(USUAL)["rows"]]}
        draft = reparsed(base)
        draft["rows"][7]["name"] = "typed"
        runs = (partial(draftwork.diff, base, draft, schema=s) for s in (everything, KEYED))
        ruled, plain = race(*runs)
        print(f"\nWith keys that are {keys}, `x-alike` takes {ruled / plain:.1f} times as long.")
    runs = []
    for count in (10 * USUAL, USUAL):
        base = document(count)
        draft = shuffled(edited(base))
        runs.append(partial(draftwork.diff, base, draft, schema={"x-alike": ["order", "case"]}))
    large, small = race(*runs)
    print(f"\nA bag of {10 * USUAL:,} takes {shown(large)}: {large / small:.1f} times {USUAL:,}.")


def trees():
    base = tree(USUAL)
    draft = reparsed(base)
    draft["children"][9]["children"].append(draft["children"][0]["children"][0]["children"].pop())
    plain = race(*(partial(draftwork.diff, base, draft, schema=s) for s in (SCOPED_TREE, TREE)))
    engines = race(*(opened(base, draft, schema).diff for schema in (SCOPED_TREE, TREE)))
    print(
        f"\nWith one drag in a tree of {USUAL:,} nodes, a scope makes `diff` take "
        f"{plain[0] / plain[1]:.1f} times as long, "
        f"and on an open engine {engines[0] / engines[1]:.1f}."
    )


def text():
    table("Text", *RATIO_COLUMNS)
    old = prose(1_000_000, 1)
    for case, new in (("100 edits", with_word_edits(old, 100)), ("unrelated", prose(1_000_000, 2))):
        ours = partial(TextChangeset.between, old, new)
        theirs = partial(diff_match_patch().diff_main, old, new)
        ratio(f"`between`, 1 MB, {case}", ours, "diff-match-patch", theirs)
    peak = megabytes(lambda: TextChangeset.between(old, new))[1]
    print(f"\nThe unrelated texts take {peak:.0f} MB at the peak.")


def saving():
    table("Saved drafts", "Rows", "Load, edit and save in SQLite", "State after 100 edits")
    with (
        tempfile.TemporaryDirectory() as folder,
        DraftStore(f"sqlite:///{folder}/d.db", KEYED) as store,
    ):
        for count in (20, USUAL):
            base, name = document(count), str(count)
            store.create(name, opened(base))

            def request(name=name):
                with store.edit(name) as engine:
                    engine.replace("rows[7].score", engine.get_value("rows[7].score") + 1)

            engine = opened(base)
            for edit in range(100):
                engine.replace(f"rows[{edit * 97 % count}].name", f"typed {edit}")
            size = len(json.dumps(engine.dump())) / len(json.dumps(base))
            line(f"{count:,}", shown(*race(request, budget=0.2)), f"{size:.2f}x the document")
        long_histories(store)


def long_histories(store):
    def request(name):
        with store.edit(name) as engine:
            engine.replace("rows[7].score", engine.get_value("rows[7].score") + 1)

    for steps in (10_000, 10):
        # The limit keeps each history at its length while the requests add to it.
        engine = Engine(document(20), schema=KEYED, history_limit=steps)
        for step in range(steps):
            engine.replace(f"rows[{step % 20}].name", f"typed {step * 7919 % 10_007}")
        store.create(f"{steps} steps", engine)
    long, short = race(partial(request, "10000 steps"), partial(request, "10 steps"), budget=2)
    print(f"\nWith 10,000 steps, a request takes {long / short:.1f} times as long as with 10.")


class MemoryRecord:
    def __init__(self, stored):
        self.stored, self.next_id = stored, itertools.count(10**6)

    def read(self):
        return self.stored

    def write(self, before, after):
        keys = {
            row["id"]: next(self.next_id) for row in after["rows"] if isinstance(row["id"], str)
        }
        self.stored = {"rows": [{**r, "id": keys.get(r["id"], r["id"])} for r in after["rows"]]}
        return keys


def new_rows():
    schema = {"properties": {"rows": {"x-key": "id", "x-key-assigned": True}}}

    def with_a_new_row(engine, record):
        engine.delete("rows[20]"), engine.add("rows[-]", {"name": "new"})
        return partial(engine.save, record)

    for mode in ("local", "linear"):
        runs = []
        for steps in (10_000, 10):
            record = MemoryRecord(document(20))
            engine = Engine(record.read(), schema=schema, undo=mode)
            for step in range(steps):
                engine.replace(f"rows[{step % 20}].name", f"typed {step}")
            engine.save(record)
            runs.append((lambda save: save(), partial(with_a_new_row, engine, record)))
        long, short = race(*runs, budget=0.3)
        print(
            f"\nWith {mode} undo, a save of one new row takes {shown(long)} after 10,000 steps: "
            f"{long / short:.1f} times as long as after 10."
        )


def typing():
    text, engine = prose(30_000, 1), Engine({"text": ""}, undo="local")

    def type_it():
        for length in range(6, len(text) + 1, 6):
            with engine.transaction("Typing", author="ann"):
                engine.replace("text", text[:length])

    held, saved = megabytes(type_it)[0], len(json.dumps(engine.dump())) / 1e6
    print(f"\n5,000 named steps that type 30 kB take {saved:.2f} MB saved, and {held:.1f} MB held.")


def replay_cases(op_count):
    def committed(value):
        replica = Replica("a")
        replica.engine.add("rows", value)
        return [replica.commit()]

    def replay(changes):
        return (lambda: Replica().apply_changes(changes),)

    appends = committed([])
    array = appends[0]["ops"][0]["obj"]
    for n in range(1, op_count // 2):
        insert = {
            "action": "ins",
            "obj": array,
            "key": f"a:{n - 1}" if n > 1 else "_head",
            "elem": n,
        }
        assign = {"action": "set", "obj": array, "key": f"a:{n}", "value": n}
        appends.append({"actor": "a", "clock": {"a": n + 1}, "ops": [insert, assign]})
    return {
        "one change that makes rows": replay(committed(document(op_count // 18)["rows"])),
        "a change for each append": replay(appends),
        "the same, last first": replay(appends[::-1]),
    }


def replicas():
    growth("Growth with the number of replica ops", replay_cases)


def start():
    commands = ([sys.executable, "-c", code] for code in ("import draftwork", "pass"))
    with tempfile.TemporaryDirectory() as folder:
        # As after an install, the bytecode is there.
        cached = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": folder}
        runs = [partial(subprocess.run, command, check=True, env=cached) for command in commands]
        runs[0]()
        loaded, bare = race(*runs)
    print(f"\n`import draftwork` takes {shown(loaded - bare)}.")


if __name__ == "__main__":
    versions = ", ".join(f"{name} {version(name)}" for name in [*PEERS, "diff-match-patch"])
    loops = "compiled" if draftwork.accelerated else "Python"
    print(f"Python {platform.python_version()} on {platform.machine()}, {loops} loops; {versions}.")
    for section in (
        requests,
        validation,
        peers,
        steps,
        pending,
        bulk,
        scaling,
        forms,
        tables,
        tools,
        alike,
        trees,
        text,
        yaml_files,
        saving,
        new_rows,
        typing,
        replicas,
        start,
    ):
        if section.__name__ in sys.argv[1:] or not sys.argv[1:]:
            section()
