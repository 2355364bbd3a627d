"""The part of a transfer that keeps each row of a scope in the target exactly once.

Say that a column was deleted after one of its cards was dragged to another. Restoring the column
must leave that card out, or the draft would have it twice. Restoring only the card's move is
refused, since its column is not there. Restoring both in one call brings back both.
"""

from collections.abc import Callable

from draftwork._reparenting.finding import ParentChange
from draftwork._reparenting.scopes import ScopedId, rewritten
from draftwork._restoring.spot import Spot
from draftwork._values.errors import StaleError
from draftwork._values.frozen import MISSING, Json
from draftwork._values.places import Place, format_path, value_at
from draftwork._values.sides import BASE


class Reparenting:
    """The rows that go to the parent that they have on the side `source`."""

    def __init__(self, source: int) -> None:
        self.source, self.target = source, 1 - source
        self.going: dict[ScopedId, tuple[Spot, ParentChange]] = {}
        self._arrived: set[ScopedId] = set()

    def arrival(self, root: Spot, parent_change: ParentChange) -> Spot | None:
        """The spot at which a row comes into its array, if the target has that array."""
        *way, index = parent_change.at(self.source).place
        array = root.descend(self.source, tuple(way))
        if not isinstance(array.values[self.target], list):
            return None
        return array.vacancy(self.source, int(index))

    def is_going(self, spot: Spot) -> bool:
        return spot.parent_change is not None and spot.parent_change.new.id in self.going

    def arrive(self, found: ScopedId, result: Callable[[Spot], Json]) -> Json:
        """Note that a row has reached its new array, and give the value that it has there."""
        self._arrived.add(found)
        return result(self.going[found][0])

    def taken(self, spot: Spot, result: Callable[[Spot], Json]) -> Json:
        """The source's value at a spot, without the rows that stay elsewhere in the target."""
        for parent_change in self._held(spot):
            if parent_change.new.id not in self.going:
                raise self._blocked(
                    spot, f"the move of the row at {format_path(parent_change.new.place)}"
                )

        # What arrives is finished, and holds other moved rows only where the target has them.
        finished: dict[ScopedId, Json] = {}

        def unless_elsewhere(found: ScopedId, row: Json) -> Json:
            if found not in spot.parent_changes:
                return row
            if found not in self.going:
                return MISSING
            finished[found] = self.arrive(found, result)
            return rewritten(row, spot.parent_changes[found].new.shape, _drop)

        outline = rewritten(spot.values[self.source], spot.stated_shape, unless_elsewhere)
        return rewritten(outline, spot.stated_shape, lambda found, row: finished.pop(found, row))

    def _held(self, spot: Spot) -> list[ParentChange]:
        """The rows within the target's value at a spot that the source has elsewhere."""
        if spot.values[self.target] is MISSING:
            return []
        place = tuple(one.segments[self.target] for one in spot.lineage())
        return list(spot.parent_changes.within(self.target, place))

    def require_arrived(self, root: Spot) -> None:
        for found, (spot, parent_change) in self.going.items():
            if found not in self._arrived:
                raise self._blocked(spot, self._obstacle(root, parent_change.at(self.source).place))

    def _obstacle(self, root: Spot, place: Place) -> str:
        """What keeps a row from a place: a parent that is not there, or one that lies within it."""
        spot, waiting = root, "the other changes"
        for depth, segment in enumerate(place[:-1], 1):
            spot = spot.descend(self.source, (segment,))
            if type(spot.values[self.target]) is not type(
                value_at(root.values[self.source], place[:depth])
            ):
                kind = "remove" if self.source == BASE else "add"
                return f"the {kind} at {format_path(place[:depth])}"
            if spot.parent_change and not self.is_going(spot):
                waiting = f"the move of the row at {format_path(spot.parent_change.new.place)}"
        return waiting

    def _blocked(self, spot: Spot, change: str) -> StaleError:
        verb = "restore" if self.source == BASE else "accept"
        place = spot.parent_change.new.place if spot.parent_change else spot.place
        return StaleError(
            f"this cannot be done yet; {verb} {change} first, or pass both ops in one call",
            path=format_path(place),
            reason="blocked",
        )


def _drop(_found: ScopedId, _row: Json) -> Json:
    return MISSING
