"""Write the patch between two files so that a renamed or moved member keeps its text.

A patch holds data, so a remove and an add would turn `[0644, 3.10]` into `[644, 3.1]`. A `move`
lets `apply` take the text along. The moves come first, and an ordinary patch does the rest.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from draftwork._diff.rebuild import every_edit
from draftwork._files.documents import DataFile
from draftwork._files.tree.syntax import SyntaxEntry, all_entries
from draftwork._files.tree.value_tracking import Origin
from draftwork._patch.pointer import format_pointer
from draftwork._patch.writing import write_patch
from draftwork._schema.shape import Shape
from draftwork._values.edits import Edit, Workspace, replay
from draftwork._values.equality import token
from draftwork._values.errors import DraftworkError
from draftwork._values.frozen import MISSING, FrozenDict, Json
from draftwork._values.places import Place


class _Member(NamedTuple):
    """One that only one version has. It `is_inner` if that is true of its parent too."""

    place: Place
    value: Json
    is_inner: bool


def patch_between(files: list[DataFile], values: list[Json], shape: Shape) -> list[dict[str, Any]]:
    """A JSON Patch from the first file to the second. `values` has their data, or MISSING.

    The second file may be left out, if its data has no spelling of its own.
    """
    before, after = values
    if after is MISSING:
        return [] if before is MISSING else [{"op": "remove", "path": ""}]
    if before is MISSING:
        return [{"op": "add", "path": "", "value": after}]
    # Without the moves the patch is still right, and any fault of the data is raised below.
    with suppress(DraftworkError):
        edits = every_edit(before, after, shape)
        moves, moved = _as_operations(_find_moves(files, before, edits), before)
        return moves + write_patch(moved, after, shape, guard=False)
    return write_patch(before, after, shape, guard=False)


def _find_moves(files: list[DataFile], before: Json, edits: list[Edit]) -> dict[Place, Place]:
    """The source of each target. Both are given with the array indexes of `before`."""
    of_members = [edit for edit in edits if edit.path and isinstance(edit.path[-1], str)]
    adds = [edit for edit in of_members if edit.kind == "add"]
    removes = [edit for edit in of_members if edit.kind == "remove"]
    if not adds or not removes:
        return {}
    gone = [member for edit in removes for member in _members(edit.path, edit.old)]
    fresh = [member for edit in adds for member in _members(edit.path, edit.new)]
    has_several = any(file.has_several for file in files)
    old = _Spellings(files[0], before, has_several)
    new = _Spellings(files[1], replay(before, adds), has_several) if files[1:] else None
    pairing = _Pairing(gone, fresh)

    def is_spelled_alike(source: Place, target: Place) -> bool:
        return new is None or old.at(source) == new.at(target)

    pairing.pair_by(_name_and_value, is_spelled_alike)
    pairing.pair_by(_value, is_spelled_alike)
    pairing.pair_by(_parent_and_parts, lambda _source, _target: True)
    return pairing.sources


def _members(place: Place, value: Json, *, is_inner: bool = False) -> Iterator[_Member]:
    """A member and those within it, outermost first. A tag is no member that could move."""
    if str(place[-1]).startswith("!"):
        return
    yield _Member(place, value, is_inner)
    if isinstance(value, dict):
        for name, child in value.items():
            yield from _members((*place, name), child, is_inner=True)


def _name_and_value(member: _Member) -> list[Hashable]:
    """What a member keeps when it moves, even into a new parent or out of a removed one."""
    return [(member.place[-1], token(member.value))]


def _value(member: _Member) -> list[Hashable]:
    """What a member keeps when it is renamed."""
    return [] if member.is_inner else [token(member.value)]


def _parent_and_parts(member: _Member) -> list[Hashable]:
    """What an array keeps some of when it is renamed and edited."""
    if not isinstance(member.value, list):
        return []
    parent = None if member.is_inner else member.place[:-1]
    return [(parent, token(element)) for element in member.value]


class _Pairing:
    """Pairs members that are gone with new ones. No place is used twice, or within another."""

    def __init__(self, gone: list[_Member], fresh: list[_Member]) -> None:
        self._gone, self._fresh = gone, fresh
        self.sources: dict[Place, Place] = {}
        self._used: set[Place] = set()
        self._around_used: set[Place] = set()

    def pair_by(
        self, clues: Callable[[_Member], list[Hashable]], fits: Callable[[Place, Place], bool]
    ) -> None:
        waiting: dict[Hashable, deque[Place]] = defaultdict(deque)
        for member in self._gone:
            for clue in clues(member):
                waiting[clue].append(member.place)
        for member in self._fresh:
            for clue in clues(member):
                queue = waiting[clue]
                while queue and not self._is_free(queue[0]):
                    queue.popleft()
                if queue and self._is_free(member.place) and fits(queue[0], member.place):
                    self._pair(queue.popleft(), member.place)

    def _is_free(self, place: Place) -> bool:
        return place not in self._around_used and self._used.isdisjoint(_prefixes(place))

    def _pair(self, source: Place, target: Place) -> None:
        self.sources[target] = source
        self._used |= {source, target}
        self._around_used |= {*_prefixes(source), *_prefixes(target)}


def _prefixes(place: Place) -> list[Place]:
    return [place[:depth] for depth in range(1, len(place) + 1)]


class _Spellings:
    """How a file spells the parts of a value. `0644` must not move to where `644` was typed."""

    def __init__(self, file: DataFile, value: Json, has_several: bool) -> None:
        self._format = file.format
        self._root = Origin(value, SyntaxEntry(file.tree) if has_several else file.tree.entries[0])

    def at(self, place: Place) -> list[str]:
        origin = self._root
        for segment in place:
            origin = origin.parts[segment]
        if origin.entry is None:
            return []
        top = origin.entry.node.target or origin.entry.node
        nodes = [top, *(entry.node for entry in all_entries(top))]
        scalars = (node for node in nodes if node.kind == "scalar")
        return sorted(filter(None, map(self._format.significant_spelling, scalars)))


def _as_operations(sources: dict[Place, Place], before: Json) -> tuple[list[dict[str, Any]], Json]:
    """The moves, with an add for each new parent that they need, and the document after them."""
    operations: list[dict[str, Any]] = []
    workspace = Workspace(before)
    for target, source in sources.items():
        for parent in _prefixes(target[:-1]):
            if workspace.peek(parent) is MISSING:
                workspace.add(parent, FrozenDict())
                operations.append({"op": "add", "path": format_pointer(parent), "value": {}})
        workspace.add(target, workspace.read(source))
        workspace.remove(source)
        operations.append(
            {"op": "move", "from": format_pointer(source), "path": format_pointer(target)}
        )
    return operations, workspace.root
