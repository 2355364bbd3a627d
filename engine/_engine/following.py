"""Follow a place from one snapshot of an engine into another, however the rows have shifted."""

from typing import NamedTuple

from draftwork._diff.address import Row, address_of
from draftwork._keyless.for_lenses import follow
from draftwork._matching.alignment import ABSENT
from draftwork._matching.sameness import has_gained_its_key, is_another
from draftwork._reparenting.scopes import has_scopes, index_of
from draftwork._schema.shape import Shape
from draftwork._values.frozen import MISSING, Json
from draftwork._values.places import Place, Segment, child_of, value_at


class Follower(NamedTuple):
    """No element that was added after the moment `since` is taken for the one that is followed."""

    shape: Shape
    since: int

    def follow(self, old: Json, old_place: Place, new: Json) -> Place | None:
        """Where a place of `old` is in `new`, or None if it is not there."""
        shape = self.shape
        place = self._follow_below(old, old_place, new, shape, ())
        if place is not None or not has_scopes(shape):
            return place
        address = address_of(old_place, old, shape)
        for depth, segment in reversed(list(enumerate(address, 1))):
            if isinstance(segment, Row) and segment.key.scope is not None:
                row = index_of(new, shape).get(
                    (segment.key.scope, segment.key.token_of(segment.identity))
                )
                was, rest = value_at(old, old_place[:depth]), old_place[depth:]
                return row and self._follow_below(was, rest, row.value, row.shape, row.place)
        return None

    def _follow_below(
        self, old: Json, old_place: Place, new: Json, shape: Shape, start: Place
    ) -> Place | None:
        place: list[Segment] = list(start)
        for segment in old_place:
            shape, found = shape.narrow(old, new), segment
            if isinstance(segment, int):
                found = self._follow_element(old, segment, new, shape, tuple(place))
            old, new = old[segment], MISSING if found == ABSENT else child_of(new, found)
            if new is MISSING:
                return None
            shape = shape.child(found)
            if is_another(old, new, shape) and not has_gained_its_key(old, new, shape):
                return None
            place.append(found)
        return tuple(place)

    def _follow_element(self, old: Json, index: int, new: Json, shape: Shape, at: Place) -> int:
        if not isinstance(new, list):
            return ABSENT
        return follow(old, index, new, shape, at, since=self.since)
