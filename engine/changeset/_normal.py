"""The normal form of a change: only its net effect, in the order that `between` writes.

Many lists of mutations have one effect. Inserting "a" at 0, inserting "b" at 0 and removing "a" at
1 is just inserting "b" at 0. Squashing, equality and digests all rest on this form.
"""

from collections.abc import Iterator, Sequence
from itertools import count, groupby, takewhile

from draftwork._keyless.signs import Signs
from draftwork._matching.alignment import ABSENT, Alignment
from draftwork._matching.by_content import align_by_content
from draftwork._matching.script import moved_around
from draftwork._schema.shape import Shape
from draftwork._values.equality import equal, token
from draftwork._values.errors import IdentityError, SchemaError
from draftwork._values.fingerprint import fingerprint
from draftwork._values.frozen import MISSING, Json
from draftwork.changeset._between import Between, detach, row_key, shifts, signed_patch
from draftwork.changeset._changes import (
    Change,
    Delete,
    Mutation,
    Patch,
    PatchElement,
    Seq,
    Set,
    Subject,
    unsigned_mutation,
)
from draftwork.changeset._keyless import Signer
from draftwork.changeset._trace import Inserted, PositionBudget, Trace, UntraceableError
from draftwork.changeset._wire import canonical_bytes, write_mutation

# Digests depend on this number, so it can never change.
_MAX_POSITIONS = 2_000_000


class Normalizer:
    """With `finest`, a set of a whole object or array becomes the changes inside it."""

    def __init__(self, *, finest: bool, for_digest: bool = False) -> None:
        self._finest, self._between = finest, Between(for_digest=for_digest)
        self._budget = PositionBudget(_MAX_POSITIONS)

    def change(self, change: Change | None, shape: Shape) -> Change | None:
        if isinstance(change, Patch):
            names = sorted(change.members)
            inner = {name: self.change(change.members[name], shape.child(name)) for name in names}
            members = {name: member for name, member in inner.items() if member}
            return Patch(members) if members else None
        if isinstance(change, Seq):
            try:
                trace = Trace(shape, self._budget).run(change.mutations)
                mutations = [*self._net(trace), *_cancelled(trace.rest, shape)]
            except (UntraceableError, SchemaError):
                mutations = _cancelled(change.mutations, shape)
            return Seq(tuple(mutations)) if mutations else None
        if change is None or equal(change.new, change.old):
            return None
        return self._within(change.old, change.new, shape) if self._finest else change

    def _within(self, old: Json, new: Json, shape: Shape) -> Change | None:
        try:
            change = self._between.change(old, new, shape)
        except (IdentityError, SchemaError):
            return Set(new, old)
        return change if isinstance(change, Set) else self.change(change, shape.narrow(old))

    def _net(self, trace: Trace) -> list[Mutation]:
        """The mutations that have the traced effect, in the order that `between` writes."""
        shape = trace.shape
        origins = [item if isinstance(item, int) else ABSENT for item in trace.items]
        new = {t: item.value for t, item in enumerate(trace.items) if isinstance(item, Inserted)}
        patches, signer = dict(trace.patches), _TraceSigner(trace)
        # A remove and an insert of one element cancel out, or become a patch.
        for target, origin in [*_same_identity(trace, new), *_same_place(trace, origins, new)]:
            if equal(trace.removed[origin], new[target]):
                origins[target] = origin
            elif patch := self._as_patch(trace, origin, target, new[target]):
                origins[target] = origin
                patches[token(patch.ref)] = patch
            else:
                origins[target] = ABSENT
        alignment = Alignment.of(origins, trace.base_length)
        known = trace.identities.keys() | trace.removed.keys()
        alignment.scripted_moves = moved_around(alignment, known)
        identities = {
            t: trace.identities.get(origins[t], MISSING) for t in alignment.scripted_moves
        }
        alignment = detach(alignment, [t for t, found in identities.items() if found is MISSING])
        listed = [*self._patches(list(patches.values()), shape)]
        return listed + shifts(alignment, trace.removed, new, identities.__getitem__, signer)

    def _as_patch(self, trace: Trace, origin: int, target: int, new: Json) -> PatchElement | None:
        """The patch from a removed element to an inserted one, or None if they stay apart."""
        old, key = trace.removed[origin], row_key(trace.shape)
        change = self._within(old, new, trace.shape.child(origin))
        if change is None:
            return None
        if key:
            return PatchElement(key.identity(old), change)
        if trace.shape.is_tuple:
            return PatchElement(origin, change)
        if isinstance(change, Set):
            return None
        return signed_patch(origin, change, _TraceSigner(trace).subject(origin, target))

    def _patches(self, patches: list[PatchElement], shape: Shape) -> Iterator[Mutation]:
        is_keyed = row_key(shape) is not None
        for patch in sorted(patches, key=lambda p: canonical_bytes(p.ref) if is_keyed else p.ref):
            if change := self.change(patch.change, shape.child(0 if is_keyed else patch.ref)):
                yield signed_patch(patch.ref, change, patch.subject)


