"""What an op remembers of an element without identity, so that it can be found again.

An index is not enough: after one op on `["a", "b", "c"]` is restored or accepted, the others may
point at the wrong element. So each such element on an op's way is a `Keyless` segment, which can
give its `Whereabouts`: hashes that identify it and its nearest unmoved neighbours. An op's dict has
them under `seen`, and `_restoring/keyless.py` searches by them.

Hashing is costly and most ops never need it. So a diff only keeps the two `Versions` of the array,
and the whereabouts are worked out on demand.
"""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Hashable, Iterator
from functools import cached_property
from itertools import islice
from operator import itemgetter
from typing import Any, NamedTuple, TypeAlias

from draftwork._keyless.pairing import Pairing, pair
from draftwork._keyless.signs import Signs
from draftwork._matching.alignment import ABSENT, Alignment
from draftwork._schema.secrets import redact_elements
from draftwork._schema.shape import BY_POSITION, Shape
from draftwork._values.equality import equal, token
from draftwork._values.errors import InvalidValueError
from draftwork._values.fingerprint import fingerprint
from draftwork._values.frozen import MISSING, Json, both, is_index
from draftwork._values.intake import Kept
from draftwork._values.places import Place, child_of, preview, value_at
from draftwork._values.sides import BASE, DRAFT

# Some places in an element, each with the hashes of its value in the base and in the draft.
Variants: TypeAlias = tuple[tuple[Place, tuple[str, ...]], ...]

_MAX_VARIANTS = 8
_MAX_COMPARED = 64


class Whereabouts(NamedTuple):
    """How an element stood when the diff was made. A pair has the base's, then the draft's.

    `landmarks` are the nearest elements before and after it that are unmoved, and can be
    recognised whatever is settled. None stands for an end of the array.

    If the diff only guessed that the two are one element, `variants` says what it may look like
    while its ops are being settled. In an array with no rule, what is added or removed lies in
    the `tail`, which starts at that index. Then `variants` are those of the element before it.
    """

    indexes: tuple[int, int]
    signs: tuple[Signs | None, Signs | None]
    landmarks: tuple[Signs | None, Signs | None] = (None, None)
    variants: Variants | None = None
    tail: int | None = None

    @classmethod
    def of_values(cls, index: int, old: Json, new: Json) -> "Whereabouts":
        """As much as the index and the values of an op on a whole element tell."""
        base, draft = (None if v is MISSING else Signs(fingerprint(v), True) for v in (old, new))
        if base and draft:
            return cls((ABSENT, index), (base, draft), variants=(((), (base.whole, draft.whole)),))
        origin = index if base else ABSENT
        target = index if draft else ABSENT
        return cls((origin, target), (base, draft))

    @classmethod
    def from_json(cls, data: Json) -> "Whereabouts":
        match data:
            case {
                "indexes": [int(origin), int(target)],
                "signs": [base, draft],
                "landmarks": [before, after],
            } if (base or draft) and min(origin, target) >= ABSENT:
                signs = _read_signs(base), _read_signs(draft)
                landmarks = _read_signs(before), _read_signs(after)
                listed, tail = data.get("variants"), data.get("tail")
                if isinstance(listed, list | None) and (tail is None or is_index(tail)):
                    variants = None if listed is None else tuple(map(_read_variant, listed))
                    return cls((origin, target), signs, landmarks, variants, tail)
        raise _damaged(data)

    def to_json(self) -> dict[str, Any]:
        data: dict[str, Any] = {
            "indexes": list(self.indexes),
            "signs": [signs and str(signs) for signs in self.signs],
            "landmarks": [signs and str(signs) for signs in self.landmarks],
        }
        if self.variants is not None:
            data["variants"] = [[list(place), *hashes] for place, hashes in self.variants]
        return data if self.tail is None else {**data, "tail": self.tail}

    def admits(self, element: Json) -> bool:
        """Whether an element has one of the `variants` at each of their places."""
        return element is not MISSING and all(
            fingerprint(value_at(element, place)) in hashes for place, hashes in self.variants or ()
        )


