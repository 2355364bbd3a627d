"""Rebase two changes without their document, so that the one merge routine serves here too.

We build a *stand-in* for the base: all that the two changes say was there, with a numbered *blank*
for each element that they pass over. If ours removes "c" at 2 and theirs removes "a" at 0, it
starts `["a", <blank>, "c"]`. Both changes are applied to it and the results are merged. The rebased
change is the one from their result to the merged one.
"""

from collections.abc import Hashable
from itertools import count

from draftwork._merging.conflicts import OnConflict
from draftwork._merging.merge import merge_snapshots
from draftwork._schema.rule import KeySpec
from draftwork._schema.shape import Shape
from draftwork._values.equality import equal, token
from draftwork._values.errors import InvalidValueError, StaleError
from draftwork._values.frozen import MISSING, Json
from draftwork._values.intake import freeze
from draftwork._values.places import Place, format_path
from draftwork._values.sides import THEIRS
from draftwork.changeset._apply import apply, element_before
from draftwork.changeset._between import row_key
from draftwork.changeset._changes import (
    Change,
    Delete,
    Insert,
    Patch,
    PatchElement,
    Seq,
    Set,
    unsigned,
)
from draftwork.changeset._stand_in_pairing import MARK, BetweenStandIns, KnownSigns
from draftwork.changeset._trace import PositionBudget, Trace, UntraceableError

_MAX_POSITIONS = 250_000


def rebase_without_base(
    ours: Change, theirs: Change, shape: Shape, policy: OnConflict
) -> Change | None:
    stand_in, exact = _StandInBase(), shape.exactly
    base = freeze(stand_in.value([ours, theirs], exact, ()))
    three = base, apply(unsigned(ours), base, exact), apply(unsigned(theirs), base, exact)
    merged, _ = merge_snapshots(three, shape, policy, stand_in.known_signs.pair, are_real=False)
    return BetweenStandIns(stand_in.known_signs).change(three[THEIRS], merged, exact)


class _StandInBase:
    def __init__(self) -> None:
        self.known_signs = KnownSigns()
        self._numbers = count()
        self._budget = PositionBudget(_MAX_POSITIONS)

    def blank(self) -> str:
        return f"{MARK}{next(self._numbers)}"

    def partial_object(self) -> dict[str, Json]:
        return {MARK: self.blank()}

    def value(self, changes: list[Change], shape: Shape, at: Place) -> Json:
        """A value that all of `changes` apply to."""
        for change in changes:
            if isinstance(change, Set):
                return change.old
        if patches := [change.members for change in changes if isinstance(change, Patch)]:
            members = self.partial_object()
            for name in dict.fromkeys(name for patch in patches for name in patch):
                inner = [patch[name] for patch in patches if name in patch]
                members[name] = self.value(inner, shape.child(name), (*at, name))
            return {name: value for name, value in members.items() if value is not MISSING}
        sequences = [change.mutations for change in changes if isinstance(change, Seq)]
        try:
            traces = [Trace(shape, self._budget).run(mutations) for mutations in sequences]
            return _StandInArray(self, traces, shape, at).elements() if traces else self.blank()
        except UntraceableError:
            raise InvalidValueError(
                "these mutations cannot be rebased without the document: they need their schema, "
                f"and positions that agree, total under {_MAX_POSITIONS:,} and come before any "
                "mutation without one. Use draftwork.merge on the documents",
                path=format_path(at),
            ) from None


