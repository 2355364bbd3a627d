"""`merge` of files: both sides' edits as they typed them, and git's markers."""

import json
import os
import re
import subprocess
import sys

import pytest

from helpers import SHARED, shared


def service(name, port, version="v1"):
    return f"---\napiVersion: {version}\nkind: Service\nmetadata: {{name: {name}}}\nport: {port}\n"


A, B, C = (service(name, 80) for name in "abc")
RUN = "run: |\n  a\n  b\n  c\n"
# The base, ours, theirs and the result. The edits touch, so that a merge by line would conflict.
CLEAN = {
    "their spelling": (
        "n: 1\npy: [3.9]\nmode: 0644\n",
        "n: 2\npy: [3.9]\nmode: 0644\n",
        "n: 1\npy: [3.9, 3.10]\nmode: 0755\nok: yes\n",
        "n: 2\npy: [3.9, 3.10]\nmode: 0755\nok: yes\n",
    ),
    "spelling alone": (
        "c: NO\nn: 1\nv: 1.2\n",
        "c: NO\nn: 2\nv: 1.2\n",
        'c: "NO"\nn: 1\nv: 1.20\n',
        'c: "NO"\nn: 2\nv: 1.20\n',
    ),
    "an anchor": (
        "d: &d {t: 1}\nx: *d\n",
        "d: &d {t: 1}\nz: *d\nx: *d\n",
        "d: &d {t: 5}\nx: *d\n",
        "d: &d {t: 5}\nz: *d\nx: *d\n",
    ),
    "a new anchor": ("d: 1\n", "d: &d 1\nz: *d\n", "d: 5\n", "d: &d 5\nz: *d\n"),
    "comments": (
        "# head\n---\na: 1\nb: 2\n# about c\nc: 3\n",
        "# head\n---\na: 5\n# about c\nc: 3\n",
        "# Head.\n---\n# about a\na: 1 # one\nb: 2\n# about c\nc: 3\n",
        "# Head.\n---\n# about a\na: 5 # one\n# about c\nc: 3\n",
    ),
    "a heading over two new members": (
        "# part\na: 1\n",
        "# part\nx: 1\na: 1\n",
        "# part\ny: 1\na: 1\n",
        "# part\nx: 1\ny: 1\na: 1\n",
    ),
    "their member in its place": (
        '{\n  "import": "a",\n  "default": "b"\n}\n',
        '{\n  "import": "c",\n  "default": "b"\n}\n',
        '{\n  // first\n  "types": "t",\n  "import": "a",\n  "default": "b"\n}\n',
        '{\n  // first\n  "types": "t",\n  "import": "c",\n  "default": "b"\n}\n',
    ),
    "both append": (
        '{\n  "a": 1\n}',
        '{\n  "a": 1,\n  "b": 2 // ours\n}',
        '{\n  "a": 1,\n  "c": 1e3\n}',
        '{\n  "a": 1,\n  "b": 2, // ours\n  "c": 1e3\n}',
    ),
    "a moved row": (
        "- id: a\n  v: 3.10\n- id: b\n  v: 1\n",
        "- id: a\n  v: 3.10 # c\n- id: b\n  v: 0755\n",
        "- id: b\n  v: 1\n- id: a\n  v: 3.10\n",
        "- id: b\n  v: 0755\n- id: a\n  v: 3.10 # c\n",
    ),
    "indented anew": (
        "a:\n  x: 1\n  l:\n  - p\n",
        "a:\n  x: 1\n  # y\n  y: 2\n  l:\n  - p\n  - q\n",
        "a:\n    x: 1\n    l:\n      - p\n",
        "a:\n    x: 1\n    # y\n    y: 2\n    l:\n      - p\n      - q\n",
    ),
    "flow to block": (
        "l: [a]\n",
        "l: [a, 0755]\n",
        "l:\n  - z\n  - a\n",
        "l:\n  - z\n  - a\n  - 0755\n",
    ),
    "other line endings": ("a: 1\nb: 1\n", "a: 2\nb: 1\n", "a: 1\r\nb: 2\r\n", "a: 2\r\nb: 2\r\n"),
    "lines of a block": (
        RUN,
        RUN.replace("a", "A"),
        RUN.replace("b", "B"),
        "run: |\n  A\n  B\n  c\n",
    ),
    "lines of a folded string": (
        "d: >\n  a\n  b\n",
        "d: >\n  A\n  b\n",
        "d: >\n  a\n  B\n",
        "d: >\n  A\n  B\n",
    ),
    "lines of a JSON string": tuple(
        f'{{"s": "{s}"}}' for s in (r"a\nb", r"A\nb", r"a\nB", r"A\nB")
    ),
    "tags": (
        "a: !If [c, 1, 2]\n",
        "a: !If [c, 5, 2]\n",
        "a: !If [c, 1, 2, !Ref x]\n",
        "a: !If [c, 5, 2, !Ref x]\n",
    ),
    "Kubernetes objects": (
        A + B,
        B + A,
        service("a", 81, "v2") + B + C,
        B + service("a", 81, "v2") + C,
    ),
    "a second document": (A, service("a", 81), A + B, service("a", 81) + B),
    "flow style with no suffix": ("{a: 1, b: 1}", "{a: 2, b: 1}", "{a: 1, b: 2}", "{a: 2, b: 2}"),
    "both added": ("", "a: 1\nm:\n  x: 1\n", "a: 1\nm:\n  y: 1\n", "a: 1\nm:\n  x: 1\n  y: 1\n"),
    "a rename with the other's edit": (
        "a:\n  w: 1\n  x: 1\n",
        "b:\n  w: 1\n  x: 2\n",
        "a:\n  w: 1\n  x: 2\n",
        "b:\n  w: 1\n  x: 2\n",
    ),
    "what follows a replaced step": (
        "- name: a\n",
        "- name: a\n- name: z\n",
        "- name: b\n",
        "- name: b\n- name: z\n",
    ),
    "what precedes a replaced step": (
        "- name: a\n",
        "- name: b\n",
        "- name: z\n- name: a\n",
        "- name: z\n- name: b\n",
    ),
    "neighbours uncommented": (
        "x: 0\n# a: 1\n# b: 2\ny: 0\n",
        "x: 0\na: 1\n# b: 2\ny: 0\n",
        "x: 0\n# a: 1\nb: 2\ny: 0\n",
        "x: 0\na: 1\nb: 2\ny: 0\n",
    ),
    "all uncommented": ("# a: 1\n# b: 2\n", "a: 1\n# b: 2\n", "# a: 1\nb: 2\n", "a: 1\nb: 2\n"),
    "a file of comments": (
        "# a: 1\n# b: 2\n",
        "a: 1\n# b: 2\n",
        "# a: 1\n# b: 3\n",
        "a: 1\n# b: 3\n",
    ),
    "one side emptied": ("a: 1\n", "a: 1\n", "", ""),
}


