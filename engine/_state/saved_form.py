"""The saved form of an engine, which docs/formats.md describes."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, Final, get_args

from draftwork._diff.rebuild import exact_edits
from draftwork._history import blocks
from draftwork._history.history import Block, History, StepIds
from draftwork._history.steps import Bases, Credit, Origin, Step, compacted, own_steps
from draftwork._new_rows.renaming import Renames, read_renames, write_renames
from draftwork._state.notes import Notes
from draftwork._values.edits import Edit, Workspace, inverse_of
from draftwork._values.equality import equal, identical
from draftwork._values.errors import HistoryError, InvalidValueError
from draftwork._values.frozen import MISSING, Json, both, is_index, thaw
from draftwork._values.intake import freeze, freeze_record, require_depth
from draftwork._values.places import child_of, format_path, preview, value_at

FORMAT: Final = 3
_SIDES = ("draft", "base")
_BASES_MEMBERS = {"bases", "stand_ins", "overruled"}
_STEP_MEMBERS = {
    *_SIDES,
    *_BASES_MEMBERS,
    "origin",
    "renames",
    "deletes",
    "label",
    "author",
    "time",
    "meta",
    "id",
    "restores",
}
_LONG_ARRAY = 64
_NESTING_OVERHEAD = 8


def dump_state(history: History, validate: bool, notes: Notes) -> dict[str, Any]:
    """Its "base" is the snapshot itself, and the rest is plain JSON."""
    if history.is_in("transaction"):
        raise HistoryError("a transaction is open; dump after it ends")
    history.recall()
    mode = {"undo": history.mode} if history.is_local else {}
    state = {
        "format": FORMAT,
        "options": {"validate": validate, "history_limit": history.limit, **mode},
        "base": history.base,
        "draft": _write_edits(compacted(exact_edits(history.base, history.draft))),
        **_write_stacks(history.outermost),
    }
    if history.blocks:
        state["ephemeral"] = _write_stacks(history) | _write_credit(history.blocks[0].credit)
    if history.has_forgotten and identical(history.start, history.base):
        state["start"] = "base"
    elif history.has_forgotten:
        state["start"] = _write_edits(compacted(exact_edits(history.oldest_draft(), history.start)))
    if written := notes.to_json():
        state["notes"] = written
    return state


def _write_stacks(holder: History | Block) -> dict[str, Any]:
    stacks: dict[str, Any] = {
        "undo": list(map(write_step, holder.done)),
        "redo": list(map(write_step, holder.undone)),
        "ids": list(holder.ids),
    }
    if holder.has_accepted:
        stacks["accepted"] = True
    return stacks if holder.coalescing is None else {**stacks, "coalesce": thaw(holder.coalescing)}


def write_step(step: Step) -> Json:
    written: Json = {side: _write_edits(edits) for side in _SIDES if (edits := getattr(step, side))}
    if step.origin != "own":
        written["origin"] = step.origin
    if step.renames:
        written["renames"] = write_renames(step.renames)
    if step.deletes:
        written["deletes"] = True
    if step.bases:
        name = "stand_ins" if step.bases.are_stand_ins else "bases"
        written[name] = [_write_edits(step.bases.new), _write_edits(step.bases.old)]
    if step.restores is not None:
        written["restores"] = step.restores
    if step.origin == "own":
        written["id"] = step.id
    return written | _write_credit(step.credit)


def _write_credit(credit: Credit) -> dict[str, Json]:
    time = None if credit.time is None else credit.time.isoformat()
    members = {
        "label": credit.label,
        "author": credit.author,
        "time": time,
        "meta": thaw(credit.meta),
    }
    return {name: value for name, value in members.items() if value is not None}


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
        raise damaged("it has no 'format', so dump() did not write it")
    if version > FORMAT:
        raise InvalidValueError(
            f"this state has format {preview(version)}, and this draftwork reads up to {FORMAT}; "
            "upgrade draftwork"
        )
    saved = freeze_record({**state, "base": None}, "the saved state", _NESTING_OVERHEAD)
    match saved.get("options"):
        case {"validate": bool(validate), "history_limit": limit} if "base" in state:
            history = History(freeze(state["base"]), limit, saved["options"].get("undo", "linear"))
        case _:
            raise damaged("'base' or 'options' is missing or malformed")
    history.draft = _run(history.base, _read_edits(saved.get("draft")))
    now = history.base, history.draft
    block = saved.get("ephemeral")
    inner = _read_stacks(block) if "ephemeral" in saved else None
    if inner:
        history.base, history.draft = _check(history, *inner)
    history.done, history.undone = _read_stacks(saved)
    history.coalescing = saved.get("coalesce") if own_steps(history.done) else None
    if limit is not None and len(own_steps(history.done)) > limit:
        raise damaged("it has more steps than its history_limit")
    _, oldest = _check(history, history.done, history.undone)
    history.has_forgotten, history.has_accepted = "start" in saved, "accepted" in saved
    to_start = saved.get("start", [])
    history.start = now[0] if to_start == "base" else _run(oldest, _read_edits(to_start))
    history.ids = _read_ids(saved)
    if inner:
        blocks.begin(history, "ephemeral block", _read_credit(block))
        (history.base, history.draft), (history.done, history.undone) = now, inner
        history.has_accepted, history.ids = "accepted" in block, _read_ids(block)
        history.coalescing = block.get("coalesce") if own_steps(history.done) else None
    history.previous = now
    try:
        return history, validate, Notes.from_json(saved.get("notes", {}))
    except (TypeError, ValueError):
        raise damaged("'notes' is malformed") from None


def number_steps(history: History) -> None:
    """Give ids to the steps of a state from before format 3. The same state gets the same ones."""
    if history.ids.next:
        return
    history.ids = StepIds(1, 0)
    stacks = [history.all_done(), history.undone[::-1], *(b.undone[::-1] for b in history.blocks)]
    for step in own_steps([step for stack in stacks for step in stack]):
        history.numbered(step)
    history.blocks = [block._replace(ids=history.ids) for block in history.blocks]


def _read_ids(saved: Json) -> StepIds:
    match saved.get("ids", [0, 0]):
        case [following, unsettled] if is_index(following) and is_index(unsettled):
            return StepIds(following, unsettled)
    raise damaged("'ids' is malformed")


def read_older(history: History, written: list[Json]) -> list[Step]:
    """Saved steps that lie under a history's own. Each is tried first."""
    saved = freeze_record(written, "the saved state", _NESTING_OVERHEAD)
    steps, outer = list(map(_read_step, saved)), history.outermost
    probe = History(outer.base, None, history.mode)
    probe.draft = outer.draft
    _check(probe, steps + outer.done, [])
    return steps


