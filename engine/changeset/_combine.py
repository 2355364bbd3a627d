"""One change that does what two do in turn. `_normal` then cancels what it can."""

from draftwork._schema.shape import Shape
from draftwork._values.equality import equal
from draftwork._values.errors import StaleError
from draftwork._values.places import Place, format_path
from draftwork.changeset._apply import apply
from draftwork.changeset._changes import Change, Patch, Seq, Set


def combine(
    first: Change | None, second: Change | None, shape: Shape, at: Place = ()
) -> Change | None:
    if first is None or second is None:
        return first or second
    if isinstance(first, Set):
        return _set(apply(second, first.new, shape, at), first.old)
    if isinstance(second, Set):
        return _set(second.new, apply(first.inverse(), second.old, shape, at))
    if isinstance(first, Seq) and isinstance(second, Seq):
        return Seq(first.mutations + second.mutations)
    if isinstance(first, Patch) and isinstance(second, Patch):
        members = {}
        for name in first.members | second.members:
            pair = first.members.get(name), second.members.get(name)
            if change := combine(*pair, shape.child(name), (*at, name)):
                members[name] = change
        return Patch(members) if members else None
    raise StaleError(
        "one changeset takes this for an object and the other for an array", path=format_path(at)
    )


def _set(new: object, old: object) -> Set | None:
    return None if equal(new, old) else Set(new, old)
