"""The merge that carries a draft without one's own step through what has arrived since."""

from draftwork._diff.address import Address
from draftwork._history.steps import Bases, Origin
from draftwork._matching.pairing import Pairing, pair
from draftwork._merging.conflicts import Conflict, OnConflict, Three
from draftwork._merging.merge import Merger, merge_snapshots
from draftwork._merging.text import merge_beside
from draftwork._rules.shape import NO_SHAPE, Shape
from draftwork._values.equality import equal, unequal_indexes
from draftwork._values.errors import IdentityError, InvalidValueError
from draftwork._values.frozen import MISSING, Json, both
from draftwork._values.places import Place


def carried(three: Three, shape: Shape, origin: Origin) -> Json:
    """What another changed stays theirs. What a save changed in our own edit goes with the edit."""
    policy: OnConflict = "theirs" if origin == "rebase" else "ours"
    try:
        if origin == "keys":
            return merge_snapshots(three, shape, _with_its_key, _pair_in_place)[0]
        merger = _AroundTheirs if origin == "rebase" else Merger
        return merge_snapshots(three, shape, policy, merger=merger)[0]
    except IdentityError:  # A draft may pass through duplicates, and undo must get past them.
        return merge_snapshots(three, NO_SHAPE, policy)[0]


def rebased_again(three: Three, bases: Bases, shape: Shape) -> Json:
    """What a rebase would have made of a draft without the step.

    `three` has the draft before the rebase, that draft without the step, and the draft after it.
    The two drafts alone do not show what was overruled: if we deleted a row and their edit of it
    won, the rebase seems to add that row, and to undo the delete would double it.
    """
    before, without, after = three
    old, new = bases.snapshots(after)
    if bases.are_stand_ins:
        return carried((old, carried(three, shape, "rebase"), new), shape, "save")
    if equal(without, old):
        return new

    try:
        # Where the new base won a conflict the draft agrees with it, so these are the rest.
        kept = {one.path for one in merge_snapshots((old, after, new), shape, "ours")[1]}

        def as_settled(conflict: Conflict) -> Json:
            return conflict.ours if conflict.path in kept else conflict.theirs

        with_step, without_step = (
            merge_snapshots((old, draft, new), shape, as_settled, merger=_AroundTheirs)[0]
            for draft in (before, without)
        )
    except (IdentityError, InvalidValueError):  # Duplicates, or a row left without a parent.
        return carried(three, shape, "rebase")
    # What `after` has beyond `with_step` are values that `on_conflict` made up.
    return carried((with_step, without_step, after), shape, "save")


class _AroundTheirs(Merger):
    """Takes back what it can where an ordinary merge would see one conflict."""

    def merge(self, three: Three, shape: Shape, at: Place, address: Address) -> Json:
        base, ours, theirs = three
        if "secret" not in shape.marks and not equal(base, theirs):
            if shape.text and both(str, base, theirs) and isinstance(ours, str):
                return merge_beside(base, ours, theirs)
            is_member = bool(at) and isinstance(at[-1], str)
            if is_member and (ours is MISSING or ours is None) and _is_mere_holder(three, shape):
                return super().merge((base, type(base)(), theirs), shape, at, address) or ours
        return super().merge(three, shape, at, address)


def _is_mere_holder(three: Three, shape: Shape) -> bool:
    """Whether a container that the step made still makes sense with only their part in it."""
    base, _, theirs = three
    shape = shape.narrow(base, theirs)
    if both(list, base, theirs):
        return shape.array_rule.key is not None
    return both(dict, base, theirs) and not any(node.required for node in shape.all_nodes)


def _pair_in_place(old: list[Json], new: list[Json], shape: Shape, at: Place) -> Pairing:
    """Rows that were only given their keys stand where they stood, and so does one edited row."""
    pairing, key = pair(old, new, shape, at), shape.array_rule.key
    if key is None or key.is_set or len(old) != len(new):
        return pairing
    changed = list(unequal_indexes(old, new))
    rekeyed = [i for i in changed if key.token(old[i]) != key.token(new[i])]
    before, after = ({key.token(row) for row in rows} - {MISSING} for rows in (old, new))
    fresh = after - before
    if (rekeyed or len(changed) == 1) and all(
        key.token(old[i]) not in after and key.token(new[i]) in fresh for i in rekeyed
    ):
        in_place = rekeyed if len(changed) > max(len(rekeyed), 1) else range(len(old))
        pairing.join((index, index) for index in in_place)
    return pairing


def _with_its_key(conflict: Conflict) -> Json:
    versions = base, ours, theirs = conflict.base, conflict.ours, conflict.theirs
    if conflict.kind == "move" or not all(isinstance(version, dict) for version in versions):
        return ours
    return {**ours, **{n: v for n, v in theirs.items() if not equal(v, base.get(n, MISSING))}}
