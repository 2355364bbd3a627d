"""Apply a JSON Patch, strictly."""

from collections.abc import Mapping
from typing import Any

from draftwork._keyless.for_secrets import unmasked_at
from draftwork._patch.pointer import resolve_pointer
from draftwork._schema.secrets import describe, redact, secret_places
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


def apply_patch(workspace: Workspace, patch: object, shape: Shape) -> list[Place]:
    """Returns the places to which the patch brought, copied or moved secrets."""
    if not isinstance(patch, list | tuple):
        raise InvalidValueError(f"a JSON Patch is a list of operations, not {preview(patch)}")
    copies, secrets = CopyBudget(workspace.root), list[Place]()
    for number, operation in enumerate(patch):
        with about(f"operation {number}"):
            if found := _apply(workspace, _checked(operation), shape, copies):
                secrets += found
                shape = shape.with_secrets(found)
    return secrets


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
) -> list[Place]:
    kind, secrets = operation["op"], list[Place]()
    if kind in ("move", "copy"):
        source = resolve_pointer(operation["from"], workspace.root)
        value, here = workspace.read(source), shape.at(workspace.root, source)
        if kind == "move":
            target = _move(workspace, source, operation["from"], operation["path"])
        else:
            target = _copy(workspace, value, operation["path"], copies)
        return list(secret_places(value, here, target))
    place = resolve_pointer(operation["path"], workspace.root, to_add=kind == "add")
    if kind == "remove":
        workspace.remove(place)
        return []
    value = freeze(operation["value"], place, secrets=secrets)
    if kind == "test":
        _test(
            value,
            workspace.read(place),
            shape.with_secrets(secrets).at(workspace.root, place),
            place,
        )
        return []
    value = unmasked_at(place, value, workspace.root, shape, is_insert=kind == "add")
    if value is not MISSING:
        write = workspace.add if kind == "add" else workspace.replace
        write(place, value)
    return secrets


def _move(workspace: Workspace, source: Place, from_pointer: Json, to_pointer: Json) -> Place:
    if to_pointer == from_pointer:
        return source
    value = workspace.read(source)
    if str(to_pointer).startswith(from_pointer + "/") or not source:
        raise PathError("a value cannot move into itself", path=format_path(source))
    workspace.remove(source)
    target = resolve_pointer(to_pointer, workspace.root, to_add=True)
    if len(target) > len(source):
        require_depth(value, target)
    workspace.add(target, value)
    return target


def _copy(workspace: Workspace, value: Json, to_pointer: Json, copies: CopyBudget) -> Place:
    target = resolve_pointer(to_pointer, workspace.root, to_add=True)
    copies.spend(require_depth(value, target))
    workspace.add(target, workspace.copy_for(target, value))
    return target


def _test(expected: Json, found: Json, shape: Shape, place: Place) -> None:
    """A client that was shown secrets masked may expect them masked."""
    if not equal(found, expected) and not equal(redact(found, shape), expected):
        raise StaleError(
            f"the patch expects {describe(expected, shape)} but found {describe(found, shape)}; "
            "it was made for another version of the document",
            path=format_path(place),
        )
