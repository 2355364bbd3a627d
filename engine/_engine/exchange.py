"""`export_changes` and `import_changes`: the edit log, in patchwork's format."""

from collections.abc import Mapping
from typing import Any

from draftwork._diff.rebuild import exact_edits
from draftwork._engine.editor import Editor
from draftwork._history.history import History
from draftwork._paths.path import ParsedPath, parse_path
from draftwork._restoring.revert import plan_revert
from draftwork._restoring.spot import Spot
from draftwork._schema.shape import Shape
from draftwork._values.edits import Edit, Workspace
from draftwork._values.errors import InvalidValueError, about, require_choice
from draftwork._values.frozen import Json, thaw
from draftwork._values.intake import is_listing
from draftwork._values.places import format_path, preview


def export_changes(history: History) -> list[dict[str, Any]]:
    """Steps that the history limit dropped are there too, as their net effect."""
    oldest = history.oldest_draft()
    edits, workspace = exact_edits(history.start, oldest), Workspace(oldest)
    for step in history.all_done():
        last: Edit | None = None
        for edit in step.draft:
            workspace.apply(edit)
            if edit.kind != "splice":
                edits.append(edit)
            else:  # The format has no splice, so those of one string are one replace of it.
                if last and last.path == edit.path and last.kind in ("replace", "splice"):
                    edits.pop()
                edits.append(Edit("replace", edit.path, new=workspace.read(edit.path)))
            last = edit
    return list(map(_entry, edits))


def _entry(edit: Edit) -> dict[str, Any]:
    path = format_path(edit.path)
    if edit.kind == "move":
        return {"op": "move", "from": path, "to": format_path(edit.inverse().path)}
    value = {} if edit.kind == "remove" else {"value": thaw(edit.new)}
    return {"op": edit.kind, "path": path, **value}


def import_changes(editor: Editor, entries: object, base: Json, shape: Shape) -> int:
    if not is_listing(entries):
        raise InvalidValueError(f"changes are a list of entries, not {preview(entries)}")
    touched = 0
    for number, entry in enumerate(entries):
        with about(f"entry {number}"):
            touched += _run(editor, entry, base, shape)
    return touched


def _run(editor: Editor, entry: object, base: Json, shape: Shape) -> int:
    if not isinstance(entry, Mapping):
        raise InvalidValueError(f"an entry is an object, not {preview(entry)}")
    kind = entry.get("op")
    require_choice("'op'", kind, "add", "replace", "remove", "move", "copy", "revert")

    def member(name: str) -> Any:
        if name not in entry:
            raise InvalidValueError(f"{kind!r} needs a {name!r}")
        return entry[name]

    def path(name: str = "path") -> ParsedPath:
        return parse_path(member(name), any_length=True)

    if kind in ("move", "copy"):
        target = path("path" if "path" in entry and "to" not in entry else "to")
        carry = editor.move if kind == "move" else editor.copy
        return carry(path("from"), target)
    if kind == "remove":
        return editor.delete(path())
    if kind == "revert":
        root = Spot((base, editor.workspace.read(())), shape)
        transfer, changed = plan_revert(path(), root)
        editor.workspace.extend(transfer.edits(root))
        return changed
    put = editor.add if kind == "add" else editor.replace
    return put(path(), member("value"))
