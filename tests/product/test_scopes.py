"""A row that is dragged to another parent is one move, throughout the product."""

import copy
import itertools
import json
from contextlib import suppress
from typing import Annotated

import jsonpatch
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import BaseModel

from draftwork import Changeset, ConflictError, Engine, IdentityError, StaleError, diff, merge
from draftwork.replica import Replica
from draftwork.review import Review
from draftwork.schema import Key, Schema

from helpers import FORMS, examples, shared, through_json
from strategies import randoms

KIDS = {"x-key": "id", "x-ordered": True, "x-key-scope": "nodes", "items": {"$ref": "#"}}
TREE = {"properties": {"id": {}, "v": {}, "kids": KIDS}}
COLUMN = {"properties": {"kids": KIDS}}
BOARD = {
    "properties": {
        **TREE["properties"],
        "lanes": {"x-key": "lane", "x-ordered": True, "items": COLUMN},
    }
}
many = examples(300)


def tree(written):
    """`a(bc)d` is a root with the children a and d, of which a has b and c."""
    stack = [{"id": "root", "v": 0, "kids": []}]
    for letter in written:
        if letter == "(":
            stack.append(stack[-1]["kids"][-1])
        elif letter == ")":
            stack.pop()
        else:
            stack[-1]["kids"].append({"id": letter.lower(), "v": int(letter.isupper()), "kids": []})
    return stack[0]


def holders(node):
    yield node
    for child in [*node.get("kids", ()), *node.get("lanes", ())]:
        yield from holders(child)


def rows_of(document):
    """Each row's value and parent. It fails if one is there twice."""
    listed = [
        (kid["id"], (kid.get("v"), h.get("id", h.get("lane"))))
        for h in holders(document)
        for kid in h.get("kids", ())
    ]
    assert len(dict(listed)) == len(listed)
    return dict(listed)


def edited(document, random, numbers):
    document = copy.deepcopy(document)
    for _ in range(random.randint(1, 5)):
        parent, action = random.choice(list(holders(document))), random.randrange(8)
        kids = parent.setdefault("kids", [])
        if action == 0 and "lanes" in document:
            lanes = document["lanes"]
            lanes.insert(
                0, lanes.pop() if random.random() < 0.5 else {"lane": -next(numbers), "kids": []}
            )
        elif action < 2 or not kids:
            new = {"id": next(numbers), "v": 0} | ({"kids": []} if random.random() < 0.7 else {})
            kids.insert(random.randint(0, len(kids)), new)
        elif action == 2:
            random.choice(kids)["v"] = next(numbers)
        else:
            row = kids.pop(random.randrange(len(kids)))
            if action > 3:
                kids = random.choice(list(holders(document))).setdefault("kids", [])
                kids.insert(random.randint(0, len(kids)), row)
    return document


@st.composite
def forks(draw):
    random, numbers = draw(randoms), itertools.count(1)
    base = tree("a(b(c)d)e(f)")
    if random.random() < 0.5:
        base["lanes"] = [{"lane": f"lane {kid['id']}", "kids": [kid]} for kid in base["kids"]]
        base["kids"] = []
    return base, edited(base, random, numbers), edited(base, random, numbers)


def opened(base, draft, **options):
    engine = Engine(base, schema=BOARD, **options)
    engine.replace("$", draft)
    return engine


def leaves(ops):
    for op in ops:
        changes = getattr(op, "changes", ())
        yield from leaves(changes) if changes and not op.from_path else [op]


def nested(ops):
    for op in ops:
        yield op
        yield from nested(getattr(op, "changes", ()))


@many
@given(
    forks(),
    randoms,
    st.sampled_from([["restore"], ["accept"], ["restore", "accept"]]),
    st.sampled_from(["op", "addressed"]),
    st.sampled_from(["all", "minimal"]),
)
def test_clicks_lose_and_double_no_row_and_end_with_no_diff(fork, random, verbs, form, moves):
    base, draft, _ = fork
    engine, kept = opened(base, draft), rows_of(base).keys() & rows_of(draft).keys()
    for _ in range(100):
        if not (ops := list(nested(engine.diff(moves=moves)))):
            break
        for op in random.sample(ops, len(ops)):
            try:
                getattr(engine, random.choice(verbs))(FORMS[form](op))
            except StaleError:
                continue
            assert kept <= rows_of(engine.base).keys() & rows_of(engine.draft).keys()
    assert engine.base == engine.draft
    assert len(verbs) == 2 or engine.base == (base if verbs == ["restore"] else draft)


