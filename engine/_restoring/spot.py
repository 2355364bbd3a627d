"""A `Spot` is one member or element in both snapshots at once, wherever each of them has it.

If the base has the rows `[a, b]` and the draft has `[b]`, then `b` is one spot with the segments
`(1, 0)`, and `a` is one with `(0, ABSENT)`. Spots form a tree that grows only where it is visited.
"""

from functools import cached_property

from draftwork._diff.address import Address, AddressSegment, Row, segment_to
from draftwork._keyless.for_diffs import label
from draftwork._keyless.for_ops import Keyless, Versions
from draftwork._keyless.guesses import Guesses
from draftwork._keyless.pairing import Pairing, pair
from draftwork._keyless.stretch import Stretch
from draftwork._matching.alignment import ABSENT, REPEAT, Alignment
from draftwork._matching.by_key import first_indexes
from draftwork._matching.matcher import is_in_place
from draftwork._matching.sameness import is_another
from draftwork._reparenting.finding import ParentChange, ParentChanges, find_parent_changes
from draftwork._reparenting.scopes import ScopedId, has_scopes, index_of
from draftwork._schema.rule import KeySpec
from draftwork._schema.shape import Shape
from draftwork._values.errors import InvalidValueError
from draftwork._values.frozen import MISSING, Json
from draftwork._values.places import Place, Segment, child_of, format_path
from draftwork._values.sides import BASE as BASE
from draftwork._values.sides import DRAFT as DRAFT


def partner_in(alignment: Alignment, side: int, index: int) -> int:
    """The other side's index of an element, which is negative if there is none."""
    return (alignment.origins if side == DRAFT else alignment.targets)[index]


def _by_side(side: int, index: int, partner: int) -> tuple[int, int]:
    return (partner, index) if side == DRAFT else (index, partner)


