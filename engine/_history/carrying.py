"""The merge that carries a draft without one's own step through what has arrived since."""

from draftwork._diff.address import Address
from draftwork._history.steps import Bases, Origin
from draftwork._matching.sameness import is_same
from draftwork._merging.conflicts import Conflict, OnConflict, Resolver, Three
from draftwork._merging.merge import Merger, merge_snapshots
from draftwork._merging.text import merge_beside
from draftwork._schema.shape import NO_SHAPE, Shape
from draftwork._values.equality import equal
from draftwork._values.errors import IdentityError, InvalidValueError
from draftwork._values.frozen import MISSING, Json, both
from draftwork._values.places import Place
from draftwork._values.sides import THEIRS


def carried(three: Three, shape: Shape, origin: Origin) -> Json:
    """What another changed stays theirs. What a save changed in our own edit goes with the edit."""
    policy: OnConflict = "theirs" if origin == "rebase" else "ours"
    try:
        merger = AroundTheirs if origin == "rebase" else Merger
        return merge_snapshots(three, shape, policy, merger=merger)[0]
    except IdentityError:  # A draft may pass through duplicates, and undo must get past them.
        return merge_snapshots(three, NO_SHAPE, policy)[0]


def is_overwritten(three: Three, shape: Shape, at: Place) -> bool:
    """Whether nothing of ours would be left of the value at one place, if `carried` by a rebase."""
    try:
        return equal(AroundTheirs(Resolver("theirs")).merge(three, shape, at, at), three[THEIRS])
    except IdentityError:
        return False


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
        kept = _conflicts_not_lost((old, before, new), after, shape)

        def as_settled(conflict: Conflict) -> Json:
            return conflict.ours if conflict.path in kept else conflict.theirs

        with_step, without_step = (
            merge_snapshots((old, draft, new), shape, as_settled, merger=AroundTheirs)[0]
            for draft in (before, without)
        )
    except (IdentityError, InvalidValueError):  # Duplicates, or a row left without a parent.
        return carried(three, shape, "rebase")
    # What `after` has beyond `with_step` are values that `on_conflict` made up.
    return carried((with_step, without_step, after), shape, "save")


def _conflicts_not_lost(three: Three, merged: Json, shape: Shape) -> set[str]:
    """The paths of the conflicts of a merge that theirs did not win."""
    old, _, new = three
    theirs_winning, conflicts = merge_snapshots(three, shape, "theirs")
    if equal(theirs_winning, merged):
        return set()
    if not equal(merge_snapshots(three, shape, "ours")[0], merged):
        _, conflicts = merge_snapshots((old, merged, new), shape, "ours")  # Each side won some.
    return {conflict.path for conflict in conflicts}


class AroundTheirs(Merger):
    """Takes back what it can where an ordinary merge would see one conflict."""

    def merge(self, three: Three, shape: Shape, at: Place, address: Address) -> Json:
        base, ours, theirs = three
        if "secret" not in shape.marks and not is_same(base, theirs, shape):
            if shape.text and both(str, base, theirs) and isinstance(ours, str):
                return self.texts(_beside, three, shape)[1]
            is_member = bool(at) and isinstance(at[-1], str)
            if is_member and (ours is MISSING or ours is None) and _is_mere_holder(three, shape):
                return super().merge((base, type(base)(), theirs), shape, at, address) or ours
        return super().merge(three, shape, at, address)


def _beside(base: str, ours: str, theirs: str) -> tuple[str, str]:
    merged = merge_beside(base, ours, theirs)
    return merged, merged


def _is_mere_holder(three: Three, shape: Shape) -> bool:
    """Whether a container that the step made still makes sense with only their part in it."""
    base, _, theirs = three
    shape = shape.narrow(base, theirs)
    if both(list, base, theirs):
        return shape.array_rule.key is not None
    return both(dict, base, theirs) and not any(node.required for node in shape.all_nodes)
