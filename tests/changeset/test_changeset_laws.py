"""The algebra and the merge, for changesets in memory and for those read back from JSON."""

import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from draftwork import Changeset, ConflictError, diff, merge

from helpers import assert_same, ids, keyed, strict, through_json
from strategies import (
    SCHEMA,
    forks,
    has_duplicate_identity,
    histories,
    json_values,
    meaning,
    randoms,
)

stored = pytest.mark.parametrize("is_stored", [False, True])


def versions_of(count):
    return histories(count) | st.lists(json_values, min_size=count, max_size=count)


def between(base, draft, is_stored):
    changeset = Changeset.between(base, draft, SCHEMA)
    if is_stored:
        return Changeset.from_json(through_json(changeset.to_json()), SCHEMA)
    return changeset


@stored
@given(versions_of(2))
def test_it_applies_inverts_and_cancels(is_stored, versions):
    base, draft = versions
    changeset = between(base, draft, is_stored)
    assert bool(changeset) == (strict(base) != strict(draft))
    assert_same(changeset.apply(base), draft)
    assert_same(changeset.inverse().apply(draft), base)
    assert not changeset.squash(changeset.inverse())
    assert not changeset.inverse().squash(changeset)


@stored
@given(versions_of(4))
def test_a_squash_does_what_its_parts_do_in_turn(is_stored, versions):
    first, second, third = (between(*pair, is_stored) for pair in itertools.pairwise(versions))
    for squashed in (first.squash(second).squash(third), first.squash(second.squash(third))):
        for form in (squashed, squashed.canonical()):
            form = Changeset.from_json(through_json(form.to_json()), SCHEMA)
            assert_same(form.apply(versions[0]), versions[3])
            assert_same(form.inverse().apply(versions[3]), versions[0])
        assert not squashed.squash(squashed.inverse())


@given(versions_of(3))
def test_a_whole_set_squashes_with_any_kind(versions):
    a, b, c = versions
    whole = [Changeset.from_json(["set", new, old], SCHEMA) for old, new in ((a, b), (b, c))]
    assert_same(whole[0].squash(between(b, c, True)).apply(a), c)
    assert_same(between(a, b, True).squash(whole[1]).apply(a), c)


@given(versions_of(3))
def test_one_logical_change_has_one_digest(versions):
    a, b, c = versions
    direct = between(a, c, False)
    routes = [
        between(a, c, True),
        direct.canonical(),
        between(a, b, False).squash(between(b, c, False)),
        Changeset.from_json(["set", c, a], SCHEMA),
    ]
    assert {route.digest() for route in routes} == {direct.digest()}
    assert_same(direct.canonical().apply(a), c)


def merged_or_conflicts(base, ours, theirs):
    try:
        return merge(base, ours, theirs, schema=SCHEMA), []
    except ConflictError as error:
        return None, error.conflicts


def orderless(value):
    if isinstance(value, dict):
        return sorted((name, orderless(member)) for name, member in value.items())
    return sorted(repr(orderless(v)) for v in value) if isinstance(value, list) else repr(value)


@given(forks())
def test_a_side_that_changed_nothing_or_the_same_is_no_obstacle(fork):
    base, ours, _ = fork
    for sides in ((ours, base), (base, ours), (ours, ours)):
        assert_same(merge(base, *sides, schema=SCHEMA), ours)


@given(forks())
def test_swapping_the_sides_changes_at_most_an_order(fork):
    base, ours, theirs = fork
    one, conflicts = merged_or_conflicts(base, ours, theirs)
    other, swapped = merged_or_conflicts(base, theirs, ours)
    assert sorted(c.kind for c in conflicts) == sorted(c.kind for c in swapped)
    assert orderless(meaning(one)) == orderless(meaning(other))


@given(forks(), st.sampled_from(["ours", "theirs"]))
def test_no_identity_is_duplicated(fork, policy):
    assert not has_duplicate_identity(merge(*fork, schema=SCHEMA, on_conflict=policy))


