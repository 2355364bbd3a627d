"""The ops of one diff of a sequence, settled one at a time, although each changes the alignment."""

import pytest

from draftwork import Engine

from helpers import FORMS, keyed


def points(*pairs):
    return {"rows": [{"a": a, "b": b} for a, b in pairs]}


def one_at_a_time(settle, base, draft, form, order):
    engine = Engine(base, schema=keyed(None, sequence=True))
    engine.update(draft)
    ops = [FORMS[form](op) for op in engine.diff()]
    assert sorted(order) == list(range(len(ops)))
    for index in order:
        getattr(engine, settle)(ops[index])
    return engine


@pytest.mark.parametrize("form", FORMS)
def test_the_removes_of_a_sequence_with_repeats_are_found_after_other_ops_are_restored(form):
    base = points((2, 2), (0, 2), (2, 0), (2, 0))
    draft = points((0, 2), (1, 1), (1, 2))
    assert one_at_a_time("restore", base, draft, form, [3, 1, 0, 4, 2]).draft == base


@pytest.mark.parametrize("form", FORMS)
def test_a_half_restored_element_is_not_taken_for_its_former_twin(form):
    base = points((1, 0), (2, 2), (1, 1))
    draft = points((2, 2), (2, 2))
    assert one_at_a_time("restore", base, draft, form, [1, 0, 2]).draft == base


@pytest.mark.parametrize("form", FORMS)
def test_a_half_accepted_element_is_found_after_it_shifts(form):
    base = points((1, 1), (1, 1))
    draft = points((2, 2), (1, 1), (0, 0))
    assert one_at_a_time("accept", base, draft, form, [1, 0, 2]).base == draft


def test_a_whole_diff_with_a_moved_and_a_removed_repeat_restores():
    base = [{"id": 1}, {"id": None}, {"id": None}, {"id": 4, "v": 1}]
    engine = Engine(base, schema={"x-key": "id", "x-ordered": True})
    engine.replace("$", [{"id": None}, {"id": 4}])
    engine.restore([op.to_dict(address=True) for op in engine.diff()])
    assert engine.draft == base
