"""Merge two versions of an array: first what each element becomes, then their order."""

from collections import Counter
from collections.abc import Callable, Hashable
from typing import Protocol, TypeAlias

from draftwork._diff.address import Trail, step_to
from draftwork._matching.alignment import ABSENT, Alignment
from draftwork._matching.script import moved_around
from draftwork._values.equality import equal, token
from draftwork._values.errors import InvalidValueError
from draftwork._values.frozen import MISSING, Json, both
from draftwork._values.intake import freeze
from draftwork._values.places import Segments, format_path, preview
from draftwork.changeset._conflicts import Resolver
from draftwork.changeset._order import OURS, THEIRS, Node, merge_order, with_swapped_neighbours
from draftwork.schema._shape import Shape

Three: TypeAlias = tuple[Json, Json, Json]
Align: TypeAlias = Callable[[Json, Json, Shape, Segments], Alignment]


class ValueMerger(Protocol):
    resolver: Resolver
    align: Align

    def merge(self, three: Three, shape: Shape, at: Segments, trail: Trail) -> Json: ...


class ArrayMerge:
    def __init__(self, merger: ValueMerger, three: Three, shape: Shape, at: Segments, trail: Trail):
        self.merger, self.shape, self.at, self.trail = merger, shape, at, trail
        self.base, *self.sides = three
        self.alignments = [merger.align(self.base, side, shape, at) for side in self.sides]
        self.key, self.ordered, _ = shape.array_rule

    def result(self) -> list[Json]:
        values: dict[Node, Json] = dict(enumerate(self.base))
        touched: set[int] = set()
        for alignment in self.alignments:
            touched.update(alignment.removed, (alignment.origins[t] for t in alignment.edited))
        for origin in sorted(touched):
            ours, theirs = (self._version(side, origin) for side in (OURS, THEIRS))
            values[origin] = self._element((self.base[origin], ours, theirs), origin)
        gone = {origin for origin in touched if values[origin] is MISSING}
        ours, theirs = (self._nodes(side, values) for side in (OURS, THEIRS))
        sides = [n for n in ours if n not in gone], [n for n in theirs if n not in gone]
        merged = map(values.__getitem__, merge_order(sides, self._movers(gone), self._settle_move))
        return [value for value in merged if value is not MISSING]

    def _version(self, side: int, origin: int) -> Json:
        target = self.alignments[side].targets[origin]
        return MISSING if target == ABSENT else self.sides[side][target]

    def _element(self, three: Three, index: int) -> Json:
        base, ours, theirs = three
        known = next(version for version in three if version is not MISSING)
        trail = (*self.trail, step_to(known, index, self.key))
        if self.key is None and not self.shape.is_tuple and _mixes_strangers(*three):
            return self.merger.resolver.settle("value", trail, base, ours, theirs)
        value = self.merger.merge(three, self.shape.child(index), (*self.at, index), trail)
        if self.key and value is not MISSING and self.key.token(value) != self.key.token(known):
            raise InvalidValueError(
                f"on_conflict gave {preview(value)}, which has another identity; keep the key",
                path=format_path((*self.at, index)),
            )
        return value

    def _nodes(self, side: int, values: dict[Node, Json]) -> list[Node]:
        """One side's elements. Both sides get one node for an element that both added."""
        alignment = self.alignments[side]
        nodes: list[Node] = list(alignment.origins)
        turns: Counter[Hashable] = Counter()
        anchors = _Anchors(alignment, self.alignments[1 - side])
        for target in alignment.added:
            value = self.sides[side][target]
            name = MISSING if self.key is None else self.key.token(value)
            if name is MISSING:
                name = (anchors.before(target), token(value))
            node = nodes[target] = (name, turns[name])
            turns[name] += 1
            rival = values.get(node, MISSING)
            values[node] = (
                value if rival is MISSING else self._element((MISSING, rival, value), target)
            )
        return nodes

    def _movers(self, gone: set[int]) -> tuple[set[int], set[int]]:
        """Who moved, judged among the elements that both sides kept."""
        if not any(alignment.moved for alignment in self.alignments):
            return set(), set()
        dropped = gone.union(*(alignment.removed for alignment in self.alignments))
        orders, moved = [], []
        for alignment in self.alignments:
            order = [origin for origin, _ in alignment.pairs() if origin not in dropped]
            movers = {alignment.origins[target] for target in alignment.moved} - dropped
            if dropped and movers:  # Passing only elements that are now gone is no move.
                movers = {order[i] for i in moved_around(Alignment(order, 0), movers)}
            orders.append(order)
            moved.append(movers)
        return (
            with_swapped_neighbours(orders[OURS], moved[OURS], moved[THEIRS]),
            with_swapped_neighbours(orders[THEIRS], moved[THEIRS], moved[OURS]),
        )

    def _settle_move(self, origin: int) -> int | None:
        if not self.ordered:
            return None
        indexes = (origin, *(alignment.targets[origin] for alignment in self.alignments))
        base, ours, theirs = map(self._place, (self.base, *self.sides), indexes)
        trail = (*self.trail, step_to(self.base[origin], origin, self.key))
        chosen = self.merger.resolver.settle("move", trail, base, ours, theirs)
        if not equal(chosen, ours) and not equal(chosen, theirs):
            raise InvalidValueError(
                "for a move, on_conflict must return conflict.ours or conflict.theirs",
                path=format_path((*self.at, origin)),
            )
        return OURS if equal(chosen, ours) else THEIRS

    def _place(self, array: list[Json], index: int) -> Json:
        after = self.key.identity(array[index - 1]) if index and self.key else MISSING
        return freeze({"index": index, "after": None if after is MISSING else after})


class _Anchors:
    """For added elements, asked in order: the nearest one before them that both sides have."""

    def __init__(self, alignment: Alignment, other: Alignment) -> None:
        self._origins, self._dropped = alignment.origins, set(other.removed)
        self._searched, self._anchor = 0, ABSENT

    def before(self, target: int) -> int:
        earlier = (self._origins[i] for i in range(target - 1, self._searched - 1, -1))
        self._anchor = next((i for i in earlier if i >= 0 and i not in self._dropped), self._anchor)
        self._searched = target
        return self._anchor


def _mixes_strangers(base: Json, ours: Json, theirs: Json) -> bool:
    """Whether one side edited an object in whose place the other put a wholly different one."""
    if not (both(dict, ours, theirs) and isinstance(base, dict) and len(base) > 1):
        return False
    if equal(base, ours) or equal(base, theirs) or equal(ours, theirs):
        return False
    return any(
        not any(equal(value, side.get(name, MISSING)) for name, value in base.items())
        for side in (ours, theirs)
    )