def _read_signs(data: Json) -> Signs | None:
    return None if data is None else Signs.parse(data)


def _read_variant(data: Json) -> tuple[Place, tuple[str, ...]]:
    match data:
        case [list(place), *hashes] if all(isinstance(part, str | int) for part in place + hashes):
            return tuple(place), tuple(hashes)
    raise _damaged(data)


def _damaged(data: Json) -> InvalidValueError:
    return InvalidValueError(f"an op's 'seen' is damaged; pass it back as it is: {preview(data)}")


class Versions:
    """The base's and the draft's version of an array, as a diff aligned them."""

    def __init__(self, base: list[Json], draft: list[Json], shape: Shape, alignment: Alignment):
        self.shape, self._alignment = shape, alignment
        self._kept = Kept(base), Kept(draft)
        self._rows_in_gap: dict[int, list[Counter[Hashable]]] = {}

    @cached_property
    def arrays(self) -> tuple[Json, Json]:
        return self._kept[0].value(), self._kept[1].value()

    @cached_property
    def shown(self) -> tuple[Json, Json]:
        """The arrays without what a review hides, so that no hash gives a secret away."""
        base, draft = self.arrays
        return redact_elements(base, self.shape), redact_elements(draft, self.shape)

    def certain_origin(self, target: int) -> int:
        """The base index of a draft element that can be recognised, however far it moved."""
        return self._pairing.alignment.origins[target]

    def whereabouts(self, origin: int, target: int) -> Whereabouts:
        landmarks = self._landmarks_around(origin, target)
        if ABSENT in (origin, target):
            if self.shape.array_rule.key and not self._is_surplus_repeat(origin, target):
                landmarks = None, None
            return self._one_sided(origin, target)._replace(landmarks=landmarks)
        if self._pairing.alignment.origins[target] == origin:
            was, now = self._pairing.signs_of_pair(origin, target)
            if was.outlast_an_edit or was.whole == now.whole:
                return Whereabouts((origin, target), (was, now), landmarks)
        signs = self._pairing.old.bare_signs(origin), self._pairing.new.bare_signs(target)
        return Whereabouts((origin, target), signs, landmarks, self._variants(origin, target))

    def _is_surplus_repeat(self, origin: int, target: int) -> bool:
        """Whether a keyless row has repeats, and more between its landmarks than the other side."""
        side, index = (BASE, origin) if target == ABSENT else (DRAFT, target)
        if (self._pairing.old, self._pairing.new)[side].is_unique(index):
            return False
        gap = bisect_left(self._landmarks, index, key=itemgetter(side))
        if gap not in self._rows_in_gap:
            start = self._landmarks[gap - 1] if gap else (ABSENT, ABSENT)
            stop = self._landmarks[gap] if gap < len(self._landmarks) else (None, None)
            between = (self.shown[s][start[s] + 1 : stop[s]] for s in (BASE, DRAFT))
            self._rows_in_gap[gap] = [Counter(map(token, rows)) for rows in between]
        counts, row = self._rows_in_gap[gap], token(self.shown[side][index])
        return counts[side][row] > counts[1 - side][row]

    def _one_sided(self, origin: int, target: int) -> Whereabouts:
        was = None if origin == ABSENT else self._pairing.old.signs(origin)
        now = None if target == ABSENT else self._pairing.new.signs(target)
        if self.shape.array_rule != BY_POSITION:
            return Whereabouts((origin, target), (was, now))
        tail = min(map(len, self.shown))
        variants = self._variants(tail - 1, tail - 1) if tail else ()
        return Whereabouts((origin, target), (was, now), variants=variants, tail=tail)

    @cached_property
    def may_realign(self) -> bool:
        """Whether repeats or moves let the arrays align in another way once an op is settled."""
        old, new, alignment = self._pairing.old, self._pairing.new, self._alignment
        changed = (
            (old, [*alignment.removed, *(alignment.origins[j] for j in alignment.edited)]),
            (new, [*alignment.added, *alignment.edited]),
        )
        certain = self._pairing.alignment
        has_moves = any(alignment.origins[target] != origin for origin, target in certain.pairs())
        return has_moves or any(not side.is_unique(i) for side, indexes in changed for i in indexes)

    @cached_property
    def _pairing(self) -> Pairing:
        return pair(*self.shown, self.shape, ())

    @cached_property
    def _landmarks(self) -> list[tuple[int, int]]:
        certain, old, new = self._pairing.alignment, self._pairing.old, self._pairing.new
        unmoved = [(i, j) for i, j in self._alignment.unmoved() if certain.origins[j] == i]
        return [(i, j) for i, j in unmoved if old.is_unique(i) and new.is_unique(j)]

    def _landmarks_around(self, origin: int, target: int) -> tuple[Signs | None, Signs | None]:
        side, index = (BASE, origin) if target == ABSENT else (DRAFT, target)
        before = bisect_left(self._landmarks, index, key=itemgetter(side)) - 1
        after = bisect_right(self._landmarks, index, key=itemgetter(side))
        return self._landmark(before), self._landmark(after)

    def _landmark(self, number: int) -> Signs | None:
        if not 0 <= number < len(self._landmarks):
            return None
        (origin, target), (old, new) = self._landmarks[number], self.shown
        if equal(old[origin], new[target]):
            return Signs(fingerprint(old[origin]), True)
        return self._pairing.signs_of_pair(origin, target)[0]._replace(whole="")

    def _variants(self, origin: int, target: int) -> Variants:
        old, new = self.shown
        leaves = _leaves(old[origin], new[target], self.shape.child(target), ())
        strings_first = sorted(
            islice(leaves, _MAX_COMPARED), key=lambda leaf: not isinstance(leaf[1], str)
        )
        return tuple(
            (place, tuple(dict.fromkeys(map(fingerprint, values))))
            for place, *values in strings_first[:_MAX_VARIANTS]
        )


