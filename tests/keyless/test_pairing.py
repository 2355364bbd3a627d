"""Elements without identity: only certainty carries an edit."""

import pickle

import pytest

from draftwork import MISSING, Changeset, ConflictError, Engine, StaleError, diff, merge
from draftwork.replica import Replica

from helpers import FORMS, ids, keyed, rows, through_json

ANN, BOB, CY = ({"name": name, "paid": False} for name in ("Ann", "Bob", "Cy"))
SEQUENCE, KEYED = {"x-sequence": True}, {"x-key": "id"}
ATOMIC = {"x-kubernetes-list-type": "atomic"}
unkeyed = pytest.mark.parametrize("schema", [None, SEQUENCE])


def paid(person):
    return {**person, "paid": True}


def keyless(person, **members):
    return {"id": None, **person, **members}


def stored(base, draft, schema=None):
    written = through_json(Changeset.between(base, draft, schema).to_json())
    return Changeset.from_json(written, schema)


def by_merge(base, ours, theirs, schema, policy="raise"):
    return merge(base, ours, theirs, schema=schema, on_conflict=policy)


def by_stored_changesets(base, ours, theirs, schema, policy="raise"):
    return stored(base, ours, schema).rebase(stored(base, theirs, schema), policy).apply(theirs)


@pytest.fixture(params=[by_merge, by_stored_changesets])
def merged(request):
    return request.param


def kinds(merged, *three, schema=None):
    with pytest.raises(ConflictError) as caught:
        merged(*three, schema)
    return [conflict.kind for conflict in caught.value.conflicts]


@unkeyed
def test_an_edit_of_a_replaced_row_is_a_conflict(merged, schema):
    three = [ANN, BOB], [ANN, CY], [ANN, paid(BOB)]
    assert kinds(merged, *three, schema=schema) == ["delete"]
    assert merged(*three, schema, "ours") == [ANN, CY]
    assert merged(*three, schema, "theirs") == [ANN, paid(BOB), CY]


@unkeyed
def test_an_edit_follows_a_row_that_moved(merged, schema):
    base = [ANN, BOB, CY]
    assert merged(base, base[::-1], [paid(ANN), BOB, CY], schema) == [CY, BOB, paid(ANN)]


@pytest.mark.parametrize("schema", [None, SEQUENCE, KEYED])
@pytest.mark.parametrize(
    "telling", [{"name": "Ann"}, {"slug": 1}, {"email": "a@b"}, {"at": [1, 2]}, {"port": 8080}]
)
def test_edits_to_different_fields_of_a_recognisable_row_merge(merged, schema, telling):
    def document(**edits):
        return [{"id": None, "a": 0, "b": 0}, {"id": None, "a": 0, "b": 0, **telling, **edits}]

    assert merged(document(), document(a=1), document(b=2), schema) == document(a=1, b=2)


@pytest.mark.parametrize("schema", [None, SEQUENCE, KEYED])
@pytest.mark.parametrize("shared", [{}, {"done": True, "rank": 3}, {"type": "same in both"}])
def test_edits_to_a_row_that_nothing_tells_apart_conflict_and_leave_it_once(merged, schema, shared):
    def document(**edits):
        return [{"id": None, "a": 7, "b": 7, **shared}, {"id": None, "a": 0, **shared, **edits}]

    three = document(), document(a=1), document(b=2)
    assert kinds(merged, *three, schema=schema) == ["value"]
    assert [merged(*three, schema, side) for side in ("ours", "theirs")] == list(three[1:])


def test_a_name_decides_whatever_else_two_rows_share():
    bob, bobby = ({"name": name, "email": "b@c", "paid": False} for name in ("Bob", "Bobby"))
    three = [ANN, bob], [ANN, bobby], [ANN, paid(bob)]
    assert kinds(by_merge, *three) == ["value"]
    assert merge(*three, on_conflict="theirs") == three[2]


def test_evidence_that_points_two_ways_is_none():
    base = [{"title": "A", "state": "open", "n": 0}, {"title": "B", "state": "done", "n": 0}]
    ours, theirs = [{**base[1], "state": "open"}], [{**base[0], "n": 1}, base[1]]
    assert kinds(by_merge, base, ours, theirs)


