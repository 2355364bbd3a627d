"""The tools as a model uses them."""

import copy
import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import SecretStr, create_model

from draftwork import Engine, InvalidValueError, PathError
from draftwork.store import DraftStore
from draftwork.tools import Toolset

from helpers import examples

LINE = {
    "properties": {
        "id": {"type": "integer"},
        "name": {"type": "string"},
        "qty": {"type": "integer", "minimum": 1},
        "note": {"type": "string"},
        "stamp": {"x-managed": True},
        "pin": {"type": "string", "format": "password"},
    }
}
SCHEMA = {
    "properties": {
        "number": {"readOnly": True},
        "story": {"type": "string", "x-text": True},
        "lines": {"type": "array", "x-key": "id", "x-ordered": True, "items": LINE},
        "people": {"type": "array", "x-key": "name"},
    }
}
ORDER = {
    "number": {"year": 2027},
    "story": "Ring twice. Leave it by the door. Ring off.",
    "lines": [
        {"id": 7, "name": "Flour", "qty": 1, "stamp": 1, "pin": "hunter2"},
        {"id": 8, "name": "Salt", "qty": 2},
        {"id": 9, "name": "Yeast", "qty": 0},
    ],
    "people": [{"name": "Ann"}, {"name": "Bo"}],
    "tags": ["a", "b"],
    "x-box": {"w": 1},
}
SEVEN, EIGHT, NINE = (f"$.lines[?@.id=={key}]" for key in (7, 8, 9))


@pytest.fixture
def engine():
    return Engine(ORDER, schema=SCHEMA, undo="local")


def edit(tools, *edits, call_id=None):
    tools = Toolset(tools) if isinstance(tools, Engine) else tools
    return tools.call("edit", {"summary": "Tidy up", "edits": list(edits)}, call_id)


def op(name, path, **more):
    if "value" in more:
        more["value"] = json.dumps(more["value"])
    return {"op": name, "path": path, **more}


def ids(document):
    return [line["id"] for line in document["lines"]]


def test_the_schemas_fit_the_strict_subset():
    def check(schema):
        assert schema.keys() <= {
            *("type", "description", "enum", "items"),
            *("properties", "required", "additionalProperties"),
        }
        if "enum" in schema:
            assert (None in schema["enum"]) == ("null" in schema["type"])
        if schema["type"] == "object":
            assert schema["additionalProperties"] is False
            assert schema["required"] == list(schema["properties"])
        for below in [*schema.get("properties", {}).values(), *filter(None, [schema.get("items")])]:
            check(below)

    tools = Toolset(Engine({})).tools
    assert [tool["name"] for tool in tools] == ["read", "find", "changes", "edit"]
    for tool in tools:
        assert tool.keys() == {"name", "description", "input_schema"}
        check(tool["input_schema"])


@pytest.mark.parametrize(
    ("given", "look", "expected"),
    [
        (op("set", f"{EIGHT}.qty", value=6), "lines[1].qty", 6),
        (op("set", f"{EIGHT}.note", value="fine"), "lines[1].note", "fine"),
        (op("set", "lines[?(@.id == 8)].qty", value=6), "lines[1].qty", 6),
        (op("set", "$.x-box.w", value=2), "x-box", {"w": 2}),
        (op("set", "$.lines[*].qty", value=5, count=3), "lines[2].qty", 5),
        (op("set", "$.tags[1]", value="c"), "tags", ["a", "c"]),
        (op("insert", "$.tags", value="c"), "tags", ["a", "b", "c"]),
        (op("insert", "$.tags[-]", value="c"), "tags", ["a", "b", "c"]),
        (op("insert", "$.tags", value="c", position="first"), "tags", ["c", "a", "b"]),
        (op("insert", SEVEN, value={"id": 1}, position="after"), ids, [7, 1, 8, 9]),
        (op("insert", "$.tagz", value=1), "tagz", 1),
        (op("remove", "$.lines[?@.qty>0]", count=2), ids, [9]),
        (op("remove", "$.tags[*]", count=2), "tags", []),
        (op("move", SEVEN, to=NINE, position="before"), ids, [8, 7, 9]),
        (op("move", SEVEN, to=NINE, position="after"), ids, [8, 9, 7]),
        (op("move", NINE, to=SEVEN, position="after"), ids, [7, 9, 8]),
        (op("move", SEVEN, to="$.lines"), ids, [8, 9, 7]),
        (op("move", "$.tags", to="$['x-box'].tags"), "x-box", {"w": 1, "tags": ["a", "b"]}),
        (op("copy", EIGHT, to="$.lines", value={"id": 1}), "lines[3].name", "Salt"),
        (op("rename", "$['x-box'].w", new="width"), "x-box", {"width": 1}),
        (
            op("replace_text", "$.story", old="the door", new="the gate"),
            "story",
            "Ring twice. Leave it by the gate. Ring off.",
        ),
    ],
)
def test_an_edit_is_one_labelled_step(engine, given, look, expected):
    result = edit(engine, given)
    assert not result.is_error, result.text
    assert (look(engine.draft) if callable(look) else engine.get_value(look)) == expected
    assert [(step.label, step.author) for step in engine.undo_steps] == [("Tidy up", "assistant")]
    assert engine.base == ORDER