class Spot:
    """`values` and `segments` have an entry for each side. Each spot below is made only once.

    A row that changed parent has one spot with both its values, which lies under the parent that
    it has on the side `target`.
    """

    def __init__(
        self,
        values: tuple[Json, Json],
        shape: Shape,
        parent: "Spot | None" = None,
        segments: tuple[Segment, Segment] = (0, 0),
        *,
        target: int = DRAFT,
    ) -> None:
        self.root: Spot = parent.root if parent else self
        self.target = target
        self.parent_change: ParentChange | None = None  # If this is a row that changed parent.
        self.values, self.parent, self.segments = values, parent, segments
        self.stated_shape, self.shape = shape, shape.narrow(*values)
        self._children: dict[tuple[Segment, Segment], Spot] = {}
        # Whether settling its neighbours first may have left this element on their wrong side.
        self.may_be_misplaced = False
        # Whether this element was found though it is not between the neighbours that its op has.
        self.is_beyond_its_landmarks = False
        # For a row that a review showed: its index then, and the identities of the rows around it.
        self.shown_at: tuple[int, tuple[Json, Json]] | None = None
        # For an array without a key: alignments that place its returning elements, in place of
        # its own. Each covers a stretch of it.
        self.stretches: set[Stretch] = set()

    @property
    def side(self) -> int:
        """The draft, or the base for an element that the draft lacks."""
        return BASE if self.segments[DRAFT] == ABSENT else DRAFT

    @property
    def segment(self) -> Segment:
        return self.segments[self.side]

    @property
    def indexes(self) -> tuple[int, int]:
        return int(self.segments[BASE]), int(self.segments[DRAFT])

    def lineage(self) -> "list[Spot]":
        """The spots from below the root down to this one."""
        return [*self.parent.lineage(), self] if self.parent else []

    @property
    def place(self) -> Place:
        return tuple(spot.segment for spot in self.lineage())

    def address(self) -> Address:
        if self.parent is None:
            return ()
        segment: AddressSegment = self.segment
        if isinstance(segment, int):
            array = self.parent
            segment = segment_to(self.values[self.side], segment, array.shape.array_rule.key)
            if isinstance(segment, int) and not array.shape.is_positional:
                arrays = array.array(BASE), array.array(DRAFT)
                segment = Keyless(self.indexes, Versions(*arrays, array.shape, array.alignment))
        return (*self.parent.address(), segment)

    def is_in_gone_row(self, side: int) -> bool:
        """Whether this lies strictly within an element, or a keyed object, that `side` lacks."""
        around = [self.root, *self.lineage()][:-1]
        return any(
            spot.segments[side] == ABSENT or is_another(*spot.values, spot.shape) for spot in around
        )

    def array(self, side: int) -> list[Json]:
        value = self.values[side]
        return value if isinstance(value, list) else []

    @cached_property
    def alignment(self) -> Alignment:
        return label(self.array(BASE), self.array(DRAFT), self.shape, self.place)

    def child(self, segments: tuple[Segment, Segment]) -> "Spot":
        if segments not in self._children:
            self._children[segments] = self._new_child(segments)
        return self._children[segments]

    def _new_child(self, segments: tuple[Segment, Segment]) -> "Spot":
        spot = self._plain_child(segments)
        if ABSENT not in segments or not has_scopes(self.shape):
            return spot
        side = spot.side
        parent_change = self.parent_changes.of(spot.values[side], self.shape.array_rule.key)
        if parent_change is None:
            return spot
        if side != self.root.target:
            return self.root.descend(1 - side, parent_change.at(1 - side).place)
        spot = Spot(
            (parent_change.old.value, parent_change.new.value), spot.stated_shape, self, segments
        )
        spot.parent_change = parent_change
        return spot

    def _plain_child(self, segments: tuple[Segment, Segment]) -> "Spot":
        base, draft = (
            MISSING if segment == ABSENT else child_of(value, segment)
            for value, segment in zip(self.values, segments, strict=True)
        )
        shape = self.shape.child(segments[BASE] if segments[DRAFT] == ABSENT else segments[DRAFT])
        return Spot((base, draft), shape, self, segments)

    def vacancy(self, side: int, index: int) -> "Spot":
        """The gap that the other side has for an element, even if it has the element elsewhere."""
        return self._plain_child(_by_side(side, index, ABSENT))

    @cached_property
    def parent_changes(self) -> ParentChanges:
        if self.parent is not None:
            return self.root.parent_changes
        return find_parent_changes(*self.values, self.stated_shape)

    def scoped_row(self, found: ScopedId) -> "Spot | None":
        """The row of the whole document that has an identity in a scope."""
        root = self.root
        for side in (root.target, 1 - root.target):
            if row := index_of(root.values[side], root.stated_shape).get(found):
                return root.descend(side, row.place)
        return None

    def one_sided(self, side: int, index: int) -> "Spot":
        return self.with_partner(side, index, ABSENT)

    def with_partner(self, side: int, index: int, partner: int) -> "Spot":
        """The element at an index of one side, together with one of the other."""
        return self.child(_by_side(side, index, partner))

    def below(self, side: int, segment: Segment) -> "Spot | None":
        """A member, or the element at an index of one side, if that side has one."""
        if isinstance(segment, str):
            return self.child((segment, segment))
        if not 0 <= segment < len(self.array(side)):
            return None
        if self._has_one_row_at(segment):
            return self.child((segment, segment))
        partner = partner_in(self.alignment, side, segment)
        if partner == REPEAT:  # A repeat in a set stands for the member that it repeats.
            return self.row(self.array(side)[segment])
        return self.with_partner(side, segment, partner)

    def _has_one_row_at(self, index: int) -> bool:
        """Whether a row has an index on both sides. That spares aligning all the others."""
        if "alignment" in vars(self):
            return False
        return is_in_place(self.array(BASE), self.array(DRAFT), self.shape, index)

    def descend(self, side: int, place: Place) -> "Spot":
        """The spot at a place that one side is known to have."""
        spot = self
        for segment in place:
            below = spot.below(side, segment)
            assert below is not None
            spot = below
        return spot

    def descend_paired(self, side: int, place: Place) -> "Spot":
        """Like `descend`, but an element is with the one that it is, whatever a diff would say."""
        spot = self
        for segment in place:
            key = spot.shape.array_rule.key if isinstance(segment, int) else None
            has_identity = key and key.identity(child_of(spot.values[side], segment)) is not MISSING
            if isinstance(segment, str) or has_identity or spot.shape.is_positional:
                spot = spot.descend(side, (segment,))
            else:
                spot = spot._paired(side, segment)
        return spot

    @cached_property
    def pairing(self) -> Pairing:
        return pair(self.array(BASE), self.array(DRAFT), self.shape, self.place, by_descent=True)

    def _paired(self, side: int, index: int) -> "Spot":
        alignment = self.pairing.alignment
        if self.shape.array_rule.key is None:
            if side == DRAFT:  # Its base is what it stands in place of, if that may be it.
                alignment = Guesses(self.pairing).without_strangers().alignment()
            self.stretches.add(Stretch.whole(alignment))
        return self.with_partner(side, index, partner_in(alignment, side, index))

    def row(self, identity: Json) -> "Spot | None":
        """The element with an identity, under this array's key."""
        key = self.shape.array_rule.key
        if key is None:
            return None
        # The source comes first. It stays from call to call, and so is indexed only once.
        for side in (1 - self.root.target, self.root.target):
            indexes = first_indexes(self.array(side), key, self.place)
            if (index := indexes.get(key.token_of(identity))) is not None:
                return self.below(side, index)
        return None

    def keyed_row(self, row: Row) -> "Spot | None":
        """The element that a segment names, under a one-off key if the segment has one."""
        key = self.key_by(row.key)
        return self.row(row.values if key.composite else row.values[0])

    def key_by(self, wanted: KeySpec) -> KeySpec:
        """Identify this array's rows by the key that an op's diff used, and give that key."""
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
