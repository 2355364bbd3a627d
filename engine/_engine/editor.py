"""`add`, `replace`, `delete`, `move` and `copy`, on a workspace."""

from collections.abc import Iterable

from draftwork._keyless.for_secrets import unmasked_at
from draftwork._paths.path import ParsedPath, parse_path
from draftwork._paths.plain import from_start
from draftwork._paths.segments import split_off_plain_end
from draftwork._schema.secrets import secret_places
from draftwork._schema.shape import Shape
from draftwork._values.edits import Edit, Workspace, is_bulk
from draftwork._values.errors import PathError
from draftwork._values.frozen import MISSING, FrozenDict, FrozenList, Json
from draftwork._values.intake import CopyBudget, freeze, require_depth
from draftwork._values.lineage import note_birth
from draftwork._values.places import Place, Segment, child_of, format_path, value_at


class Editor:
    """Paths start at the place `top`. Each edit returns how many places it touched."""

    def __init__(self, workspace: Workspace, top: Place, shape: Shape) -> None:
        self.workspace, self.top, self._shape = workspace, top, shape
        self.secrets: list[Place] = []  # As for `freeze`.
        self._copies = CopyBudget(workspace.root)

    def add(self, path: ParsedPath, value: object) -> int:
        places = self.targets(path)
        frozen = self.frozen(value, places)
        note_birth(frozen)
        for place in _inside_out(places):
            if (own := self._unmasked(place, frozen, is_insert=True)) is not MISSING:
                self._put(place, own)
        return len(places)

    def replace(self, path: ParsedPath, value: object) -> int:
        places = self.places(path)
        if not places and (path.segments is not None or path.appends):
            raise PathError(f"{path} names nothing to replace; check it, or use add")
        frozen = self.frozen(value, places)
        for place in _inside_out(places):
            self.workspace.replace(place, self._unmasked(place, frozen, is_insert=False))
        return len(places)

    def delete(self, path: ParsedPath) -> int:
        places = self.places(path)
        by_parent: dict[Place, list[Place]] = {}
        for place in _inside_out(places):
            by_parent.setdefault(place[:-1], []).append(place)
        for parent, children in by_parent.items():
            if () not in children and is_bulk(len(children), value_at(self.workspace.root, parent)):
                self._remove_at_once(parent, {place[-1] for place in children})
            else:
                for place in children:
                    self.workspace.remove(place)
        return len(places)

    def move(self, source: ParsedPath, target: ParsedPath) -> int:
        origin, places = self._only_place(source, "move"), self.targets(target)
        if not places:
            raise PathError(f"{target} names nothing, so the value would be lost; check it")
        if any(len(place) > len(origin) and place[: len(origin)] == origin for place in places):
            raise PathError("a value cannot move into itself", path=format_path(origin))
        if places == [origin]:
            return 1
        is_element = isinstance(origin[-1], int)
        if is_element and len(places) == 1 and places[0] and places[0][:-1] == origin[:-1]:
            last = len(value_at(self.workspace.root, origin[:-1])) - 1
            self.workspace.apply(Edit("move", origin, position=min(int(places[0][-1]), last)))
            return 1
        value, deepest = self.workspace.read(origin), max(places, key=len)
        if len(places) > 1 or len(deepest) > len(origin):
            self._copies.spend(require_depth(value, deepest) * (len(places) - 1))
        self._carry_secrets(origin, value, places)
        self.workspace.remove(origin)
        for place in _inside_out(places):
            self._put(_after_removing(origin, place), value)
        return len(places)

    def copy(self, source: ParsedPath, target: ParsedPath) -> int:
        origin, places = self._only_place(source, "copy"), self.targets(target)
        value = self.workspace.read(origin)
        self._carry_secrets(origin, value, places)
        size = require_depth(value, max(places, key=len, default=()))
        self._copies.spend(size * len(places))
        for place in _inside_out(places):
            self._put(place, self.workspace.copy_for(place, value))
        return len(places)

    def frozen(self, value: object, places: list[Place]) -> Json:
        """A caller's value, which is to go to these places."""
        deepest = max(places, key=len, default=self.top)
        inner: list[Place] = []
        frozen = freeze(value, deepest, secrets=inner)
        self.secrets += [(*place, *secret[len(deepest) :]) for secret in inner for place in places]
        return frozen

    def places(self, path: ParsedPath) -> list[Place]:
        return [self.top + place for place in path.places(self._subtree())]

    def _unmasked(self, place: Place, value: Json, *, is_insert: bool) -> Json:
        shape = self._shape.with_secrets(self.secrets)
        return unmasked_at(place, value, self.workspace.peek(()), shape, is_insert=is_insert)

    def _carry_secrets(self, origin: Place, value: Json, places: list[Place]) -> None:
        """A secret that is copied or moved stays one."""
        if "secret" in self._shape.marks_within or self.secrets:
            shape = self._shape.with_secrets(self.secrets).at(self.workspace.root, origin)
            self.secrets += [at for place in places for at in secret_places(value, shape, place)]

    def _subtree(self) -> Json:
        return value_at(self.workspace.root, self.top)

    def _only_place(self, path: ParsedPath, purpose: str) -> Place:
        return self.top + path.only_place(self._subtree(), purpose)

    def targets(self, path: ParsedPath) -> list[Place]:
        """The places to put a value at. Their parents may have yet to be made."""
        if path.segments is not None:
            return [self._slot(path.segments, path.appends)]
        places = dict.fromkeys(place for place, _ in path.finder(self._subtree()))
        if not places and (parts := split_off_plain_end(path.text.removesuffix("[-]"))):
            start, end = parts
            parents = parse_path(start).places(self._subtree())
            if len(parents) == 1:
                return [self._slot(parents[0] + end, path.appends)]
        return [self._slot(place, True) if path.appends else self.top + place for place in places]

    def _slot(self, segments: Place, appends: bool) -> Place:
        place, parent = list(self.top), self._subtree()
        for given in (*segments, None) if appends else segments:
            is_unmade = parent is MISSING or parent is None
            length = len(parent) if isinstance(parent, list) else 0
            segment: Segment = length if given is None else from_start(given, parent)
            kind, name = (dict, "members") if isinstance(segment, str) else (list, "elements")
            if not is_unmade and not isinstance(parent, kind):
                raise PathError(f"this value has no {name}", path=format_path(place))
            if isinstance(segment, int) and not 0 <= segment <= length:
                raise PathError(
                    f"index {segment} is outside an array of {length}; use [-] to append",
                    path=format_path(place),
                )
            place.append(segment)
            parent = child_of(parent, segment)
        return tuple(place)

    def _put(self, place: Place, value: Json) -> None:
        """Add a value, wrapped in whichever of its parents are missing or null."""
        overwrites = place == self.top
        while place != self.top and (parent := self._parent(place)) in (MISSING, None):
            segment, place = place[-1], place[:-1]
            value = (
                FrozenDict({segment: value}) if isinstance(segment, str) else FrozenList([value])
            )
            overwrites = parent is None
        if overwrites:
            self.workspace.replace(place, value)
        else:
            self.workspace.add(place, value)

    def _parent(self, place: Place) -> Json:
        return value_at(self.workspace.root, place[:-1])

    def _remove_at_once(self, parent: Place, segments: set[Segment]) -> None:
        old = self.workspace.read(parent)
        if isinstance(old, dict):
            self.workspace.replace(
                parent, FrozenDict({k: old[k] for k in old if k not in segments})
            )
        else:
            kept = [element for index, element in enumerate(old) if index not in segments]
            self.workspace.replace(parent, FrozenList(kept))


def _after_removing(removed: Place, place: Place) -> Place:
    """A place that was named before an element left, which shifts those behind it."""
    depth = len(removed) - 1
    if isinstance(removed[-1], str) or len(place) <= depth or place[:depth] != removed[:depth]:
        return place
    index = int(place[depth])
    return (*place[:depth], index - (index > removed[-1]), *place[depth + 1 :])


def _inside_out(places: Iterable[Place]) -> list[Place]:
    """An order in which no edit disturbs the place of a later one: deepest, then last, first."""

    def rank(place: Place) -> tuple[int, int]:
        return len(place), place[-1] if place and isinstance(place[-1], int) else 0

    listed = list(places)
    return listed if len(listed) == 1 else sorted(listed, key=rank, reverse=True)
