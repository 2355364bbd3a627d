"""Find the element without identity that an op is about, in the arrays as they are now.

An op that is an object needs no search while the arrays are the very ones that were compared. So to
reproduce a wrong pick, pass `op.to_dict(address=True)`. The search goes by the element's
`Whereabouts` (see `_keyless/for_ops.py`), in one of three ways:

- `_recognised`: the diff recognised the element on both sides. Its signs find it again on each.
- `_guessed`: the diff only guessed that two elements are one, as when `"b"` became `"x"` between
  the same neighbours. They are taken at their stated indexes if they still fit, or else as below.
- `_unsettled`: it was added or removed. It is sought between its landmarks, among the elements that
  the other side lacks. So an op that added one `"x"` never removes an `"x"` that the base has too.

If that finds nothing, `_by_descent` may still know an element that was edited by its path.
"""

from bisect import bisect_left
from functools import cached_property

from draftwork._keyless.for_ops import Keyless, Versions, Whereabouts
from draftwork._keyless.policy import Candidates
from draftwork._keyless.signs import Siblings, Signs
from draftwork._keyless.stretch import Corner, Stretch
from draftwork._matching.alignment import ABSENT
from draftwork._restoring.spot import Spot
from draftwork._schema.secrets import redact_elements
from draftwork._schema.shape import BY_POSITION
from draftwork._values.fingerprint import fingerprint
from draftwork._values.frozen import Json
from draftwork._values.lineage import descent_of
from draftwork._values.places import child_of
from draftwork._values.sides import BASE, DRAFT

_SIDES = (BASE, DRAFT)


