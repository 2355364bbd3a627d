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
from draftwork._values.places import Place, format_path, preview

_REQUIRED_MEMBER = {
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
    require_choice("'op'", operation.get("op"), *_REQUIRED_MEMBER)
    for member in ("path", _REQUIRED_MEMBER[operation["op"]]):
        if member not in operation:
            raise InvalidValueError(f"{operation['op']!r} needs a {member!r}")
    return operation


def _apply(
    workspace: Workspace, operation: Mapping[str, Json], shape: Shape, copies: CopyBudget
) -> None:
    kind = operation["op"]
    if kind == "move":
        _move(workspace, operation["from"], operation["path"])
        return
    if kind == "copy":
        _copy(workspace, operation["from"], operation["path"], copies)
        return
    place = resolve_pointer(operation["path"], workspace.root, to_add=kind == "add")
    if kind == "remove":
        workspace.remove(place)
        return
    value, shape = freeze(operation["value"], place), shape.at(workspace.root, place)
    is_insert = kind == "add" and bool(place) and isinstance(place[-1], int)
    found = MISSING if is_insert else workspace.read(place)
    if kind == "test":
        _test(value, found, shape, place)
        return
    value = unmasked(value, found, shape, place)
    if value is not MISSING:
        write = workspace.add if kind == "add" else workspace.replace
        write(place, value)


def _move(workspace: Workspace, from_pointer: Json, to_pointer: Json) -> None:
    source = resolve_pointer(from_pointer, workspace.root)
    if to_pointer == from_pointer:
        return
    value = workspace.read(source)
    if str(to_pointer).startswith(from_pointer + "/") or not source:
        raise PathError("a value cannot move into itself", path=format_path(source))
    workspace.remove(source)
    target = resolve_pointer(to_pointer, workspace.root, to_add=True)
    if len(target) > len(source):
        require_depth(value, target)
    workspace.add(target, value)


def _copy(workspace: Workspace, from_pointer: Json, to_pointer: Json, copies: CopyBudget) -> None:
    value = workspace.read(resolve_pointer(from_pointer, workspace.root))
    target = resolve_pointer(to_pointer, workspace.root, to_add=True)
    copies.spend(require_depth(value, target))
    workspace.add(target, workspace.copy_for(target, value))


def _test(expected: Json, found: Json, shape: Shape, place: Place) -> None:
    """A client that was shown secrets masked may expect them masked."""
    if not equal(found, expected) and not equal(redact(found, shape), expected):
        raise StaleError(
            f"the patch expects {describe(expected, shape)} but found {describe(found, shape)}; "
            "it was made for another version of the document",
            path=format_path(place),
        )