def test_a_keyless_row_that_we_delete_and_they_edit_is_a_conflict(merged):
    base = [{"id": 1}, keyless(BOB)]
    three = base, base[:1], [{"id": 1}, keyless(paid(BOB))]
    assert kinds(merged, *three, schema=KEYED) == ["delete"]
    assert merged(*three, KEYED, "ours") == base[:1]


def test_a_deleted_row_does_not_come_back_as_an_unrecognisable_edit(merged):
    three = [{"n": 1}, "x"], ["x"], ["x", {"n": 2}]
    assert kinds(merged, *three, schema=SEQUENCE) == ["delete"]


def test_an_edit_follows_a_keyless_row_that_gained_its_key():
    base, saved = [keyless(ANN)], [{"id": 7, **ANN}]
    assert merge(base, [keyless(paid(ANN))], saved, schema=KEYED) == [{"id": 7, **paid(ANN)}]
    ours = [keyless(ANN), {"id": 7, **BOB}]
    assert [row["id"] for row in merge(base, ours, saved, schema=KEYED, on_conflict="ours")] == [7]


@unkeyed
def test_an_element_that_moved_is_there_once_or_not_at_all(merged, schema):
    base, down, further = list("abcde"), list("bcade"), list("bcdea")
    assert kinds(merged, base, down, further, schema=schema) == ["move"]
    assert merged(base, down, further, schema, "theirs") == further
    assert merged(base, down, [*down, "x"], schema) == [*down, "x"]
    assert merged(base, down, list("bcde"), schema) == list("bcde")


def test_values_replaced_side_by_side_stay_in_their_places():
    assert merge([1, 2], [1, 7], [5, 2]) == merge([1, 2], [5, 2], [1, 7]) == [5, 7]


def test_two_new_objects_with_one_name_conflict(merged):
    assert kinds(merged, [ANN], [ANN, BOB], [paid(BOB), ANN]) == ["add"]
    assert len(merged([ANN], [ANN, BOB], [BOB, ANN, CY], None)) == 3


def test_paragraphs_are_recognised_by_their_words():
    schema = {"x-sequence": True, "items": {"x-text": True}}
    base = ["Mix the flour and the water.", "Bake it in a hot oven."]
    ours = ["Bake it in a cool oven.", base[0]]
    theirs = [base[0], "Roast it in a hot oven."]
    assert merge(base, ours, theirs, schema=schema) == ["Roast it in a cool oven.", base[0]]


def test_an_atomic_list_is_one_value(merged):
    three = ["--port", 80], ["--timeout", 80], ["--port", 8080]
    assert kinds(merged, *three, schema=ATOMIC) == ["value"]
    for changeset in (stored(*three[::2], ATOMIC), stored(*three[::2], ATOMIC).canonical()):
        with pytest.raises(StaleError):
            changeset.apply(three[1])


@pytest.mark.parametrize("base", [{}, {"rows": None}])
def test_both_sides_create_one_keyed_array(merged, base):
    assert ids(merged(base, rows(1, 2), rows(2, 3), keyed())) == [1, 2, 3]


def test_both_sides_create_the_object_around_one_keyed_array():
    schema = {"properties": {"o": keyed()}}
    assert ids(merge({}, {"o": rows(1)}, {"o": rows(2)}, schema=schema)["o"]) == [1, 2]
    assert kinds(by_merge, {}, {"o": {"a": 1}}, {"o": {"a": 2}}, schema=schema) == ["add"]


@unkeyed
def test_a_changeset_finds_its_element(schema):
    for changeset in (Changeset.between([ANN], [paid(ANN)], schema), stored([ANN], [paid(ANN)])):
        assert changeset.apply([CY, ANN]) == [CY, paid(ANN)]
        assert changeset.canonical().inverse().apply([paid(CY), paid(ANN)]) == [paid(CY), ANN]
        for other in ([CY], [{**ANN, "age": 1}, {**ANN, "age": 2}]):
            with pytest.raises(StaleError):
                changeset.apply(other)