@pytest.mark.parametrize(
    ("given", "advice"),
    [
        (op("set", "$.lines[1].qty", value=6), "$['lines'][?@['id']==8]['qty']"),
        (op("remove", "$.lines[-1]"), "$['lines'][?@['id']==9]"),
        (op("remove", "$.lines[0:2]", count=2), "$['lines'][?@['id']==7]"),
        (op("move", EIGHT, to="$.lines[0]", position="before"), "[?@['id']==7]"),
        (op("set", f"{EIGHT}.qtty", value=6), '"qty"'),
        (op("set", f"{EIGHT}.colour", value=6), "use insert"),
        (op("set", "$.Line[*].qty", value=6), '"lines"'),
        (op("set", "$.people[?@.name=='Anne'].age", value=6), "[?@['name']=='Ann']"),
        (op("set", "$.lines[?@.id=='8'].qty", value=6), "[?@['id']==8]"),
        (op("set", "$.lines[*].qty", value=6), "count 3"),
        (op("set", f"{EIGHT}.qty", value=6, count=2), "matches 1, not 2"),
        (op("set", f"{EIGHT}.qty", value=-1), "minimum of 1"),
        (op("set", f"{EIGHT}.qty", value=2), "like that already"),
        (op("set", "/lines/0/qty", value=6), "Write a path like"),
        (op("set", "$.lines[?@.id=8].qty", value=6), "Write a path like"),
        ({"op": "set", "path": "$.story", "value": "plain"}, '"plain"'),
        ({"op": "set", "path": "$.story", "value": 6}, "JSON text"),
        ({"op": "set", "path": "$.story", "value": "NaN"}, "JSON"),
        (op("set", "$.story"), "needs `value`"),
        (op("remove", "$.story", value=1), "takes no `value`"),
        (op("add", "$.story"), "set, insert"),
        (op("set", "$.number.year", value=1), "read-only"),
        (op("remove", "$.number"), "read-only"),
        (op("rename", "$.number", new="n"), "read-only"),
        (op("set", f"{SEVEN}.stamp", value=2), "read-only"),
        (op("insert", "$.lines", value={"id": 1, "stamp": 2}), "read-only"),
        (op("set", SEVEN, value={"id": 7, "stamp": 1, "pin": "**********"}), "one by one"),
        (op("insert", "$.lines", value={"id": 8}), "uplicate"),
        (op("copy", EIGHT, to="$.lines"), "uplicate"),
        (op("insert", "$.story", value="x"), "use set"),
        (op("insert", EIGHT, value={"id": 1}), "before or after"),
        (op("move", "$.people[?@.name=='Ann']", to="$.people"), "no order"),
        (op("copy", f"{SEVEN}.pin", to="$.tags"), "secret"),
        (op("rename", f"{SEVEN}.pin", new="note"), "secret"),
        (op("rename", "$.lines", new="rows"), "secret"),
        (op("rename", "$.tags", new="story"), "exists"),
        (op("replace_text", f"{SEVEN}.pin", old="hunt", new=""), "no text"),
        (op("replace_text", "$.story", old="Ring", new="Knock"), "2 times"),
        (op("replace_text", "$.story", old="by teh door", new=""), "by the door"),
        (op("revert", "$.story"), "nothing is pending"),
        (op("remove", "$"), "whole document"),
    ],
)
def test_a_refusal_changes_nothing_and_says_what_to_do(engine, given, advice):
    state = engine.dump()
    result = edit(engine, given)
    assert result.is_error and advice in result.text, result.text
    assert edit(engine, op("insert", "$.fine", value=1), given).is_error or "already" in advice
    assert "hunter2" not in result.text
    assert engine.dump() == state or "already" in advice


