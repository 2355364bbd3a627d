"""One table of cases, through every call that has to recognise an element without identity.

In each case we tick `paid` on the last element. Someone else moves it to the front and edits it.
If the manual's rule says that it is still the same element, our tick must reach it. If not, no
call may take the one for the other.
"""

from typing import NamedTuple

import pytest

from draftwork import Changeset, ConflictError, Engine, StaleError, merge
from draftwork.replica import Replica

from helpers import through_json

ELEMENT = {"properties": {"paid": {"type": "boolean"}, "note": {"x-text": True}}}
LONG = " ".join(f"word{number}" for number in range(200))


class Case(NamedTuple):
    was: dict
    now: dict
    is_same: bool


CASES = {
    "equal": Case({"city": "Oslo"}, {"city": "Oslo"}, True),
    "the same name": Case({"name": "Cy", "city": "Oslo"}, {"name": "Cy", "city": "Rome"}, True),
    "another name": Case({"name": "Cy", "city": "Oslo"}, {"name": "Di", "city": "Oslo"}, False),
    "a value of its own": Case({"city": "Oslo", "size": 3}, {"city": "Oslo", "size": 4}, True),
    "a large number": Case({"size": 5000, "city": "Oslo"}, {"size": 5000, "city": "Rome"}, True),
    "only a small number": Case({"size": 50, "city": "Oslo"}, {"size": 50, "city": "Rome"}, False),
    "only a sibling's value": Case({"team": "red", "size": 3}, {"team": "red", "size": 4}, False),
    "most words": Case(
        {"note": "Knead it for ten minutes"}, {"note": "Knead it for six minutes"}, True
    ),
    "most of many words": Case({"note": LONG}, {"note": LONG.replace("word7", "w")}, True),
    "few words": Case({"note": "Knead it for ten minutes"}, {"note": "Knead well and rest"}, False),
    "only siblings' words": Case({"note": "one two three"}, {"note": "one two three four"}, False),
}
SIBLINGS = [
    {"name": name, "team": "red", "note": f"one two three four {name}", "paid": False}
    for name in ("Ann", "Bob")
]


class Story:
    def __init__(self, case):
        self.schema = {"properties": {"rows": {"x-sequence": True, "items": ELEMENT}}}
        self.base = {"rows": [*SIBLINGS, case.was | {"paid": False}]}
        self.ours = {"rows": [*SIBLINGS, case.was | {"paid": True}]}
        self.theirs = {"rows": [case.now | {"paid": False}, *SIBLINGS]}
        self.both = {"rows": [case.now | {"paid": True}, *SIBLINGS]}

    def engine(self, **options):
        engine = Engine(self.base, schema=self.schema, **options)
        engine.replace("rows[2].paid", True)
        return engine


# Each says whether our edit followed the element, or raises because it cannot tell.
def by_merge(story):
    return merge(story.base, story.ours, story.theirs, schema=story.schema) == story.both


def by_rebase(story):
    engine = story.engine()
    engine.rebase(story.theirs)
    return engine.draft == story.both


def stored(story, draft):
    written = Changeset.between(story.base, draft, story.schema).to_json()
    return Changeset.from_json(through_json(written), story.schema)


def by_changeset(story):
    return stored(story, story.ours).apply(story.theirs) == story.both


def by_rebased_changeset(story):
    rebased = stored(story, story.ours).rebase(stored(story, story.theirs))
    return rebased.apply(story.theirs) == story.both


def by_op_dict(story):
    engine = story.engine()
    op = through_json(engine.diff()[0].to_dict(address=True))
    engine.replace("$", story.both)
    engine.restore(op)
    return engine.draft["rows"].count(story.theirs["rows"][0]) == 1


def by_lens(story):
    engine = Engine(story.base, schema=story.schema)
    lens = engine.get_node_engine("rows[2]")
    engine.replace("$", story.theirs)
    lens.replace("paid", True)
    return engine.draft == story.both


def by_form(story):
    engine = Engine(story.ours, schema={"properties": {"rows": {"items": TYPED}}})
    rows = enumerate(story.theirs["rows"])
    posted = {f"rows[{i}].{n}": str(v) for i, row in rows for n, v in row.items() if n != "paid"}
    engine.update_form(posted)
    return engine.draft["rows"][0].get("paid", False)


TYPED = {
    "properties": {name: {"type": "string"} for name in ("name", "city", "team")}
    | {"size": {"type": "integer"}, **ELEMENT["properties"]}
}


def by_save(story):
    """The last row is new, and the save stores one more, so that their order tells nothing."""
    schema = {"properties": {"rows": {"x-key": "number", "items": ELEMENT}}}
    known = [row | {"number": number} for number, row in enumerate(SIBLINGS)]
    engine = Engine({"rows": known}, schema=schema, undo="local")
    engine.add("rows[-]", story.base["rows"][2])
    sent = engine.draft
    engine.replace("rows[2].paid", True)
    saved = story.theirs["rows"][0] | {"number": 7}
    engine.mark_saved({"rows": [saved, {"number": 8, "size": 1}, *known]}, sent=sent)
    return saved | {"paid": True} in engine.draft["rows"]


def by_undo(story):
    engine = story.engine(undo="local")
    engine.accept(), engine.rebase(story.both), engine.undo()
    return engine.draft == story.theirs


def by_replica(story):
    ours, theirs = Replica("a", story.schema), Replica("b", story.schema)
    ours.engine.update(story.base), theirs.apply_changes([ours.commit()])
    ours.engine.replace("rows[2].paid", True), theirs.engine.replace("$", story.theirs)
    ours.commit(), ours.apply_changes([theirs.commit()])
    return ours.document == story.both


CALLS = [
    *(by_merge, by_rebase, by_changeset, by_rebased_changeset, by_op_dict),
    *(by_lens, by_form, by_save, by_undo, by_replica),
]


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("name", CASES)
def test_every_call_recognises_an_element_by_the_same_rule(name, call):
    try:
        followed = call(Story(CASES[name]))
    except (ConflictError, StaleError):
        followed = False
    assert followed == CASES[name].is_same


def test_a_changeset_knows_its_element_by_a_value_that_it_changes_itself():
    base = [{"city": "Oslo", "mail": "a@x"}, {"city": "Bern", "mail": "b@x"}]
    written = Changeset.between(base, [{**base[0], "mail": "c@x"}, base[1]]).to_json()
    theirs = [base[1], {"city": "Rome", "mail": "a@x"}]
    assert Changeset.from_json(written).apply(theirs)[1] == {"city": "Rome", "mail": "c@x"}


def test_two_new_rows_of_one_name_are_a_conflict_though_only_one_has_its_key():
    ours, theirs = [{"name": "Ann", "size": 1}], [{"id": 5, "name": "Ann", "size": 2}]
    with pytest.raises(ConflictError, match="Ann"):
        merge([], ours, theirs, schema={"x-key": "id"})
