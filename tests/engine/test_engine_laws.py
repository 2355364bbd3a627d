"""Random sessions of an engine, over all kinds of array nested in each other."""

import copy
import json

import jsonpatch
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

import draftwork
from draftwork import DraftworkError, Engine, IdentityError, StaleError

from helpers import FORMS, assert_same, dicts, strict, through_json
from strategies import SCALARS, SCHEMA, Maker, assert_alike, histories, json_values, randoms

limits = st.sampled_from([None, None, 2])


def nested(ops):
    for op in ops:
        yield op
        yield from nested(getattr(op, "changes", ()))


def exact(engine):
    return json.dumps([engine.base, engine.draft])


def opened(base, draft):
    engine = Engine(base, schema=SCHEMA)
    engine.replace("$", draft)
    return engine


class Session(RuleBasedStateMachine):
    @initialize(random=randoms, limit=limits)
    def start(self, random, limit):
        self.random, self.maker, self.limit = random, Maker(random), limit
        self.start_document = self.maker.node()
        self.engine = Engine(self.start_document, schema=SCHEMA, history_limit=limit)
        self.snapshots = []

    def path(self):
        paths = [match.path for match in self.engine.get("$..*")] or ["$.v"]
        endings = ["", "", "", "", "[-]", "[0]", "[9]", ".v", "[*]", "..v"]
        return self.random.choice(paths) + self.random.choice(endings)

    def attempt(self, call, *arguments):
        """A call is one undo step, or raises and changes nothing."""
        state, before = self.engine.dump(), exact(self.engine)
        self.snapshots.append((self.engine.draft, json.dumps(self.engine.draft)))
        try:
            call(*arguments)
        except DraftworkError:
            assert self.engine.dump() == state
            return
        after = exact(self.engine)
        if after != before:
            assert self.engine.undo()
            assert exact(self.engine) == before
            assert self.engine.redo()
            assert exact(self.engine) == after

    def pending(self, **options):
        try:
            return self.engine.diff(**options)
        except IdentityError:
            return None

    @rule(name=st.sampled_from(["add", "replace"]))
    def put(self, name):
        value = self.random.choice([*SCALARS, {"id": 1}, {"id": 7, "v": [1]}, []])
        self.attempt(getattr(self.engine, name), self.path(), value)

    @rule(name=st.sampled_from(["delete", "revert"]))
    def take(self, name):
        self.attempt(getattr(self.engine, name), self.path())

    @rule(name=st.sampled_from(["move", "copy"]))
    def carry(self, name):
        self.attempt(getattr(self.engine, name), self.path(), self.path())

    @rule(merge=st.booleans())
    def update(self, merge):
        form = self.maker.edited(self.start_document)
        self.attempt(lambda: self.engine.update(form, merge=merge))

    @rule()
    def rebase(self):
        saved = self.maker.edited(self.start_document)
        self.attempt(lambda: self.engine.rebase(saved, on_conflict="ours"))

    @rule(name=st.sampled_from(["restore", "accept"]), as_dict=st.booleans())
    def settle_one(self, name, as_dict):
        if ops := self.pending():
            op = self.random.choice(list(nested(ops)))
            self.attempt(getattr(self.engine, name), op.to_dict(address=True) if as_dict else op)

    @rule(name=st.sampled_from(["accept", "decline"]))
    def settle_all(self, name):
        self.attempt(getattr(self.engine, name))
        assert json.dumps(self.engine.base) == json.dumps(self.engine.draft)

    @rule()
    def edit_through_a_lens(self):
        self.attempt(lambda: self.engine.get_node_engine(self.path()).add("v", 5))

    @rule(name=st.sampled_from(["undo", "redo", "begin", "commit", "discard"]))
    def travel(self, name):
        try:
            getattr(self.engine, name if name.endswith("do") else f"{name}_ephemeral")()
        except draftwork.HistoryError:
            assert not name.endswith("do")

    @rule()
    def save_and_load(self):
        before, exported = exact(self.engine), self.engine.export_changes()
        self.engine = Engine.load(through_json(self.engine.dump()), schema=SCHEMA)
        assert exact(self.engine) == before
        assert self.limit or self.engine.export_changes() == exported

    @invariant()
    def exported_changes_replay(self):
        other = Engine(self.start_document, schema=SCHEMA)
        other.import_changes(through_json(self.engine.export_changes()))
        assert_same(other.draft, self.engine.draft)

    @invariant()
    def restoring_a_whole_diff_leaves_none(self):
        if ops := self.pending():
            other = copy.deepcopy(self.engine)
            other.restore(ops)
            assert other.diff() == []

    def teardown(self):
        if not hasattr(self, "engine"):
            return
        assert all(json.dumps(snapshot) == text for snapshot, text in self.snapshots)
        if "ephemeral" in self.engine.dump():
            self.engine.commit_ephemeral()
        while self.engine.undo():
            pass
        assert self.limit or exact(self.engine) == json.dumps([self.start_document] * 2)


