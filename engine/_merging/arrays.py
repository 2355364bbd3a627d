"""Merge two versions of an array: first what each element becomes, then their order."""

from collections import Counter
from collections.abc import Hashable
from functools import cached_property, partial
from typing import Protocol

from draftwork._diff.address import Address, segment_to
from draftwork._keyless.for_merges import settle_guesses
from draftwork._keyless.guesses import Guesses
from draftwork._keyless.pairing import PairFunction
from draftwork._keyless.saved_in_merges import SavedRows, saved_versions
from draftwork._matching.alignment import ABSENT, Alignment
from draftwork._merging.conflicts import Kind, Resolver, Three, place_in
from draftwork._merging.order import OURS, THEIRS, Node, OrderMerge, with_swapped_neighbours
from draftwork._schema.shape import Shape
from draftwork._values.equality import equal, token
from draftwork._values.errors import InvalidValueError
from draftwork._values.frozen import MISSING, Json
from draftwork._values.places import Place, format_path


class ValueMerger(Protocol):
    resolver: Resolver
    pair: PairFunction
    saved_rows: SavedRows

    def merge(self, three: Three, shape: Shape, at: Place, address: Address) -> Json: ...


class ArrayMerge:
    def __init__(
        self, merger: ValueMerger, three: Three, shape: Shape, at: Place, address: Address
    ):
        self.merger, self.shape, self.at, self.address = merger, shape, at, address
        self.base, *self.sides = three
        self.key = shape.array_rule.key
        self.order_counts = self.key is None or shape.array_rule.ordered
        self.guesses = [Guesses(merger.pair(self.base, side, shape, at)) for side in self.sides]
        settle_guesses(*self.guesses)
        self.alignments = [guesses.alignment() for guesses in self.guesses]
        added = [alignment.added for alignment in self.alignments]
        self.saved = saved_versions(self.sides, added, self.key, merger.saved_rows)

    def result(self) -> list[Json]:
        values: dict[Node, Json] = dict(enumerate(self.base))
        touched: set[int] = set()
        for alignment in self.alignments:
            touched.update(alignment.removed, (alignment.origins[t] for t in alignment.edited))
        movers = self._movers()
        for origin in sorted(touched):
            values[origin] = self._outcome(origin, movers)
        gone = {origin for origin in touched if values[origin] is MISSING}
        ours, theirs = (self.nodes(side, values) for side in (OURS, THEIRS))
        sides = [n for n in ours if n not in gone], [n for n in theirs if n not in gone]
        lateness = self.lateness([ours, theirs], gone)
        settle = self._settle_move if self.order_counts else None
        order = OrderMerge(sides, movers, settle, lateness).result()
        return [value for value in map(values.__getitem__, order) if value is not MISSING]

    def lateness(self, sides: list[list[Node]], gone: set[int]) -> dict[Node, int]:
        """See `OrderMerge`. In a document, ours simply come first."""
        return {}

    def _outcome(self, origin: int, movers: tuple[set[int], set[int]]) -> Json:
        """What an element of the base becomes."""
        base = self.base[origin]
        ours, theirs = versions = [self._version(side, origin) for side in (OURS, THEIRS)]
        for side, other in ((OURS, THEIRS), (THEIRS, OURS)):
            is_guess = origin in self.guesses[side].by_origin
            is_moved = self.order_counts and origin in movers[other]
            is_touched = is_moved or not equal(base, versions[other])
            if is_guess and is_touched and not equal(ours, theirs):
                return self._element((base, ours, theirs), origin, is_whole=True)
        return self._element((base, ours, theirs), origin)

    def _version(self, side: int, origin: int) -> Json:
        target = self.alignments[side].targets[origin]
        return MISSING if target == ABSENT else self.sides[side][target]

    def _element(self, three: Three, index: int, *, is_whole: bool = False) -> Json:
        """With `is_whole`, the versions may be different elements, and so are never mixed."""
        known = next(version for version in three if version is not MISSING)
        address = (*self.address, segment_to(known, index, self.key))
        if is_whole:
            kind: Kind = "delete" if any(version is MISSING for version in three) else "value"
            value = self.merger.resolver.settle(kind, address, three, self.shape.child(index))
        else:
            value = self.merger.merge(three, self.shape.child(index), (*self.at, index), address)
        if self.key and value is not MISSING:
            identities = [self.key.token(version) for version in three if version is not MISSING]
            if self.key.token(value) not in identities:
                raise InvalidValueError(
                    "on_conflict gave a row with another identity; keep the key",
                    path=format_path((*self.at, index)),
                )
        return value

    def nodes(self, side: int, values: dict[Node, Json]) -> list[Node]:
        """One side's elements. Both sides get one node for an element that both added."""
        alignment = self.alignments[side]
        nodes: list[Node] = list(alignment.origins)
        turns: Counter[Hashable] = Counter()
        for target in alignment.added:
            value = self.sides[side][target]
            saved, is_same = self.saved.get((side, target), (value, False))
            name = MISSING if self.key is None else self.key.token(saved)
            if is_same:
                value = saved
            if name is MISSING:
                name = self._name(side, target)
            node = nodes[target] = (name, turns[name])
            turns[name] += 1
            rival = values.get(node, MISSING)
            values[node] = (
                value if rival is MISSING else self._element((MISSING, rival, value), target)
            )
        return nodes

    def _name(self, side: int, target: int) -> Hashable:
        """What an added element without identity shares with the same one on the other side."""
        siblings = self.guesses[side].pairing.new
        if not self.shape.is_positional and (name := siblings.name(target)):
            return name
        anchor = self.insertions[side].anchors[target]
        # A repeat, such as an option's flag, means nothing apart from the run that it is in.
        is_shared = siblings.is_unique(target) or anchor in self.agreed_anchors
        return anchor, token(self.sides[side][target]), None if is_shared else side

    @cached_property
    def insertions(self) -> list["_Insertions"]:
        return [
            _Insertions(self.sides[side], self.alignments[side], self.alignments[1 - side])
            for side in (OURS, THEIRS)
        ]

    @cached_property
    def agreed_anchors(self) -> set[int]:
        """The places where one side inserted all that the other did."""
        ours, theirs = (insertions.runs for insertions in self.insertions)
        return {at for at in ours.keys() & theirs.keys() if _is_part(ours[at], theirs[at])}

    def _movers(self) -> tuple[set[int], set[int]]:
        """The base indexes of the elements that each side moved, among those that both kept."""
        if not any(alignment.moved for alignment in self.alignments):
            return set(), set()
        dropped = {origin for alignment in self.alignments for origin in alignment.removed}
        orders, moved = [], []
        for alignment in self.alignments:
            order = [origin for origin, _ in alignment.pairs() if origin not in dropped]
            orders.append(order)
            moved.append({order[at] for at in Alignment(order, 0).moved})
        return (
            with_swapped_neighbours(orders[OURS], moved[OURS], moved[THEIRS]),
            with_swapped_neighbours(orders[THEIRS], moved[THEIRS], moved[OURS]),
        )

    def _settle_move(self, origin: int) -> int:
        indexes = (origin, *(alignment.targets[origin] for alignment in self.alignments))
        base, ours, theirs = map(partial(place_in, key=self.key), (self.base, *self.sides), indexes)
        address = (*self.address, segment_to(self.base[origin], origin, self.key))
        return self.merger.resolver.settle_move(address, base, ours, theirs)


class _Insertions:
    """What one side added, by its anchor: the nearest element before it that both sides have."""

    def __init__(self, elements: list[Json], alignment: Alignment, other: Alignment) -> None:
        self.anchors: dict[int, int] = {}
        self.runs: dict[int, list[Hashable]] = {}
        anchor, dropped = ABSENT, set(other.removed)
        for target, origin in enumerate(alignment.origins):
            if origin == ABSENT:
                self.anchors[target] = anchor
                self.runs.setdefault(anchor, []).append(token(elements[target]))
            elif origin not in dropped:
                anchor = origin


def _is_part(one: list[Hashable], other: list[Hashable]) -> bool:
    """Whether the longer run has all of the shorter, in order."""
    shorter, longer = sorted((one, other), key=len)
    rest = iter(longer)
    return all(value in rest for value in shorter)
