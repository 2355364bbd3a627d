"""What git hands to a difftool or a merge driver: other formats, absent sides and failures."""

import json
import os
import subprocess
import sys

import jsonpatch
import pytest

OTHER = [
    ("TOML", 'name = "x"\nv = 1\n'),
    ("TOML", '# c\n[tool]\nname = "x"\n'),
    ("TOML", 'title = "a: b"\n'),
    ("INI", "; c\n[main]\nhost = a b\n"),
    ("INI", "[main]\nhost: a\n"),
    ("INI", "HOST=a\nPORT=1\n"),
    ("XML", "<a>\n</a>\n"),
    ("prose", "Dear all,\nit works.\n"),
    ("prose", "Dear all,\nnote: it works.\n"),
    ("prose", "---\ntitle: x\n---\nIt works.\n"),
]


@pytest.mark.parametrize(("likely", "text"), OTHER)
def test_another_format_is_refused_by_name_and_merged_by_line(run, likely, text):
    for line in ("diff a a", "apply a p"):
        code, out, err = run(line, a=text, p=[])
        assert (code, out) == (2, "") and likely in err
    assert run("merge a o t", o="#\n" + text, t=text + "#\n")[:2] == (0, f"#\n{text}#\n")


def test_a_suffix_tells_another_format(run):
    assert "Markdown" in run("diff a.md a.md", a_md="# Title\n- one\n")[2]


@pytest.mark.parametrize(
    ("name", "text"),
    [("a.yaml", "x = 1"), ("a.cfg", "a: x = 1"), ("a", '"x"'), ("a", "[x]"), ("a", "a=b: 1\nc: 2")],
)
def test_real_yaml_is_not_refused(run, name, text):
    assert run(f"diff {name} {name}", **{name: text}) == (0, "No changes\n", "")


@pytest.mark.parametrize("format", ["text", "json", "patch", "html"])
@pytest.mark.parametrize("text", ["rows: [{id: seen}]\n", "a: seen\n---\nb: 1\n", "[seen]\n"])
def test_an_empty_side_is_an_absent_document(run, format, text):
    options = f"--format {format} --exit-code"
    code, out, _ = run(f"diff {os.devnull} a {options}", a=text, e_json="")
    assert code == 1 and "seen" in out
    assert run(f"diff a e.json {options}")[0] == 1
    assert run(f"diff {os.devnull} e.json {options}")[0] == 0


@pytest.mark.parametrize(("a", "b"), [("", "a: 1\n"), ("a: 1\n", "")])
def test_the_patch_of_an_absent_document_applies(run, a, b):
    assert run("apply a p", p=run("diff a b --format patch", a=a, b=b)[1]) == (0, b, "")


def test_git_difftool_shows_new_and_deleted_files(tmp_path):
    environment = os.environ | {"GIT_CONFIG_GLOBAL": os.devnull, "GIT_CONFIG_NOSYSTEM": "1"}

    def git(*words):
        line = ["git", "-c", "user.name=t", "-c", "user.email=t@example.com", *words]
        return subprocess.check_output(line, cwd=tmp_path, env=environment, text=True)

    git("init", "-q")
    (tmp_path / "old.json").write_text('{"gone": 1}')
    git("add", ".")
    git("commit", "-m", "Add")
    git("rm", "old.json")
    (tmp_path / "new.yaml").write_text("fresh: [2]\n")
    git("add", ".")
    tool = f"{sys.executable} -m draftwork diff"
    shown = git("difftool", "--cached", "-y", "--trust-exit-code", "-x", tool)
    assert "gone" in shown and "1 removed" in shown and "fresh" in shown and "1 added" in shown


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("old: 0644  # rw\n", "new: 0644  # rw\n"),
        ("a:\n  x: 1\n  v: 3.10\nb:\n  y: 1\n", "a:\n  x: 1\nb:\n  y: 1\n  v: 3.10\n"),
        ("v: 3.10\n", "top:\n  v: 3.10\n"),
        ("top:\n  v: 3.10\n", "v: 3.10\n"),
        ("old: [0644, 3.10]\n", "new: [0644, 3.10, 5]\n"),
        ("old:\n  v: 3.10\n  w: 1\n", "new:\n  v: 3.10\n  w: 2\n"),
        ("- id: 1\n- id: 2\n  old: 3.10\n", "- id: 2\n  new: 3.10\n"),
        ("old: 0644\n", "new: 644\n"),
    ],
)
def test_a_renamed_or_moved_member_keeps_its_spelling(run, before, after):
    patch = run("diff a.yml b.yml --format patch", a_yml=before, b_yml=after)[1]
    assert run("apply a.yml p", p=patch) == (0, after, "")