@many
@given(forks(), st.sampled_from(["restore", "accept"]), st.sampled_from(list(FORMS)))
def test_a_whole_diff_settles_in_one_call(fork, verb, form):
    engine = opened(*fork[:2])
    getattr(engine, verb)([FORMS[form](op) for op in engine.diff()])
    assert engine.base == engine.draft == fork[verb == "accept"]


@many
@given(forks(), randoms, st.sampled_from(["revert", "accept", "decline"]))
def test_settling_a_place_loses_and_doubles_no_row(fork, random, verb):
    base, draft, _ = fork
    engine, kept = opened(base, draft), rows_of(base).keys() & rows_of(draft).keys()
    path = random.choice(engine.get("$..kids") + engine.get("$..kids[*]")).path
    try:
        engine.revert(path) if verb == "revert" else getattr(engine.get_node_engine(path), verb)()
    except StaleError as error:
        assert "first" in str(error)
    assert kept <= rows_of(engine.base).keys() & rows_of(engine.draft).keys()


@many
@given(forks(), st.booleans())
def test_any_library_applies_the_patch_and_update_gets_there(fork, guard):
    base, draft, _ = fork
    patch = opened(base, draft).to_json_patch(guard=guard)
    assert jsonpatch.apply_patch(base, patch) == draft
    added = [op["value"] for op in patch if op["op"] == "add" and isinstance(op["value"], dict)]
    assert not {row.get("id") for row in added} & rows_of(base).keys()
    engine = Engine(base, schema=BOARD)
    engine.update(draft, merge=False)
    assert engine.draft == draft and engine.validate() == []


@many
@given(forks(), st.sampled_from(["ours", "theirs"]))
def test_a_merge_keeps_each_row_once_with_both_sides_edits(fork, policy):
    asked = []
    merged = rows_of(
        merge(*fork, schema=BOARD, on_conflict=lambda c: asked.append(c) or getattr(c, policy))
    )
    base, ours, theirs = map(rows_of, fork)
    assert ours.keys() & theirs.keys() <= merged.keys()
    for row in () if asked else base.keys() & ours.keys() & theirs.keys():
        for was, one, other, now in zip(
            base[row], ours[row], theirs[row], merged[row], strict=True
        ):
            assert now == (other if one == was else one)


@many
@given(forks())
def test_stored_changesets_rebase_without_doubling_a_row(fork):
    base, ours, theirs = fork
    one, other = (
        Changeset.from_json(Changeset.between(base, side, BOARD).to_json(), BOARD)
        for side in (ours, theirs)
    )
    result = rows_of(one.rebase(other, "ours").apply(theirs))
    assert rows_of(ours).keys() & rows_of(theirs).keys() <= result.keys()


@many
@given(forks())
def test_replicas_keep_each_row_once(fork):
    a, b = Replica("a", BOARD), Replica("b", BOARD)
    a.engine.replace("$", fork[0])
    b.apply_changes([a.commit()])
    for replica, side in ((a, fork[1]), (b, fork[2])):
        replica.engine.replace("$", side)
        replica.commit()
        assert replica.document == side
    a.apply_changes(through_json(b.changes_since())), b.apply_changes(a.changes_since()[::-1])
    base, ours, theirs = map(rows_of, fork)
    assert a.document == b.document
    assert not rows_of(a.document).keys() & (base.keys() - (ours.keys() & theirs.keys()))


def test_a_drag_is_one_op_at_its_destination():
    (parent,) = diff(tree("a(c)b"), tree("ab(c)"), schema=TREE)
    source, target = (f"$['kids'][{n}]['kids'][0]" for n in (0, 1))
    (move,) = parent.changes
    assert move.to_dict() == {"op": "move", "from": source, "to": target, "identity": "c"}
    (edit,) = diff(tree("a(c)b"), tree("ab(C)"), schema=TREE, path="kids[1].kids")
    assert (edit.from_path, edit.to_dict()["from"], edit.displacement, move.displacement) == (
        source,
        source,
        0,
        0,
    )
    assert [change.path for change in edit.changes] == [f"{target}['v']"]
    assert diff(tree("a(c)b"), tree("ab(C)"), schema=TREE, path="kids[0]") == []


