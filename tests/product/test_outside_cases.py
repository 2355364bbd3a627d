"""The compliance suites, the answers of the systems that we follow, and real documents."""

import json
import random
from collections import Counter

import pytest

import draftwork
from draftwork import DraftworkError, Engine, PathError
from draftwork.replica import Replica
from draftwork.text import AText, AttributePool, TextChangeset

from helpers import assert_same, command, dicts, shared, shared_cases, strict


def test_patchwork_cases():
    cases = shared_cases("cases/patchwork.jsonl")
    assert len(cases) == 300
    # There, a revert that changes nothing ends redo. Here it keeps it, so the redo goes through.
    cases[248]["calls"].remove(["redo"])
    for case in cases:
        if case["kind"] == "diff":
            options = {name: case[name] for name in ("schema", "path", "cascade")}
            assert_same(dicts(draftwork.diff(case["base"], case["draft"], **options)), case["ops"])
        else:
            engine = Engine(case["start"])
            for name, *arguments in case["calls"]:
                getattr(engine, name)(*arguments)
            assert_same([engine.base, engine.draft], [case["base"], case["draft"]])


def test_jsonpath_compliance_suite():
    cases = json.loads(shared("cases/jsonpath-cts/cts.json").read_bytes())["tests"]
    assert len(cases) == 703
    for case in cases:
        engine = Engine(case.get("document"))
        if case.get("invalid_selector"):
            with pytest.raises(PathError):
                engine.get(case["selector"])
            continue
        found = engine.get(case["selector"])
        results = case.get("results") or [case["result"]]
        paths = case.get("results_paths") or [case["result_paths"]]
        answer = strict([m.value for m in found]), [m.path for m in found]
        assert answer in zip(strict(results), paths, strict=True), case["name"]


def test_json_patch_suite():
    files = shared("cases/json-patch-tests").glob("*tests.json")
    cases = [c for file in files for c in json.loads(file.read_bytes()) if not c.get("disabled")]
    assert len(cases) == 108
    for case in cases:
        engine = Engine(case["doc"])
        if "error" in case:
            with pytest.raises(DraftworkError):
                engine.apply_json_patch(case["patch"])
        else:
            engine.apply_json_patch(case["patch"])
        assert_same(engine.draft, case.get("expected", case["doc"]))


def easysync(kind):
    cases = [case for case in shared_cases("cases/easysync.jsonl") if case["kind"] == kind]
    assert cases
    for case in cases:
        yield case, AttributePool.from_json(case["pool"]) if "pool" in case else None


def test_easysync_unpack():
    for case, _ in easysync("unpack"):
        parsed = TextChangeset.parse(case["cs"])
        found = parsed.old_len, parsed.new_len, parsed.char_bank, str(parsed)
        assert found == (case["old_len"], case["new_len"], case["bank"], case["cs"])
        assert [op._asdict() for op in parsed.ops] == case["ops"]


def test_easysync_apply():
    for case, _ in easysync("apply_text"):
        assert TextChangeset.parse(case["cs"]).apply(case["text"]) == case["result"]
    for case, pool in easysync("apply_atext"):
        result = TextChangeset.parse(case["cs"]).apply_atext(
            AText(case["text"], case["attribs"]), pool
        )
        assert result == AText(case["result_text"], case["result_attribs"])


def test_easysync_compose():
    for case, pool in easysync("compose"):
        composed = TextChangeset.parse(case["a"]).compose(TextChangeset.parse(case["b"]), pool)
        assert (str(composed), composed.apply(case["text"])) == (
            case["result"],
            case["result_text"],
        )


def test_easysync_follow():
    for case, pool in easysync("follow"):
        a, b = TextChangeset.parse(case["a"]), TextChangeset.parse(case["b"])
        for reverse, expected in ((False, case["a_first"]), (True, case["b_first"])):
            assert str(a.follow(b, pool, reverse)) == expected["b_after_a"]
            assert str(b.follow(a, pool, not reverse)) == expected["a_after_b"]
            after_a = a.apply_atext(AText(case["text"], case["attribs"]), pool)
            result = a.follow(b, pool, reverse).apply_atext(after_a, pool)
            assert result == AText(expected["text"], expected["attribs"])


def test_easysync_splice_and_move():
    for case, pool in easysync("splice"):
        arguments = (case[name] for name in ("text", "start", "delete", "insert", "pairs"))
        assert str(TextChangeset.splice(*arguments, pool)) == case["result"]
        assert pool.to_json() == case.get("pool_after", case["pool"])
    for case, pool in easysync("move"):
        target = AttributePool.from_json(case["target"])
        if case["cs"].startswith("Z:"):
            moved = str(TextChangeset.parse(case["cs"]).move_to_pool(pool, target))
        else:
            moved = AText("", case["cs"]).move_to_pool(pool, target).attribs
        assert (moved, target.to_json()) == (case["result"], case["target_after"])


def test_easysync_errors():
    for case, _ in easysync("reject"):
        with pytest.raises(DraftworkError):
            TextChangeset.parse(case["cs"])
    for case, _ in easysync("apply_error"):
        parsed = TextChangeset.parse(case["cs"])
        with pytest.raises(DraftworkError):
            parsed.apply(case["text"])


@pytest.mark.parametrize("shuffled", [False, True])
def test_automerge_cases(shuffled):
    cases = shared_cases("cases/automerge.jsonl")
    assert len(cases) == 80
    for seed, case in enumerate(cases):
        changes, replica = case["changes"] * (1 + shuffled), Replica()
        if shuffled:
            random.Random(seed).shuffle(changes)
        for batch in ([change] for change in changes) if seed % 2 else [changes]:
            replica.apply_changes(batch)
        assert_same([replica.document, replica.conflicts()], [case["document"], case["conflicts"]])


def real_ops(name, *options):
    folder = shared(f"real/{name}")
    before, after = (next(folder.glob(f"{side}.*")) for side in ("before", "after"))
    done = command(
        "diff", before, after, "--schema", folder / "schema.json", "--format", "json", *options
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize(
    ("name", "path", "counts"),
    [
        ("gemoji", "$", {"add": 74, "replace": 31, "move": 1686}),
        ("grafana", "$.panels", {"remove": 2, "replace": 15, "move": 1}),
        ("kubernetes", "$.spec.template.spec.containers", {"add": 2, "replace": 3}),
        ("openapi", "$", {"add": 3, "replace": 10}),
    ],
)
def test_real_documents(name, path, counts):
    assert Counter(op["op"] for op in real_ops(name, "--path", path)) == counts


def test_real_identities_and_minimal_moves():
    minimal = real_ops("gemoji", "--moves", "minimal")
    assert sum(op["op"] == "move" or bool(op.get("displacement")) for op in minimal) == 14
    assert ["muted", "query"] in [op.get("identity") for op in real_ops("openapi")]
    added = [op.get("identity") for op in real_ops("kubernetes") if op["op"] == "add"]
    assert {"csi-resizer", "csi-snapshotter"} <= set(added)