def test_an_old_violation_refuses_nothing_though_it_shifts():
    engine = Engine([1, "x"], schema={"items": {"type": "integer"}})
    assert not edit(engine, op("insert", "$", value=0, position="first")).is_error
    assert edit(engine, op("insert", "$", value="x")).is_error


@pytest.mark.parametrize("author", ["ann", None])
@pytest.mark.parametrize(
    ("given", "is_refused"),
    [
        (op("set", f"{EIGHT}.qty", value=6), True),
        (op("remove", EIGHT), True),
        (op("revert", EIGHT), True),
        (op("set", "$.lines[?@.id==1].name", value="Rye"), True),
        (op("set", "$['x-box'].w", value=3), True),
        (op("move", NINE, to="$.lines"), True),
        (op("revert", "$.people[?@.name=='Bo']"), True),
        (op("set", "$.people", value=[]), True),
        (op("replace_text", "$.story", old="thrice", new="once"), True),
        (op("replace_text", "$.story", old="door", new="gate"), False),
        (op("set", f"{EIGHT}.name", value="Sea salt"), False),
        (op("set", f"{NINE}.name", value="Barm"), False),
        (op("set", "$.lines[?@.id==1].note", value="new"), False),
        (op("move", EIGHT, to="$.lines"), False),
        (op("insert", "$.people", value={"name": "Cy"}), False),
    ],
)
def test_another_authors_pending_change_stays(engine, author, given, is_refused):
    with engine.transaction(author=author):
        engine.replace(f"{EIGHT}.qty", 5), engine.add("lines[-]", {"id": 1, "name": "Oat"})
        engine.move(NINE, "lines[0]"), engine.delete("people[1]"), engine.delete("x-box.w")
        engine.replace("story", ORDER["story"].replace("twice", "thrice"))
    result = edit(engine, given)
    assert (result.is_error, "has a pending change" in result.text) == (is_refused,) * 2, (
        result.text
    )


@pytest.mark.parametrize(
    "given",
    [
        op("insert", "$.lines", value={"id": 8, "name": "Salt", "qty": 2}),
        op("copy", SEVEN, to="$.lines", value={"id": 8}),
        op("set", f"{SEVEN}.id", value=8),
        op("set", f"{NINE}.id", value=4),
        op("remove", f"{NINE}.id"),
    ],
)
def test_a_key_is_no_way_around_the_changes_of_others(engine, given):
    with engine.transaction(author="ann"):
        engine.replace("lines[2].name", "Dry yeast")
        engine.delete("lines[1]")
    before = engine.draft
    assert '"ann" has a pending change' in edit(engine, given).text
    assert engine.draft == before


@pytest.mark.parametrize(
    ("given", "said"),
    [
        (op("set", "$.paid", value="false"), "takes no string"),
        (op("set", "$.total", value="6"), "takes no string"),
        (op("set", "$.pin", value="*" * 8), "looks like a mask"),
        (op("set", "$.note", value="*" * 10), "looks like a mask"),
        ({"op": "set", "path": "$.total", "value": "12345678901234567.89"}, "would be stored as"),
    ],
)
def test_a_slip_is_refused_though_pydantic_would_take_it(given, said):
    fields = {
        "paid": (bool, ...),
        "total": (float, ...),
        "pin": (SecretStr, ...),
        "note": (str, ""),
    }
    bill = {"paid": True, "total": 5, "pin": "hunter2", "note": ""}
    engine = Engine(bill, schema=create_model("Bill", **fields))
    assert said in edit(engine, given).text
    assert engine.draft == bill


