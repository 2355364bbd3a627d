"""`Match.address`, queries by key, and an `add` below one."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from jsonpath import JSONPathEnvironment

from draftwork import Engine

SCHEMA = {"properties": {"rows": {"x-key": "id"}}}


@pytest.fixture
def engine():
    return Engine({"rows": [{"id": 1, "v": [5]}, {"id": "a]'.", "v": [6]}]}, schema=SCHEMA)


def test_an_address_names_its_row_after_a_shift(engine):
    (match,) = engine.get("rows[1].v[0]")
    assert match.address == engine.get_base(match.path)[0].address
    engine.delete("rows[0]")
    assert engine.get_value(match.address) == 6
    assert engine.get_node_engine("rows").get("[0]")[0].address == "$[?@['id']=='a]\\'.']"


@pytest.mark.parametrize("row", ["$.rows[?@.id==1]", "rows[?(@.id == 1)]", "$..[?@.id==1]"])
def test_add_makes_members_below_a_query_that_matches_once(engine, row):
    assert engine.add(f"{row}.box.tags[-]", "x") == engine.copy("rows[1].v", f"{row}['w']") == 1
    assert engine.draft["rows"][0] == {"id": 1, "v": [5], "box": {"tags": ["x"]}, "w": [6]}
    assert engine.add("$.rows[*].note", 1) == engine.add("$.rows[?@.id==9].note", 1) == 0


values = st.sampled_from([0, 1, 1.0, True, False, "1", "", None, [], 2**53 - 1, {"k": 1}])
rows = values | st.fixed_dictionaries({}, optional={"k": values, "v": values})


@given(
    st.lists(rows) | st.dictionaries(st.text(max_size=1), rows) | values.filter(lambda v: v != "1"),
    st.sampled_from(["0", "1", "'1'", '""', str(2**53 - 1)]),
    st.sampled_from(["", ".v", "[*]", "[?@['k'] == 1]"]),
)
def test_a_query_by_key_agrees_with_a_jsonpath_library(rows, literal, rest):
    query, document = f"$.rows[?@.k=={literal}]{rest}", {"rows": rows}
    expected = [found.path for found in JSONPathEnvironment(strict=True).finditer(query, document)]
    assert [found.path for found in Engine(document).get(query)] == expected
