"""Apply a JSON Patch, strictly."""

from collections.abc import Mapping
from typing import Any

from draftwork._keyless.for_secrets import unmasked
from draftwork._patch.pointer import resolve_pointer
from draftwork._schema.secrets import describe, redact
from draftwork._schema.shape import Shape
from draftwork._values.edits import Workspace
from draftwork._values.equality import equal
from draftwork._values.errors import (
    InvalidValueError,
    PathError,
    StaleError,
    about,
    require_choice,
)
from draftwork._values.frozen import MISSING, Json
from draftwork._values.intake import CopyBudget, freeze, require_depth
from draftwork._values.places import format_path, preview

_NEEDS = {
    "add": "value",
    "remove": "path",
    "replace": "value",
    "move": "from",
    "copy": "from",
    "test": "value",
}


def apply_patch(workspace: Workspace, patch: object, shape: Shape) -> None:
    if not isinstance(patch, list | tuple):
        raise InvalidValueError(f"a JSON Patch is a list of operations, not {preview(patch)}")
    copies = CopyBudget(workspace.root)
    for number, operation in enumerate(patch):
        with about(f"operation {number}"):
            _apply(workspace, _checked(operation), shape, copies)


def _checked(operation: Any) -> Mapping[str, Json]:
    if not isinstance(operation, Mapping):
        raise InvalidValueError(f"an operation is an object, not {preview(operation)}")
    require_choice("'op'", operation.get("op"), *_NEEDS)
    for member in ("path", _NEEDS[operation["op"]]):
        if member not in operation:
            raise InvalidValueError(f"{operation['op']!r} needs a {member!r}")
    return operation


def _apply(
    workspace: Workspace, operation: Mapping[str, Json], shape: Shape, copies: CopyBudget
) -> None:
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
            value = workspace.copy_for(place, value)
        elif len(place) > len(source):
            require_depth(value, place)
        workspace.add(place, value)
        return
    place = resolve_pointer(operation["path"], workspace.root, to_add=kind == "add")
    if kind == "remove":
        workspace.remove(place)
        return
    value, shape = freeze(operation["value"], place), shape.at(workspace.root, place)
    is_insert = kind == "add" and bool(place) and isinstance(place[-1], int)
    found = MISSING if is_insert else workspace.read(place)
    if kind != "test":
        value = unmasked(value, found, shape, place)
        if value is not MISSING:
            write = workspace.add if kind == "add" else workspace.replace
            write(place, value)
    elif not equal(found, value) and not equal(redact(found, shape), value):
        raise StaleError(
            f"the patch expects {describe(value, shape)} but found {describe(found, shape)}; "
            "it was made for another version of the document",
            path=format_path(place),
        )