def test_a_changeset_needs_an_unrecognisable_element_just_as_it_was():
    changeset = stored([{"a": 0, "b": 0}], [{"a": 1, "b": 0}])
    assert changeset.apply(["x", {"b": 0.0, "a": 0}]) == ["x", {"a": 1, "b": 0}]
    with pytest.raises(StaleError):
        changeset.apply([{"a": 0, "b": 1}])


def test_a_patch_without_signs_goes_by_its_index_and_has_the_same_digest():
    old = Changeset.from_json(["seq", [["patch", 0, {"paid": ["set", True, False]}]]])
    assert old.apply([ANN]) == [paid(ANN)]
    assert old.digest() == Changeset.between([ANN], [paid(ANN)]).digest()


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("people", [[ANN, BOB], [{"n": 1, "paid": False}, {"n": 2, "paid": False}]])
@pytest.mark.parametrize("by_function", [False, True])
def test_an_op_in_a_sequence_spares_its_neighbour(form, people, by_function):
    engine = Engine(people, schema=SEQUENCE)
    engine.replace("[*].paid", True)
    ops = diff(people, list(map(paid, people)), schema=SEQUENCE) if by_function else engine.diff()
    op = pickle.loads(pickle.dumps(FORMS[form](ops[1])))
    engine.add("[0]", "heading")
    engine.restore(op)
    assert engine.draft == ["heading", paid(people[0]), people[1]]


@pytest.mark.parametrize("form", ["op", "addressed"])
def test_an_op_in_an_array_with_no_rule_spares_its_neighbour(form):
    engine = Engine([ANN, BOB])
    engine.replace("[*].paid", True)
    op = FORMS[form](engine.diff()[0])
    engine.delete("[0]")
    with pytest.raises(StaleError):
        engine.restore(op)
    assert engine.draft == [paid(BOB)]


def test_an_op_object_knows_an_element_that_was_edited_by_its_path():
    engine = Engine([[0, 0], [0, 1]])
    engine.replace("[0][0]", 5)
    (op,) = engine.diff()
    engine.replace("[0][1]", 6)
    engine.restore(op)
    assert engine.draft == [[0, 6], [0, 1]]


def test_a_sequence_diff_never_pairs_an_element_that_is_known_to_be_another():
    dee = {"name": "Dee", "paid": False}
    ops = diff([ANN, BOB], [dee, paid(ANN)], schema=SEQUENCE)
    assert [(op.op, op.path) for op in ops] == [
        ("remove", "$[1]"),
        ("add", "$[0]"),
        ("replace", "$[1]['paid']"),
    ]


@pytest.mark.parametrize("schema", [None, SEQUENCE, KEYED])
def test_a_lens_on_a_deleted_row_does_not_take_the_next(schema):
    engine = Engine([{"id": 1}, keyless(ANN)], schema=schema)
    lens = engine.get_node_engine("[1]")
    engine.delete("[1]")
    engine.add("[-]", keyless(BOB))
    with pytest.raises(StaleError):
        lens.replace("paid", True)
    lens.decline()
    assert sorted(row.get("name", "") for row in engine.draft) == ["", "Ann", "Bob"]


@pytest.mark.parametrize("schema", [None, SEQUENCE, KEYED])
def test_a_lens_keeps_a_blank_row_through_edits_shifts_and_undo(schema):
    engine = Engine([{"id": None, "n": 0}, {"id": None, "n": 0}], schema=schema)
    lens = engine.get_node_engine("[1]")
    lens.replace("n", 1)
    engine.replace("[1].n", 2)
    engine.replace("[1].n", 3)
    engine.undo()
    engine.delete("[0]")
    assert (lens.path, lens.draft["n"], lens.base["n"]) == ("$[0]", 2, 0)


def test_a_lens_has_its_own_row_as_its_base():
    engine = Engine([ANN, BOB])
    lens = engine.get_node_engine("[1]")
    engine.delete("[0]")
    lens.replace("paid", True)
    assert lens.base == BOB
    lens.decline()
    assert engine.draft == [BOB]
    engine.update([CY])
    with pytest.raises(StaleError):
        lens.replace("paid", True)


