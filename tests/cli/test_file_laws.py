"""Laws of `apply` and `merge`, over generated files whose right text is known."""

import copy
import json
import re

import jsonpatch
from hypothesis import given

from helpers import assert_same
from strategies import randoms
from typed_files import Typist

TEXTS = [
    *("", "no", "1.20", "a: b", "- x", " x", "x #y", "é\n", "a\nb\n", "a\n\n", "\ta", "[", "a,b"),
    *("*a", "&a", "!a", "'", '"', "\x85", "\ud800", "---", "?", "a\n  b", "<<", "%", "k" * 1100),
]


def new_value(random, depth=0):
    if depth > 1 or random.random() < 0.6:
        return random.choice([*TEXTS, 7, 1e20, -0.5, None, True])
    values = [new_value(random, depth + 1) for _ in range(random.randint(0, 3))]
    return (
        values
        if random.random() < 0.5
        else dict(zip(random.sample(TEXTS, 3), values, strict=False))
    )


def data_of(run, name):
    code, out, err = run(f"diff null.json {name} --format json", null_json="null")
    assert (code, err) == (0, "")
    return json.loads(out)[0]["value"]


@given(randoms)
def test_a_patch_changes_no_byte_outside_the_edited_value(run, random):
    typist = Typist(random)
    root, name = typist.document(), f"f.{typist.suffix}"
    before = typist.text(root)
    pointer, parent, item = random.choice([place for place in root.walk() if place[2].number > 0])
    if item.items is None and not isinstance(item.scalar, dict) and "!" not in item.written:
        patch = [{"op": "replace", "path": pointer, "value": 42}]
        item.gap, item.written = item.gap if item.written else " ", "42"
    elif item.above or random.random() < 0.5:
        index = random.randint(1, len(parent.items) - 1)
        if parent.is_mapping:
            return
        patch = [{"op": "move", "from": pointer, "path": f"{pointer.rpartition('/')[0]}/{index}"}]
        parent.items.remove(item)
        parent.items.insert(index, item)
    else:
        patch = [{"op": "remove", "path": pointer}]
        parent.items.remove(item)
    assert run(f"apply {name} p.json", p_json=patch, **{name: before}) == (0, typist.text(root), "")


@given(randoms)
def test_any_patch_reads_back_as_its_result_and_keeps_the_other_comments(run, tmp_path, random):
    typist = Typist(random)
    root, name = typist.document(), f"f.{typist.suffix}"
    expected, patch = root.value, []
    for _ in range(random.randint(1, 4)):
        pointers = list(pointers_in(expected))
        operation = {
            "op": random.choice(["add", "remove", "replace", "move", "copy"]),
            "path": random.choice(pointers) + random.choice(["", "", "/-", "/new"]),
            "from": random.choice(pointers),
            "value": new_value(random),
        }
        if not is_plain_to_jsonpatch(expected, operation):
            continue
        try:
            expected = jsonpatch.apply_patch(expected, [copy.deepcopy(operation)])
        except (jsonpatch.JsonPatchException, jsonpatch.JsonPointerException, TypeError):
            continue
        patch.append(operation)
        if not expected:
            break
    before = typist.text(root)
    code, _, err = run(f"apply {name} p.json -o {name}", p_json=patch, **{name: before})
    assert code == 0 and (not err or "written as a member" in err)
    assert_same(data_of(run, name), expected)
    if [(one["op"], one["path"][-1]) for one in patch] == [("move", "-")]:
        after = (tmp_path / name).read_text()
        assert sorted(re.findall(r"note \d+", after)) == sorted(re.findall(r"note \d+", before))


def pointers_in(value, pointer=""):
    if isinstance(value, dict | list):
        for segment, child in value.items() if isinstance(value, dict) else enumerate(value):
            yield f"{pointer}/{segment}"
            yield from pointers_in(child, f"{pointer}/{segment}")


def is_plain_to_jsonpatch(document, operation):
    """It indexes into strings, and moves a value into itself."""
    if operation["op"] == "move" and operation["path"].startswith(operation["from"]):
        return False
    parent = jsonpatch.JsonPointer(operation["path"].rpartition("/")[0]).resolve(document)
    return isinstance(parent, dict | list)


@given(randoms)
def test_a_merge_has_the_text_of_both_sides_and_no_other_change(run, random):
    typist = Typist(random)
    base = typist.document()
    *sides, expected = map(typist.text, [base, *typist.forked(base)])
    names = [f"{side}.{typist.suffix}" for side in "bot"]
    files = dict(zip(names, sides, strict=True))
    assert run(f"merge {' '.join(names)}", **files) == (0, expected, "")


@given(randoms)
def test_markers_hold_the_two_results_of_letting_a_side_win(run, random):
    typist = Typist(random)
    base = typist.document()
    versions = [base, typist.forked(base)[2], typist.forked(base)[2]]
    files = {name: typist.text(one) for name, one in zip("bot", versions, strict=True)}
    line = f"merge b o t --name f.{typist.suffix}"
    code, marked, err = run(f"{line} --markers", **files)
    assert "merged by line" not in err and "would be" not in err and "reads back" not in err
    assert code == ("<<<<<<< ours" in marked)
    hunk = r"(?s)<<<<<<< ours\r?\n(.*?)=======\r?\n(.*?)>>>>>>> theirs\r?\n"
    for group, side in ((r"\1", "ours"), (r"\2", "theirs")):
        assert run(f"{line} --on-conflict {side}")[:2] == (0, re.sub(hunk, group, marked))