def test_a_result_says_where_a_row_landed(engine):
    moved = edit(engine, op("move", NINE, to="$.lines", position="first"))
    assert "moved from $['lines'][2] to index 0" in moved.text
    added = edit(engine, op("insert", SEVEN, value={"id": 3}, position="after"))
    assert 'added {"id":3} at index 2' in added.text


def test_its_own_changes_can_be_changed_and_reverted(engine):
    first = op("set", f"{EIGHT}.qty", value=5), op("set", f"{EIGHT}.qty", value=6)
    assert "2 → 6" in edit(engine, *first, op("remove", SEVEN)).text
    listed = Toolset(engine).call("changes", {}).text
    assert """$['lines'][?@['id']==8]['qty']: 2 → 6 (by "assistant") in "Tidy up\"""" in listed
    assert "removed" in listed and "hunter2" not in listed
    assert not edit(engine, op("revert", SEVEN), op("revert", f"{EIGHT}.qty")).is_error
    assert engine.draft == ORDER


def test_no_query_probes_a_secret_or_looks_outside(engine):
    tools = Toolset(engine, path="lines[0]")
    engine.move("lines[0]", "lines[2]")
    assert '"Flour"' in tools.call("read", {}).text and "hunter2" not in tools.call("read").text
    whole = Toolset(engine)
    for guess in ("hunter2", "hunter3"):
        assert whole.call("find", {"path": f"$..[?@.pin=='{guess}']"}).text.startswith("0 matches")
        assert whole.call("find", {"text": guess}).text.startswith("0 matches")
    assert tools.call("find", {"text": "Salt"}).text.startswith("0 matches")
    assert tools.call("read", {"path": "$[?$.story]"}).is_error
    assert edit(tools, op("set", "$.id", value=70)).is_error
    engine.replace("story", "Elsewhere")
    assert edit(tools, op("set", "$.qty", value=3)).text.endswith("$['qty']: 1 → 3")
    assert "Elsewhere" not in tools.call("changes").text
    assert "$['qty']: 1 → 3" in tools.call("changes").text


def test_a_switch_of_a_union_unmasks_nothing():
    def branch(kind, **more):
        return {"properties": {"kind": {"const": kind}, "code": {"type": "string", **more}}}

    schema = {"oneOf": [branch("card", format="password"), branch("bank")]}
    engine = Engine({"kind": "card", "code": "hunter2"}, schema=schema)
    assert "unmask" in edit(engine, op("set", "$.kind", value="bank")).text
    assert not edit(engine, op("set", "$", value={"kind": "bank", "code": "1"})).is_error


def test_a_repeated_call_edits_once_in_a_store(engine):
    with DraftStore("sqlite://", SCHEMA) as store:
        store.create("d", engine)
        for _ in range(2):
            tools = Toolset(lambda: store.edit("d"))
            assert not edit(tools, op("insert", "$.tags", value="c"), call_id="c1").is_error
        assert edit(tools, op("insert", "$.tags", value="d"), call_id="c1").is_error
        assert (store.load("d").draft["tags"], store.revision("d")) == (["a", "b", "c"], 2)


def test_read_gives_the_rules_and_find_the_addresses(engine):
    tools = Toolset(engine)
    text = tools.call("read", {"path": "$.lines"}).text
    assert 'ordered rows keyed by "id"' in text and "@[*]['qty']: integer; minimum 1" in text
    (match,) = engine.get("lines[1].name")
    assert tools.call("find", '{"text": "SALT"}').text == f'1 match:\n{match.address}: "Salt"'


