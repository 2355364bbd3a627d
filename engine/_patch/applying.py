"""Apply a JSON Patch, strictly."""

from collections.abc import Mapping
from typing import Any

from draftwork._patch.pointer import resolve_pointer
from draftwork._values.edits import Workspace
from draftwork._values.equality import equal
from draftwork._values.errors import (
    InvalidValueError,
    PathError,
    StaleError,
    about,
    require_choice,
)
from draftwork._values.frozen import Json
from draftwork._values.intake import CopyBudget, freeze, require_depth
from draftwork._values.places import format_path, preview, value_at

_NEEDS = {
    "add": "value",
    "remove": "path",
    "replace": "value",
    "move": "from",
    "copy": "from",
    "test": "value",
}


def apply_patch(workspace: Workspace, patch: object) -> None:
    if not isinstance(patch, list | tuple):
        raise InvalidValueError(f"a JSON Patch is a list of operations, not {preview(patch)}")
    copies = CopyBudget(workspace.root)
    for number, operation in enumerate(patch):
        with about(f"operation {number}"):
            _apply(workspace, _checked(operation), copies)


def _checked(operation: Any) -> Mapping[str, Json]:
    if not isinstance(operation, Mapping):
        raise InvalidValueError(f"an operation is an object, not {preview(operation)}")
    require_choice("'op'", operation.get("op"), *_NEEDS)
    for member in ("path", _NEEDS[operation["op"]]):
        if member not in operation:
            raise InvalidValueError(f"{operation['op']!r} needs a {member!r}")
    return operation


def _apply(workspace: Workspace, operation: Mapping[str, Json], copies: CopyBudget) -> None:
    kind = operation["op"]
    if kind in ("move", "copy"):
        source = resolve_pointer(operation["from"], workspace.root)
        if kind == "move" and operation["path"] == operation["from"]:
            return
        value = workspace.read(source)
        if kind == "move":
            if str(operation["path"]).startswith(operation["from"] + "/") or not source:
                raise PathError("a value cannot move into itself", path=format_path(source))
            workspace.remove(source)
        place = resolve_pointer(operation["path"], workspace.root, to_add=True)
        if kind == "copy":
            copies.spend(require_depth(value, place))
        elif len(place) > len(source):
            require_depth(value, place)
        workspace.add(place, value)
        return
    place = resolve_pointer(operation["path"], workspace.root, to_add=kind == "add")
    if kind == "remove":
        workspace.remove(place)
    elif kind == "add":
        workspace.add(place, freeze(operation["value"], place))
    elif kind == "replace":
        workspace.replace(place, freeze(operation["value"], place))
    elif not equal(found := value_at(workspace.root, place), freeze(operation["value"])):
        raise StaleError(
            f"the patch expects {preview(operation['value'])} but found {preview(found)}; "
            "it was made for another version of the document",
            path=format_path(place),
        )
