"""What an op knows, besides what it reports, to find its place again and to hide its secrets."""

from collections.abc import Mapping
from typing import NamedTuple

from draftwork._diff.address import Address
from draftwork._diff.pins import Pin
from draftwork._keyless.for_ops import Keyless, Versions
from draftwork._matching.alignment import ABSENT
from draftwork._values.frozen import Json


class Masked(NamedTuple):
    """An op's `value` and `old_value` without secrets, and without all that a review hides."""

    public: dict[str, Json]
    reviewed: dict[str, Json]


class Parent(NamedTuple):
    """The array that a row left or entered, and the scalars of the row around it, if any."""

    address: Address
    row: Json


class Locator(NamedTuple):
    address: Address | None = None  # None for an op that came back as a dict without it.
    is_row: bool = False  # Whether it has an identity, which in a set may be null.
    in_one_sided_row: bool = False  # Whether it lies within an element that was added or removed.
    # Whether its row passed one that kept its index, and so has no op although it moved.
    # None for a dict that does not say.
    passes_unreported: bool | None = None
    moved_in_place: bool = False  # Whether its row moved although it has the same index.
    keyless: Mapping[int, Keyless] | None = None  # By depth, for a dict that had only these.
    changed_parent: bool = False
    parents: tuple[Parent, Parent] | None = None  # The old and the new one, for a review.
    holds_managed: bool = False  # Whether its values may change while it stays pending.
    # The identity of each keyed object around it, by how many levels up that is.
    objects: tuple[tuple[int, Json], ...] = ()
    pin: Pin | None = None  # It counts only once a review has made the op `is_pinned`.
    is_pinned: bool = False
    masked: Masked | None = None  # None if there is nothing to mask.
    hashes: tuple[str, str] | None = None  # Of the base's and the draft's value, if left out.
    folded_rows: int = 0  # How many more unchanged rows it stands for. See `folding`.

    def seen(self, *, all_of_them: bool) -> dict[str, Json]:
        """The whereabouts of the elements without identity on the way, by their depth."""
        if self.address is None:
            listed = dict(self.keyless or {})
        else:
            listed = {
                depth: segment
                for depth, segment in enumerate(self.address)
                if isinstance(segment, Keyless)
                and (all_of_them or _is_needed(segment, is_last=depth == len(self.address) - 1))
            }
        return {str(depth): segment.whereabouts().to_json() for depth, segment in listed.items()}

    def completed(self, segments: Address, start: int = 0) -> Address:
        """Indexes and names from the depth `start` on, with what was seen at each index."""
        known = self.keyless or {}
        return tuple(
            known.get(depth, segment) if isinstance(segment, int) else segment
            for depth, segment in enumerate(segments, start)
        )


def _is_needed(segment: Keyless, *, is_last: bool) -> bool:
    """Whether even a dict without an address needs an element's whereabouts.

    They are left out where they can be, so that the dict is the one that patchwork writes.
    """
    if not isinstance(segment.seen, Versions):
        return False
    rule = segment.seen.shape.array_rule
    if rule.sequence:
        return not is_last or segment.seen.may_realign
    return rule.key is not None and ABSENT not in segment.indexes
