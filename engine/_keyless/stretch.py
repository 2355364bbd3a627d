"""A stretch of two versions of an array, between two elements that both have.

An array with repeats can be aligned in several ways, and settling one op may change which is best.
Looking only between two elements that are certain keeps the rest of the array out of it. In
`[a, x, b, x]` and `[a, b, x]`, the stretch from `a` to `b` has only the first `x` unmatched.
"""

from bisect import bisect_left, bisect_right
from functools import cached_property
from operator import itemgetter
from typing import TypeAlias

from draftwork._matching.alignment import ABSENT, Alignment
from draftwork._matching.by_content import align_by_content
from draftwork._values.frozen import Json

# The base and draft index of an element. Those just outside the array stand for its ends.
Corner: TypeAlias = tuple[int, int]


class Stretch:
    """The `equal` and the `edited` pairs strictly between `start` and `stop`, in draft order."""

    def __init__(self, equal: list[Corner], edited: list[Corner], start: Corner, stop: Corner):
        self.equal, self.edited, self.start, self.stop = equal, edited, start, stop

    @classmethod
    def whole(cls, alignment: Alignment) -> "Stretch":
        stop = alignment.base_length, len(alignment.origins)
        return cls._of(alignment, (ABSENT, ABSENT), stop)

    @classmethod
    def aligned(cls, base: list[Json], draft: list[Json], start: Corner, stop: Corner) -> "Stretch":
        """The stretch between two corners, aligned by its own content alone."""
        old, new = base[start[0] + 1 : stop[0]], draft[start[1] + 1 : stop[1]]
        return cls._of(align_by_content(old, new), start, stop)

    @classmethod
    def _of(cls, alignment: Alignment, start: Corner, stop: Corner) -> "Stretch":
        stretch, edited = cls([], [], start, stop), set(alignment.edited)
        for origin, target in alignment.pairs():
            pairs = stretch.edited if target in edited else stretch.equal
            pairs.append((start[0] + 1 + origin, start[1] + 1 + target))
        return stretch

    def part(self, start: Corner, stop: Corner) -> "Stretch | None":
        """The stretch between two corners, if this one pairs the elements at both."""
        if start not in self._corners or stop not in self._corners:
            return None

        def within(pairs: list[Corner]) -> list[Corner]:
            first = bisect_right(pairs, start[1], key=itemgetter(1))
            return pairs[first : bisect_left(pairs, stop[1], key=itemgetter(1))]

        return Stretch(within(self.equal), within(self.edited), start, stop)

    @property
    def firm(self) -> list[Corner]:
        """The pairs that are no guess: the equal ones, and the corners."""
        return [self.start, *self.equal, self.stop]

    @cached_property
    def unmatched(self) -> tuple[set[int], set[int]]:
        """The base and the draft indexes of the elements that have no equal partner."""
        base, draft = (set(range(self.start[side] + 1, self.stop[side])) for side in (0, 1))
        return base - {i for i, _ in self.equal}, draft - {j for _, j in self.equal}

    @cached_property
    def _corners(self) -> set[Corner]:
        return {*self.firm, *self.edited}
