"""The merge of a file's arrays, whose order may be the order of steps or of a command's words."""

from collections.abc import Iterator
from functools import cached_property
from itertools import groupby

from draftwork._merging.arrays import ArrayMerge
from draftwork._merging.order import OURS, THEIRS, Node
from draftwork._values.frozen import MISSING, FrozenList, Json


class FileArrayMerge(ArrayMerge):
    def nodes(self, side: int, values: dict[Node, Json]) -> list[Node]:
        overruled = self._overruled[side]
        return [node for at, node in enumerate(super().nodes(side, values)) if at not in overruled]

    def lateness(self, sides: list[list[Node]], gone: set[int]) -> dict[Node, int]:
        """What a side put after an element also comes after what the other put in its place."""
        found: dict[Node, int] = {}
        for nodes in sides:
            for direction in (1, -1):
                is_beside_gone = False
                for node in nodes[::direction]:
                    if isinstance(node, int):
                        is_beside_gone = node in gone
                    elif is_beside_gone:
                        found[node] = found.get(node, 0) + direction
        return found

    @cached_property
    def _overruled(self) -> tuple[set[int], set[int]]:
        """For each side, the indexes of the runs that lost a conflict."""
        lost: tuple[set[int], set[int]] = set(), set()
        for runs in self._tangled_runs():
            ours, theirs = (FrozenList(self.sides[s][i] for i in runs[s]) for s in (OURS, THEIRS))
            three = MISSING, ours, theirs
            chosen = self.merger.resolver.settle("add", self.address, three, self.shape)
            loser = THEIRS if chosen is ours else OURS
            lost[loser].update(runs[loser])
        return lost

    def _tangled_runs(self) -> Iterator[tuple[list[int], list[int]]]:
        """Different runs that were inserted at one place, and share a scalar.

        Of two lists of packages it should be taken once, and of `--a yes` and `--b yes` twice.
        """
        if self.key is not None:
            return
        ours, theirs = self.insertions
        our_runs, their_runs = (
            {anchor: list(run) for anchor, run in groupby(side.anchors, side.anchors.__getitem__)}
            for side in self.insertions
        )
        for anchor in sorted((ours.runs.keys() & theirs.runs.keys()) - self.agreed_anchors):
            shared = set(ours.runs[anchor]).intersection(theirs.runs[anchor])
            listed = zip(our_runs[anchor], ours.runs[anchor], strict=True)
            if any(
                token in shared and not isinstance(self.sides[OURS][at], dict | list)
                for at, token in listed
            ):
                yield our_runs[anchor], their_runs[anchor]