def whole(tools, path):
    """Put a value together by following each mark of a cut."""
    result = tools.call("read", {"path": path})
    assert not result.is_error and len(result.text) <= 600, result.text
    return mended(tools, json.loads(result.text.split("\n")[1]))


def mended(tools, value):
    def rest(text):
        found = isinstance(text, str) and re.search(r"<cut: read (\$.*)>\Z", text)
        return found and (text[: found.start()], whole(tools, found[1]))

    if isinstance(value, dict):
        more = rest(value.pop("…"))[1] if "…" in value else {}
        return {name: mended(tools, member) for name, member in value.items()} | more
    if isinstance(value, list):
        last = rest(value[-1]) if value and str(value[-1]).startswith("<cut") else None
        if last and isinstance(last[1], list):
            return [mended(tools, element) for element in value[:-1]] + last[1]
        return [mended(tools, element) for element in value]
    cut = rest(value)
    return "".join(cut) if cut else value


def test_all_of_a_long_document_can_be_read_by_following_the_cuts():
    rows = [{"id": n, "text": 'wörd "x"\n' * (n % 7) ** 3, "n": list(range(n))} for n in range(40)]
    document = {"rows": rows, "map": {f"name {n}": [n] * n for n in range(60)}, "end": True}
    tools = Toolset(
        Engine(document, schema={"properties": {"rows": {"x-key": "id"}}}), max_chars=600
    )
    assert whole(tools, "$") == document


anything = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters(), max_size=9),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=5), inner),
    max_leaves=5,
)
pieces = [".lines", "[?@.id==7]", "[*]", ".qty", ".pin", ".tags", "[0]", "[-]", "[1:]", "..", "["]
paths = st.lists(st.sampled_from([*pieces, ".story", ".people", "..id", ".new"]), max_size=3).map(
    lambda chosen: "$" + "".join(chosen)
)
edits = st.fixed_dictionaries(
    {"op": st.sampled_from(["set", "insert"]), "path": paths, "value": anything.map(json.dumps)}
    | {"count": st.none() | st.integers(0, 3)}
) | st.one_of(
    st.fixed_dictionaries({"op": st.sampled_from(["remove", "revert"]), "path": paths}),
    st.fixed_dictionaries(
        {"op": st.sampled_from(["move", "copy"]), "path": paths, "to": paths},
        optional={"position": st.sampled_from(["first", "before", "after"])},
    ),
    st.fixed_dictionaries({"op": st.just("rename"), "path": paths, "new": st.text(max_size=3)}),
    st.dictionaries(st.sampled_from(["op", "path", "value", "old", "new", "count"]), anything),
)
calls = st.one_of(
    st.tuples(anything | st.sampled_from(["read", "find", "changes", "edit"]), anything),
    st.tuples(
        st.sampled_from(["read", "find"]), st.fixed_dictionaries({"path": paths | st.text()})
    ),
    *[
        st.tuples(
            st.just("edit"),
            st.fixed_dictionaries({"summary": st.text(), "edits": st.lists(edits, max_size=2)}),
        )
    ]
    * 3,
)


@examples(600)
@given(st.lists(calls, min_size=3, max_size=8), st.integers(100, 400))
def test_any_call_gives_a_short_result_and_a_refusal_changes_nothing(made, max_chars):
    engine = Engine(ORDER, schema=SCHEMA)
    tools = Toolset(engine, max_chars=max_chars)
    for name, arguments in made:
        before, steps = copy.deepcopy(engine.draft), len(engine.undo_steps)
        result = tools.call(name, arguments)
        assert 0 < len(result.text) <= max_chars and b"hunter2" not in result.text.encode()
        has_edited = name == "edit" and not result.is_error
        assert (engine.draft != before, len(engine.undo_steps) - steps) == (has_edited,) * 2


def test_wrong_settings_are_the_programmers_errors(engine):
    for options in ({"max_chars": 5}, {"author": None}):
        with pytest.raises(InvalidValueError):
            Toolset(engine, **options)
    with pytest.raises(PathError, match="3 places"):
        Toolset(engine, path="lines[*]")
