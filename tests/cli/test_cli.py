import json
import os
import pty
import subprocess
import sys

import pytest

from helpers import assert_same, command, ids, keyed, rows


def read_as(run, name, content):
    code, out, err = run(
        f"diff empty.json {name} --format json", empty_json="null", **{name: content}
    )
    assert (code, err) == (0, "")
    return json.loads(out)[0]["value"]


def test_diff_formats_and_exit_codes(run):
    line, files = "diff a b --schema s", {"a": rows(1, 2), "b": rows(2), "s": keyed()}
    assert run(line, **files) == (0, 'rows:\n  - id=1\n      {"id": 1, "v": 0}\n\n1 removed\n', "")
    assert run(f"{line} --exit-code")[0] == 1
    assert run("diff a a --schema s --all --exit-code")[0] == 0
    assert json.loads(run(f"{line} --format patch")[1]) == [{"op": "remove", "path": "/rows/0"}]
    assert run(f"{line} --format html")[1].startswith("<!doctype html>")
    assert [op["op"] for op in json.loads(run(f"{line} --format json --all")[1])] == [
        "remove",
        "unchanged",
    ]


def test_diff_options(run):
    def document(v, parts):
        return {"n": v, "rows": [{"id": 1, "v": v, "parts": parts}]}

    files = {"a": document(0, ["x"]), "b": document(1, ["y", "x"])}
    line = "diff a b --key rows=id,id2 --key rows[*].parts=$self --path rows --ignore $..v"
    assert 'parts:\n        + "y"\n\n1 edited' in run(line, **files)[1]
    assert run(f"{line} --no-cascade")[1] == "No changes\n"
    assert "names no array" in run("diff a b --key rowz=id")[2]


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize(
    ("name", "text"), [("f.json", '{\r\n  "é": "😀"\r\n}\r\n'), ("f.yml", "# c\r\né: 😀\r\n")]
)
def test_encodings_are_read_and_written_back(run, tmp_path, mark, encoding, name, text):
    assert read_as(run, name, (mark + text).encode(encoding)) == {"é": "😀"}
    run(f"apply {name} p -o {name}", p=[{"op": "replace", "path": "/é", "value": "ü"}])
    assert (tmp_path / name).read_bytes() == (mark + text.replace("😀", "ü")).encode(encoding)


def test_a_python_tag_is_only_data(run):
    text = "a: !!python/name:os.system\nb: !!python/object/apply:builtins.len [[1]]\n"
    assert read_as(run, "f", text) == {
        "a": {"!!python/name:os.system": None},
        "b": {"!!python/object/apply:builtins.len": [[1]]},
    }


def test_json_may_have_comments_and_trailing_commas(run):
    text = '// a "note\n{"a": "//,]", /* b: 1, */ "c": [1, 2, /**/],\n}'
    assert read_as(run, "f", text) == {"a": "//,]", "c": [1, 2]}
    left = text.replace('"a": "//,]",', "")
    assert run("apply f p", p=[{"op": "remove", "path": "/a"}]) == (0, left, "")


def test_yaml_keeps_the_text_typed(run):
    text = (
        "---\nday: 2024-01-02\n200: no\n1.10: 1.10\n~: ~\ntrue: True\ntime: 12:30\n"
        "n: [0x1f, 1e3, '7', !!str 8]\n"
        "base: &b {x: 1, y: 2}\nmore: {y: 3, <<: *b}\n---\n"
    )
    expected = {
        "day": "2024-01-02",
        "200": "no",
        "1.10": 1.1,
        "~": None,
        "true": True,
        "time": "12:30",
    }
    expected |= {"n": [31, 1000, "7", "8"], "base": {"x": 1, "y": 2}, "more": {"x": 1, "y": 3}}
    assert_same(read_as(run, "f.yaml", text), expected)


BOMB = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(30))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("f.json", '{\n"a": }', "line 2: not JSON"),
        ("f.json", "[,]", "line 1: not JSON"),
        ("f.json", "[1] /* open", "line 1: not JSON"),
        ("f.json", "{}\n{}", "line 2: not JSON at column 1: more follows"),
        ("f.json", '{"a": {"a": 1},\n"\\u0061": 2}', "line 2: duplicate member 'a'"),
        ("f.json", "[1,\nNaN]", "line 2: NaN"),
        ("f.json", "[\n1e999]", "line 2: 1e999"),
        ("f.json", "[\n" + "9" * 5000 + "]", "line 2: 999"),
        ("f.json", "[" * 100_000, "128 levels"),
        ("f.json", '[\n"café"]'.encode("cp1252"), "line 2: byte 0xe9 is not UTF-8"),
        ("f.yaml", "a: 1\n b: [", "line 2: not YAML"),
        ("f.yaml", "1: a\n'1': b", "line 2: duplicate member '1'"),
        ("f.yaml", "!Ref a: 1", "a key has a tag"),
        ("f.yaml", "a:\n\tb: 1", "line 2: not YAML: a tab cannot indent"),
        ("f.yaml", "- a\n\t- b", "line 2: not YAML: a tab cannot indent"),
        ("f", '{"a": 1 "b": 2}', "line 1: not JSON"),
        ("f", '{"a": 1, // note\n "b": c}', "line 2: not JSON"),
        ("f.yaml", "a: .inf", "line 1: .inf"),
        ("f.yaml", "a: &x [*x]", "no earlier, finished value"),
        ("f.yaml", "[a]: 1", "JSON keys are text"),
        ("f.yaml", "- " * 5000 + "a", "128 levels"),
        ("f.yaml", BOMB, "aliases expand"),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_an_unreadable_file_gets_its_name_line_and_cause(run, name, content, message):
    code, out, err = run(f"diff {name} {name}", **{name: content})
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert err.startswith(f"draftwork: {name}: ") and message in err


