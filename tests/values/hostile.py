"""Builds hostile values from plain recipes, and says what the library makes of them.

As a program, it answers one pair of recipes a line. So a crash shows as a missing answer.
"""

import enum
import gc
import json
import sys
from collections import OrderedDict
from decimal import Decimal

import draftwork

KEYED = {"properties": {"rows": {"x-key": "id", "x-ordered": True}}}


class Text(str):
    pass


class Whole(int):
    pass


class Elements(list):
    pass


class Colour(enum.StrEnum):
    A = "a"


class AnyName(str):
    """Equal to everything."""

    __hash__ = str.__hash__

    def __eq__(self, _other):
        return True


class Meddler(str):
    """Empties the containers around it when it is compared, or freed."""

    around = ()
    __hash__ = str.__hash__

    def __eq__(self, other):
        self.__del__()
        return str.__eq__(self, other)

    def __del__(self):
        for container in self.around:
            container.clear()


def nested(depth):
    return [nested(depth - 1)] if depth else 0


ODD = {
    "text": lambda: Text("a"),
    "whole": lambda: Whole(1),
    "elements": lambda: Elements([1]),
    "ordered": lambda: OrderedDict(a=1),
    "enum": lambda: Colour.A,
    "any name": lambda: AnyName("a"),
    "tuple": lambda: (1,),
    "decimal": lambda: Decimal(1),
    "bytes": lambda: b"a",
    "nan": lambda: float("nan"),
    "infinity": lambda: float("inf"),
    "2**63": lambda: 2**63,
    "-2**63": lambda: -(2**63),
    "2**64": lambda: 2**64,
    "2.0**64": lambda: 2.0**64,
    "huge": lambda: 10**5000,
    "surrogate": lambda: "\ud800",
    "deep": lambda: nested(125),
    "too deep": lambda: nested(300),
    "frozen": lambda: draftwork.Engine({"id": 1, "a": [1]}).base,
    "missing": lambda: draftwork.MISSING,
}
ODD_NAMES = {"!text": Text("a"), "!any": AnyName("a"), "!id": AnyName("id"), "!one": 1}


def build(recipe, around=()):
    """A string that starts with `!` stands for something that JSON cannot say."""
    if isinstance(recipe, list):
        value = []
        value += [build(part, (*around, value)) for part in recipe]
    elif isinstance(recipe, dict):
        value = {}
        parts = [(name, build(part, (*around, value))) for name, part in recipe.items()]
        for name, part in parts:
            is_meddler = name == "!meddler"
            value[build(name, (value,)) if is_meddler else ODD_NAMES.get(name, name)] = part
        return value
    elif recipe == "!cycle":
        value = around[-1]
    elif recipe == "!meddler":
        value = Meddler("a")
        value.around = around
    elif recipe == "!garbage":  # It meddles whenever the cycle collector next runs.
        meddler = build("!meddler", around)
        meddler.itself, value = meddler, 0
    else:
        value = ODD[recipe[1:]]() if str(recipe).startswith("!") else recipe
    return value


def updated(base, draft):
    engine = draftwork.Engine(base, schema=KEYED)
    engine.update(draft, merge=False)
    return engine.draft, engine.is_dirty, engine.diff()


CALLS = [
    lambda base, draft: draftwork.diff(base, draft),
    lambda base, draft: draftwork.diff(base, draft, schema=KEYED),
    lambda base, draft: draftwork.merge(base, draft, base, schema=KEYED),
    updated,
]


def outcome(call, base, draft):
    gc.disable()
    base, draft = build(base), build(draft)
    gc.set_threshold(1)
    gc.enable()
    try:
        return ascii(call(base, draft))
    except Exception as error:
        return f"{type(error).__name__}: {error}"


if __name__ == "__main__":
    print(json.dumps(draftwork.accelerated), flush=True)
    gc.freeze()  # Else each collection goes through all that was imported.
    for line in sys.stdin:
        print(json.dumps([outcome(call, *json.loads(line)) for call in CALLS]), flush=True)