@pytest.mark.parametrize("versions", CLEAN.values(), ids=CLEAN)
def test_both_sides_come_as_they_were_typed(run, versions):
    *three, expected = versions
    assert run("merge b o t", **dict(zip("bot", three, strict=True))) == (0, expected, "")


def marked(ours, theirs):
    return f"<<<<<<< ours\n{ours}=======\n{theirs}>>>>>>> theirs\n"


CONFLICTS = {
    "a value": (
        "a: 1\nb: 1\nc: 1\n",
        "a: 2\nb: 2\nc: 1\n",
        "a: 1\nb: 3\nc: 3\n",
        "a: 2\n" + marked("b: 2\n", "b: 3\n") + "c: 3\n",
    ),
    "a line of a block": (
        RUN,
        "run: |\n  A\n  1\n  c\n",
        "run: |\n  a\n  2\n  C\n",
        "run: |\n  A\n" + marked("  1\n", "  2\n") + "  C\n",
    ),
    "a comment": ("a: 1 # x\n", "a: 1 # y\n", "a: 1 # z\n", marked("a: 1 # y\n", "a: 1 # z\n")),
    "a spelling": ("v: 1.2\n", "v: 1.3\n", "v: 1.20\n", marked("v: 1.3\n", "v: 1.20\n")),
    "a comment on what is deleted": (
        "a: 1\nb: 1\n",
        "b: 2\n",
        "a: 1 # keep\nb: 1\n",
        marked("", "a: 1 # keep\n") + "b: 2\n",
    ),
    "an edit that git would give to another row": (
        "ann:\n  w: 1\n  paid: no\n",
        "bob:\n  w: 1\n  paid: no\n",
        "ann:\n  w: 1\n  paid: yes\n",
        "bob:\n  w: 1\n  paid: no\n" + marked("", "ann:\n  w: 1\n  paid: yes\n"),
    ),
    "two tags": ("a: !A x\n", "a: !B x\n", "a: !C x\n", marked("a: !B x\n", "a: !C x\n")),
    "an alias of what is deleted": (
        "d: &d 1\na: 1\nb: 1\n",
        "d: &d 1\na: 1\nb: 1\nz: *d\n",
        "a: 1\nb: 1\n",
        marked("d: &d 1\n", "") + "a: 1\nb: 1\nz: *d\n",
    ),
    "both added": ("", "a: 1\nb: 1\n", "a: 1\nb: 2\n", "a: 1\n" + marked("b: 1\n", "b: 2\n")),
    "runs that share a word": (
        "- run\n",
        "- run\n- --a\n- yes\n",
        "- first\n- run\n- --b\n- yes\n",
        "- first\n- run\n" + marked("- --a\n", "- --b\n") + "- yes\n",
    ),
    "runs that share a flag": (
        "[a]\n",
        "[a, --set, x]\n",
        "[a, --set, y]\n",
        marked("[a, --set, x]\n", "[a, --set, y]\n"),
    ),
    "a file of comments": ("# a: 1\n", "# a: 5\n", "# a: 6\n", marked("# a: 5\n", "# a: 6\n")),
    "a note and data": ("#\n", "#\n# note\n", "#\na: 1\n", "#\n" + marked("# note\n", "a: 1\n")),
    "both added, one with no data": ("", "# c\n", "a: 1\n", marked("# c\n", "a: 1\n")),
    "both commented out": ("a: 1\n", "# a: 1\n", "# gone\n", marked("# a: 1\n", "# gone\n")),
    "commented out and edited": ("a: 1\n", "# a: 1\n", "a: 2\n", marked("# a: 1\n", "a: 2\n")),
    "a comment left behind": (
        "a: 1\n# about b\nb: 2\nc: 3\n",
        "a: 1\n# about b\nc: 3\n",
        "a: 1\n# about b\nb: 3\nc: 3\n",
        "a: 1\n# about b\n" + marked("", "b: 3\n") + "c: 3\n",
    ),
    "no final line break": (
        "a: 1\nb: 1",
        "a: 2\nb: 1",
        "a: 3\nb: 1",
        marked("a: 2\n", "a: 3\n") + "b: 1",
    ),
    "emptied and edited": ("a: 1\n", "", "a: 2\n", marked("", "a: 2\n")),
}


