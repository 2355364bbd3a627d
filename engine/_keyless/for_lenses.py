"""Follow a lens's element from the snapshot in which it was last seen to a later one.

Besides content, a lens can go by how the engine was edited. An element that was edited by its path
is still the same one. One that was added after the lens was opened is another, however like it is.
"""

from draftwork._keyless.pairing import pair
from draftwork._matching.alignment import ABSENT
from draftwork._matching.by_key import duplicate_error, identity_tokens, overwritten_rows
from draftwork._schema.rule import KeySpec
from draftwork._schema.shape import Shape
from draftwork._values.frozen import MISSING, Json
from draftwork._values.lineage import descent_of, is_born_since, overwritten_between
from draftwork._values.places import Place


def follow(
    old: list[Json], index: int, new: list[Json], shape: Shape, at: Place, *, since: int
) -> int:
    """Where an element of one version of an array certainly is in another, or ABSENT.

    The element was known at the moment `since`, so nothing that was added later is taken for it.
    """
    if old is new or shape.is_positional:
        return index if index < len(new) else ABSENT
    key = shape.array_rule.key
    if key is not None and key.token(old[index]) is not MISSING:
        return _follow_row(old, index, new, key, at)
    has_shifted = overwritten_between(old, new) is None
    line = descent_of(old[index])
    if not has_shifted and line is not None and line == descent_of(new[index]):
        return index
    alignment = pair(old, new, shape, at, by_descent=True).alignment
    target = alignment.targets[index]
    if target != ABSENT and line != descent_of(new[target]) and is_born_since(new[target], since):
        return ABSENT
    # A scalar has nothing to be recognised by, but one that was overwritten in place is known.
    if target == ABSENT and line is None and not has_shifted and index in alignment.added:
        return index
    return target


def _follow_row(old: list[Json], index: int, new: list[Json], key: KeySpec, at: Place) -> int:
    if overwritten_rows(old, new, key) is not None:
        return index
    identity = key.token(old[index])
    found = [i for i, other in enumerate(identity_tokens(new, key, at)) if other == identity]
    if len(found) > 1 and not key.is_set:
        raise duplicate_error(key.identity(old[index]), (found[0], found[1]), at)
    return found[0] if found else ABSENT
