"""`diff` of files that come with no schema."""

import json

import pytest

from helpers import rows, shared


def test_keys_are_inferred_for_people_and_only_on_request_for_programs(run):
    code, out, err = run("diff a b", a=rows(1, 2, 3), b=rows(4, 1, 2, 3))
    assert (code, out) == (0, 'rows:\n  + id=4\n      {"id": 4, "v": 0}\n\n1 added\n')
    assert "matched rows by id" in err and "--no-infer" in err
    assert run("diff a b --no-infer")[1].endswith("1 added, 3 edited\n")
    assert len(json.loads(run("diff a b --format patch --infer")[1])) == 1
    _, out, err = run("diff a b --format json")
    assert (len(json.loads(out)), err) == (4, "")


def test_a_stated_rule_wins_and_the_rest_is_inferred(run):
    def document(*lines):
        return {"rows": [{"id": len(lines), "sku": "x", "lines": list(lines)}]}

    out = run("diff a b --key rows=sku", a=document("p", "q"), b=document("o", "p", "q"))[1]
    assert out == 'rows:\n  ~ sku="x"\n      ~ id: 2 → 3\n      + lines[0]: "o"\n\n1 edited\n'


def test_a_reorder_is_reported_or_hinted_at(run):
    moved = "rows:\n  ↕ id=3  (index 2 → 0)\n\n1 moved\n"
    assert run("diff a b", a=rows(1, 2, 3), b=rows(3, 1, 2))[1] == moved
    assert run("diff a b --key rows=id --ordered")[1:] == (moved, "")
    _, out, err = run("diff a b --key rows=id")
    assert out == "No changes\n" and "--ordered" in err
    assert run("diff a b --ordered")[0] == 2


def test_an_element_of_a_sequence_is_called_by_its_name(run):
    listed = [{"title": title, "n": 1} for title in ("One", "Two", "Three", "Four")]
    edited = [listed[3], listed[0], {"title": "Two", "n": 2}, listed[2]]
    assert run("diff a b", a=listed, b=edited)[1] == (
        "↕ [0]  Four  (index 3 → 0)\n~ [2].n (in Two): 1 → 2\n\n1 edited, 1 moved\n"
    )


def test_a_long_string_shows_its_changed_lines(run):
    script = "".join(f"step {number}\n" for number in range(30))
    out = run("diff a b", a={"run": script}, b={"run": script.replace("p 9", "p nine")})[1]
    assert [line.strip() for line in out.splitlines()[:7]] == [
        *("~ run:", "…", "step 8", "- step 9", "+ step nine", "step 10", "…")
    ]


def test_all_shows_an_added_row_whole(run):
    row = {"id": 1, "text": "word " * 200 + "last", **{f"m{n}": n for n in range(20)}}
    assert "last" not in run("diff a b", a=[], b=[row])[1]
    out = run("diff a b --all")[1]
    assert json.loads(out[out.index("{") : out.rindex("}") + 1]) == row


def objects(*listed):
    return "".join(
        f"---\napiVersion: {version}\nkind: Job\nmetadata: {{name: {name}}}\n"
        for version, name in listed
    )


def changes(run, before, after):
    ops = json.loads(run("diff a b --format json --moves minimal", a=before, b=after)[1])
    return [(op["op"], op.get("identity")) for op in ops]


def test_kubernetes_objects_go_by_group_kind_namespace_and_name(run):
    before = objects(("batch/v1beta1", "a"), ("batch/v1", "b"))
    after = objects(("batch/v1", "c"), ("batch/v1", "a"), ("batch/v1", "b"))
    assert changes(run, before, after) == [
        ("add", ["Job", None, "c"]),
        ("replace", ["Job", None, "a"]),
    ]
    after = objects(("volcano/v1", "a"), ("batch/v1", "a"), ("batch/v1", "b"))
    assert changes(run, before, after) == [
        ("add", ["volcano", "Job", None, "a"]),
        ("replace", ["batch", "Job", None, "a"]),
    ]


def test_other_documents_are_a_sequence(run):
    assert changes(run, "a: 1\n", "z: 0\n---\na: 1\n") == [("add", None)]
    assert "a patch cannot say that" in run("diff a b --format patch")[2]


def test_tags_are_compared(run):
    out = run("diff a b", a="x: !Ref p\ny: !Ref q\n", b="x: !Sub p\ny: !Ref r\n")[1]
    assert out.splitlines()[:3] == [
        '- x["!Ref"]: "p"',
        '+ x["!Sub"]: "p"',
        '~ y["!Ref"]: "q" → "r"',
    ]


def test_the_schema_command_prints_what_diff_would_infer(run):
    code, out, _ = run("schema a b", a=rows(1), b=rows(1, 2))
    assert (code, json.loads(out)) == (
        0,
        {"properties": {"rows": {"x-key": "id", "x-ordered": True}}},
    )
    several = json.loads(run("schema a", a=objects(("v1", "a"), ("v1", "b")))[1])
    assert several["x-key"] == ["kind", "$.metadata.namespace", "$.metadata.name"]


@pytest.mark.parametrize(
    ("pair", "line", "summary"),
    [
        ("gemoji", "↕ [", "84 added, 1 removed, 15 edited, 14 moved"),
        ("grafana", "  - id=260  Queue", "2 removed, 15 edited"),
        ("kubernetes", '  + name="csi-resizer"', "5 added, 4 edited"),
        ("openapi", '  + name="muted"', "3 added, 10 edited"),
    ],
)
def test_real_files_read_well_with_no_flags(run, pair, line, summary):
    before, after = (next(shared(f"real/{pair}").glob(f"{side}.*")) for side in ("before", "after"))
    out = run(f"diff {before} {after}")[1]
    assert f"\n{line}" in out and out.endswith(f"\n{summary}\n")


@pytest.mark.parametrize(
    ("after", "is_said"), [("v: 1.20\n", True), ("v: 1.2 # c\n", True), ("v:   1.2\n", False)]
)
def test_a_change_that_is_not_one_of_data_is_mentioned(run, after, is_said):
    code, out, err = run("diff a.yaml b.yaml --exit-code", a_yaml="v: 1.2\n", b_yaml=after)
    assert (code, out, "comments or spellings" in err) == (0, "No changes\n", is_said)


def test_a_lost_final_line_break_is_named(run):
    out = run("diff a.yaml b.yaml", a_yaml="r: |\n  a\n  b\n", b_yaml="r: |-\n  a\n  b\n")[1]
    assert "- (a final line break)\n" in out


def test_keys_are_inferred_for_arrays_that_two_rows_swapped(run):
    first, second = [{"id": "x"}, {"id": "y"}], [{"id": "y"}, {"id": "z"}]
    before = {"rows": [{"id": 1, "parts": first}, {"id": 2, "parts": second}]}
    after = {"rows": [{"id": 2, "parts": first}, {"id": 1, "parts": second}]}
    _, out, _ = run("diff a b", a=before, b=after)
    assert all(f"{sign} id={name}" in out.replace('"', "") for sign in "+-" for name in "xz")


def test_unchanged_rows_are_shown_by_their_inferred_key(run):
    before, after = ({"rows": [{"id": "x"}], "n": n} for n in (1, 2))
    _, out, _ = run("diff a.json b.json --format json --infer --all", a_json=before, b_json=after)
    assert "x" in [op.get("identity") for op in json.loads(out)]