TestSession = Session.TestCase
TestSession.settings = settings(stateful_step_count=20)


@given(
    histories(2),
    st.sampled_from(list(FORMS)),
    st.sampled_from(["restore", "accept"]),
    st.booleans(),
)
def test_settling_a_whole_diff_leaves_none(versions, form, name, include_unchanged):
    engine = opened(*versions)
    ops = engine.diff(include_unchanged=include_unchanged)
    getattr(engine, name)([FORMS[form](op) for op in ops])
    assert engine.diff() == []


@given(histories(2), randoms, st.sampled_from(list(FORMS)))
def test_any_one_op_of_a_fresh_diff_can_be_restored_or_accepted(versions, random, form):
    engine = opened(*versions)
    for op in nested(engine.diff()):
        getattr(engine, random.choice(["restore", "accept"]))(FORMS[form](op))
        assert strict([engine.base, engine.draft]) != strict(versions) or op.op == "move"
        engine.undo()


@given(histories(2))
def test_an_address_selects_the_value_of_its_op(versions):
    engine = opened(*versions)
    for op in nested(engine.diff(include_unchanged=True)):
        read = engine.get_base if op.op == "remove" else engine.get
        if op.op != "remove" or "flow" not in op.path:
            assert {json.dumps(match.value) for match in read(op.address)} == {json.dumps(op.value)}


@given(histories(2), st.sampled_from([None, "$.steps", "$.*[*]", "$..v"]), st.booleans())
def test_the_function_and_the_engine_give_one_diff(versions, path, cascade):
    engine = Engine(versions[0], schema=SCHEMA)
    engine.update(versions[1], merge=False)
    assert_alike(engine.draft, versions[1])
    plain = through_json([engine.base, engine.draft])
    ops = draftwork.diff(*plain, schema=SCHEMA, path=path, cascade=cascade)
    assert_same(dicts(ops), dicts(engine.diff(path, cascade=cascade)))
    assert [draftwork.parse_op(data) for data in through_json(dicts(ops))] == ops


@given(histories(2), st.sampled_from(["$.*", "$.*[*]", "$..v", "$.*[0]", "$.*[*].*"]))
def test_a_scoped_diff_restores(versions, path):
    engine = opened(*versions)
    ops = engine.diff(path)
    try:
        engine.restore(ops)
    except StaleError:
        assert any(op.op == "remove" for op in ops), "only a parent of another type has no room"
    else:
        assert not ops or engine.diff(path) != ops


@given(histories(2))
def test_reverting_everything_leaves_no_diff(versions):
    engine = opened(*versions)
    engine.revert("$.*")
    assert engine.diff() == []


@given(histories(2) | st.lists(json_values, min_size=2, max_size=2), st.booleans())
def test_any_library_applies_the_json_patch(versions, guard):
    base, draft = versions
    patch = opened(base, draft).to_json_patch(guard=guard)
    engine = Engine(base)
    engine.apply_json_patch(patch)
    assert_same(engine.draft, draft)
    assert_same(jsonpatch.apply_patch(base, patch), draft)


@given(json_values, json_values)
def test_a_diff_is_empty_exactly_when_the_values_are_equal(base, draft):
    assert (draftwork.diff(base, draft) == []) == (strict(base) == strict(draft))
