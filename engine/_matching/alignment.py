"""The answer of the matcher: which element of the base each element of the draft is."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import compress, count
from operator import ne
from typing import Final

from draftwork._matching.subsequence import longest_increasing

# In place of an index: the element has no counterpart, or repeats an earlier member of a set.
ABSENT: Final = -1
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
        if REPEAT in self.origins or REPEAT in self.targets:
            base_rank, draft_rank = ranks(self.targets), ranks(self.origins)
            return [t for origin, t in self.pairs() if base_rank[origin] != draft_rank[t]]
        differing = compress(count(), map(ne, self.origins, count()))
        return [target for target in differing if self.origins[target] >= 0]

    @cached_property
    def moved(self) -> Sequence[int]:
        """The draft indexes of the fewest elements whose moves explain the new order."""
        order = [] if self.in_place else [origin for origin in self.origins if origin >= 0]
        if order == sorted(order):
            return ()
        pairs = list(self.pairs())
        staying = set(longest_increasing(order, [origin == t for origin, t in pairs]))
        return [target for at, (_, target) in enumerate(pairs) if at not in staying]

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


def indexes_of(wanted: int, numbers: list[int]) -> list[int]:
    found = [-1]
    for _ in range(numbers.count(wanted)):
        found.append(numbers.index(wanted, found[-1] + 1))
    return found[1:]
