"""`apply` rewrites what a patch changes, and no other byte."""

import pytest


def op(kind, path, value=None):
    return {"op": kind, "path": path, "from" if kind in ("move", "copy") else "value": value}


JSON = '// top\n{\n  "tags": ["x", "y"], // few\n  "n": 1e3,\n  /* gone */\n  "v": 1\n}'
CASES = {
    "one value": (JSON, [op("replace", "/v", 2)], JSON.replace('"v": 1', '"v": 2')),
    "an inline list": (JSON, [op("add", "/tags/0", "w")], JSON.replace('["x"', '["w", "x"')),
    "the last member": (
        JSON,
        [op("remove", "/v")],
        '// top\n{\n  "tags": ["x", "y"], // few\n  "n": 1e3\n  /* gone */\n}',
    ),
    "a new object": (
        '{\n\t"a": 1 // one\n}\n',
        [op("add", "/b", {"c": [1]})],
        '{\n\t"a": 1, // one\n\t"b": {\n\t\t"c": [\n\t\t\t1\n\t\t]\n\t}\n}\n',
    ),
    "a row like its neighbours": (
        '[\n  { "a": 1 },\n]',
        [op("add", "/-", {"a": 2})],
        '[\n  { "a": 1 },\n  { "a": 2 },\n]',
    ),
    "compact": ('{"a":[1]}', [op("add", "/b", [1, {"c": 2}])], '{"a":[1],"b":[1,{"c":2}]}'),
    "a whole object": (
        "a:\n  m: 0644 # mode\n  n: 1\n",
        [op("replace", "/a", {"m": 644, "n": 2})],
        "a:\n  m: 0644 # mode\n  n: 2\n",
    ),
    "a header": (
        "# head\n%YAML 1.2\n---\na: 1\n# about b\nb: 2\n",
        [op("remove", "/a")],
        "# head\n%YAML 1.2\n---\n# about b\nb: 2\n",
    ),
    "a moved row": (
        "- v: 3.10\n\n# Part two\n\n# Old.\n- v: 0755 # yes\n- v: yes\n",
        [op("move", "/0", "/1")],
        "# Old.\n- v: 0755 # yes\n- v: 3.10\n\n# Part two\n\n- v: yes\n",
    ),
    "a move to another depth": (
        "a:\n  run: |\n    x\n      y\nb: {}\n",
        [op("move", "/run", "/a/run"), op("copy", "/b/c", "/run")],
        "a: {}\nb:\n  c: |\n    x\n      y\nrun: |\n  x\n    y\n",
    ),
    "one of two equal rows": ("- 1.0 # a\n- 1.00 # b\n", [op("remove", "/0")], "- 1.00 # b\n"),
    "quotes stay": ("a: 'x'  # c\n", [op("replace", "/a", "y")], "a: 'y'  # c\n"),
    "a value for none": ("a:\nb: 1", [op("replace", "/a", [{"x": "on"}])], 'a:\n- x: "on"\nb: 1'),
    "after a cut block": ("a: |\n  x", [op("add", "/b", 1)], "a: |-\n  x\nb: 1"),
    "a comment after a new block": (
        "a: 1\n      # c\nb: 2\n",
        [op("replace", "/a", "x\ny\n")],
        "a: |\n  x\n  y\n# c\nb: 2\n",
    ),
    "tabs": (
        "a:\t1\t# c\n\t\nb:\n-\tx\ty\n",
        [op("replace", "/a", 2)],
        "a:\t2\t# c\n\t\nb:\n-\tx\ty\n",
    ),
    "mixed line endings": (
        "a: 1\r\nb: 2\nc: 3\r\n",
        [op("replace", "/c", 4)],
        "a: 1\r\nb: 2\nc: 4\r\n",
    ),
    "several documents": (
        "a: 1\n---\n# second\nb: 2\n",
        [op("replace", "/1/b", 3), op("add", "/0", {"z": 0})],
        "z: 0\n---\na: 1\n---\n# second\nb: 3\n",
    ),
    "tags": (
        "a: !Ref x # c\nb: !If [p, 1]\n",
        [op("remove", "/a/!Ref"), op("add", "/a/!Sub", "y"), op("replace", "/b/!If/1", 2)],
        'a: !Sub "y" # c\nb: !If [p, 2]\n',
    ),
    "an anchor and its alias alike": (
        "d: &d {t: 1}\nx: *d\n",
        [op("replace", "/d/t", 5), op("replace", "/x/t", 5)],
        "d: &d {t: 5}\nx: *d\n",
    ),
    "an inherited member": (
        "d: &d {t: 1, m: 0644}\nx:\n  <<: *d\n",
        [op("replace", "/d/t", 5)],
        "d: &d {t: 5, m: 0644}\nx:\n  <<: *d\n  t: 1\n",
    ),
}


@pytest.mark.parametrize(("text", "patch", "expected"), CASES.values(), ids=CASES)
def test_only_what_changed_is_rewritten(run, text, patch, expected):
    assert run("apply f p", f=text, p=patch) == (0, expected, "")


@pytest.mark.parametrize(
    ("text", "patch", "expected"),
    [
        (
            "d: &d\n  t: 1\n  m: 0644\nx: *d # c\n",
            op("replace", "/d/t", 5),
            "d: &d\n  t: 5\n  m: 0644\nx: # c\n  t: 1\n  m: 0644\n",
        ),
        ("d: &d 0644\nx: [*d]\n", op("remove", "/d"), "x: [0644]\n"),
        (
            "d: &d {t: 1, m: 0644}\nx:\n  <<: *d\n",
            op("remove", "/x/t"),
            "d: &d {t: 1, m: 0644}\nx:\n  m: 0644\n",
        ),
    ],
)
def test_an_alias_that_no_longer_holds_is_written_out_with_a_warning(run, text, patch, expected):
    code, out, err = run("apply f.yaml p", f_yaml=text, p=[patch])
    assert (code, out) == (0, expected)
    assert err.startswith("draftwork: warning: f.yaml: ") and "*d is written out" in err


def test_a_name_like_a_tag_is_a_member_in_a_file_without_tags(run):
    code, out, err = run("apply f.yaml p", f_yaml="a: 1\n", p=[op("add", "/b", {"!x": 1})])
    assert (code, out) == (0, 'a: 1\nb:\n  "!x": 1\n') and "written as a member" in err


def test_the_comment_on_a_merge_key_stays_when_the_key_is_written_out(run):
    before = "d: &d\n  x: 1\nw:\n  <<: *d # m\n  y: 1\n"
    out = run("apply f.yaml p.json", f_yaml=before, p_json=[op("remove", "/w/x")])[1]
    assert out == "d: &d\n  x: 1\nw:\n  # m\n  y: 1\n"