def synced(base, ours, theirs, schema=None):
    """What two replicas show, and their conflicts, after each posted its version of a list."""
    a, b = (Replica(actor, schema and {"properties": {"rows": schema}}) for actor in "ab")
    a.engine.update({"n": 0} if base is MISSING else {"rows": base})
    b.apply_changes([a.commit()])
    a.engine.update({"rows": ours}, merge=False)
    b.engine.update({"rows": theirs}, merge=False)
    changes = through_json([a.commit(), b.commit()])
    a.apply_changes(changes), b.apply_changes(changes[::-1])
    assert (a.document, a.conflicts()) == (b.document, b.conflicts())
    return a.document["rows"], [conflict["losers"] for conflict in a.conflicts()]


@pytest.mark.parametrize("schema", [None, SEQUENCE, KEYED])
def test_replicas_carry_an_edit_to_its_own_row(schema):
    ann, bob, cy = map(keyless, (ANN, BOB, CY))
    assert synced([ann, bob], [ann, cy], [ann, paid(bob)], schema) == ([ann, cy], [])
    base = [ann, bob, cy]
    assert synced(base, base[::-1], [paid(ann), bob, cy], schema) == ([cy, bob, paid(ann)], [])
    edits = [{**ann, "x": 1}], [paid(ann)]
    assert synced([ann], *edits, schema) == ([{**paid(ann), "x": 1}], [])


@pytest.mark.parametrize(
    ("schema", "element"),
    [(SEQUENCE, str), ({"x-key": "$self"}, str), (KEYED, lambda letter: {"id": letter})],
)
@pytest.mark.parametrize("kept", "ab")
def test_in_replicas_a_move_does_not_undo_a_delete(schema, element, kept):
    three = ([element(letter) for letter in letters] for letters in ("ab", "ba", kept))
    assert synced(*three, schema) == ([element(kept)], [])


def test_in_replicas_a_value_that_both_move_is_there_once_with_its_edit():
    assert synced(list("abcd"), list("bcad"), list("bcda"), SEQUENCE) == (list("bcda"), [])
    assert synced(list("abcd"), list("bcda"), list("Abcd"), SEQUENCE) == (list("bcdA"), [])


def test_replicas_list_the_edit_of_a_row_that_another_changed_beyond_recognition():
    assert synced([{"n": 0}], [{"n": 1}], [{"n": 2}]) == ([{"n": 2}], [{"a": {"n": 1}}])
    bob, bobby = ({"name": name, "email": "b@c", "paid": False} for name in ("Bob", "Bobby"))
    assert synced([bob], [bobby], [paid(bob)]) == ([bobby], [{"b": paid(bob)}])


def test_replicas_take_an_atomic_list_whole():
    three = ["--port", 80], ["--timeout", 80], ["--port", 8080]
    assert synced(*three, ATOMIC) == (three[2], [{"a": three[1]}])


def test_two_replicas_create_one_keyed_array_and_go_on_editing_it():
    a, b = Replica("a", keyed(ordered=True)), Replica("b", keyed(ordered=True))

    def sync():
        changes = list(filter(None, [a.commit(), b.commit()]))
        a.apply_changes(changes), b.apply_changes(changes)
        assert (a.document, a.conflicts()) == (b.document, [])

    a.engine.update(rows(1, 2)), b.engine.update(rows(3, 4))
    sync()
    assert ids(a.document) == [1, 2, 3, 4]
    a.engine.update(rows(4, 1, 5, 3)), b.engine.replace("rows[3].v", 9)
    sync()
    assert (ids(a.document), a.document["rows"][0]["v"]) == ([4, 1, 5, 3], 9)


def test_two_inserted_runs_share_no_repeat_unless_they_agree(merged):
    base = ["-e", "A"]
    ours, theirs = [*base, "-e", "B"], [*base, "-e", "C"]
    assert merged(base, ours, theirs, None) == [*ours, "-e", "C"]
    assert merged(base, ours, [*ours, "-e", "C"], None) == [*ours, "-e", "C"]