@pytest.mark.parametrize(
    ("base", "draft", "verb", "row", "first"),
    [
        ("a", "n(a)", "accept", "a", r"accept the add at \$\['kids'\]\[0\] first"),
        ("a", "n(a)", "restore", "n", "restore the move of the row at"),
        ("p(a)", "a", "restore", "a", r"restore the remove at \$\['kids'\]\[0\] first"),
        ("p(a)", "a", "accept", "p", "accept the move of the row at"),
        ("a(b)", "b(a)", "accept", "a", r"accept the move of the row at \$\['kids'\]\[0\] first"),
    ],
)
def test_what_cannot_be_done_yet_names_what_to_settle_first(base, draft, verb, row, first):
    engine = opened(tree(base), tree(draft))
    (op,) = (op for op in nested(engine.diff()) if op.identity == row)
    with pytest.raises(StaleError, match=first):
        getattr(engine, verb)(op)


@pytest.mark.parametrize(
    ("ours", "theirs", "kind", "if_ours", "if_theirs"),
    [
        ("ab(x)c", "abc(X)", "move", "ab(X)c", "abc(X)"),
        ("a(x)b(c)", "a(x)c(b)", "move", "a(x)b(c)", "a(x)c(b)"),
        ("ab(x)c", "abc", "delete", "ab(x)c", "abc"),
        ("ab(x)c", "a(X)c", "delete", "ab(X)c", "a(X)c"),
        ("a(x)b(n)c", "a(x)bc(n)", "add", "a(x)b(n)c", "a(x)bc(n)"),
    ],
)
def test_conflicts(ours, theirs, kind, if_ours, if_theirs):
    three = tree("a(x)bc"), tree(ours), tree(theirs)
    with pytest.raises(ConflictError) as caught:
        merge(*three, schema=TREE)
    assert [conflict.kind for conflict in caught.value.conflicts] == [kind]
    for policy, result in (("ours", if_ours), ("theirs", if_theirs)):
        assert merge(*three, schema=TREE, on_conflict=policy) == tree(result)


def test_addresses_lenses_undo_and_blame_follow_the_row():
    engine = Engine(tree("a(x)b"), schema=TREE, undo="local")
    lens = engine.get_node_engine("kids[0].kids[0]")
    with engine.transaction(author="ann"):
        lens.replace("v", 1)
    (sent,) = (op.to_dict(address=True) for op in leaves(engine.diff()))
    with engine.transaction(author="bob"):
        engine.move("kids[0].kids[0]", "kids[1].kids[0]")
    (moved,) = leaves(engine.diff())
    assert [engine.blame(op).author for op in (moved, *moved.changes)] == ["bob", "ann"]
    assert (lens.path, lens.base["v"]) == ("$['kids'][1]['kids'][0]", 0)
    engine.restore(sent)
    assert engine.draft == tree("ab(x)")
    engine.undo(), engine.undo(), engine.accept(), engine.rebase(tree("a(b(X))"))
    assert engine.undo() and engine.draft == tree("a(b(x))")


def test_a_posted_row_keeps_its_members_and_leaves_its_old_parent():
    for post in (
        lambda engine: engine.update({"kids": [{"id": "a"}, {"id": "b", "kids": [{"id": "x"}]}]}),
        lambda engine: engine.update([{"id": "x"}], "kids[1].kids"),
        lambda engine: engine.update_form({"kids[0].id": "x"}, "kids[1]"),
    ):
        engine = Engine(tree("a(X(y))b"), schema=TREE)
        post(engine)
        assert engine.draft == tree("ab(X(y))")


def test_a_repeat_anywhere_in_the_scope_is_a_duplicate():
    engine = Engine(tree("a(x)b"), schema=TREE)
    engine.copy("kids[0].kids[0]", "kids[1].kids[0]")
    assert [violation.field for violation in engine.validate()] == ["kids[1].kids[0].id"]
    with pytest.raises(IdentityError, match="scope 'nodes'"):
        engine.diff()
    with pytest.raises(StaleError):
        Changeset.between(tree("ab"), tree("ab(x)"), TREE).apply(tree("a(x)b"))


