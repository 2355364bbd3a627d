"""An `Alignment` says which element of the base each element of the draft is.

If the base is `a b c` and the draft is `c x a`, then `origins` is `[2, ABSENT, 0]`, `removed` is
`[1]` and `added` is `[1]`. Both `a` and `c` have *shifted*, since their indexes changed. But to
move one of them explains the new order, so only that one counts as *moved*.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import accumulate, compress, count
from operator import ne
from typing import Final

from draftwork._matching.subsequence import longest_increasing, lowest_increasing
from draftwork._values.python_loops import ABSENT as ABSENT
from draftwork._values.python_loops import indexes_of as indexes_of

# In place of an index, ABSENT says that an element has no counterpart, and REPEAT that it repeats
# an earlier member of a set.
REPEAT: Final = -2


class Alignment:
    """`origins[i]` is the base index of the draft's element `i`.

    `removed` holds base indexes. `added` and `edited` hold draft indexes. All ascend.
    """

    def __init__(
        self,
        origins: Sequence[int],
        base_length: int,
        removed: Sequence[int] = (),
        added: Sequence[int] = (),
        edited: Sequence[int] = (),
    ) -> None:
        self.origins = origins
        self.base_length = base_length
        self.removed = removed
        self.added = added
        self.edited = edited

    @classmethod
    def of(cls, origins: list[int], base_length: int) -> "Alignment":
        """The alignment with these origins, and nothing edited."""
        added = indexes_of(ABSENT, origins)
        all_survive = len(origins) - len(added) == base_length
        removed = [] if all_survive else sorted(set(range(base_length)).difference(origins))
        return cls(origins, base_length, removed, added)

    @property
    def in_place(self) -> bool:
        """Whether every element is known to stand where it stood."""
        return isinstance(self.origins, range) and len(self.origins) == self.base_length

    @cached_property
    def targets(self) -> Sequence[int]:
        """The draft index of each element of the base."""
        if self.in_place:
            return self.origins
        targets = [REPEAT] * self.base_length
        for origin in self.removed:
            targets[origin] = ABSENT
        for target, origin in enumerate(self.origins):
            if origin >= 0:
                targets[origin] = target
        return targets

    def pairs(self) -> Iterator[tuple[int, int]]:
        """The base and draft index of every matched element, in draft order."""
        return ((origin, target) for target, origin in enumerate(self.origins) if origin >= 0)

    @cached_property
    def shifted(self) -> Sequence[int]:
        """The draft indexes of the matched elements whose index changed. Repeats take none."""
        if self.in_place:
            return ()
        if self.has_repeats:
            base_rank, draft_rank = ranks(self.targets), ranks(self.origins)
            return [t for origin, t in self.pairs() if base_rank[origin] != draft_rank[t]]
        differing = compress(count(), map(ne, self.origins, count()))
        return [target for target in differing if self.origins[target] >= 0]

    @cached_property
    def has_repeats(self) -> bool:
        matched = len(self.origins) - len(self.added)
        return REPEAT in self.origins or matched + len(self.removed) < self.base_length

    def passes_one_in_place(self, target: int) -> bool:
        """Whether a shifted element may have passed one that has the same index on both sides."""
        low, high = sorted((self.origins[target], target))
        high = min(high, len(self.origins))
        others = sum(
            bisect_left(s, high) - bisect_right(s, low) for s in (self.shifted, self.added)
        )
        return others < high - low - 1 or self.has_repeats

    @cached_property
    def moved(self) -> Sequence[int]:
        """The draft indexes of the fewest elements whose moves explain the new order.

        Of several such sets, it is the one that leaves the earliest base elements unmoved. That
        depends on relative order alone, so settling one change never makes another element move.
        """
        return self._outside_longest_run(prefer_in_place=False)

    @cached_property
    def scripted_moves(self) -> Sequence[int]:
        """As few as `moved`, but sparing elements that kept their index. Digests rest on this."""
        return self._outside_longest_run(prefer_in_place=True)

    def _outside_longest_run(self, *, prefer_in_place: bool) -> Sequence[int]:
        order = [] if self.in_place else [origin for origin in self.origins if origin >= 0]
        if order == sorted(order):
            return ()
        pairs = list(self.pairs())
        if prefer_in_place:
            staying = set(longest_increasing(order, [origin == t for origin, t in pairs]))
        else:
            staying = set(lowest_increasing(order))
        return [target for at, (_, target) in enumerate(pairs) if at not in staying]

    def unmoved(self) -> list[tuple[int, int]]:
        """The base and draft index of each matched element that did not move."""
        moved = set(self.moved)
        return [(origin, target) for origin, target in self.pairs() if target not in moved]

    def gaps(self) -> tuple[list[int], list[int]]:
        """For each index of the base and of the draft, how many unmoved elements precede it."""
        base, draft = [0] * (self.base_length + 1), [0] * (len(self.origins) + 1)
        for origin, target in self.unmoved():
            base[origin + 1] = draft[target + 1] = 1
        return list(accumulate(base)), list(accumulate(draft))

    def without(self, targets: Iterable[int]) -> "Alignment":
        """The alignment in which some matched elements are removed and added instead."""
        parted = set(targets)
        if not parted:
            return self
        origins = [ABSENT if t in parted else origin for t, origin in enumerate(self.origins)]
        result = Alignment.of(origins, self.base_length)
        result.edited = [target for target in self.edited if target not in parted]
        return result

    def display_order(self) -> list[tuple[int, int]]:
        """Every element: the draft's order, each removed one after its surviving predecessor."""
        followers: dict[int, list[tuple[int, int]]] = {}
        predecessor = ABSENT
        for origin, target in enumerate(self.targets if self.removed else ()):
            if target >= 0:
                predecessor = target
            elif target == ABSENT:
                followers.setdefault(predecessor, []).append((origin, ABSENT))
        order = followers.get(ABSENT, [])
        for target, origin in enumerate(self.origins):
            if origin != REPEAT:
                order.append((origin, target))
                order += followers.get(target, ())
        return order


def ranks(partners: Sequence[int]) -> dict[int, int]:
    """What each index of one side would be if repeats were left out."""
    return dict(zip((i for i, other in enumerate(partners) if other != REPEAT), count()))
