"""Rebase two changes without their document, so that the one merge routine serves here too.

A witness is a stand-in for the base: all that the two changes say was there, with a numbered
blank for each element that they pass over. Both are applied to it, and the results are merged.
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


def rebase_blind(ours: Change, theirs: Change, shape: Shape, policy: OnConflict) -> Change | None:
    stand_in = _StandInBase()
    base = freeze(stand_in.value([ours, theirs], shape, ()))
    three = base, apply(unsigned(ours), base, shape), apply(unsigned(theirs), base, shape)
    merged, _ = merge_snapshots(three, shape, policy, stand_in.known_signs.pair, are_real=False)
    return BetweenStandIns(stand_in.known_signs).change(three[2], merged, shape)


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
            return self._array(traces, shape, at) if traces else self.blank()
        except UntraceableError:
            raise InvalidValueError(
                "these mutations cannot be rebased without the document: they need their schema, "
                f"and positions that agree, total under {_MAX_POSITIONS:,} and come before any "
                "mutation without one. Use draftwork.merge on the documents",
                path=format_path(at),
            ) from None

    def _array(self, traces: list[Trace], shape: Shape, at: Place) -> list[Json]:
        """The elements at known positions, a blank, those at unknown positions, and a blank."""
        key = row_key(shape)
        removed = {i: value for trace in traces for i, value in trace.removed.items()}
        identities = {i: identity for trace in traces for i, identity in trace.identities.items()}
        claims = {(i, token(found)) for trace in traces for i, found in trace.identities.items()}
        if not len(claims) == len(identities) == len(set(map(token, identities.values()))):
            raise StaleError("the two changesets were not made on one base", path=format_path(at))
        inserted = [i.value for trace in traces for i in trace.items if not isinstance(i, int)]
        loose: dict[Hashable, Json] = {}
        patches: dict[Hashable, list[PatchElement]] = {}
        for trace in traces:
            appended = set()
            for mutation in [*trace.patches.values(), *trace.rest]:
                if isinstance(mutation, PatchElement) and (key or mutation not in trace.rest):
                    if token(mutation.ref) not in appended:
                        patches.setdefault(token(mutation.ref), []).append(mutation)
                elif not isinstance(mutation, Insert | Delete) or mutation.position is not None:
                    raise UntraceableError
                elif isinstance(mutation, Insert):
                    appended.add(_name(mutation.value, key))
                elif _name(mutation.value, key) not in appended:
                    loose[_name(mutation.value, key)] = mutation.value
        for value in [*removed.values(), *inserted]:
            loose.pop(_name(value, key), None)

        def element(ref: Json, index: int) -> Json:
            listed = patches.pop(token(ref), [])
            changes, below = [patch.change for patch in listed], shape.child(index)
            whole = [removed.get(index, MISSING), *(element_before(p, below) for p in listed)]
            value = next((version for version in whole if version is not MISSING), MISSING)
            if value is not MISSING:
                for patch in listed if key is None else ():
                    self.known_signs.note_patch(patch, value, below)
                return value
            if key is not None and token(ref) in loose:
                return loose.pop(token(ref))
            value = self.value(changes, below, (*at, index))
            if key is None and listed:
                self.known_signs.note_partial(value, listed)
            if key is None or ref is MISSING:
                return value
            return _with_identity(value if changes else self.partial_object(), key, ref)

        for trace in traces:
            self.known_signs.note_trace(trace)
        length = max(trace.base_length for trace in traces)
        placed = [element(identities.get(i, MISSING) if key else i, i) for i in range(length)]
        unplaced = [element(listed[0].ref, length) for listed in list(patches.values())]
        if key is not None:  # Among blanks alone, the key would seem to be misspelt.
            unplaced.append(_with_identity(self.partial_object(), key, None))
        return [*placed, self.blank(), *unplaced, *loose.values(), self.blank()]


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