def _check(history: History, done: list[Step], undone: list[Step]) -> tuple[Json, Json]:
    """Try every redo and every undo. Returns the base and the draft before the first step."""
    if not all(_belongs(step, history) for step in done + undone):
        raise damaged(f"a step does not belong in a {history.mode} history")
    for steps in (undone[::-1], [step.inverse() for step in reversed(done)]):
        base = _run(history.base, (edit for step in steps for edit in step.base))
        draft = Workspace(history.draft)
        for step in steps:
            if step.bases:
                _run(draft.read(()), [*step.bases.new, *step.bases.old])
            _apply(draft, step.draft)
    return base, draft.read(())


def _belongs(step: Step, history: History) -> bool:
    if history.is_local:
        return not step.base
    return step.origin == "own" or bool(step.renames)


def _read_stacks(saved: Json) -> tuple[list[Step], list[Step]]:
    match saved:
        case {"undo": list(done), "redo": list(undone)}:
            return list(map(_read_step, done)), list(map(_read_step, undone))
    raise damaged("'undo' or 'redo' is missing or malformed")


def _read_step(written: Json) -> Step:
    if not isinstance(written, dict) or not written.keys() <= _STEP_MEMBERS:
        raise damaged("a step is malformed")
    step = Step(_read_edits(written.get("draft", [])), _read_edits(written.get("base", [])))
    step.credit, step.origin = _read_credit(written), written.get("origin", "own")
    if step.origin not in get_args(Origin):
        raise damaged("a step's origin is malformed")
    if written.keys() & _BASES_MEMBERS:
        step.bases = _read_bases(written)
    if "renames" in written:
        step.renames = _read_renames(written)
    step.deletes = written.get("deletes") is True
    step.id, step.restores = written.get("id", 0), written.get("restores")
    if not is_index(step.id) or not (step.restores is None or is_index(step.restores)):
        raise damaged("a step's id is malformed")
    return step