class ElementFinder:
    """Finds elements in one array. `source` is the side that the settling leaves as it is.

    An element is found where it certainly is, or not at all. Only equal elements between the
    same neighbours are taken for one another, since settling either gives the same array.
    """

    def __init__(self, array: Spot, source: int) -> None:
        self.array, self.source = array, source
        self.siblings = [
            Siblings(redact_elements(array.array(side), array.shape), array.shape)
            for side in _SIDES
        ]
        self._candidates = list(map(Candidates, self.siblings))
        self._found: dict[tuple[Whereabouts, bool], Spot | None] = {}
        self._taken: list[set[int]] = [set(), set()]
        self._stretches: dict[tuple[Corner, Corner], Stretch] = {}
        self._unmatched_by_whole: dict[tuple[Stretch, int], dict[str, list[int]]] = {}

    def find(self, keyless: Keyless, *, is_last: bool) -> Spot | None:
        """`is_last` says that the op is about the whole element, and not about a part of it."""
        if isinstance(keyless.seen, Versions) and self._is_unchanged_since(keyless.seen):
            return self.array.child(keyless.indexes)
        whereabouts = keyless.whereabouts()
        key = whereabouts, is_last and not all(whereabouts.signs)
        if key not in self._found:
            self._found[key] = self._search(whereabouts, is_last) or self._by_descent(keyless)
        return self._found[key]

    def _is_unchanged_since(self, versions: Versions) -> bool:
        return all(self.array.values[side] is versions.arrays[side] for side in _SIDES)

    def _search(self, whereabouts: Whereabouts, is_last: bool) -> Spot | None:
        if all(whereabouts.signs):
            is_guess = whereabouts.variants is not None
            return self._guessed(whereabouts) if is_guess else self._recognised(whereabouts)
        side = BASE if whereabouts.signs[BASE] else DRAFT
        if not is_last:
            return self.array.below(side, self._by_signs(whereabouts, side))
        stretch = self._around_unmatched(whereabouts)
        index = self._unsettled(whereabouts, side, stretch)
        if index == ABSENT:
            return None
        spot = self.array.one_sided(side, index)
        spot.is_beyond_its_landmarks = not stretch.start[side] < index < stretch.stop[side]
        return spot

    def _by_signs(self, whereabouts: Whereabouts, side: int) -> int:
        signs = whereabouts.signs[side]
        assert signs is not None
        return self._candidates[side].find(signs, whereabouts.indexes[side], edited_too=True)

    def _recognised(self, whereabouts: Whereabouts) -> Spot | None:
        indexes = [self._by_signs(whereabouts, side) for side in _SIDES]
        if self.array.shape.array_rule.key and indexes[self.source] != ABSENT:
            spot = self.array.below(self.source, indexes[self.source])
            if spot and ABSENT not in spot.segments:  # Equal keyless rows match in turn.
                return spot
        return self._matched(whereabouts, indexes[0], indexes[1])

    def _guessed(self, whereabouts: Whereabouts) -> Spot | None:
        is_as_stated = self._both_admitted(whereabouts, *whereabouts.indexes)
        if is_as_stated and not self.array.shape.array_rule.sequence:
            return self.array.child(whereabouts.indexes)
        stretch = self._around(whereabouts)
        is_unique = all(signs and signs.is_unique for signs in whereabouts.signs)
        if not (is_as_stated and (is_unique or whereabouts.indexes in stretch.edited)):
            origin, target = (self._unsettled(whereabouts, side, stretch) for side in _SIDES)
            if ABSENT not in (origin, target) or not is_as_stated:
                return self._matched(whereabouts, origin, target)
        return self._matched(whereabouts, *whereabouts.indexes)

    def _both_admitted(self, whereabouts: Whereabouts, *indexes: int) -> bool:
        elements = (child_of(self.siblings[side].elements, i) for side, i in enumerate(indexes))
        return ABSENT not in indexes and all(map(whereabouts.admits, elements))

    def _matched(self, whereabouts: Whereabouts, origin: int, target: int) -> Spot | None:
        if ABSENT in (origin, target):
            return None
        spot = self.array.child((origin, target))
        if self.array.shape.array_rule.sequence:
            stretch, side = self._around(whereabouts), 1 - self.source
            is_bounded = stretch is not self._whole or not any(whereabouts.landmarks)
            spot.may_be_misplaced = is_bounded and spot.indexes[side] in stretch.unmatched[side]
        return spot

    def _unsettled(self, whereabouts: Whereabouts, side: int, stretch: Stretch) -> int:
        """The index of one side's version, among the elements that the other side lacks."""
        signs, stated = whereabouts.signs[side], whereabouts.indexes[side]
        assert signs is not None
        elements = self.siblings[side].elements
        nearest = self._nearest_equal(signs.whole, side, stated, stretch)
        found = [] if nearest == ABSENT else [nearest]
        if found and self._is_as_reported(signs.whole, side, stated, stretch):
            found = [stated]
        if not found and all(whereabouts.signs):
            free = sorted(stretch.unmatched[side] - self._taken[side])
            found = [index for index in free if _is_half_settled(elements[index], whereabouts)]
        if not found and signs.is_unique and whereabouts.tail is None:
            found = self._only_equal(signs.whole, side)
        if stated not in found and len({fingerprint(elements[index]) for index in found}) != 1:
            return ABSENT
        index = min(found, key=lambda index: abs(index - stated))
        self._taken[side].add(index)
        return index

    def _is_as_reported(self, whole: str, side: int, index: int, stretch: Stretch) -> bool:
        """Whether a diff would still call the keyless row at an index added or removed.

        An equal row beside it would do as well, but may be the one that another op moves.
        """
        is_within = stretch.start[side] < index < stretch.stop[side]
        if self.array.shape.array_rule.key is None or not is_within or index in self._taken[side]:
            return False
        is_equal = fingerprint(self.siblings[side].elements[index]) == whole
        return is_equal and index in self._whole.unmatched[side]

    def _only_equal(self, whole: str, side: int) -> list[int]:
        """The array's one free element with this hash, if the other side lacks it. Else none."""
        alike = self.siblings[side].by_whole.get(whole, ())
        free = [index for index in alike if index not in self._taken[side]]
        return free if len(free) == 1 and free[0] in self._whole.unmatched[side] else []

    def _nearest_equal(self, whole: str, side: int, stated: int, stretch: Stretch) -> int:
        """Of a stretch's unmatched elements with this hash, the nearest that no op has taken."""
        if (stretch, side) not in self._unmatched_by_whole:
            by_whole = self._unmatched_by_whole[stretch, side] = {}
            for index in sorted(stretch.unmatched[side]):
                by_whole.setdefault(fingerprint(self.siblings[side].elements[index]), []).append(
                    index
                )
        indexes = self._unmatched_by_whole[stretch, side].get(whole, [])
        while indexes:
            at = bisect_left(indexes, stated)
            if at == len(indexes) or (at and stated - indexes[at - 1] <= indexes[at] - stated):
                at -= 1
            if indexes[at] not in self._taken[side]:
                return indexes[at]
            del indexes[at]
        return ABSENT

    def _by_descent(self, keyless: Keyless) -> Spot | None:
        """An op that is an object knows an element that was edited by its path since."""
        if not isinstance(keyless.seen, Versions) or ABSENT in keyless.indexes:
            return None
        indexes = []
        for side, index in enumerate(keyless.indexes):
            line, elements = descent_of(keyless.seen.arrays[side][index]), self.array.array(side)
            found = [i for i, element in enumerate(elements) if descent_of(element) == line]
            if line is None or len(found) != 1 or found[0] not in self._whole.unmatched[side]:
                return None
            indexes.append(found[0])
        return self.array.child((indexes[0], indexes[1]))

    def _around_unmatched(self, whereabouts: Whereabouts) -> Stretch:
        """The stretch in which an added or removed element is found, and then placed."""
        if self.array.shape.array_rule != BY_POSITION:
            return self._around(whereabouts)
        if whereabouts.tail is None:  # The op has nothing but its index to go by.
            shared = range(min(self._ends[1]))
            return Stretch(list(zip(shared, shared, strict=True)), [], *self._ends)
        last = whereabouts.tail - 1
        if last == ABSENT or self._both_admitted(whereabouts, last, last):
            return self._between((last, last), self._ends[1])
        return self._use(self._whole)

    def _around(self, whereabouts: Whereabouts) -> Stretch:
        """The stretch between the landmarks, or the whole array if they are no longer there."""
        rule = self.array.shape.array_rule
        if not rule.bag and (rule.key is None or any(whereabouts.landmarks)):
            start, stop = map(self._corner, whereabouts.landmarks, self._ends)
            if start and stop and start[0] < stop[0] and start[1] < stop[1]:
                return self._between(start, stop)
        return self._use(self._whole)

    def _corner(self, landmark: Signs | None, end: Corner) -> Corner | None:
        if landmark is None:
            return end
        base, draft = (side.find(landmark, ABSENT, edited_too=True) for side in self._candidates)
        return None if ABSENT in (base, draft) else (base, draft)

    def _between(self, start: Corner, stop: Corner) -> Stretch:
        if (start, stop) not in self._stretches:
            base, draft = map(self.array.array, _SIDES)
            # Equal keyless rows match in turn, wherever they stand, so that says nothing here.
            part = None if self.array.shape.array_rule.key else self._whole.part(start, stop)
            stretch = part or Stretch.aligned(base, draft, start, stop)
            self._stretches[start, stop] = self._use(stretch)
        return self._stretches[start, stop]

    def _use(self, stretch: Stretch) -> Stretch:
        self.array.stretches.add(stretch)
        return stretch

    @cached_property
    def _ends(self) -> tuple[Corner, Corner]:
        base, draft = (len(siblings.elements) for siblings in self.siblings)
        return (ABSENT, ABSENT), (base, draft)

    @cached_property
    def _as_reported(self) -> Stretch:
        return Stretch.whole(self.array.alignment)

    @cached_property
    def _whole(self) -> Stretch:
        if self.array.shape.array_rule != BY_POSITION:
            return self._as_reported
        return Stretch.aligned(self.array.array(BASE), self.array.array(DRAFT), *self._ends)


def _is_half_settled(element: Json, whereabouts: Whereabouts) -> bool:
    """Whether an element is a mix of its two versions, as when only some of its ops are settled."""
    if not isinstance(element, dict | list) or not whereabouts.admits(element):
        return False
    return fingerprint(element) not in [signs.whole for signs in whereabouts.signs if signs]
