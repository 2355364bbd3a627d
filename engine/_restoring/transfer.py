"""Build the target's new value from the spots that a restore, revert or accept has chosen.

`take`, `reposition` and `relocate` only note what is wanted. `edits` then rebuilds the containers
on the way to those spots, each of them once, and shares all the rest with the old snapshot.
"""

from draftwork._diff.rebuild import exact_edits
from draftwork._reparenting.scopes import ScopedId, has_scopes, rows_within
from draftwork._restoring.rearrangement import Rearrangement
from draftwork._restoring.reparenting import Reparenting
from draftwork._restoring.spot import Spot
from draftwork._schema.secrets import describe
from draftwork._values.edits import Edit
from draftwork._values.errors import StaleError
from draftwork._values.frozen import MISSING, FrozenDict, FrozenList, Json
from draftwork._values.places import format_path
from draftwork._values.sides import BASE, DRAFT


class Transfer:
    """Collects what to carry from the side `source` to the other, then carries it all at once."""

    def __init__(self, source: int) -> None:
        self.source, self.target = source, 1 - source
        self._taken: set[Spot] = set()
        self._repositioned: dict[Spot, range] = {}
        self._wanted_below: dict[Spot, dict[Spot, None]] = {}
        self._reparenting = Reparenting(source)
        self._vacancies: dict[Spot, ScopedId] = {}

    def take(self, spot: Spot) -> None:
        """The target gets the source's value here, or loses its own if the source has none."""
        self._taken.add(spot)
        self._want(spot)

    def take_with_rows(self, spot: Spot) -> None:
        """Like `take`, and each row that entered or left the spot goes to its source's parent."""
        self.take(spot)
        if not has_scopes(spot.shape):
            return
        for side in (BASE, DRAFT):
            for row in rows_within(spot.values[side], spot.stated_shape):
                moved = spot.scoped_row(row.id) if row.id in spot.parent_changes else None
                if moved:
                    self.relocate(moved)
                    if side == self.source:
                        self.take_with_rows(moved)

    def relocate(self, spot: Spot) -> None:
        """The target gets a row that changed parent under the parent that the source has it in."""
        assert spot.parent_change is not None
        found = spot.parent_change.new.id
        if found not in self._reparenting.going:
            self._reparenting.going[found] = spot, spot.parent_change
            self._want(spot)
            if vacancy := self._reparenting.arrival(spot.root, spot.parent_change):
                self._vacancies[vacancy] = found
                self._want(vacancy)

    def reposition(self, spot: Spot, passed: range = range(0)) -> None:
        """The target gets this element where the source has it.

        Any element that it passed, and whose index in the source is in `passed`, goes back too.
        """
        self._repositioned[spot] = passed
        self._want(spot)

    def _want(self, spot: Spot) -> None:
        while spot.parent is not None:
            self._wanted_below.setdefault(spot.parent, {})[spot] = None
            spot = spot.parent

    def edits(self, root: Spot) -> list[Edit]:
        """The edits that carry it all out on the target."""
        result = self.result(root)
        self._reparenting.require_arrived(root)
        return exact_edits(root.values[self.target], result, root.shape)

    def result(self, spot: Spot) -> Json:
        """What the target becomes at a spot."""
        if spot in self._taken and has_scopes(spot.shape) and spot.parent_changes:
            return self._reparenting.taken(spot, self.result)
        if spot in self._taken:
            return spot.values[self.source]
        current, children = spot.values[self.target], list(self._wanted_below.get(spot, ()))
        if not children:
            return current
        is_object = isinstance(children[0].segment, str)
        if current is MISSING or current is None:
            current = self._skeleton(spot) if is_object else []
        kinds = {isinstance(child.segment, str) for child in children}
        if len(kinds) > 1 or not isinstance(current, dict if is_object else list):
            raise StaleError(
                f"this is now {describe(current, spot.stated_shape)}, "
                "which has no room for the change; diff again",
                path=format_path(spot.place),
            )
        if is_object:
            return self._members(spot, current, children)
        return self._elements(spot, current, children)

    def _skeleton(self, spot: Spot) -> Json:
        """A parent that the target lacks. A row needs its key."""
        if spot.parent is None or isinstance(spot.segment, str):
            return {}
        key = spot.parent.shape.array_rule.key
        if key is None or key.is_set:
            return {}
        names = {part[0] for part in key.parts}
        return {name: value for name, value in spot.values[self.source].items() if name in names}

    def _members(self, spot: Spot, current: Json, children: list[Spot]) -> Json:
        members = dict(current)
        for child in children:
            members[child.segment] = self.result(child)
            if members[child.segment] is MISSING:
                del members[child.segment]
        if members.keys() <= current.keys():
            return FrozenDict(members)
        names = _member_order(members, current, spot.values[self.source])
        return FrozenDict({name: members[name] for name in names})

    def _elements(self, spot: Spot, current: Json, children: list[Spot]) -> Json:
        values = {child: self._element(child) for child in children}
        array = Rearrangement(spot, self.source, current)
        elements = array.result(values, self._repositioned)
        return elements if isinstance(elements, FrozenList) else FrozenList(elements)

    def _element(self, spot: Spot) -> Json:
        if spot in self._vacancies:
            return self._reparenting.arrive(self._vacancies[spot], self.result)
        return MISSING if self._reparenting.is_going(spot) else self.result(spot)


def _member_order(members: dict[str, Json], current: Json, source: Json) -> list[str]:
    """The order of `current`, with each member that comes back behind the one that it followed."""
    followers: dict[str | None, list[str]] = {}
    predecessor = None
    for name in source:
        if name in members and name in current:
            predecessor = name
        elif name in members:
            followers.setdefault(predecessor, []).append(name)
    names = followers.get(None, [])
    for name in current:
        if name in members:
            names += [name, *followers.get(name, ())]
    return names
