"""Never the wrong row, never a lost edit, never an order that nobody chose: by hidden tags."""

import itertools

from hypothesis import given
from hypothesis import strategies as st

from draftwork import Changeset, ConflictError, Engine, StaleError, merge
from draftwork.replica import Replica

from helpers import FORMS, examples, through_json
from strategies import randoms
from tagged import SCHEMA, Author, rows_in, shown

many = examples(300)
verbs, forms = st.sampled_from(["restore", "accept"]), st.sampled_from(["op", "addressed"])


def fork(random):
    author = Author(random)
    base = author.row()
    return author, *map(shown, (base, author.edited(base), author.edited(base)))


def opened(base, draft):
    engine = Engine(base, schema=SCHEMA)
    engine.update(draft, merge=False)
    return engine


def stored(base, draft):
    written = through_json(Changeset.between(base, draft, SCHEMA).to_json())
    return Changeset.from_json(written, SCHEMA)


def assert_has_both_sides(author, base, ours, theirs, merged):
    base, ours, theirs, merged = map(author.facts, (base, ours, theirs, merged))
    deleted = (base.keys() - ours.keys()) | (base.keys() - theirs.keys())
    assert merged.keys() == (ours.keys() | theirs.keys()) - deleted
    for tag, row in merged.items():
        for name, value in row.items():
            was, *now = (side.get(tag, {}).get(name) for side in (base, ours, theirs))
            written = {one for one in now if one not in (was, None)}
            assert {value} == (written or {was})


def assert_keeps_agreed_orders(author, ours, theirs, merged):
    ours, theirs, merged = map(author.orders, (ours, theirs, merged))
    for array, order in merged.items():
        pairs = [set(itertools.combinations(side.get(array, ()), 2)) for side in (ours, theirs)]
        assert not set(itertools.combinations(order[::-1], 2)) & pairs[0] & pairs[1]


@many
@given(randoms)
def test_a_merge_holds_each_edit_on_its_own_row_or_reports_a_conflict(random):
    author, base, ours, theirs = fork(random)
    try:
        assert_has_both_sides(author, base, ours, theirs, merge(base, ours, theirs, schema=SCHEMA))
    except ConflictError as error:
        assert error.conflicts
    for policy in ("ours", "theirs"):
        merged = merge(base, ours, theirs, schema=SCHEMA, on_conflict=policy)
        assert author.facts(merged)
        assert_keeps_agreed_orders(author, ours, theirs, merged)


@many
@given(randoms)
def test_edits_to_different_fields_merge_whatever_else_one_side_moved(random):
    author = Author(random)
    base = author.row()
    ours, theirs = author.edited(base), through_json(base)
    before, after = author.facts(base), author.facts(ours)
    pending = [theirs]
    for row in pending:
        pending += [child for value in row.values() if isinstance(value, list) for child in value]
    if after.keys() >= before.keys():
        for row in pending:
            if after[row["tag"]]["note"] == row["note"]:
                row["note"] = author.text(row["tag"])
        three = list(map(shown, (base, ours, theirs)))
        assert_has_both_sides(author, *three, merge(*three, schema=SCHEMA))


@many
@given(randoms)
def test_a_stored_changeset_edits_its_own_rows_or_none(random):
    author, base, ours, theirs = fork(random)
    try:
        result = stored(base, ours).apply(theirs)
    except StaleError:
        return
    mine, other = author.facts(ours), author.facts(theirs)
    for tag, row in author.facts(result).items():
        for name, value in row.items():
            assert value in [side[tag][name] for side in (mine, other) if tag in side]


@many
@given(randoms)
def test_stored_changesets_rebase_as_their_documents_merge(random):
    author, base, ours, theirs = fork(random)
    result = stored(base, ours).rebase(stored(base, theirs), "ours").apply(theirs)
    merged = merge(base, ours, theirs, schema=SCHEMA, on_conflict="ours")
    assert author.facts(result) == author.facts(merged)
    assert author.orders(result) == author.orders(merged)


@many
@given(randoms, verbs, forms, st.sampled_from(["all", "minimal"]))
def test_settling_one_diff_click_by_click_ends_at_the_base_or_the_draft(random, verb, form, moves):
    author = Author(random)
    base = author.row()
    base, draft = shown(base), shown(author.edited(base, 7))
    engine = opened(base, draft)
    ops = [FORMS[form](op) for op in engine.diff(moves=moves)]
    for op in random.sample(ops, len(ops)):
        getattr(engine, verb)(op)
    goal, result = (base, engine.draft) if verb == "restore" else (draft, engine.base)
    assert author.facts(result) == author.facts(goal)
    assert author.orders(result) == author.orders(goal)


@many
@given(randoms, verbs, forms)
def test_an_old_op_settles_its_own_row_or_none(random, verb, form):
    author = Author(random, ("flow", "plain"))
    base = author.row()
    draft = through_json(base)
    rows = [row for name in author.kinds for row in draft.get(name, ())]
    for row in rows:
        row["paid"] = True
    engine = opened(shown(base), shown(draft))
    number = random.randrange(len(rows))
    ops = sorted(engine.diff(), key=lambda op: op.path)
    op = FORMS[form](ops[number])
    engine.update(shown(author.edited(draft)), merge=False)
    side = "draft" if verb == "restore" else "base"
    expected = author.facts(getattr(engine, side))
    try:
        getattr(engine, verb)(op)
        expected[rows[number]["tag"]]["paid"] = verb == "accept"
    except StaleError:
        assert author.facts(engine.draft).get(rows[number]["tag"], {}).get("paid") is not True
    assert author.facts(getattr(engine, side)) == expected


@many
@given(randoms)
def test_replicas_keep_each_edit_on_its_own_row(random):
    author, base, *sides = fork(random)
    replicas = [Replica(actor, SCHEMA) for actor in "ab"]
    replicas[0].engine.update(base)
    replicas[1].apply_changes([replicas[0].commit()])
    for replica, side in zip(replicas, sides, strict=True):
        replica.engine.update(side, merge=False)
    changes = list(filter(None, [replica.commit() for replica in replicas]))
    for replica in replicas:
        replica.apply_changes(through_json(changes))
    assert replicas[0].document == replicas[1].document
    if not replicas[0].conflicts():
        assert_has_both_sides(author, base, *sides, replicas[0].document)


@given(randoms)
def test_reverting_a_field_everywhere_gives_each_row_its_own_value(random):
    author = Author(random)
    base = author.row()
    draft = author.edited(base)
    engine = Engine(shown(base), schema=SCHEMA)
    engine.replace("$", shown(draft))
    engine.revert("$..note")
    was = {row["born"]: row["note"] for row in rows_in(base)}
    expected = [(row["born"], was.get(row["born"])) for row in rows_in(draft)]
    found = [(row["born"], row.get("note")) for row in rows_in(engine.draft)]
    assert [pair for pair in found if pair[0] in was] == [pair for pair in expected if pair[1]]
