"""Work out the change between two snapshots.

An array's mutations always come in one order: patches, removes, moves, inserts. `_normal` puts any
other change into that order too, so that equal changes are written alike.
"""

from collections.abc import Callable, Iterable

from draftwork._matching.alignment import Alignment
from draftwork._matching.matcher import match
from draftwork._matching.script import moves
from draftwork._schema.rule import KeySpec
from draftwork._schema.shape import Shape
from draftwork._values.equality import equal
from draftwork._values.frozen import MISSING, Json, both
from draftwork._values.places import Place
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
    Subject,
    unsigned,
)
from draftwork.changeset._keyless import PairSigner, Signer


class Between:
    """Compares two values. A rebase without documents overrides how arrays are aligned and signed.

    With `for_digest` it signs nothing and looks into atomic lists, because stored digests were
    computed that way and must stay valid.
    """

    def __init__(self, *, for_digest: bool = False) -> None:
        self.for_digest = for_digest

    def change(self, old: Json, new: Json, shape: Shape, at: Place = ()) -> Change | None:
        if old is new:
            return None
        # A union's switch is one change, so that nothing else can be applied halfway into it.
        if both(dict, old, new) and not shape.switches(old, new):
            shape = shape.narrow(old, new)
            members = {}
            for name in old | new:
                pair = old.get(name, MISSING), new.get(name, MISSING)
                if change := self.change(*pair, shape.child(name), (*at, name)):
                    members[name] = change
            return Patch(members) if members else None
        if both(list, old, new) and not shape.switches(old, new):
            shape = shape.narrow(old, new)
            if self.for_digest or not shape.is_atomic:
                mutations = self.mutations(old, new, shape, at)
                return Seq(tuple(mutations)) if mutations else None
        return None if equal(old, new) else Set(new, old)

    def align(self, old: Json, new: Json, shape: Shape, at: Place) -> Alignment:
        return match(old, new, shape, at, to_rebuild=True)

    def signer(self, old: Json, new: Json, shape: Shape, at: Place, written: Alignment) -> Signer:
        key = shape.array_rule.key
        all_keyed = key and all(key.token(old[i]) is not MISSING for i in written.removed)
        if self.for_digest or shape.is_positional or all_keyed:
            return Signer()
        return PairSigner(old, new, shape, at, written)

    def mutations(self, old: Json, new: Json, shape: Shape, at: Place) -> list[Mutation]:
        alignment = self.align(old, new, shape, at)
        if alignment.in_place and not alignment.edited:
            return []
        key = row_key(shape)

        def identity_at(target: int) -> Json:
            return MISSING if key is None else key.identity(new[target])

        changes: dict[int, Change] = {}
        # A move names its element by identity, so one without is removed and inserted.
        detached = [target for target in alignment.scripted_moves if identity_at(target) is MISSING]
        for target in alignment.edited:
            origin = alignment.origins[target]
            change = self.change(old[origin], new[target], shape.child(origin), (*at, origin))
            if key is None and isinstance(change, Set) and not shape.is_tuple:
                detached.append(target)
            elif change:
                changes[target] = change
        written = detach(alignment, detached)
        signer = self.signer(old, new, shape, at, written)
        patches: list[Mutation] = []
        for target, change in changes.items():
            origin = alignment.origins[target]
            if key is None:
                patches.append(signed_patch(origin, change, signer.subject(origin, target)))
            else:
                patches.append(PatchElement(key.identity(old[origin]), change))
        return patches + shifts(written, old, new, identity_at, signer)


def signed_patch(ref: Json, change: Change, subject: Subject | None) -> PatchElement:
    """Inside an element that has to be just as it was, nothing needs signs of its own."""
    return PatchElement(ref, unsigned(change) if subject and subject.is_guess else change, subject)


def row_key(shape: Shape) -> KeySpec | None:
    """The key by which mutations name elements. A set's members are just values."""
    key = shape.array_rule.key
    return None if key is None or key.is_set else key


def detach(alignment: Alignment, targets: Iterable[int]) -> Alignment:
    """The alignment in which some matched elements are removed and added instead."""
    detached = set(targets)
    if not detached:
        return alignment
    result = alignment.without(detached)
    result.scripted_moves = [
        target for target in alignment.scripted_moves if target not in detached
    ]
    return result


def shifts(
    alignment: Alignment, old: Json, new: Json, identity_at: Callable[[int], Json], signer: Signer
) -> list[Mutation]:
    """Removes from the end, then moves, then inserts from the start."""
    removes = [Delete(old[i], i, signer.removed(i)) for i in reversed(alignment.removed)]
    moved = [MoveElement(identity_at(target), i, j) for target, i, j in moves(alignment)]
    return [*removes, *moved, *(Insert(new[j], j, signer.added(j)) for j in alignment.added)]