class _TraceSigner(Signer):
    """Passes on the signs that the traced mutations had."""

    def __init__(self, trace: Trace) -> None:
        self._trace = trace

    def subject(self, origin: int, target: int) -> Subject:
        old, item = self._trace.removed[origin], self._trace.items[target]
        assert isinstance(item, Inserted)
        was = self.removed(origin) or Signs(fingerprint(old))
        return Subject(was, item.signs or Signs(fingerprint(item.value)), old)

    def removed(self, origin: int) -> Signs | None:
        return self._trace.removed_signs.get(origin)

    def added(self, target: int) -> Signs | None:
        item = self._trace.items[target]
        return item.signs if isinstance(item, Inserted) else None


def _same_identity(trace: Trace, new: dict[int, Json]) -> Iterator[tuple[int, int]]:
    """A row that was removed and inserted again is the same row."""
    if key := row_key(trace.shape):
        origins = {key.token(value): origin for origin, value in trace.removed.items()}
        origins.pop(MISSING, None)
        for target, value in new.items():
            if (origin := origins.get(key.token(value))) is not None:
                yield target, origin


def _same_place(
    trace: Trace, origins: list[int], new: dict[int, Json]
) -> Iterator[tuple[int, int]]:
    """Where values without identity were removed and others inserted, align the two runs."""
    key, is_keyed = row_key(trace.shape), trace.shape.array_rule.key is not None

    def unnamed(values: dict[int, Json], indexes: Iterator[int]) -> list[int]:
        return [i for i in indexes if key is None or key.identity(values[i]) is MISSING]

    for _, run in groupby(enumerate(sorted(new)), lambda pair: pair[1] - pair[0]):
        stretch = [target for _, target in run]
        first = origins[stretch[0] - 1] + 1 if stretch[0] else 0
        before = unnamed(trace.removed, takewhile(trace.removed.__contains__, count(first)))
        after = unnamed(new, iter(stretch))
        values = [trace.removed[i] for i in before], [new[t] for t in after]
        alignment = align_by_content(*values)
        unequal = set(alignment.edited) if is_keyed else ()
        yield from ((after[t], before[i]) for i, t in alignment.pairs() if t not in unequal)


def _cancelled(mutations: Sequence[Mutation], shape: Shape) -> list[Mutation]:
    """Drop neighbours that undo each other, which takes no knowledge of positions."""
    kept: list[Mutation] = []
    for mutation in mutations:
        if kept and _undoes(kept[-1], mutation, shape):
            kept.pop()
        else:
            kept.append(mutation)
    return kept


def _undoes(first: Mutation, second: Mutation, shape: Shape) -> bool:
    undoing, written = (write_mutation(unsigned_mutation(m)) for m in (first.inverse(), second))
    if not equal(undoing, written):
        return False
    # Removing a value from anywhere and appending it is a move, unless order does not count.
    if isinstance(first, Delete) and first.position is None:
        return shape.array_rule.key is not None and not shape.array_rule.ordered
    return True
