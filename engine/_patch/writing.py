"""Write the change between two snapshots as a JSON Patch."""

from collections.abc import Iterator
from typing import Any

from draftwork._diff.rebuild import every_edit
from draftwork._patch.pointer import format_pointer
from draftwork._rules.shape import Shape
from draftwork._values.edits import Edit
from draftwork._values.frozen import MISSING, Json, thaw
from draftwork._values.places import Place, child_of, value_at


def write_patch(base: Json, draft: Json, shape: Shape, *, guard: bool) -> list[dict[str, Any]]:
    patch = []
    tested: set[Place] = set()
    for edit in every_edit(base, draft, shape):
        for place, value in _guards(edit, base, shape, tested) if guard else ():
            patch.append({"op": "test", "path": format_pointer(place), "value": thaw(value)})
        patch.append(_operation(edit))
    return patch


def _operation(edit: Edit) -> dict[str, Any]:
    pointer = format_pointer(edit.path)
    if edit.kind == "move":
        return {"op": "move", "from": pointer, "path": format_pointer(edit.inverse().path)}
    if edit.kind == "remove":
        return {"op": "remove", "path": pointer}
    # An add does the same to a member, and some libraries will not replace one that is named "-".
    kind = "add" if edit.path[-1:] == ("-",) else edit.kind
    return {"op": kind, "path": pointer, "value": thaw(edit.new)}


def _guards(
    edit: Edit, base: Json, shape: Shape, tested: set[Place]
) -> Iterator[tuple[Place, Json]]:
    """What must hold for the edit to meet the right element and the expected value.

    The elements around an edit have not shifted yet, so the base says what they are.
    """
    value = base
    for depth, segment in enumerate(edit.path[:-1], 1):
        shape = shape.narrow(value)
        value = child_of(value, segment)
        if isinstance(segment, int) and edit.path[:depth] not in tested:
            tested.add(edit.path[:depth])
            yield from _identifying(value, shape, edit.path[:depth])
        shape = shape.child(segment)
    if edit.kind == "move":
        yield from _identifying(edit.old, shape.narrow(value), edit.path)
    elif edit.kind != "add":
        yield edit.path, edit.old


def _identifying(element: Json, array: Shape, place: Place) -> list[tuple[Place, Json]]:
    """The parts of an element's key, or without an identity, all of it."""
    key = array.array_rule.key
    parts = () if key is None or key.identity(element) is MISSING else key.parts
    found = [((*place, *part), value_at(element, part)) for part in parts]
    # A patch cannot test that a part is absent.
    return found if found and all(v is not MISSING for _, v in found) else [(place, element)]
