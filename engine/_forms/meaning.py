"""Values that are spelt differently and mean the same, such as 12.5 and "12.50" as decimals."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from datetime import datetime, time
from decimal import Decimal
from uuid import UUID

from draftwork._matching.matcher import match_anyhow
from draftwork._schema.shape import Shape
from draftwork._values.edits import Workspace
from draftwork._values.equality import token
from draftwork._values.frozen import MISSING, FrozenDict, FrozenList, Json, both
from draftwork._values.places import Place, value_at

_READERS: dict[str | None, Callable[[str], Hashable]] = {
    "date-time": datetime.fromisoformat,
    "decimal": Decimal,
    "time": time.fromisoformat,
    "uuid": UUID,
}


def meaning_of(value: Json, shape: Shape) -> Hashable:
    """What a value in one of the formats stands for. None if it is in none."""
    if type(value) in (str, int, float):
        for read in filter(None, map(_READERS.get, sorted(shape.formats))):
            with suppress(ValueError, ArithmeticError, TypeError):
                hash(meaning := read(str(value)))  # A signalling NaN has no hash.
                return meaning
    return None


def means_the_same(one: Json, other: Json, shape: Shape) -> bool:
    meaning = meaning_of(one, shape)
    return meaning is not None and meaning == meaning_of(other, shape)


def with_known_keys(posted: list[Json], current: list[Json], shape: Shape) -> list[Json]:
    """The posted rows, with each key spelt as the current rows spell it."""
    key = shape.array_rule.key
    for part in key.parts if key and not key.is_set else ():
        below = shape.at(MISSING, (0, *part))
        if "formatted" not in below.marks:
            continue
        values = [value_at(row, part) for row in current]
        spellings = {meaning_of(value, below): value for value in values}
        spellings.pop(None, None)
        exact, rows = set(map(token, values)), Workspace(FrozenList(posted))
        for index, row in enumerate(posted):
            value = value_at(row, part)
            if (meaning := meaning_of(value, below)) in spellings and token(value) not in exact:
                rows.add((index, *part), spellings[meaning])
        posted = rows.read(())
    return posted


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
    new = with_known_keys(new, current, shape)
    alignment, elements = match_anyhow(current, new, shape, at), list(new)
    for index in alignment.edited:
        origin = alignment.origins[index]
        elements[index] = respelt(new[index], current[origin], shape.child(index), (*at, index))
    return FrozenList(elements)
