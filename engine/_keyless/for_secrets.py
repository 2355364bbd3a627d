"""Put the real secrets back into a value that was sent to a browser masked, and posted back.

A mask stands for the secret of the same place. In an array, that needs to know which old element
a posted one is. A wrong guess would hand one row's secret to another, so it is refused instead.
"""

from draftwork._keyless.pairing import pair
from draftwork._matching.alignment import ABSENT
from draftwork._matching.sameness import is_another
from draftwork._schema.secrets import MASK, redact, secrets_in
from draftwork._schema.shape import Shape
from draftwork._values.errors import InvalidValueError
from draftwork._values.frozen import MISSING, FrozenDict, FrozenList, Json
from draftwork._values.places import Place, child_of, format_path


def unmasked(posted: Json, current: Json, shape: Shape, at: Place) -> Json:
    """`posted`, with what `current` has wherever it has the mask for a secret."""
    if not _has_mask(posted, shape):
        return posted
    if not isinstance(posted, dict | list):
        return current
    if is_another(current, posted, shape):
        current = MISSING
    shape = shape.narrow(posted)
    if isinstance(posted, dict):
        members = {
            name: unmasked(member, child_of(current, name), shape.child(name), (*at, name))
            for name, member in posted.items()
        }
        return FrozenDict({name: value for name, value in members.items() if value is not MISSING})
    old = current if isinstance(current, list) else []
    return FrozenList(
        posted[index]
        if origin == ABSENT
        else unmasked(posted[index], old[origin], shape.child(index), (*at, index))
        for index, origin in enumerate(_origins(posted, old, shape, at))
    )


def _origins(posted: list[Json], old: list[Json], shape: Shape, at: Place) -> list[int]:
    """Which old element each posted one is. One with a mask has to be one, and no guess will do."""
    shown = [redact(element, shape.child(index)) for index, element in enumerate(old)]
    pairing = pair(shown, posted, shape, at)
    origins, (lost, _) = list(pairing.alignment.origins), pairing.unpaired()
    masked = [i for i, element in enumerate(posted) if _has_mask(element, shape.child(i))]
    unknown = [i for i in masked if origins[i] == ABSENT]
    if len(unknown) == len(lost) == 1:
        origins[unknown.pop()] = lost.pop()
    # Of elements that look the same but for their secrets, any could be the one that left.
    unknown += [i for i in masked if any(shown[j] == shown[origins[i]] for j in lost[:100])]
    if unknown:
        raise unowned_secret((*at, unknown[0]))
    return origins


def unowned_secret(place: Place) -> InvalidValueError:
    return InvalidValueError(
        "this element has a masked secret, but nothing says whose; post the secret itself, "
        "or the key of the row that has it",
        path=format_path(place),
    )


def _has_mask(value: Json, shape: Shape) -> bool:
    return any(secret == MASK for _, secret in secrets_in(value, shape))
