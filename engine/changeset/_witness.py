"""Rebase two changes without their document, so that the one merge routine serves here too.

A witness is a stand-in for the base: all that the two changes say was there, with a numbered
blank for each element that they pass over. Both are applied to it, and the results are merged.
"""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from itertools import count

from draftwork._matching.alignment import ABSENT, Alignment
from draftwork._matching.by_content import align_by_content
from draftwork._matching.script import moved_around
from draftwork._values.equality import equal, token
from draftwork._values.errors import InvalidValueError, StaleError
from draftwork._values.frozen import MISSING, Json
from draftwork._values.intake import freeze
from draftwork._values.places import Segments, format_path
from draftwork.changeset._apply import apply
from draftwork.changeset._between import Between, row_key
from draftwork.changeset._changes import (
    Change,
    Delete,
    Insert,
    MoveElement,
    Mutation,
    Patch,
    PatchElement,
    Seq,
    Set,
)
from draftwork.changeset._conflicts import OnConflict
from draftwork.changeset._merge import merge_frozen
from draftwork.changeset._trace import PositionBudget, Trace, UntraceableError
from draftwork.schema._rule import KeySpec
from draftwork.schema._shape import Shape

# Starts each blank, and names the member that numbers an object of which only part is known.
_MARK = "\x00draftwork: not in the changeset"
_MAX_POSITIONS = 250_000


def rebase_blind(ours: Change, theirs: Change, shape: Shape, policy: OnConflict) -> Change | None:
    base = freeze(_Witness().value([ours, theirs], shape, ()))
    three = base, apply(ours, base, shape), apply(theirs, base, shape)
    between = _BetweenWitnesses()
    merged, _ = merge_frozen(three, shape, policy, between.align)
    return between.change(three[2], merged, shape)


class _Witness:
    def __init__(self) -> None:
        self._numbers = count()
        self._budget = PositionBudget(_MAX_POSITIONS)

    def blank(self) -> str:
        return f"{_MARK}{next(self._numbers)}"

    def partial_object(self) -> dict[str, Json]:
        return {_MARK: self.blank()}

    def value(self, changes: list[Change], shape: Shape, at: Segments) -> Json:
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

    def _array(self, traces: list[Trace], shape: Shape, at: Segments) -> list[Json]:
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
            changes = [patch.change for patch in patches.pop(token(ref), ())]
            if index in removed:
                return removed[index]
            if key is not None and token(ref) in loose:
                return loose.pop(token(ref))
            value = self.value(changes, shape.child(index), (*at, index))
            if key is None or ref is MISSING:
                return value
            return _with_identity(value if changes else self.partial_object(), key, ref)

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
        for depth, step in enumerate(part, 1):
            if type(holder) is not dict or not isinstance(step, str):
                raise UntraceableError
            holder = holder.setdefault(step, value if depth == len(part) else {})
    return element


def _is_blank(value: Json) -> bool:
    return isinstance(value, str) and value.startswith(_MARK)


def _blank_indexes(array: Iterable[Json]) -> list[int]:
    return [index for index, value in enumerate(array) if _is_blank(value)]


def _partial_indexes(array: Iterable[Json]) -> list[int]:
    def is_partial(value: Json) -> bool:
        if isinstance(value, list):
            return any(map(_is_blank, value))
        return _MARK in value if isinstance(value, dict) else _is_blank(value)

    return [index for index, value in enumerate(array) if is_partial(value)]


class _BetweenWitnesses(Between):
    """Blanks never move, and whatever lies past the known positions is written without one."""

    def align(self, old: Json, new: Json, shape: Shape, at: Segments) -> Alignment:
        if not _blank_indexes(old):
            return super().align(old, new, shape, at)
        if shape.array_rule.key is not None:
            alignment = super().align(old, new, shape, at)
            movable = {i for i, value in enumerate(old) if not _is_blank(value)}
            alignment.moved = moved_around(alignment, movable)
            return alignment
        # What is not wholly known is never added or removed, so it pairs off in order.
        origins: list[int] = []
        i = j = 0
        partials = zip(_partial_indexes(old), _partial_indexes(new), strict=True)
        for next_i, next_j in [*partials, (len(old), len(new))]:
            if j < next_j:
                gap = align_by_content(old[i:next_i], new[j:next_j]).origins
                origins += [ABSENT if origin == ABSENT else i + origin for origin in gap]
            origins.append(next_i)
            i, j = next_i + 1, next_j + 1
        alignment = Alignment.of(origins[:-1], len(old))
        alignment.edited = [t for i, t in alignment.pairs() if not equal(old[i], new[t])]
        return alignment

    def mutations(self, old: Json, new: Json, shape: Shape, at: Segments) -> list[Mutation]:
        listed = super().mutations(old, new, shape, at)
        if not (blanks := _blank_indexes(old)):
            return listed
        known_until = {Delete: blanks[-2], Insert: _blank_indexes(new)[-2]}
        placed: list[Mutation] = []
        loose: list[Mutation] = []
        for mutation in listed:
            if isinstance(mutation, PatchElement | MoveElement):
                placed.append(mutation)
            elif (mutation.position or 0) > known_until[type(mutation)]:
                loose.append(replace(mutation, position=None))
            else:
                placed.append(mutation)
        return placed + loose