def test_a_patch_with_moves_suits_another_library(run):
    a = {"x": {"k": [1], "m": 2}, "r": [0, {"id": 1, "p": 5}], "z": 3}
    b = {"y": {"in": {"k": [1]}}, "m": 2, "r": [{"id": 1, "q": 5}], "w": 3}
    assert jsonpatch.apply_patch(a, json.loads(run("diff a b --format patch", a=a, b=b)[1])) == b


@pytest.mark.parametrize("start", ["k: 1\n", "k: .inf\n"], ids=["as data", "by line"])
@pytest.mark.parametrize("has_git", [True, False])
def test_markers_have_the_size_asked_for_and_the_base(run, tmp_path, monkeypatch, start, has_git):
    if not has_git:
        monkeypatch.setenv("PATH", str(tmp_path))
    files = {side: f"{start}a: {n}\n" for n, side in enumerate("bot")}
    expected = f"{start}<<< ours\na: 1\n||| base\na: 0\n===\na: 2\n>>> theirs\n"
    assert run("merge b o t --markers --diff3 --marker-size 3", **files)[:2] == (1, expected)


def test_the_base_leaves_out_a_neighbour_that_merged(run):
    files = {"b": "a: 0\nb: 0\n", "o": "a: 1\nb: 5\n", "t": "a: 2\nb: 0\n"}
    out = run("merge b o t --markers --diff3 --marker-size 1", **files)[1]
    assert out == "< ours\na: 1\n| base\na: 0\n=\na: 2\n> theirs\nb: 5\n"


@pytest.mark.parametrize(
    "rest", ["b o t --schema s", "b o t --schema nope", "b o t --key x", "nope o t", "b o nul"]
)
def test_a_failure_leaves_both_sides_between_markers(run, tmp_path, rest):
    text = "a: {}\nb: 0\nc: 0\nd: {}\n".format
    files = {"b": text(0, 0), "o": text(1, 0), "t": text(0, 2), "nul": text(0, 2) + "\0"}
    assert run(f"merge {rest} -o o --markers", s={"x-key": 5}, **files)[0] == 2
    left = (tmp_path / "o").read_text()
    assert "<<<<<<< ours" in left and "a: 1" in left and "d: 2" in left


def test_a_side_that_was_not_read_is_not_overwritten(run, tmp_path):
    with open(tmp_path / "o", "wb") as huge:
        huge.truncate(300 << 20)
    assert run("merge b o t -o o --markers", b="a: 0", t="a: 1")[0] == 2
    assert (tmp_path / "o").stat().st_size == 300 << 20


@pytest.mark.parametrize(
    ("text", "ours", "theirs"),
    [
        ("a: .inf\n@b: 1\nc: 1\nd: 1\n$", "x: 1\n", "'x': 2\n"),
        ("{{ if .x }}\na: 1\n{{ end }}\n@b: 1\nc: 1\nd: 1\n$", "x: 1\n", "x: 2\n"),
        ('{\n"a": NaN,\n@"b": 1,\n"c": 1,\n$"d": 1\n}\n', '"x": 1,\n', '"x": 2,\n'),
        ("a: .inf\nb:\n@# 1\n# 2\n# 3\n$", "  - 1\n", "  k: 1\n"),
    ],
)
def test_a_merge_by_line_that_breaks_the_file_is_a_conflict(run, text, ours, theirs):
    def filled(first, second):
        return text.replace("@", first).replace("$", second)

    files = {"b": filled("", ""), "o": filled(ours, ""), "t": filled("", theirs)}
    assert run("merge b o t", **files)[:2] == (1, "")
    code, out, err = run("merge b o t --markers")
    assert code == 1 and "<<<<<<<" in out and ours in out and theirs in out and "would" in err


@pytest.mark.parametrize("scalar", ["1", "null", "word"])
def test_a_yaml_file_may_be_one_scalar(run, scalar):
    assert run("diff a.yaml b.yaml --exit-code", a_yaml=scalar, b_yaml="[2]")[0] == 1
    assert run("schema a.yaml")[0] == 0
