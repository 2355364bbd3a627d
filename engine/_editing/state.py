"""The saved form of an engine, which docs/formats.md describes."""

from collections.abc import Iterable, Mapping
from typing import Any, Final

from draftwork._diff.rebuild import exact_edits
from draftwork._editing.history import History, Step
from draftwork._editing.notes import Notes
from draftwork._values.collector import CollectorPaused
from draftwork._values.edits import Edit, Workspace
from draftwork._values.equality import equal
from draftwork._values.errors import HistoryError, InvalidValueError
from draftwork._values.frozen import MISSING, Json, both, is_index, thaw
from draftwork._values.intake import freeze, freeze_record, require_depth
from draftwork._values.places import child_of, format_path, preview, value_at

FORMAT: Final = 2
_SIDES = ("draft", "base")
_LONG_ARRAY = 64
_NESTING_OVERHEAD = 8


def dump_state(history: History, validate: bool, notes: Notes) -> dict[str, Any]:
    if history.is_in("transaction"):
        raise HistoryError("a transaction is open; dump after it ends")
    outer = history.blocks[0] if history.blocks else history
    with CollectorPaused():
        base = thaw(history.base)
    state = {
        "format": FORMAT,
        "options": {"validate": validate, "history_limit": history.limit},
        "base": base,
        "draft": _write_edits(exact_edits(history.base, history.draft)),
        **_write_stacks(outer.done, outer.undone),
    }
    if history.blocks:
        state["ephemeral"] = _write_stacks(history.done, history.undone)
    if history.has_forgotten:
        state["start"] = _write_edits(exact_edits(history.oldest_draft(), history.start))
    if written := notes.to_json():
        state["notes"] = written
    return state


def _write_stacks(done: list[Step], undone: list[Step]) -> dict[str, Any]:
    def write(step: Step) -> Json:
        return {side: _write_edits(edits) for side in _SIDES if (edits := getattr(step, side))}

    return {"undo": list(map(write, done)), "redo": list(map(write, undone))}


def _write_edits(edits: Iterable[Edit]) -> list[Json]:
    written = []
    for whole in edits:
        # In memory two versions of a long array share their elements. Written out they would not.
        is_long = both(list, whole.old, whole.new) and len(whole.old) > _LONG_ARRAY
        for edit in exact_edits(whole.old, whole.new, at=whole.path) if is_long else [whole]:
            values = [] if edit.kind == "move" else [edit.old, edit.new]
            position = [] if edit.kind == "replace" else [edit.position]
            present = [thaw(value) for value in values if value is not MISSING]
            written.append([edit.kind, list(edit.path), *present, *position])
    return written


def load_state(state: object) -> tuple[History, bool, Notes]:
    """The history, the `validate` option and the notes. Every step is tried first."""
    version = state.get("format") if isinstance(state, Mapping) else None
    if not isinstance(state, Mapping) or not is_index(version) or not version:
        raise _damaged("it has no 'format', so dump() did not write it")
    if version > FORMAT:
        raise InvalidValueError(
            f"this state has format {preview(version)}, and this draftwork reads up to {FORMAT}; "
            "upgrade draftwork"
        )
    saved = freeze_record({**state, "base": None}, "the saved state", _NESTING_OVERHEAD)
    match saved.get("options"):
        case {"validate": bool(validate), "history_limit": limit} if "base" in state:
            history = History(freeze(state["base"]), limit)
        case _:
            raise _damaged("'base' or 'options' is missing or malformed")
    history.draft = _run(history.base, _read_edits(saved.get("draft")))
    inner = _read_stacks(saved["ephemeral"]) if "ephemeral" in saved else None
    if inner:
        history.base, history.draft = _check(history, *inner)
    history.done, history.undone = _read_stacks(saved)
    if history.limit is not None and len(history.done) + len(history.undone) > history.limit:
        raise _damaged("it has more steps than its history_limit")
    _, oldest = _check(history, history.done, history.undone)
    history.has_forgotten = "start" in saved
    history.start = _run(oldest, _read_edits(saved.get("start", [])))
    if inner:
        history.begin("ephemeral block")
        history.undone = inner[1] + inner[0][::-1]
        for _ in inner[0]:
            history.travel(back=False)
    try:
        return history, validate, Notes.from_json(saved.get("notes", {}))
    except (TypeError, ValueError):
        raise _damaged("'notes' is malformed") from None


def _check(history: History, done: list[Step], undone: list[Step]) -> tuple[Json, Json]:
    """Try every redo and every undo. Returns the base and the draft before the first step."""
    for steps in (undone[::-1], [step.inverse() for step in reversed(done)]):
        base = _run(history.base, (edit for step in steps for edit in step.base))
        draft = _run(history.draft, (edit for step in steps for edit in step.draft))
    return base, draft


def _read_stacks(saved: Json) -> tuple[list[Step], list[Step]]:
    def read(step: Json) -> Step:
        if not isinstance(step, dict) or not step.keys() <= set(_SIDES):
            raise _damaged("a step is malformed")
        return Step(_read_edits(step.get("draft", [])), _read_edits(step.get("base", [])))

    match saved:
        case {"undo": list(done), "redo": list(undone)}:
            return list(map(read, done)), list(map(read, undone))
    raise _damaged("'undo' or 'redo' is missing or malformed")


def _read_edits(written: Json) -> list[Edit]:
    if not isinstance(written, list):
        raise _damaged("a list of edits is malformed")
    return list(map(_read_edit, written))


def _read_edit(written: Json) -> Edit:
    match written:
        case ["replace", list(path), old, new]:
            edit = Edit("replace", tuple(path), old, new)
        case ["add", [_, *_] as path, new, position]:
            edit = Edit("add", tuple(path), MISSING, new, position)
        case ["remove", [_, *_] as path, old, position]:
            edit = Edit("remove", tuple(path), old, MISSING, position)
        case ["move", [*_, int()] as path, position]:
            edit = Edit("move", tuple(path), position=position)
        case _:
            raise _damaged("an edit is malformed")
    if not all(isinstance(s, str) or is_index(s) for s in edit.path) or not is_index(edit.position):
        raise _damaged(f"the path or position of the edit at {preview(edit.path)} is malformed")
    for value in (edit.old, edit.new):
        require_depth(None if value is MISSING else value, edit.path)
    return edit


def _run(snapshot: Json, edits: Iterable[Edit]) -> Json:
    workspace = Workspace(snapshot)
    for edit in edits:
        if not _fits(edit, workspace.root):
            raise _damaged(f"its {edit.kind} at {format_path(edit.path)} does not fit the document")
        workspace.apply(edit)
    return workspace.root


def _fits(edit: Edit, root: Json) -> bool:
    if edit.kind in ("replace", "remove"):
        return equal(value_at(root, edit.path), edit.old)
    parent, step = value_at(root, edit.path[:-1]), edit.path[-1]
    if isinstance(step, str):
        return isinstance(parent, dict) and child_of(parent, step) is MISSING
    last = step if edit.kind == "add" else max(step, edit.position) + 1
    return isinstance(parent, list) and last <= len(parent)


def _damaged(reason: str) -> InvalidValueError:
    """A reason quotes no value, since a state holds secrets in clear."""
    return InvalidValueError(f"the saved state is damaged: {reason}")
