"""Values that are spelt differently and mean the same, such as 12.5 and "12.50" as decimals."""

from collections.abc import Callable
from datetime import datetime, time
from decimal import Decimal
from uuid import UUID

from draftwork._matching.matcher import match_anyhow
from draftwork._rules.shape import Shape
from draftwork._values.equality import token
from draftwork._values.frozen import MISSING, FrozenDict, FrozenList, Json, both
from draftwork._values.places import Place

_READERS: dict[str | None, Callable[[str], object]] = {
    "date-time": datetime.fromisoformat,
    "decimal": Decimal,
    "time": time.fromisoformat,
    "uuid": UUID,
}


def formats_of(shape: Shape) -> set[str]:
    return {node.format for node in shape.all_nodes if node.format}


def means_the_same(one: Json, other: Json, shape: Shape) -> bool:
    if not all(type(value) in (str, int, float) for value in (one, other)):
        return False
    for read in filter(None, map(_READERS.get, formats_of(shape))):
        try:
            if read(str(one)) == read(str(other)):
                return True
        except (ValueError, ArithmeticError):
            continue
    return False


def respelt(new: Json, current: Json, shape: Shape, at: Place) -> Json:
    """`new`, with the spelling of `current` wherever the two mean the same."""
    if new is current or "formatted" not in shape.marks_within:
        return new
    if both(dict, new, current):
        shape = shape.narrow(new)
        return FrozenDict(
            (name, respelt(member, current.get(name, MISSING), shape.child(name), (*at, name)))
            for name, member in new.items()
        )
    if not both(list, new, current):
        return current if means_the_same(new, current, shape) else new
    shape = shape.narrow(new)
    if "set" in shape.marks and set(map(token, new)) == set(map(token, current)):
        return current
    alignment, elements = match_anyhow(current, new, shape, at), list(new)
    for index in alignment.edited:
        origin = alignment.origins[index]
        elements[index] = respelt(new[index], current[origin], shape.child(index), (*at, index))
    return FrozenList(elements)
