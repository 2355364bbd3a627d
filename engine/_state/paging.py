"""A saved state in two parts, so that a request does not pay for the length of the history.

The *head* is an ordinary state that has only the latest steps. The rest are an `Archive`.
"""

import struct
import zlib
from copy import copy
from typing import Any

from draftwork._history.archive import Archive
from draftwork._history.history import History
from draftwork._history.steps import Step
from draftwork._state.notes import Notes
from draftwork._state.saved_form import (
    damaged,
    dump_state,
    load_state,
    number_steps,
    read_older,
    write_step,
)
from draftwork._values.frozen import is_index

_PAGE = 32
_KEPT = 2  # So that typing and a single undo open no page.


def dump_paged(history: History, validate: bool, notes: Notes) -> tuple[dict[str, Any], bytes]:
    archive, done = history.archive, history.outermost.done
    ends = [index + 1 for index, step in enumerate(done) if step.origin == "own"]
    start = 0
    for end in ends[_PAGE - 1 : -_KEPT : _PAGE]:
        archive, start = archive.with_page(list(map(write_step, done[start:end])), _PAGE), end
    head = copy(history)
    head.archive, head.has_forgotten = Archive(), history.has_forgotten or archive.size > 0
    if head.blocks:
        head.blocks = [head.blocks[0]._replace(done=done[start:]), *head.blocks[1:]]
    else:
        head.done = done[start:]
    state = dump_state(head, validate, notes)
    if archive.size:
        state["archive"] = [archive.size, archive.dropped, history.has_forgotten]
        if not archive.had_credits:
            state["anonymous"] = True
    return state, archive.pages


def load_paged(head: Any, pages: bytes) -> tuple[History, bool, Notes]:
    history, validate, notes = load_state(head)
    match head.get("archive"):
        case [size, dropped, bool(has_forgotten)] if is_index(size) and is_index(dropped) and pages:
            history.archive = Archive(pages, size, dropped, "anonymous" not in head)
            history.has_forgotten, history.unpack = has_forgotten, _unpack
        case None:
            pass
        case _:
            raise damaged("its older steps are missing")
    number_steps(history)
    return history, validate, notes


def _unpack(history: History, whole: bool) -> tuple[Archive, list[Step]]:
    # Steps are tried together with all that lie on them, so each opening about doubles the stack.
    wanted = history.archive.size + _PAGE if whole else len(history.outermost.done)
    try:
        rest, written = history.archive.opened(wanted // _PAGE + 1)
    except (struct.error, zlib.error, ValueError, TypeError):
        raise damaged("its older steps are malformed") from None
    steps = read_older(history, written)
    if not rest.size:
        own = [index for index, step in enumerate(steps) if step.origin == "own"]
        if len(own) <= history.archive.dropped:
            raise damaged("its older steps are missing")
        del steps[: own[history.archive.dropped]]
    return rest, steps
