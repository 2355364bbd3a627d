import jsonpath_ng.ext
import pytest
from hypothesis import given
from hypothesis import strategies as st

from draftwork import Engine, LimitError, PathError

USERS = {"users": [{"id": 1, "prénom": "A", "ok": True}, {"id": 2**63 + 1, "prénom": "B", "ok": 1}]}


@pytest.mark.parametrize(
    ("path", "values"),
    [
        ("users[0].prénom", ["A"]),
        ("$.users[-1].prénom", ["B"]),
        ("users[*].prénom", ["A", "B"]),
        ("$..prénom", ["A", "B"]),
        ("$.users[?@.ok == true].prénom", ["A"]),
        (f"$.users[?@.id == {2**63}].prénom", []),
        ("users[?(@.id == 1)].id", [1]),
        ("users[0:1].id", [1]),
        (jsonpath_ng.ext.parse("users[0].id"), [1]),
        ("users[5].id", []),
    ],
)
def test_both_dialects_find(path, values):
    assert [match.value for match in Engine(USERS).get(path)] == values


@given(st.text())
def test_any_member_name_gives_a_path_that_can_be_fed_back(name):
    engine = Engine({name: 1})
    engine.replace("$.*", 2)
    (op,) = engine.diff()
    assert engine.get_value(op.path) == engine.get_value(op.address) == 2


def test_a_quote_in_a_name_is_escaped():
    assert Engine({"it's": 1}).get("$.*")[0].path == r"$['it\'s']"


@pytest.mark.parametrize(
    "path", ["", "$.", "$[", " $", "$.a b", "$[01]", "users[", 5, None, "users.`len`"]
)
def test_a_bad_path_is_a_path_error(path):
    with pytest.raises(PathError):
        Engine(USERS).get(path)


def test_get_value_needs_exactly_one_match():
    engine = Engine(USERS)
    engine.delete("users[0]")
    assert engine.get_value("nope", None) is None
    assert (engine.get_value_base("users[0].prénom"), len(engine.get_base("users[*]"))) == ("A", 2)
    with pytest.raises(PathError, match="names nothing"):
        engine.get_value("nope")
    with pytest.raises(PathError, match="2 places"):
        engine.get_value_base("users[*]", default=0)


@pytest.mark.parametrize(
    "path",
    [
        "a" * 10_001,
        "$[?" + "(" * 4000 + "@" + ")" * 4000 + "]",
        "$.text[?match(@, '(a|a)*b')]",
        "text[?(@ =~ '(a|a)*$')]",
        "$.text[?match(@, '((a{999}){999}){999}')]",
        "$.deep" + "[0,0,0,0]" * 20,
        "$.deep" + "..*" * 12,
    ],
    ids=["long", "nested", "regex", "form regex", "unrolled regex", "repeats", "descents"],
)
def test_a_hostile_path_meets_a_limit(path):
    deep = 0
    for _ in range(40):
        deep = [deep]
    with pytest.raises(LimitError):
        Engine({"text": ["a" * 60 + "!b!"], "deep": deep}).get(path)


@pytest.mark.parametrize("identity", ["a\x1f", "\0'\"\\", 10**400, -(10**400)], ids=range(4))
def test_an_address_with_an_odd_identity_finds_its_row(identity):
    engine = Engine([{"id": identity, "\x01": 1}], schema={"x-key": "id"})
    engine.replace("$[0]['\\u0001']", 2)
    assert engine.get_value(engine.diff()[0].changes[0].address) == 2
