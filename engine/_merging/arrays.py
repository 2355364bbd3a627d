"""Merge two versions of an array: first what each element becomes, then their order.

Each side is aligned with the base, which tells for every element whether that side kept, edited,
moved or removed it. An element's index in the base is its *origin*, and in a side its *target*. The
versions of one element are merged like any value, what both sides added is taken once, and `order`
arranges the result.
"""

from collections import Counter
from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Protocol

from draftwork._diff.address import Address, segment_to
from draftwork._keyless.for_merges import settle_guesses
from draftwork._keyless.guesses import Guesses
from draftwork._keyless.pairing import PairFunction
from draftwork._keyless.saved_in_merges import SavedRows, saved_versions
from draftwork._matching.alignment import ABSENT, Alignment
from draftwork._matching.sameness import is_same_element, normal_form
from draftwork._merging.conflicts import Kind, Resolver, Three, place_in
from draftwork._merging.order import ElementId, OrderMerge, with_swapped_neighbours
from draftwork._schema.shape import Shape
from draftwork._values.equality import token
from draftwork._values.errors import InvalidValueError
from draftwork._values.frozen import MISSING, Json
from draftwork._values.places import Place, format_path
from draftwork._values.sides import BASE, OURS, THEIRS, other_side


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
        self.base, self.sides = three[BASE], {OURS: three[OURS], THEIRS: three[THEIRS]}
        self.key = shape.array_rule.key
        self.is_bag = shape.array_rule.bag
        self.order_counts = shape.array_rule.ordered or (self.key is None and not self.is_bag)
        self.guesses = {
            side: Guesses(merger.pair(self.base, array, shape, at))
            for side, array in self.sides.items()
        }
        settle_guesses(self.guesses[OURS], self.guesses[THEIRS])
        self.alignments = {side: guesses.alignment() for side, guesses in self.guesses.items()}
        added = {side: alignment.added for side, alignment in self.alignments.items()}
        self.saved = saved_versions(self.sides, added, self.key, merger.saved_rows)

    def result(self) -> list[Json]:
        values: dict[ElementId, Json] = dict(enumerate(self.base))
        touched: set[int] = set()
        for alignment in self.alignments.values():
            touched.update(alignment.removed, (alignment.origins[t] for t in alignment.edited))
        movers = self._movers()
        for origin in sorted(touched):
            values[origin] = self._outcome(origin, movers)
        gone = {origin for origin in touched if values[origin] is MISSING}
        orders = {side: self.element_ids(side, values) for side in (OURS, THEIRS)}
        kept = {side: [one for one in ids if one not in gone] for side, ids in orders.items()}
        lateness = self.lateness(orders.values(), gone)
        settle = self._settle_move if self.order_counts else None
        order = OrderMerge(kept, movers, settle, lateness).result()
        return [value for value in map(values.__getitem__, order) if value is not MISSING]

    def lateness(self, orders: Iterable[list[ElementId]], gone: set[int]) -> dict[ElementId, int]:
        """See `OrderMerge`. In a document, ours simply come first."""
        return {}

    def _outcome(self, origin: int, movers: dict[int, set[int]]) -> Json:
        """What an element of the base becomes.

        If one side's version of it is only a guess, the other side's edit is not merged into that.
        """
        base = self.base[origin]
        three = base, self._version(OURS, origin), self._version(THEIRS, origin)
        for side, other in ((OURS, THEIRS), (THEIRS, OURS)):
            if origin not in self.guesses[side].by_origin:
                continue
            shape = self.shape.child(origin)
            is_moved = self.order_counts and origin in movers[other]
            is_touched = is_moved or not is_same_element(base, three[other], shape)
            if is_touched and not is_same_element(three[OURS], three[THEIRS], shape):
                return self._element(three, origin, is_whole=True)
        return self._element(three, origin)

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

    def element_ids(self, side: int, values: dict[ElementId, Json]) -> list[ElementId]:
        """One side's order. What it added goes into `values`, under one id if both added it."""
        alignment = self.alignments[side]
        ids: list[ElementId] = list(alignment.origins)
        occurrences: Counter[Hashable] = Counter()
        for target in alignment.added:
            value = self.sides[side][target]
            saved, is_same = self.saved.get((side, target), (value, False))
            name = MISSING if self.key is None else self.key.token(saved)
            if is_same:
                value = saved
            if name is MISSING:
                name = self._name(side, target)
            element_id = ids[target] = (name, occurrences[name])
            occurrences[name] += 1
            rival = values.get(element_id, MISSING)
            if rival is not MISSING:
                value = self._element((MISSING, rival, value), target)
            values[element_id] = value
        return ids

    def _name(self, side: int, target: int) -> Hashable:
        """What an added element without identity shares with the same one on the other side."""
        siblings = self.guesses[side].pairing.new
        form = token(normal_form(self.sides[side][target], self.shape.child(target)))
        if not self.shape.is_positional and (name := siblings.name(target)):
            return name
        if self.is_bag:
            return form
        anchor = self.insertions[side].anchors[target]
        # A repeat, such as an option's flag, means nothing apart from the run that it is in.
        is_shared = siblings.is_unique(target) or anchor in self.agreed_anchors
        return anchor, form, None if is_shared else side

    @cached_property
    def insertions(self) -> dict[int, "_Insertions"]:
        return {
            side: _Insertions(array, self.alignments[side], self.alignments[other_side(side)])
            for side, array in self.sides.items()
        }

    @cached_property
    def agreed_anchors(self) -> set[int]:
        """The places where one side inserted all that the other did."""
        ours, theirs = self.insertions[OURS].runs, self.insertions[THEIRS].runs
        return {at for at in ours.keys() & theirs.keys() if _is_part(ours[at], theirs[at])}

    def _movers(self) -> dict[int, set[int]]:
        """The base indexes of the elements that each side moved, among those that both kept."""
        ours, theirs = self.alignments[OURS], self.alignments[THEIRS]
        if not ours.moved and not theirs.moved:
            return {OURS: set(), THEIRS: set()}
        dropped = {*ours.removed, *theirs.removed}
        orders, moved = {}, {}
        for side, alignment in self.alignments.items():
            order = [origin for origin, _ in alignment.pairs() if origin not in dropped]
            orders[side], moved[side] = order, {order[at] for at in Alignment(order, 0).moved}
        return {
            side: with_swapped_neighbours(orders[side], moved[side], moved[other_side(side)])
            for side in (OURS, THEIRS)
        }

    def _settle_move(self, origin: int) -> int:
        base = place_in(self.base, origin, self.key)
        ours, theirs = (
            place_in(self.sides[side], self.alignments[side].targets[origin], self.key)
            for side in (OURS, THEIRS)
        )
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
