"""Run the benchmarks, all or those named, and print the tables of docs/performance.md."""

import copy
import json
import platform
import subprocess
import sys
import tempfile
from importlib.metadata import version

import deepdiff
import deepdiff_rs
import jsonpatch
import patchdiff
from diff_match_patch import diff_match_patch

import draftwork
from draftwork import Engine
from draftwork.replica import Replica
from draftwork.store import DraftStore
from draftwork.text import TextChangeset

from measure import against, line, megabytes, seconds, shown, table
from workloads import (
    KEYED,
    ORDERED,
    SEQUENCE,
    document,
    edited,
    prose,
    reparsed,
    shuffled,
    with_word_edits,
)

USUAL = 10_000
PEER_COLUMNS = "Case", "draftwork", "Peer", "Its time", "draftwork is"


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
    table("Against the peers", *PEER_COLUMNS)
    for count in (USUAL, 20):
        compare_with_peers(count)


def compare_with_peers(count):
    base = document(count)
    draft, one_edit = edited(base), reparsed(base)
    one_edit["rows"][7]["name"] = "typed"
    ours = seconds(lambda: draftwork.diff(base, draft, schema=KEYED))
    for name, peer in PEERS.items():
        theirs = seconds(lambda peer=peer: peer(base, draft))
        against(f"`diff`, {count:,} rows", ours, name, theirs)
    engine, theirs = opened(base), seconds(lambda: patchdiff.diff(base, one_edit))
    case = f"`replace` then `diff()`, {count:,} rows"
    against(case, seconds(lambda: keystroke(engine)), "patchdiff", theirs)
    against(
        f"{case}, the first time", seconds(keystroke, lambda: opened(base)), "patchdiff", theirs
    )
    ours, theirs = seconds(lambda: opened(base)), seconds(lambda: copy.deepcopy(base))
    against(f"`Engine(document)`, {count:,} rows", ours, "copy.deepcopy", theirs)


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
        times = (seconds(run, lambda e=e, b=before: after_an_edit(e, *b), 0.2) for e in engines)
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


def growth(title, sizes, cases_of):
    results = {}
    for size in sizes:
        for case, functions in cases_of(size).items():
            results.setdefault(case, []).append((seconds(*functions), megabytes(*functions)[1]))
    table(title, "Case", *(f"{size:,}" for size in sizes), "Time grows", "Peak memory, MB")
    for case, ((small, small_peak), (large, large_peak)) in results.items():
        peaks = f"{small_peak:.1f} to {large_peak:.1f}"
        line(case, shown(small), shown(large), f"{large / small:.1f}x", peaks)
    return results


def bulk():
    results = growth("Growth with the number of rows", (USUAL, 10 * USUAL), bulk_cases)
    ratio = results["`merge` of two edited copies"][0][0] / results["`diff`"][0][0]
    print(f"\nAt {USUAL:,} rows, a merge takes {ratio:.1f} times as long as a diff.")


def text():
    table("Text", *PEER_COLUMNS)
    old = prose(1_000_000, 1)
    for case, new in (("100 edits", with_word_edits(old, 100)), ("unrelated", prose(1_000_000, 2))):
        ours = seconds(lambda new=new: TextChangeset.between(old, new))
        theirs = seconds(lambda new=new: diff_match_patch().diff_main(old, new))
        against(f"`between`, 1 MB, {case}", ours, "diff-match-patch", theirs)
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
            ratio = len(json.dumps(engine.dump())) / len(json.dumps(base))
            line(f"{count:,}", shown(seconds(request, budget=0.1)), f"{ratio:.2f}x the document")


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
    growth("Growth with the number of replica ops", (USUAL, 10 * USUAL), replay_cases)


def start():
    def python(code):
        return seconds(lambda: subprocess.run([sys.executable, "-c", code], check=True))

    print(f"\n`import draftwork` takes {shown(python('import draftwork') - python('pass'))}.")


if __name__ == "__main__":
    versions = ", ".join(f"{name} {version(name)}" for name in [*PEERS, "diff-match-patch"])
    print(f"Python {platform.python_version()} on {platform.machine()}; {versions}.")
    for section in (peers, steps, bulk, text, saving, replicas, start):
        if section.__name__ in sys.argv[1:] or not sys.argv[1:]:
            section()
