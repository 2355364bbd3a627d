"""Put the real secrets back into a value that was sent to a browser masked, and posted back.

A mask stands for the secret of the same place. In an array, that needs to know which old element
a posted one is. A wrong guess would hand one row's secret to another, so it is refused instead.
"""

from collections.abc import Iterable

from draftwork._keyless.pairing import pair
from draftwork._matching.alignment import ABSENT
from draftwork._matching.sameness import is_another
from draftwork._schema.secrets import MASK, children_with_shapes, places_of, redact, secrets_in
from draftwork._schema.shape import Shape
from draftwork._values.edits import Edit
from draftwork._values.equality import token
from draftwork._values.errors import InvalidValueError
from draftwork._values.frozen import MISSING, FrozenDict, FrozenList, Json, are_one_kind
from draftwork._values.places import Place, child_of, format_path, value_at


def unmasked(posted: Json, current: Json, shape: Shape, at: Place) -> Json:
    """`posted`, with what `current` has wherever it has the mask for a secret."""
    if not _has_mask(posted, shape):
        return posted
    if not isinstance(posted, dict | list):
        return current
    if not are_one_kind(posted, current) or is_another(current, posted, shape):
        raise unowned_secret(at)
    if isinstance(posted, dict):
        return _members(posted, current, shape, at)
    shape = shape.narrow(posted)
    return FrozenList(
        posted[index]
        if origin == ABSENT
        else unmasked(posted[index], current[origin], shape.child(index), (*at, index))
        for index, origin in enumerate(_origins(posted, current, shape, at))
    )


def unmasked_at(place: Place, value: Json, root: Json, shape: Shape, *, is_insert: bool) -> Json:
    """`unmasked` for an edit by path. An index alone does not prove which element it is."""
    if "secret" not in shape.marks_within or not _has_mask(value, here := shape.at(root, place)):
        return value
    array = value_at(root, place[:-1]) if place else MISSING
    if not place or isinstance(index := place[-1], str):
        return unmasked(value, value_at(root, place), here, place)
    if is_insert or not isinstance(array, list):
        raise unowned_secret(place)
    if not isinstance(value, dict | list):
        return array[index]
    # Its siblings are masked too, as they are in any post that holds them.
    around = shape.at(root, place[:-1]).narrow(array)
    posted = [redact(element, around.child(i)) for i, element in enumerate(array)]
    posted[index] = value
    return unmasked(FrozenList(posted), array, around, place[:-1])[index]


def _members(posted: Json, current: Json, shape: Shape, at: Place) -> Json:
    members = {}
    for name, member, below in children_with_shapes(posted, shape):
        value = unmasked(member, child_of(current, name), below, (*at, name))
        if value is not MISSING:
            members[str(name)] = value
        elif name not in shape.declared_names:  # Such as the entry of a map that was renamed.
            raise unowned_secret((*at, name))
    return FrozenDict(members)


def _origins(posted: list[Json], old: list[Json], shape: Shape, at: Place) -> list[int]:
    """Which old element each posted one is. One with a mask has to be one, and no guess will do."""
    shown = [redact(element, shape.child(index)) for index, element in enumerate(old)]
    pairing = pair(shown, posted, shape, at)
    origins, (lost, _) = list(pairing.alignment.origins), pairing.unpaired()
    # Of elements that look the same but for their secrets, any could be the one that left.
    lookalikes = {token(shown[origin]) for origin in lost}
    for index, origin in enumerate(origins):
        is_unknown = origin == ABSENT or (lookalikes and token(shown[origin]) in lookalikes)
        if is_unknown and _has_mask(posted[index], shape.child(index)):
            raise unowned_secret((*at, index))
    return origins


def require_no_mask(edits: Iterable[Edit], shape: Shape) -> None:
    """Refuse a mask that came where no secret is, as under a new name or in another branch."""
    for edit in edits if "secret" in shape.marks_within else ():
        for place in places_of({MASK}, edit.new, edit.path):
            raise unowned_secret(place)


def unowned_secret(place: Place) -> InvalidValueError:
    return InvalidValueError(
        "this element has a masked secret, but nothing says whose; post the secret itself, "
        "or the key of the row that has it",
        path=format_path(place),
    )


def _has_mask(value: Json, shape: Shape) -> bool:
    return any(secret == MASK for _, secret in secrets_in(value, shape))