def _read_renames(written: Json) -> Renames:
    with suppress(TypeError, ValueError):
        if written.get("origin") == "keys":
            return read_renames(written["renames"])
    raise damaged("the renames of a save are malformed")


def _read_bases(written: Json) -> Bases:
    match written:
        case {"origin": "rebase", "bases": [new, old]}:
            return Bases(_read_edits(new), _read_edits(old))
        case {"origin": "rebase", "stand_ins": [new, old]}:
            return Bases(_read_edits(new), _read_edits(old), True)
        case {"origin": "rebase", "overruled": [without, theirs]}:  # Format 2
            to_theirs = _read_edits(theirs)
            return Bases(_read_edits(without) + to_theirs, inverse_of(to_theirs), True)
    raise damaged("the bases of a rebase are malformed")


def _read_credit(written: Json) -> Credit:
    if written.keys().isdisjoint(Credit._fields):
        return Credit()
    try:
        credit = Credit.given(written.get("label"), written.get("author"), written.get("meta"))
        if "time" not in written:
            return credit
        return credit._replace(time=datetime.fromisoformat(written["time"]).astimezone(UTC))
    except (InvalidValueError, TypeError, ValueError, OverflowError):
        raise damaged("a step's label, author or time is malformed") from None


def _read_edits(written: Json) -> list[Edit]:
    if not isinstance(written, list):
        raise damaged("a list of edits is malformed")
    return list(map(_read_edit, written))


def _read_edit(written: Json) -> Edit:
    match written:
        case ["replace", list(path), old, new]:
            edit = Edit("replace", tuple(path), old, new)
        case ["splice", list(path), str(old), str(new), position]:
            edit = Edit("splice", tuple(path), old, new, position)
        case ["add", [_, *_] as path, new, position]:
            edit = Edit("add", tuple(path), MISSING, new, position)
        case ["remove", [_, *_] as path, old, position]:
            edit = Edit("remove", tuple(path), old, MISSING, position)
        case ["move", [*_, int()] as path, position]:
            edit = Edit("move", tuple(path), position=position)
        case _:
            raise damaged("an edit is malformed")
    if not all(isinstance(s, str) or is_index(s) for s in edit.path) or not is_index(edit.position):
        raise damaged(f"the path or position of the edit at {preview(edit.path)} is malformed")
    for value in (edit.old, edit.new):
        require_depth(None if value is MISSING else value, edit.path)
    return edit


def _run(snapshot: Json, edits: Iterable[Edit]) -> Json:
    workspace = Workspace(snapshot)
    _apply(workspace, edits)
    return workspace.root


def _apply(workspace: Workspace, edits: Iterable[Edit]) -> None:
    for edit in edits:
        if not _fits(edit, workspace.peek(())):
            raise damaged(f"its {edit.kind} at {format_path(edit.path)} does not fit the document")
        workspace.apply(edit)


def _fits(edit: Edit, root: Json) -> bool:
    if edit.kind in ("replace", "remove"):
        return equal(value_at(root, edit.path), edit.old)
    if edit.kind == "splice":
        text = value_at(root, edit.path)
        return isinstance(text, str) and text.startswith(edit.old, edit.position)
    parent, step = value_at(root, edit.path[:-1]), edit.path[-1]
    if isinstance(step, str):
        return isinstance(parent, dict) and child_of(parent, step) is MISSING
    last = step if edit.kind == "add" else max(step, edit.position) + 1
    return isinstance(parent, list) and last <= len(parent)


def damaged(reason: str) -> InvalidValueError:
    """A reason quotes no value, since a state holds secrets in clear."""
    return InvalidValueError(f"the saved state is damaged: {reason}")