def _leaves(old: Json, new: Json, shape: Shape, at: Place) -> Iterator[tuple[Any, ...]]:
    """The places, with both values, at which settling ops can leave only one of the two."""
    shape = shape.narrow(old, new)
    segments: Any = None
    if both(dict, old, new):
        segments = old | new
    elif both(list, old, new) and not equal(old, new):
        never_shifts = len(old) == len(new) and shape.array_rule == BY_POSITION
        segments = range(len(old) if never_shifts else 0)
    if segments is None:
        yield at, old, new
    for segment in segments or ():
        yield from _leaves(
            child_of(old, segment), child_of(new, segment), shape.child(segment), (*at, segment)
        )


class Keyless:
    """The segment to an element without identity. `seen` has its whereabouts, or gives them."""

    __slots__ = ("indexes", "seen")

    def __init__(self, indexes: tuple[int, int], seen: Versions | Whereabouts) -> None:
        self.indexes, self.seen = indexes, seen

    @property
    def position(self) -> int:
        """The index in the op's path."""
        origin, target = self.indexes
        return origin if target == ABSENT else target

    def versions(self) -> tuple[Json, ...]:
        """The element in the draft and in the base, as far as known, and as a review shows it."""
        if not isinstance(self.seen, Versions):
            return ()
        sides = zip(self.seen.shown, self.indexes, strict=True)
        return tuple(array[index] for array, index in sides if index >= 0)[::-1]

    def whereabouts(self) -> Whereabouts:
        if isinstance(self.seen, Versions):
            return self.seen.whereabouts(*self.indexes)
        return self.seen

    def __reduce__(self) -> tuple[Any, ...]:
        return Keyless, (self.indexes, self.whereabouts())
