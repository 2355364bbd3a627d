"""Give the mutations of one array the signs by which their elements are found again.

"Patch element 2" would hit the wrong element once someone inserts another before it. Without a key
to name it by, the mutation carries hashes of what sets its element apart: see `_keyless.signs`.
"""

from functools import cached_property

from draftwork._keyless.pairing import Pairing, pair
from draftwork._keyless.signs import Signs, repeat_signs
from draftwork._matching.alignment import ABSENT, Alignment
from draftwork._schema.shape import Shape
from draftwork._values.equality import equal
from draftwork._values.frozen import MISSING, Json
from draftwork._values.places import Place
from draftwork.changeset._changes import Subject


class Signer:
    """Signs nothing, which is right for rows with a key and for tuples."""

    def subject(self, origin: int, target: int) -> Subject | None:
        return None

    def removed(self, origin: int) -> Signs | None:
        return None

    def added(self, target: int) -> Signs | None:
        return None


class PairSigner(Signer):
    """Signs a patch, and a remove and an insert whose values alone would mislead.

    `written` is the alignment that the mutations spell.
    """

    def __init__(self, old: Json, new: Json, shape: Shape, at: Place, written: Alignment):
        self._old, self._new, self._shape, self._at, self._written = old, new, shape, at, written

    @cached_property
    def _pairing(self) -> Pairing:
        return pair(self._old, self._new, self._shape, self._at)

    def subject(self, origin: int, target: int) -> Subject:
        was, now = self._was(origin), self._now(target)
        is_same = self._pairing.alignment.origins[target] == origin
        if is_same and was.outlast_an_edit:
            return Subject(was, now)
        return Subject(was, now, old=self._old[origin])

    def removed(self, origin: int) -> Signs | None:
        target = self._pairing.alignment.targets[origin]
        if not self._pairing.old.is_unique(origin) and self._shape.array_rule.key is None:
            return repeat_signs(self._old[origin], self._patched(origin - 1))
        return None if target == ABSENT or self._is_equal(origin, target) else self._was(origin)

    def added(self, target: int) -> Signs | None:
        origin = self._pairing.alignment.origins[target]
        if not self._pairing.new.is_unique(target) and self._shape.array_rule.key is None:
            return repeat_signs(self._new[target], self._new[target - 1] if target else MISSING)
        return None if origin == ABSENT or self._is_equal(origin, target) else self._now(target)

    def _is_equal(self, origin: int, target: int) -> bool:
        return equal(self._old[origin], self._new[target])

    def _patched(self, origin: int) -> Json:
        """An old element as it is once the patches have run, which is before the removes."""
        if origin < 0:
            return MISSING
        target = self._written.targets[origin]
        return self._old[origin] if target == ABSENT else self._new[target]

    def _was(self, origin: int) -> Signs:
        target = self._pairing.alignment.targets[origin]
        if target == ABSENT:
            return self._pairing.old.bare_signs(origin)
        return self._pairing.signs_of_pair(origin, target)[0]

    def _now(self, target: int) -> Signs:
        origin = self._pairing.alignment.origins[target]
        if origin == ABSENT:
            return self._pairing.new.bare_signs(target)
        return self._pairing.signs_of_pair(origin, target)[1]