@unkeyed
def test_a_changeset_removes_a_repeat_only_behind_its_own_neighbour(schema):
    base = ["--min", "1", "--max", "1"]
    changeset = stored(base, [*base[:3], "9"], schema)
    assert changeset.apply([*base, "-v"]) == [*base[:3], "9", "-v"]
    with pytest.raises(StaleError):
        changeset.apply(["-v", "-q", *base])


def test_one_edit_of_a_line_on_both_sides_is_taken_once(merged):
    for line in ("Bake hot", "Fry"):
        both = ["Mix", line, "Cool"]
        assert merged(["Mix", "Bake"], ["Mix", line], both, SEQUENCE) == both


def test_a_renamed_row_is_neither_doubled_nor_brought_back():
    ann, anne, annie = ({"name": name, "email": "a@b"} for name in ("Ann", "Anne", "Annie"))
    three = [ann, BOB, CY], [BOB, CY, anne], [BOB, CY]
    assert kinds(by_merge, *three) == kinds(by_stored_changesets, *three) == ["delete"]
    assert synced(*three) == synced(three[0], three[2], three[1]) == ([BOB, CY], [])
    assert synced([ann, BOB], [BOB, anne], [annie, BOB]) == ([BOB, annie], [{"a": anne}])
    lines = ["Bake"], ["Bake hot"], ["Bake slow", "Cool"]
    assert synced(*lines, SEQUENCE) == (lines[2], [{"a": "Bake hot"}])


@pytest.mark.parametrize("verb", ["restore", "accept"])
@pytest.mark.parametrize("clicks", [(0, 1), (1, 0)])
def test_a_second_click_spares_an_equal_blank_row(verb, clicks):
    blank, base = {"id": None}, [{"id": 1}, {"id": 2}]
    engine = Engine(base, schema=KEYED)
    engine.update([blank, *base, blank])
    ops = [op.to_dict(address=True) for op in engine.diff()]
    for click in clicks:
        getattr(engine, verb)(ops[click])
        with pytest.raises(StaleError):
            getattr(engine, verb)(ops[click])
    assert engine.base == engine.draft


def test_a_lens_on_a_deleted_blank_row_does_not_take_a_new_blank_row():
    engine = Engine([{"id": 1}, {"id": None}], schema=KEYED)
    lens = engine.get_node_engine("[1]")
    engine.delete("[1]")
    engine.add("[-]", {"id": None})
    with pytest.raises(StaleError):
        lens.add("name", "x")


def test_revert_takes_a_field_from_the_element_that_shifted():
    engine = Engine([ANN, BOB])
    engine.delete("[0]")
    engine.replace("[0].paid", True)
    assert (engine.revert("[0].name"), engine.revert("[0].paid"), engine.draft) == (0, 1, [BOB])


@pytest.mark.parametrize("rule", [{}, {"x-sequence": True}, {"x-key": "id", "x-ordered": True}])
@pytest.mark.parametrize("path", ["[{}].v", "[*].v", "$[?@.name=='x'].v", "$..v"])
@pytest.mark.parametrize("index", [0, 1, 3])
def test_revert_gives_a_keyless_row_its_own_value_wherever_it_went(rule, path, index):
    rows = [{"id": None, "name": name, "v": ord(name)} for name in "axbc"]
    engine = Engine(rows, schema=rule)
    engine.move("[1]", f"[{index}]")
    expected = engine.draft
    engine.replace(f"[{index}].v", 0)
    assert (engine.revert("[*].name"), engine.revert(path.format(index))) == (0, 1)
    assert engine.draft == expected


@pytest.mark.parametrize("path", ["[1]", "[*]", "$[?@.v==2]", "$[?@.v==1]"])
def test_revert_of_an_edited_keyless_row_neither_doubles_nor_loses_it(path):
    engine = Engine([{"id": 1}, {"name": "x", "v": 1}], schema={"x-key": "id"})
    engine.replace("[1].v", 2)
    assert (engine.revert(path), engine.draft) == (1, engine.base)


def test_revert_gives_no_row_the_field_of_one_that_was_deleted():
    engine = Engine([{"name": "a", "v": 1}, {"name": "b", "v": 2}])
    engine.delete("[0]")
    assert (engine.revert("[*].v"), engine.draft) == (0, [{"name": "b", "v": 2}])
