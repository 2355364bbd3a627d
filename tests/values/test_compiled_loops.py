"""The compiled loops and the Python ones give the same answers, whatever they are given."""

import gc
import json
import os
import subprocess
import sys
from contextlib import contextmanager, suppress

import hostile
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from helpers import examples, unavailable

PLAIN = st.sampled_from([None, True, False, 0, 1, 1.0, 0.0, -0.0, 2, "a", "b", "é", "€"])
ODD = st.sampled_from([f"!{name}" for name in [*hostile.ODD, "cycle"]])
KEYS = st.integers(0, 5) | st.sampled_from(["a", "b", "!2**63", "!-2**63", 1.0, True, None])


@st.composite
def versions(draw, odd, odd_names):
    """Two documents with keyed rows, of which the second is the first with a few changes."""
    names = st.sampled_from(["a", "b", "c"] * 4 + odd_names)
    values = st.recursive(
        st.booleans().flatmap(lambda is_odd: odd if is_odd else PLAIN),
        lambda inner: st.lists(inner, max_size=3) | st.dictionaries(names, inner, max_size=3),
        max_leaves=3,
    )
    rows = st.builds(
        lambda key, rest: {"id": key} | rest, KEYS, st.dictionaries(names, values, max_size=2)
    )
    base = [{"id": 10 + n, "a": n} for n in range(draw(st.sampled_from([0, 2, 25])))]
    base += draw(st.lists(rows, max_size=3))
    draft = [dict(reversed(row.items())) if draw(st.booleans()) else row for row in base[-3:]]
    draft = base[:-3] + draft
    for _ in range(draw(st.integers(0, 2))):
        at = draw(st.integers(0, len(draft)))
        replacements = [[], [draw(rows)], draft[:1], draft[at : at + 2][::-1]]
        replacements += [[row | {draw(names): draw(values)} for row in draft[at : at + 1]]]
        chosen = draw(st.sampled_from(replacements))
        draft[at : at + max(len(chosen), 1)] = chosen
    other = draw(values)
    return {"rows": base, "x": other}, {"rows": draft, "x": draw(st.just(other) | values)}


@contextmanager
def answering(is_pure):
    environment = os.environ | {"DRAFTWORK_PURE": str(int(is_pure))}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, hostile.__file__], env=environment, **pipes) as process:

        def ask(pair):
            print(json.dumps(pair), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        is_accelerated = json.loads(process.stdout.readline())
        if not is_pure and not is_accelerated:
            unavailable("the compiled loops were not built")
        assert is_accelerated != is_pure
        yield ask
    assert process.returncode == 0


@pytest.fixture(scope="module")
def paths():
    with answering(is_pure=False) as compiled, answering(is_pure=True) as pure:
        yield compiled, pure


@examples(720, 30)
@example(tuple({"rows": [{"id": "!surrogate", "a": a}, {"id": "!huge"}]} for a in (1, 2)))
@given(versions(PLAIN, []) | versions(ODD, list(hostile.ODD_NAMES)))
def test_both_paths_give_the_same_result_or_error(paths, pair):
    compiled, pure = paths
    assert compiled(pair) == pure(pair)


@examples(180)
@given(versions(st.sampled_from(["!meddler", "!garbage"]), ["!meddler"]))
def test_containers_that_change_during_a_call_crash_neither_path(paths, pair):
    """When they change depends on the path, so the answers may differ."""
    for ask in paths:
        assert not any(one.startswith(("SystemError", "MemoryError")) for one in ask(pair))


def objects_in(value):
    yield value
    if type(value) in (dict, list):
        for part in [*value, *value.values()] if type(value) is dict else value:
            yield from objects_in(part)


@pytest.mark.parametrize("last", [{"id": 5000}, {"id": 1000}, {"id": 5000, "a": ["!decimal"]}])
def test_no_reference_leaks(last):
    """The last row lets a walk end well, or makes it give up with its work half done."""
    rows = [{"id": 1000 + n, "name": f"row {n}", "parts": [{"size": n / 7}]} for n in range(4)]
    edited = [rows[0] | {"name": "other"}, *rows[:1:-1], last]
    base, draft = (hostile.build(json.loads(json.dumps({"rows": one}))) for one in (rows, edited))
    watched = [*objects_in(base), *objects_in(draft)]

    def counts(rounds):
        for call in hostile.CALLS * rounds:
            with suppress(hostile.draftwork.IdentityError):
                call(base, draft)
        gc.collect()
        (getattr(sys, "_clear_internal_caches", None) or sys._clear_type_cache)()
        return sys.getallocatedblocks(), list(map(sys.getrefcount, watched))

    (blocks, references), (later_blocks, later_references) = counts(20), counts(100)
    assert later_references == references
    assert later_blocks - blocks < 50