@pytest.mark.parametrize("versions", CONFLICTS.values(), ids=CONFLICTS)
def test_markers_go_around_just_the_disputed_lines(run, versions):
    *three, expected = versions
    files = dict(zip("bot", three, strict=True))
    assert run("merge b o t", **files)[:2] == (1, "")
    code, out, err = run("merge b o t --markers --name deploy/app.yaml")
    assert (code, out) == (1, expected)
    assert err.startswith("draftwork: deploy/app.yaml: conflict")


def test_a_renamed_object_that_the_other_side_edited_is_explained(run):
    base = "# top\n" + A.replace("port", "x: 1\nport") + B
    files = {"b": base, "o": base.replace("name: a", "name: c"), "t": base.replace("80", "81", 1)}
    code, out, err = run("merge b o t --markers", **files)
    assert (code, out.count("# top")) == (1, 1)
    assert "ours deleted it, theirs changed it" in err and "only renamed" in err


def test_two_new_anchors_of_one_name_do_not_take_each_others_aliases(run):
    files = {"b": "a: 1\nb: 1\nc: 1\nd: 1\ne: 1\n"}
    files["o"] = files["b"].replace("a: 1", "a: &x 1").replace("e: 1", "e: *x")
    files["t"] = files["b"].replace("c: 1", "c: &x 2")
    code, _, err = run("merge b o t", **files)
    assert code == 1 and "both sides added an anchor &x" in err


def test_quotes_that_say_nothing_give_way_to_a_new_value_with_a_warning(run):
    code, out, err = run("merge b o t", b="a: x\n", o="a: 'x'\n", t="a: z\n")
    assert (code, out) == (0, "a: z\n") and "warning: $['a']" in err


def test_a_row_that_changed_parent_takes_the_other_sides_text_along(run):
    cards = {"x-key": "id", "x-key-scope": "cards"}
    files = {
        "b": "x:\n- id: 1\n  v: 1\ny:\n- id: 2\n",
        "o": "x: []\ny:\n- id: 2\n- id: 1\n  v: 1\n",
        "t": "x:\n- id: 1\n  v: 3.10 # c\ny:\n- id: 2\n",
        "s": {"additionalProperties": cards},
    }
    expected = "x: []\ny:\n- id: 2\n- id: 1\n  v: 3.10 # c\n"
    assert run("merge b o t --schema s", **files) == (0, expected, "")


