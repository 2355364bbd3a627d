"""A `Spot` is one place in both snapshots: the same element, wherever each of them has it."""

from collections.abc import Hashable
from functools import cached_property
from typing import Final

from draftwork._diff.address import Row, Trail, TrailStep, step_to
from draftwork._diff.sighting import Slot, Versions
from draftwork._matching.alignment import ABSENT, Alignment
from draftwork._matching.by_key import identity_tokens
from draftwork._matching.labelling import label
from draftwork._matching.pairing import Pairing, pair
from draftwork._matching.stretch import Stretch
from draftwork._matching.suspects import Suspects
from draftwork._rules.rule import KeySpec
from draftwork._rules.shape import Shape
from draftwork._values.equality import token
from draftwork._values.errors import InvalidValueError
from draftwork._values.frozen import MISSING, Json
from draftwork._values.places import Segments, Step, child_of, format_path

BASE: Final = 0
DRAFT: Final = 1


class Spot:
    """`values` and `steps` have an entry for each side. Each spot below is made only once."""

    def __init__(
        self,
        values: tuple[Json, Json],
        shape: Shape,
        parent: "Spot | None" = None,
        steps: tuple[Step, Step] = (0, 0),
    ) -> None:
        self.values, self.parent, self.steps = values, parent, steps
        self.shape = shape.narrow(*values)
        self._children: dict[tuple[Step, Step], Spot] = {}
        # Whether settling its neighbours first may have left this element on their wrong side.
        self.may_have_strayed = False
        # For an array without a key: alignments that place its returning elements, in place of
        # its own. Each covers a stretch of it.
        self.stretches: set[Stretch] = set()

    @property
    def step(self) -> Step:
        """The step to here in the draft, or else in the base."""
        return self.steps[BASE] if self.steps[DRAFT] == ABSENT else self.steps[DRAFT]

    @property
    def indexes(self) -> tuple[int, int]:
        return int(self.steps[BASE]), int(self.steps[DRAFT])

    def lineage(self) -> "list[Spot]":
        """The spots from below the root down to this one."""
        return [*self.parent.lineage(), self] if self.parent else []

    @property
    def place(self) -> Segments:
        return tuple(spot.step for spot in self.lineage())

    def trail(self) -> Trail:
        if self.parent is None:
            return ()
        step: TrailStep = self.step
        if isinstance(step, int):
            array, side = self.parent, BASE if self.steps[DRAFT] == ABSENT else DRAFT
            step = step_to(self.values[side], step, array.shape.array_rule.key)
            if isinstance(step, int) and not array.shape.is_positional:
                arrays = array.array(BASE), array.array(DRAFT)
                step = Slot(self.indexes, Versions(*arrays, array.shape, array.alignment))
        return (*self.parent.trail(), step)

    def is_in_gone_row(self, side: int) -> bool:
        """Whether this lies strictly within an element that `side` lacks."""
        return any(spot.steps[side] == ABSENT for spot in self.lineage()[:-1])

    def array(self, side: int) -> list[Json]:
        value = self.values[side]
        return value if isinstance(value, list) else []

    @cached_property
    def alignment(self) -> Alignment:
        return label(self.array(BASE), self.array(DRAFT), self.shape, self.place)

    def partner(self, side: int, index: int) -> int:
        """The other side's index of an element, which is negative if there is none."""
        return (self.alignment.origins if side == DRAFT else self.alignment.targets)[index]

    def child(self, steps: tuple[Step, Step]) -> "Spot":
        if steps not in self._children:
            base, draft = (
                MISSING if step == ABSENT else child_of(value, step)
                for value, step in zip(self.values, steps, strict=True)
            )
            shape = self.shape.child(steps[BASE] if steps[DRAFT] == ABSENT else steps[DRAFT])
            self._children[steps] = Spot((base, draft), shape, self, steps)
        return self._children[steps]

    def one_sided(self, side: int, index: int) -> "Spot":
        return self.child((ABSENT, index) if side == DRAFT else (index, ABSENT))

    def below(self, side: int, step: Step) -> "Spot | None":
        """A member, or the element at an index of one side, if that side has one."""
        if isinstance(step, str):
            return self.child((step, step))
        if not 0 <= step < len(self.array(side)):
            return None
        partner = self.partner(side, step)
        if partner < ABSENT:  # A repeat in a set stands for the member that it repeats.
            return self.row(self.array(side)[step])
        return self.child((partner, step) if side == DRAFT else (step, partner))

    def descend(self, side: int, place: Segments) -> "Spot":
        """The spot at a place that one side is known to have."""
        spot = self
        for step in place:
            below = spot.below(side, step)
            assert below is not None
            spot = below
        return spot

    def descend_paired(self, side: int, place: Segments) -> "Spot":
        """Like `descend`, but an element is with the one that it is, whatever a diff would say."""
        spot = self
        for step in place:
            key = spot.shape.array_rule.key if isinstance(step, int) else None
            has_identity = key and key.identity(child_of(spot.values[side], step)) is not MISSING
            if isinstance(step, str) or has_identity or spot.shape.is_positional:
                spot = spot.descend(side, (step,))
            else:
                spot = spot._paired(side, step)
        return spot

    @cached_property
    def pairing(self) -> Pairing:
        return pair(self.array(BASE), self.array(DRAFT), self.shape, self.place, by_descent=True)

    def _paired(self, side: int, index: int) -> "Spot":
        alignment = self.pairing.alignment
        if self.shape.array_rule.key is None:
            if side == DRAFT:  # Its base is what it stands in place of, if that may be it.
                alignment = Suspects(self.pairing).without_strangers().alignment()
            self.stretches.add(Stretch.whole(alignment))
        partner = (alignment.origins if side == DRAFT else alignment.targets)[index]
        return self.child((partner, index) if side == DRAFT else (index, partner))

    def row(self, identity: Json) -> "Spot | None":
        """The element with an identity, under this array's key."""
        for side in (DRAFT, BASE):
            if (index := self._identities[side].get(token(identity))) is not None:
                return self.below(side, index)
        return None

    def keyed_row(self, row: Row) -> "Spot | None":
        """The element that a step names, under a one-off key if the step has one."""
        key = self.key_by(row.key)
        return self.row(row.values if key.composite else row.values[0])

    def key_by(self, wanted: KeySpec) -> KeySpec:
        key = self.shape.array_rule.key
        if key is not None and key.parts == wanted.parts:
            return key
        if self._children:
            raise InvalidValueError(
                "these ops identify the elements in different ways; pass one diff's ops at a time",
                path=format_path(self.place),
            )
        self.shape = self.shape.with_key(wanted, ())
        return self.key_by(wanted)

    @cached_property
    def _identities(self) -> list[dict[Hashable, int]]:
        """For each side, the first index of each identity."""
        key = self.shape.array_rule.key
        sides = [identity_tokens(self.array(s), key, self.place) if key else [] for s in (0, 1)]
        return [dict(zip(t[::-1], range(len(t) - 1, -1, -1), strict=True)) for t in sides]
