"""`accept_step` and `restore_step`: settle what is still pending of one step of the history."""

from collections.abc import Callable

from draftwork._diff.rebuild import exact_edits
from draftwork._engine.core import Core
from draftwork._history.listing import described
from draftwork._history.part_changes import changes_between, pinned_id
from draftwork._history.parts import BlockedError, Part, parts_of
from draftwork._history.steps import Step, own_steps
from draftwork._values.errors import StaleError
from draftwork._values.frozen import Json
from draftwork._values.places import preview


def accept_step(core: Core, step_id: object) -> None:
    if edits := exact_edits(core.history.base, base_with(core, step_id), core.shape):
        core.edit_base(edits)


def base_with(core: Core, step_id: object) -> Json:
    """The base as it would be with one step."""
    if part := _part(core, step_id):
        return _unblocked(core, parts_of(core.history).accepted, part, "needs_step")
    return core.history.base


def restore_step(core: Core, step_id: object) -> None:
    history, before = core.history, core.history.draft
    if part := _part(core, step_id):
        draft = _unblocked(core, parts_of(history).restored, part, "needed_by_step")
        step = Step(exact_edits(before, draft, core.shape), restores=part.step.id)
        history.record(step, history.base, draft)
        core.stamp_secrets_since(before)
        core.announce()


def _part(core: Core, step_id: object) -> Part | None:
    """None for a step of which nothing can be pending. A form posts an id as text, with a pin."""
    number, _, pin = str(step_id).partition(".") if type(step_id) in (int, str) else ("", "", "")

    def is_meant(step: Step) -> bool:
        return str(step.id) == number

    part = next((one for one in parts_of(core.history).listed if is_meant(one.step)), None)
    if part is None and not any(map(is_meant, own_steps(core.history.all_done()))):
        raise StaleError(
            f"the history has no step {preview(step_id)}: it was undone, forgotten or added to; "
            "list the steps again",
            reason="unknown_step",
        )
    if part and pin:
        pending = changes_between(core.history, *parts_of(core.history).pending(part))
        if not pending:
            return None
        if pinned_id(core.history, part, pending) != step_id:
            message = f"other changes of {_name(part.step)} are pending now; review it again"
            raise StaleError(message, reason="changed")
    return part


def _unblocked(core: Core, settle: Callable[[Part], Json], part: Part, reason: str) -> Json:
    try:
        return settle(part)
    except BlockedError as error:
        other, name = None, "another change"
        if error.step is not None:
            other, name = described(core.history, error.step), _name(error.step)
    if reason == "needs_step":
        message = f"{_name(part.step)} cannot stand without {name}; accept the earlier one first"
    else:
        message = f"{name} cannot stand without {_name(part.step)}; restore the later one first"
    raise StaleError(message, reason=reason, step=other)


def _name(step: Step) -> str:
    label, author = step.credit.label, step.credit.author
    called = "" if label is None else f" {preview(label)}"
    return f"step {step.id}{called}" + ("" if author is None else f" by {preview(author)}")