def test_files_of_two_formats_merge_by_their_data(run):
    files = {"b_json": {"a": 1}, "o_yaml": "a: 2 # c\n", "t_json": {"a": 1, "b": [1]}}
    code, out, err = run("merge b.json o.yaml t.json", **files)
    assert (code, out) == (0, "a: 2 # c\nb:\n- 1\n") and "only their data" in err


@pytest.mark.parametrize("start", [b"{{ if .x }}: [\n", b"# caf\xe9\n", b"k: 1\nk: 2\n"])
@pytest.mark.parametrize("has_git", [True, False])
def test_what_is_no_data_gets_the_merge_by_line(run, tmp_path, monkeypatch, start, has_git):
    monkeypatch.setenv("GIT_CONFIG_GLOBAL", os.devnull)
    if not has_git:
        monkeypatch.setenv("PATH", str(tmp_path))
    base = start + b"a: 1\nb: 1\nc: 1\n"
    files = {"b": base, "o": base.replace(b"a: 1", b"a: 2"), "t": base.replace(b"c: 1", b"c: 2")}
    code, _, err = run("merge b o t --name chart.yaml -o out", **files)
    assert (code, (tmp_path / "out").read_bytes()) == (0, start + b"a: 2\nb: 1\nc: 2\n")
    assert "warning: chart.yaml (base): line " in err
    assert run("merge b o t -o out", t=base.replace(b"a: 1", b"a: 3"))[0] == 2
    assert run("merge b o t -o out --markers")[0] == 1
    assert marked("a: 2\n", "a: 3\n").encode() in (tmp_path / "out").read_bytes()


@pytest.fixture
def git_merge(tmp_path):
    """Merge two branches with the driver. Gives git's exit code and the file."""
    driver = f"{sys.executable} -m draftwork merge %O %A %B -o %A --markers --name %P"
    settings = {"user.name": "t", "user.email": "t@example.com", "merge.draftwork.driver": driver}
    options = [word for item in settings.items() for word in ("-c", "=".join(item))]
    environment = os.environ | {"GIT_CONFIG_GLOBAL": os.devnull, "GIT_CONFIG_NOSYSTEM": "1"}
    file = tmp_path / "my config.yaml"

    def git(*words, check=True):
        line = ["git", *options, *words]
        return subprocess.run(line, cwd=tmp_path, env=environment, capture_output=True, check=check)

    def commit(text):
        if text:
            file.write_text(text)
        git("add", ".")
        git("commit", "-m", "Edit")

    def git_merge(base, ours, theirs):
        git("init", "-b", "main")
        (tmp_path / ".gitattributes").write_text("*.yaml merge=draftwork\n")
        commit(base)
        git("switch", "-c", "other")
        commit(theirs)
        git("switch", "main")
        commit(ours)
        return git("merge", "--no-edit", "other", check=False).returncode, file.read_text()

    return git_merge


@pytest.mark.parametrize("name", ["their spelling", "flow style with no suffix", "both added"])
def test_git_merges_cleanly_with_the_driver(git_merge, name):
    assert git_merge(*CLEAN[name][:3]) == (0, CLEAN[name][3])


@pytest.mark.parametrize("name", ["a value", "both added"])
def test_git_leaves_the_drivers_markers(git_merge, name):
    assert git_merge(*CONFLICTS[name][:3]) == (1, CONFLICTS[name][3])


def real_merges():
    source = SHARED / "real/merges/SOURCE.md"
    listed = source.read_text() if source.exists() else "| none | bytes |"
    return re.findall(r"(?m)^\| (\S+) \|.* (bytes|data) \|$", listed)


@pytest.mark.parametrize(("folder", "must_match"), real_merges())
def test_real_merges_give_what_was_committed(run, tmp_path, folder, must_match):
    files = {path.stem: path for path in shared(f"real/merges/{folder}").iterdir()}
    line = "merge {base} {ours} {theirs} --markers -o out.yaml".format(**files)
    assert run(line)[0] == 0
    if must_match == "bytes":
        assert (tmp_path / "out.yaml").read_bytes() == files["merged"].read_bytes()
    else:
        assert json.loads(run(f"diff out.yaml {files['merged']} --format json")[1]) == []