@pytest.mark.parametrize(
    ("ours", "theirs", "result"),
    [
        ("ab(x)c", "a(X)bc", "ab(X)c"),
        ("ab(x)c", "abc(x)", "abc(x)"),
        ("a(x)b(c)", "a(x)c(b)", "a(x)b(c)"),
        ("ab(x)c", "abc", "abc"),
        ("ab(x)c", "a(x)c", "a(x)c"),
    ],
)
def test_concurrent_moves_in_replicas(ours, theirs, result):
    a, b = Replica("a", TREE), Replica("b", TREE)
    a.engine.update(tree("a(x)bc"))
    b.apply_changes([a.commit()])
    a.engine.replace("$", tree(ours)), b.engine.replace("$", tree(theirs))
    changes = [a.commit(), b.commit()]
    a.apply_changes(changes), b.apply_changes(changes)
    assert a.document == b.document == tree(result)


def test_a_model_names_its_scope():
    class Node(BaseModel):
        id: str
        kids: Annotated[list["Node"], Key("id", scope="nodes")]

    assert Schema(Node).rule_at(("kids", 0, "kids")).scope == "nodes"
    assert "moved from" in Review(diff(Node(**tree("a(x)")), Node(**tree("ax")))).text()


def test_the_grafana_panels_that_changed_parent_are_moves():
    before, after = (
        json.loads(shared(f"real/grafana/{n}.json").read_bytes()) for n in ("before", "after")
    )
    ops = diff(before, after, schema={"properties": {"panels": KIDS}})
    assert (
        sum(
            getattr(op, "from_path", None) is not None and not op.displacement for op in nested(ops)
        )
        == 8
    )


@pytest.mark.parametrize(
    ("base", "posted", "result"),
    [
        ("a(b(c))", [{"id": "b", "kids": [{"id": "c"}, {"id": "a"}]}], "b(ca)"),
        ("ab(c(d))", [{"id": "c"}, {"id": "a", "kids": [{"id": "b"}]}], "c(d)a(b)"),
    ],
)
def test_a_posted_row_leaves_a_parent_that_was_dragged_too(base, posted, result):
    engine = Engine(tree(base), schema=TREE)
    engine.update(posted, "kids")
    assert engine.draft == tree(result)


@many
@given(forks(), randoms)
def test_a_post_that_leaves_out_some_children_doubles_no_row(fork, random):
    base, draft, _ = fork
    for holder in list(holders(draft))[1:]:
        if holder.get("kids") == [] and random.random() < 0.7:
            del holder["kids"]
    engine = Engine(base, schema=BOARD)
    engine.update(draft, keep_rows=random.random() < 0.5)
    assert rows_of(draft).items() <= rows_of(engine.draft).items()


def test_a_drag_into_a_parent_without_an_id():
    engine, draft = Engine(tree("ab"), schema=TREE, undo="local"), tree("b(n(a))")
    parent = draft["kids"][0]["kids"][0]
    parent["title"] = parent.pop("id") * 3
    engine.update(draft)
    engine.rebase(tree("Ab"))
    engine.accept(engine.diff()[0].changes[0])
    assert [op.identity for op in leaves(engine.diff())] == ["a"]
    assert engine.undo() and engine.draft == tree("Ab")


@many
@given(forks(), randoms, st.sampled_from(["restore", "accept"]), st.sampled_from(list(FORMS)))
def test_clicks_end_when_new_rows_have_no_ids(fork, random, verb, form):
    base, draft, _ = fork
    for holder in holders(draft):
        if isinstance(holder.get("id"), int):
            holder["title"] = f"new {holder.pop('id')}"
    engine = opened(base, draft)
    for _ in range(300):
        if ops := list(nested(engine.diff())):
            with suppress(StaleError):
                getattr(engine, verb)(FORMS[form](random.choice(ops)))
    assert engine.base == engine.draft == (base if verb == "restore" else draft)


def test_local_undo_does_not_refuse_a_rebase():
    engine = opened(tree("ab(c)"), tree("a(c)"), undo="local")
    engine.rebase(tree("b(c)"), on_conflict="ours")
    assert engine.draft == tree("a(c)")