def facts(node, at=()):
    """A document as a set of statements by identity, for the arrays that have identities."""
    found = {at: "object"}
    for name, value in node.items():
        if name in ("bag", "steps", "pairs"):
            found[(*at, name)] = "array"
            for row in value:
                found |= facts(row, (*at, name, repr((row["id"], row.get("in")))))
        elif name == "child":
            found |= facts(value, (*at, name))
        elif name in ("tags", "ranks", "flow", "plain", "text", "v", "w", "-", "a/b~'"):
            found[(*at, name)] = strict(value)
        elif name in ("mail", "kg") and value not in ("", None):
            found[(*at, name)] = meaning(value, name)
    return found


@given(forks(keyless=False))
def test_a_clean_merge_holds_both_sides_edits_and_nothing_else(fork):
    merged, conflicts = merged_or_conflicts(*fork)
    if conflicts:
        return
    base, ours, theirs, result = map(facts, (*fork, merged))
    for place in base | ours | theirs | result:
        was, one, other = (side.get(place, "absent") for side in (base, ours, theirs))
        if was in (one, other) or one == other:
            assert result.get(place, "absent") == (other if one == was else one), place


@given(randoms, st.sampled_from([{"key": None}, {"key": None, "sequence": True}, {"key": "$self"}]))
def test_a_merge_of_plain_values_keeps_each_insert_delete_and_order(random, rule):
    base = list(range(8))
    sides = [[v for v in base if random.random() < 0.8] for _ in range(2)]
    for side, fresh in zip(sides, ("abc", "xyz"), strict=True):
        for value in fresh[: random.randint(0, 3)]:
            side.insert(random.randint(0, len(side)), value)
    try:
        merged = merge(*({"rows": v} for v in (base, *sides)), schema=keyed(**rule))["rows"]
    except ConflictError:  # One value in place of another is an edit of it.
        assert rule["key"] is None
        return
    assert set(merged) == {*sides[0], *sides[1]} - {v for v in base for s in sides if v not in s}
    for side in sides:
        assert [v for v in merged if v in side] == [v for v in side if v in merged]


@given(randoms)
def test_the_merged_order_respects_what_both_sides_agree_on(random):
    base = list(range(7))
    sides = [list(base), list(base)]
    for side, fresh in zip(sides, ("ab", "xy"), strict=True):
        side.insert(random.randrange(7), side.pop(random.randrange(7)))
        side.insert(random.randrange(8), random.choice(fresh))
        side.pop(random.randrange(8))
    documents = [{"rows": [{"id": i} for i in order]} for order in (base, *sides)]
    schema = keyed(ordered=True)
    try:
        merged = ids(merge(*documents, schema=schema))
    except ConflictError as error:
        assert {conflict.kind for conflict in error.conflicts} == {"move"}
        return
    swapped = ids(merge(documents[0], documents[2], documents[1], schema=schema))
    assert [i for i in merged if i in base] == [i for i in swapped if i in base]
    moves = [diff(documents[0], side, schema=schema, moves="minimal") for side in documents[1:]]
    moved = {op.identity for ops in moves for op in ops if op.op == "move"}
    still = [i for i in merged if i in base and i not in moved]
    assert still == sorted(still)


@stored
@given(forks(), st.sampled_from(["ours", "theirs"]))
def test_a_rebased_changeset_applies_after_the_other(is_stored, fork, policy):
    base, ours, theirs = fork
    rebased = between(base, ours, is_stored).rebase(between(base, theirs, is_stored), policy)
    assert "draftwork" not in repr(rebased.to_json())
    result = Changeset.from_json(through_json(rebased.to_json()), SCHEMA).apply(theirs)
    merged = merge(*fork, schema=SCHEMA, on_conflict=policy)
    assert not has_duplicate_identity(result)
    if not is_stored:
        assert_same(result, merged)


@given(forks(keyless=False))
def test_a_rebase_without_the_documents_agrees_with_the_merge_on_identities(fork):
    base, ours, theirs = fork
    rebased = between(base, ours, True).rebase(between(base, theirs, True), "ours")
    merged = merge(*fork, schema=SCHEMA, on_conflict="ours")

    def by_identity(document):
        unordered = ("flow", "plain", "tags", "ranks")
        return {
            at: fact for at, fact in facts(document).items() if not at or at[-1] not in unordered
        }

    assert by_identity(rebased.apply(theirs)) == by_identity(merged)