class _StandInArray:
    """What the traces of one or two changes say that an array held.

    Raises `UntraceableError` if their mutations cannot be related to the base.
    """

    def __init__(self, stand_in: _StandInBase, traces: list[Trace], shape: Shape, at: Place):
        self._stand_in, self._traces, self._shape, self._at = stand_in, traces, shape, at
        self._key = row_key(shape)
        self._removed = {i: value for trace in traces for i, value in trace.removed.items()}
        self._identities = _agreed_identities(traces, at)
        self._patches: dict[Hashable, list[PatchElement]] = {}  # By the token of their ref.
        self._unplaced: dict[Hashable, Json] = {}  # Removed without a position, by `_name`.
        for trace in traces:
            self._collect(trace)
        inserted = [i.value for trace in traces for i in trace.items if not isinstance(i, int)]
        for value in [*self._removed.values(), *inserted]:
            self._unplaced.pop(_name(value, self._key), None)

    def _collect(self, trace: Trace) -> None:
        """Note what a trace patches, and removes without a position, but did not itself append."""
        appended = set()
        for mutation in [*trace.patches.values(), *trace.rest]:
            if isinstance(mutation, PatchElement) and (self._key or mutation not in trace.rest):
                if token(mutation.ref) not in appended:
                    self._patches.setdefault(token(mutation.ref), []).append(mutation)
            elif not isinstance(mutation, Insert | Delete) or mutation.position is not None:
                raise UntraceableError
            elif isinstance(mutation, Insert):
                appended.add(_name(mutation.value, self._key))
            elif _name(mutation.value, self._key) not in appended:
                self._unplaced[_name(mutation.value, self._key)] = mutation.value

    def elements(self) -> list[Json]:
        """The elements at known positions, a blank, those at unknown positions, and a blank."""
        stand_in, key = self._stand_in, self._key
        for trace in self._traces:
            stand_in.known_signs.note_trace(trace)
        length = max(trace.base_length for trace in self._traces)
        placed = [self._element(self._ref_at(index), index) for index in range(length)]
        patched = [self._element(listed[0].ref, length) for listed in list(self._patches.values())]
        if key is not None:  # Among blanks alone, the key would seem to be misspelt.
            patched.append(_with_identity(stand_in.partial_object(), key, None))
        return [*placed, stand_in.blank(), *patched, *self._unplaced.values(), stand_in.blank()]

    def _ref_at(self, index: int) -> Json:
        return self._identities.get(index, MISSING) if self._key else index

    def _element(self, ref: Json, index: int) -> Json:
        """The whole element if a mutation holds it, or else as much as its patches tell."""
        stand_in, key, shape = self._stand_in, self._key, self._shape.child(index)
        patches = self._patches.pop(token(ref), [])
        versions = [self._removed.get(index, MISSING), *(element_before(p, shape) for p in patches)]
        whole = next((version for version in versions if version is not MISSING), MISSING)
        if whole is not MISSING:
            if key is None:
                for patch in patches:
                    stand_in.known_signs.note_patch(patch, whole, shape)
            return whole
        if key is not None and token(ref) in self._unplaced:
            return self._unplaced.pop(token(ref))
        partial = stand_in.value([patch.change for patch in patches], shape, (*self._at, index))
        if key is None and patches:
            stand_in.known_signs.note_partial(partial, patches)
        if key is None or ref is MISSING:
            return partial
        return _with_identity(partial if patches else stand_in.partial_object(), key, ref)


def _agreed_identities(traces: list[Trace], at: Place) -> dict[int, Json]:
    """The identity at each base index. No index may have two, and no identity two indexes."""
    identities = {i: identity for trace in traces for i, identity in trace.identities.items()}
    claims = {(i, token(found)) for trace in traces for i, found in trace.identities.items()}
    if not len(claims) == len(identities) == len(set(map(token, identities.values()))):
        raise StaleError("the two changesets were not made on one base", path=format_path(at))
    return identities


def _name(value: Json, key: KeySpec | None) -> Hashable:
    identity = MISSING if key is None else key.token(value)
    return (MISSING, token(value)) if identity is MISSING else identity


def _with_identity(element: Json, key: KeySpec, identity: Json) -> Json:
    if equal(key.identity(element), identity):
        return element
    values = identity if key.composite and isinstance(identity, list) else [identity]
    for part, value in zip(key.parts, values, strict=False):
        holder = element
        for depth, segment in enumerate(part, 1):
            if type(holder) is not dict or not isinstance(segment, str):
                raise UntraceableError
            holder = holder.setdefault(segment, value if depth == len(part) else {})
    return element
