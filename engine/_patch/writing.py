"""Write the change between two snapshots as a JSON Patch.

A patch names elements by index, so on another version of the document it would silently edit the
wrong row. Guards prevent that: `test` operations for the key of each row on the way, and for the
old value. A replace of `/rows/2/qty` then follows tests of `/rows/2/id` and `/rows/2/qty`.
"""

from collections.abc import Iterator
from typing import Any

from draftwork._diff.rebuild import every_edit
from draftwork._patch.pointer import format_pointer
from draftwork._reparenting.as_moves import Relocation, Relocations
from draftwork._reparenting.finding import find_parent_changes
from draftwork._schema.shape import Shape
from draftwork._values.edits import Edit, replay
from draftwork._values.frozen import MISSING, Json, thaw
from draftwork._values.places import Place, child_of, value_at


def write_patch(base: Json, draft: Json, shape: Shape, *, guard: bool) -> list[dict[str, Any]]:
    patch: list[dict[str, Any]] = []
    if parent_changes := find_parent_changes(base, draft, shape):
        relocations = Relocations(base, draft, shape, parent_changes)
        for relocation in relocations:
            patch += _relocation(relocation, shape, guard)
        base = relocations.document
    tested: set[Place] = set()
    for edit in every_edit(base, draft, shape):
        if guard:
            patch += map(_test, _guards(edit, base, shape, tested))
        patch.append(_operation(edit))
    return patch


def _relocation(relocation: Relocation, shape: Shape, guard: bool) -> Iterator[dict[str, Any]]:
    """A row's move to another parent, or the add of that parent."""
    source, target, value, before = relocation
    add = Edit("add", target, MISSING, value)
    if source is None:
        if guard:
            yield from map(_test, _guards(add, before, shape, set()))
        yield _operation(add)
        return
    leave = Edit("remove", source, value)
    if guard:
        yield from map(_test, _guards(Edit("move", source, value), before, shape, set()))
    if target[: len(source)] == source:
        # A move into the next row would read as a move into itself, so the two swap first.
        behind = (*source[:-1], int(source[-1]) + 1)
        yield _move(source, behind)
        source = behind
    yield _move(source, target)
    if guard:
        # The target is a place of the document that the row has left, so it is tested afterwards.
        yield from map(_test, _guards(add, replay(before, [leave, add]), shape, set()))


def _move(source: Place, target: Place) -> dict[str, Any]:
    return {"op": "move", "from": format_pointer(source), "path": format_pointer(target)}


def _test(expected: tuple[Place, Json]) -> dict[str, Any]:
    return {"op": "test", "path": format_pointer(expected[0]), "value": thaw(expected[1])}


def _operation(edit: Edit) -> dict[str, Any]:
    if edit.kind == "move":
        return _move(edit.path, edit.inverse().path)
    pointer = format_pointer(edit.path)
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
    if key is not None and key.identity(element) is not MISSING:
        parts = [((*place, *part), value_at(element, part)) for part in key.parts]
        # A patch cannot test that a part is absent.
        if parts and all(value is not MISSING for _, value in parts):
            return parts
    return [(place, element)]
