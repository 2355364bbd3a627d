"""The cycle collector is put back. A model's validator is how these tests get inside a pause."""

import gc
import os
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from pydantic import BaseModel, model_validator

from draftwork import Engine, diff

PATIENCE = 60
needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="this system has no fork")
pytestmark = pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork:DeprecationWarning")


@pytest.fixture(autouse=True)
def collector_on():
    gc.enable()
    yield
    gc.enable()


@pytest.fixture(params=[True, False], ids=["collector on", "collector off"])
def setting(request, collector_on):
    if not request.param:
        gc.disable()
    return request.param


def within_a_pause(action):
    """What `action` returns when it is called in the middle of a validation."""
    results = []

    class Model(BaseModel):
        @model_validator(mode="after")
        def act(self):
            results.append(action())
            return self

    Engine({}, schema=Model).validate()
    (result,) = results
    return result


@contextmanager
def pause_in_a_thread():
    """Another thread waits within a pause, until the block ends or calls what it is given."""
    entered, released = threading.Event(), threading.Event()

    def wait():
        entered.set()
        released.wait(PATIENCE)

    def end():
        released.set()
        call.result(PATIENCE)

    with ThreadPoolExecutor(1) as pool:
        call = pool.submit(within_a_pause, wait)
        try:
            assert entered.wait(PATIENCE)
            yield end
        finally:
            end()


def in_a_child(question):
    """The answer, yes or no, that a forked child gives."""
    child = os.fork()
    if child == 0:
        try:
            os._exit(int(question()))
        finally:
            os._exit(2)
    return answer_of(child)


def answer_of(child):
    return {0: False, 1: True}[os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])]


def is_on_after_a_diff():
    diff({"a": 1}, {"a": 2})
    return gc.isenabled()


def test_the_setting_is_put_back(setting):
    assert within_a_pause(gc.isenabled) is False
    assert gc.isenabled() is setting


def test_the_setting_is_put_back_after_an_interrupt(setting):
    def interrupt():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        within_a_pause(interrupt)
    assert gc.isenabled() is setting


def test_an_inner_pause_does_not_end_the_outer(setting):
    assert within_a_pause(is_on_after_a_diff) is False
    assert gc.isenabled() is setting


@pytest.mark.parametrize("first_to_end", [0, 1])
def test_overlapping_threads_put_the_setting_back(setting, first_to_end):
    with pause_in_a_thread() as end_earlier, pause_in_a_thread() as end_later:
        assert not gc.isenabled()
        (end_earlier, end_later)[first_to_end]()
    assert gc.isenabled() is setting


def test_cycles_are_freed_though_some_thread_is_always_within_a_pause():
    class Cycle:
        def __init__(self):
            self.itself = self

    with pause_in_a_thread() as end_earlier, pause_in_a_thread():
        garbage = weakref.ref(Cycle())
        end_earlier()
        for _ in range(2 * gc.get_threshold()[0]):
            Cycle()
        assert garbage() is None


@needs_fork
def test_a_child_forked_during_another_threads_pause_has_the_setting(setting):
    with pause_in_a_thread():
        assert in_a_child(gc.isenabled) is setting
        assert in_a_child(is_on_after_a_diff) is setting
        assert not gc.isenabled()
    assert gc.isenabled() is setting


@needs_fork
def test_a_child_forked_within_a_pause_has_the_setting_at_once(setting):
    assert within_a_pause(lambda: in_a_child(gc.isenabled)) is setting
    assert gc.isenabled() is setting


@needs_fork
def test_a_child_that_returns_from_an_inherited_pause_keeps_its_own_setting():
    def fork_and_turn_off():
        child = os.fork()
        if child == 0:
            gc.disable()
        return child

    def is_on_in_a_grandchild():
        child = within_a_pause(fork_and_turn_off)
        return answer_of(child) if child else gc.isenabled()

    assert in_a_child(is_on_in_a_grandchild) is False


@needs_fork
def test_a_pause_that_is_over_means_nothing_to_a_child():
    assert is_on_after_a_diff()
    gc.disable()
    assert in_a_child(gc.isenabled) is False
