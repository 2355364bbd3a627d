"""Read a form against the draft that it was drawn from, though others' saves came in since.

A record takes in what others saved before it hands out a draft. A form that was drawn before that
still has the old values, and posting them would quietly revert those saves. So the engine goes back
to the old base for the post, and then takes the saves in again, or leaves a conflict for `save`.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from draftwork._engine.core import Core
from draftwork._merging.conflicts import ConflictError
from draftwork._values.errors import DraftworkError, IdentityError
from draftwork._values.frozen import Json


def take_in_unless_in_conflict(core: Core, stored: Json) -> None:
    before = core.history.base, core.history.draft
    with suppress(ConflictError, IdentityError), core.keeping_notes():
        core.rebase(stored, "raise")
        core.overtaken = before


@contextmanager
def as_the_form_saw_it(core: Core, count_edits: Callable[[Json], int]) -> Iterator[None]:
    """`count_edits` tries the post on a draft. It was drawn from the one that it changes less."""
    overtaken, core.overtaken = core.overtaken, None
    if overtaken is None or not _fits_better(overtaken[1], core.history.draft, count_edits):
        yield
        return
    stored = core.history.base
    core.rebase(overtaken[0], "ours")
    try:
        yield
    finally:
        take_in_unless_in_conflict(core, stored)


def _fits_better(old: Json, new: Json, count_edits: Callable[[Json], int]) -> bool:
    """A tie goes to the old draft, so a value that both changed is a conflict."""
    counts = []
    for draft in (old, new):
        try:
            counts.append(float(count_edits(draft)))
        except DraftworkError:
            counts.append(float("inf"))
    return counts[0] <= counts[1]
