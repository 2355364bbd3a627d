"""The merge of a file's arrays, whose order may be the order of steps or of a command's words."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import groupby

from draftwork._merging.arrays import ArrayMerge
from draftwork._merging.order import ElementId
from draftwork._values.frozen import MISSING, FrozenList, Json
from draftwork._values.sides import OURS, THEIRS


class FileArrayMerge(ArrayMerge):
    def element_ids(self, side: int, values: dict[ElementId, Json]) -> list[ElementId]:
        overruled, ids = self._overruled[side], super().element_ids(side, values)
        return [element for index, element in enumerate(ids) if index not in overruled]

    def lateness(self, orders: Iterable[list[ElementId]], gone: set[int]) -> dict[ElementId, int]:
        """What a side put after an element also comes after what the other put in its place."""
        found: dict[ElementId, int] = {}
        for order in orders:
            for direction in (1, -1):
                is_beside_gone = False
                for element in order[::direction]:
                    if isinstance(element, int):
                        is_beside_gone = element in gone
                    elif is_beside_gone:
                        found[element] = found.get(element, 0) + direction
        return found

    @cached_property
    def _overruled(self) -> dict[int, set[int]]:
        """For each side, the indexes of the runs that lost a conflict."""
        lost: dict[int, set[int]] = {OURS: set(), THEIRS: set()}
        for runs in self._overlapping_runs():
            ours, theirs = (FrozenList(self.sides[s][i] for i in runs[s]) for s in (OURS, THEIRS))
            three = MISSING, ours, theirs
            chosen = self.merger.resolver.settle("add", self.address, three, self.shape)
            loser = THEIRS if chosen is ours else OURS
            lost[loser].update(runs[loser])
        return lost

    def _overlapping_runs(self) -> Iterator[dict[int, list[int]]]:
        """The indexes of different runs that were inserted at one place, and share a scalar.

        That is a conflict, because nothing says how often to take the scalar: once from two lists
        of packages, but twice from `--a yes` and `--b yes`.
        """
        if self.key is not None or self.is_bag:
            return
        ours, theirs = self.insertions[OURS], self.insertions[THEIRS]
        our_runs, their_runs = (
            {anchor: list(run) for anchor, run in groupby(side.anchors, side.anchors.__getitem__)}
            for side in (ours, theirs)
        )
        for anchor in sorted((ours.runs.keys() & theirs.runs.keys()) - self.agreed_anchors):
            shared = set(ours.runs[anchor]).intersection(theirs.runs[anchor])
            listed = zip(our_runs[anchor], ours.runs[anchor], strict=True)
            if any(
                token in shared and not isinstance(self.sides[OURS][at], dict | list)
                for at, token in listed
            ):
                yield {OURS: our_runs[anchor], THEIRS: their_runs[anchor]}
