"""Where an element goes when it comes back. Letters are the rows of an ordered keyed array."""

import itertools

import pytest

from draftwork import Engine

from helpers import FORMS, ids, keyed, rows, sampled

ORDERED = keyed(ordered=True)


@pytest.fixture(params=FORMS)
def sent(request):
    return FORMS[request.param]


def opened(base, draft, schema=ORDERED, make=lambda letters: rows(*letters)):
    engine = Engine(make(base), schema=schema)
    engine.replace("$", make(draft))
    return engine


def op_on(engine, letter, **options):
    (op,) = (op for op in engine.diff(**options) if op.identity == letter)
    return op


def spelt(document):
    return "".join(ids(document))


@pytest.mark.parametrize("schema", [ORDERED, keyed()])
def test_a_row_comes_back_between_its_neighbours(sent, schema):
    engine = opened("abc", "c", schema)
    engine.restore(sent(op_on(engine, "b")))
    assert spelt(engine.draft) == "bc"
    engine = opened("ab", "xyab", schema)
    engine.accept(sent(op_on(engine, "y")))
    assert spelt(engine.base) == "yab"


@pytest.mark.parametrize("schema", [ORDERED, keyed()])
def test_a_remove_restored_before_an_insert_leaves_the_base(sent, schema):
    engine = opened("abcde", "Xabde", schema)
    for op in [sent(op_on(engine, letter)) for letter in "cX"]:
        engine.restore(op)
    assert (spelt(engine.draft), engine.is_dirty) == ("abcde", False)


def test_a_row_that_only_shifted_passes_no_neighbour(sent):
    engine = opened("abc", "bc")
    engine.replace("rows[0].v", 1)
    engine.restore(sent(op_on(engine, "b")))
    assert engine.draft == rows(*"bc")
    engine = opened("abc", "cxab")
    engine.restore(sent(op_on(engine, "a")))
    assert spelt(engine.draft) == "caxb"
    engine = opened("abcd", "cdab")
    engine.restore(op_on(engine, "b").to_dict(address=True))
    assert spelt(engine.draft) == "cdab"


def test_between_its_neighbours_a_row_goes_near_its_old_index(sent):
    engine = opened("abcd", "axyzd")
    engine.restore(sent(op_on(engine, "c")))
    assert spelt(engine.draft) == "axcyzd"


def test_revert_places_a_row_in_the_same_way():
    engine = opened("abc", "c")
    engine.revert("$.rows[?@.id=='b']")
    assert spelt(engine.draft) == "bc"


def test_an_edited_row_that_moved_but_kept_its_index_goes_back(sent):
    engine = opened("abcd", "axcbd")
    engine.replace("rows[2].v", 1)
    engine.restore(sent(op_on(engine, "c", moves="minimal")))
    assert engine.draft == rows(*"axbcd")


def arrangements(letters, longest):
    for length in range(longest + 1):
        yield from map("".join, itertools.permutations(letters, length))


def assert_every_order_of_clicks_settles(engine, sent, verb, **options):
    goal = engine.base if verb == "restore" else engine.draft

    def click(ops):
        if not ops:
            assert engine.base == engine.draft == goal
        for index, op in enumerate(ops):
            state = engine.base, engine.draft
            getattr(engine, verb)(op)
            if (key := (repr(engine.base), repr(engine.draft), id(op), *map(id, ops))) not in seen:
                seen.add(key)
                click(ops[:index] + ops[index + 1 :])
            engine.undo()
            assert (engine.base, engine.draft) == state

    seen = set()
    click([sent(op) for op in engine.diff(**options)])


@pytest.mark.parametrize("moves", ["all", "minimal"])
@pytest.mark.parametrize("verb", ["restore", "accept"])
def test_any_order_of_clicks_ends_at_the_base_or_the_draft(sent, verb, moves):
    for draft in sampled(arrangements("abcdx", 4)):
        assert_every_order_of_clicks_settles(opened("abcd", draft), sent, verb, moves=moves)


UNKEYED = {
    "sequence": (keyed(None, sequence=True), str),
    "sequence of objects": (keyed(None, sequence=True), lambda letter: {"name": letter}),
    "no rule": (None, str),
    "keyless rows": (ORDERED, lambda letter: {"id": None if letter < "c" else letter, "t": letter}),
    "ordered set": (keyed("$self", ordered=True), str),
}


@pytest.mark.parametrize("kind", UNKEYED)
@pytest.mark.parametrize("verb", ["restore", "accept"])
@pytest.mark.parametrize("form", ["op", "addressed"])
def test_the_same_holds_without_identity(kind, verb, form):
    schema, element = UNKEYED[kind]
    for draft in sampled(arrangements("abcx", 4)):
        engine = opened("abc", draft, schema, lambda letters: {"rows": list(map(element, letters))})
        assert_every_order_of_clicks_settles(engine, FORMS[form], verb)