@pytest.mark.parametrize(("content", "cause"), [("", "is empty"), ("# no", "holds no document")])
def test_a_patch_needs_a_document(run, content, cause):
    expected = (2, "", f"draftwork: f.yaml: line 1: the file {cause}\n")
    assert run("apply f.yaml p", f_yaml=content, p=[]) == run("schema f.yaml") == expected


def test_other_errors_name_their_file(run, tmp_path):
    with open(tmp_path / "huge.json", "wb") as huge:
        huge.truncate(300 << 20)
    assert "huge.json: the file is over 256 MB" in run("diff huge.json a")[2]
    assert "nope: cannot read it" in run("diff nope a")[2]
    assert (
        "b: $['rows']: elements 0 and 1"
        in run("diff a b --key rows=id", a=rows(1), b=rows(1, 1))[2]
    )
    assert "s: #/x-key" in run("diff a b --schema s", s={"x-key": 5})[2]
    assert run("diff a b --key id")[0] == run("diff a b --format patch --path rows")[0] == 2


def test_apply_keeps_the_comments_and_layout_of_yaml(run):
    text = "# top\nday: 2024-01-02T10:00:00Z  # when\nrows:\n  - 'a'\n  - b\n200: ok\n"
    patch = [
        {"op": "add", "path": "/rows/1", "value": "no"},
        {"op": "replace", "path": "/200", "value": 1},
    ]
    expected = text.replace("  - b", '  - "no"\n  - b').replace("ok", "1")
    assert run("apply f.yaml p", f_yaml=text, p=patch) == (0, expected, "")


def test_an_edit_under_an_anchor_leaves_its_aliases_alone(run):
    run(
        "apply f.yaml p -o g.yaml",
        f_yaml="a: &x [1]\nb: *x\n",
        p=[{"op": "add", "path": "/a/-", "value": 2}],
    )
    assert run("diff g.yaml e", e={"a": [1, 2], "b": [1]})[1] == "No changes\n"


def test_a_failed_write_leaves_the_output_whole(run, tmp_path, monkeypatch):
    def full(_handle):
        raise OSError(28, "No space left on device")

    assert run("apply a p -o a", a=[1], p=[{"op": "remove", "path": "/5"}])[0] == 2
    monkeypatch.setattr(os, "fsync", full)
    assert (
        "a: cannot write it: No space"
        in run("apply a p -o a", p=[{"op": "remove", "path": "/0"}])[2]
    )
    assert ((tmp_path / "a").read_text(), sorted(os.listdir(tmp_path))) == ("[1]", ["a", "p"])


def test_merge_lists_conflicts_and_writes_nothing(run, tmp_path):
    files = {"b": {"n": 0, **rows(1, 2)}, "o": {"n": 1, **rows(2)}, "t": {"n": 2, **rows(1, 2, 3)}}
    code, _, err = run("merge b o t --key rows=id -o out", **files)
    assert code == 1 and "$['n']: ours has 1, theirs has 2 (was 0)" in err
    assert not (tmp_path / "out").exists()
    code, out, err = run("merge b o t --key rows=id --on-conflict theirs")
    assert (code, json.loads(out)["n"], ids(json.loads(out))) == (0, 2, [2, 3])
    assert "1 conflict: took theirs" in err


def test_standard_input_and_colour_on_a_terminal_only(tmp_path):
    (tmp_path / "a").write_text("[1]")
    assert command("diff", tmp_path / "a", "-", input="- 2").stdout == "~ [0]: 1 → 2\n\n1 edited\n"
    reader, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "NO_COLOR": ""}
    line = [sys.executable, "-m", "draftwork", "diff", tmp_path / "a", "-"]
    subprocess.run(line, input=b"[2]", stdout=terminal, env=environment, check=True)
    assert b"\x1b[32m2" in os.read(reader, 1000)
