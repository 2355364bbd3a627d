"""Give the mutations of one array the signs by which their elements are found again."""

from functools import cached_property

from draftwork._matching.alignment import ABSENT, Alignment
from draftwork._matching.pairing import Pairing, pair
from draftwork._matching.signs import Signs
from draftwork._values.equality import equal, token
from draftwork._values.frozen import Json
from draftwork._values.places import Segments
from draftwork.changeset._changes import Subject
from draftwork.schema._shape import Shape


class Signer:
    """Signs nothing, which is right for rows with a key and for tuples."""

    def subject(self, origin: int, target: int) -> Subject | None:
        return None

    def removed(self, origin: int) -> Signs | None:
        return None

    def added(self, target: int) -> Signs | None:
        return None


class PairSigner(Signer):
    """Signs a patch, and a remove and an insert whose values do not show how they are related."""

    def __init__(self, old: Json, new: Json, shape: Shape, at: Segments, written: Alignment):
        self._old, self._new, self._shape, self._at, self._written = old, new, shape, at, written

    @cached_property
    def _pairing(self) -> Pairing:
        return pair(self._old, self._new, self._shape, self._at)

    def subject(self, origin: int, target: int) -> Subject:
        was, now = self._was(origin), self._now(target)
        is_same = self._pairing.alignment.origins[target] == origin
        if is_same and (was.name or was.evidence):
            return Subject(was, now)
        return Subject(was, now, old=self._old[origin])

    def removed(self, origin: int) -> Signs | None:
        element, target = self._old[origin], self._pairing.alignment.targets[origin]
        if target == ABSENT:
            return self._was(origin) if token(element) in self._coming_and_going else None
        return None if self._speaks_for_itself(origin, target) else self._was(origin)

    def added(self, target: int) -> Signs | None:
        origin = self._pairing.alignment.origins[target]
        if origin == ABSENT or self._speaks_for_itself(origin, target):
            return None
        return self._now(target)

    def _speaks_for_itself(self, origin: int, target: int) -> bool:
        return equal(self._old[origin], self._new[target])

    @cached_property
    def _coming_and_going(self) -> set[object]:
        """The values that would look like one moved element, if they were not repeats."""
        return {
            token(self._new[target]) for target in (*self._written.added, *self._written.edited)
        }

    def _was(self, origin: int) -> Signs:
        target = self._pairing.alignment.targets[origin]
        if target == ABSENT:
            return self._pairing.old.bare_signs(origin)
        return self._pairing.shared_signs(origin, target)[0]

    def _now(self, target: int) -> Signs:
        origin = self._pairing.alignment.origins[target]
        if origin == ABSENT:
            return self._pairing.new.bare_signs(target)
        return self._pairing.shared_signs(origin, target)[1]
