"""One `edit` call on 10,000 rows may cost at most 3 times the same edit and `validate()`."""

import itertools

from draftwork import Engine
from draftwork.tools import Toolset

from endpoints import People
from measure import line, race, shown, table
from workloads import KEYED, document


def tools():
    table("One edit of a model", "Schema", "`edit`", "`replace` and `validate()`", "Ratio")
    compare("A pydantic model", People)
    compare("Only a key", KEYED)


def compare(name, schema):
    plain, served = (Engine(document(10_000), schema=schema) for _ in range(2))
    toolset, scores = Toolset(served), itertools.count(1000)
    path = plain.get("rows[7000].score")[0].address

    def by_tool():
        edit = {"op": "set", "path": path, "value": str(next(scores))}
        assert not toolset.call("edit", {"summary": "Score", "edits": [edit]}).is_error

    def by_hand():
        plain.replace(path, next(scores))
        plain.validate()

    ours, theirs = race(by_tool, by_hand)
    line(name, shown(ours), shown(theirs), f"{ours / theirs:.1f}")
