"""Recognise a new keyless row of one side in a new row of the other side that has a key.

That is how a draft meets its own save in a rebase: it has `{"sku": "tea"}`, and the record has
`{"id": 7, "sku": "tea"}`. To keep both would double the row.
"""

from collections.abc import Hashable, Iterator, Sequence
from typing import TypeAlias

from draftwork._keyless.signs import names_each
from draftwork._schema.rule import NAMING_MEMBERS, KeySpec
from draftwork._values.equality import equal, token
from draftwork._values.fingerprint import fingerprint
from draftwork._values.frozen import MISSING, Json, both
from draftwork._values.places import child_of
from draftwork._values.sides import other_side

# The hash of each new row that is known to have been saved, and the identity that it got.
SavedRows: TypeAlias = Sequence[tuple[str, Json]]


def saved_versions(
    sides: dict[int, list[Json]],
    added: dict[int, Sequence[int]],
    key: KeySpec | None,
    known: SavedRows,
) -> dict[tuple[int, int], tuple[Json, bool]]:
    """For a side and the index of a new keyless row: the other side's row with a key.

    The flag says that this holds all of the new row. Without it, the two only share a name.
    """
    found: dict[tuple[int, int], tuple[Json, bool]] = {}
    if key is None or key.is_set or not all(added.values()):
        return found
    for side, own in sides.items():
        other = sides[other_side(side)]
        keyless = {i: own[i] for i in added[side] if key.token(own[i]) is MISSING}
        if keyless:
            taken = {*map(key.token, own), MISSING}
            keyed = {key.token(other[i]): other[i] for i in added[other_side(side)]}
            keyed = {identity: row for identity, row in keyed.items() if identity not in taken}
            proposals = (
                (_remembered(keyless, known), True),
                (_contained(keyless, keyed), True),
                (_named_alike(keyless, keyed, [own, other]), False),
            )
            for pairs, is_same in proposals:
                for index, identity in pairs:
                    if (side, index) not in found and identity in keyed:
                        found[side, index] = keyed.pop(identity), is_same
    return found


def _remembered(keyless: dict[int, Json], known: SavedRows) -> Iterator[tuple[int, Hashable]]:
    identities: dict[str, list[Hashable]] = {}
    for row, identity in known:
        identities.setdefault(row, []).append(token(identity))
    for index, row in keyless.items():
        yield from ((index, identity) for identity in identities.get(fingerprint(row), ()))


def _contained(
    keyless: dict[int, Json], keyed: dict[Hashable, Json]
) -> Iterator[tuple[int, Hashable]]:
    by_members: dict[tuple[str, ...], dict[Hashable, list[Hashable]]] = {}
    for index, row in keyless.items():
        members = row.items() if isinstance(row, dict) else ()
        names = tuple(name for name, value in members if not isinstance(value, dict | list | None))
        if names and names not in by_members:
            lookup = by_members[names] = {}
            for identity, saved in keyed.items():
                lookup.setdefault(_values_of(saved, names), []).append(identity)
        candidates = by_members[names].get(_values_of(row, names), []) if names else []
        identity = next((i for i in candidates if i in keyed and _holds(keyed[i], row)), MISSING)
        if identity is not MISSING:
            candidates.remove(identity)
            yield index, identity


def _named_alike(
    keyless: dict[int, Json], keyed: dict[Hashable, Json], sides: list[list[Json]]
) -> Iterator[tuple[int, Hashable]]:
    for member in NAMING_MEMBERS:
        if all(names_each(side, member) for side in sides):
            identities = {token(child_of(row, member)): i for i, row in keyed.items()}
            for index, row in keyless.items():
                if (name := child_of(row, member)) and token(name) in identities:
                    yield index, identities[token(name)]


def _values_of(row: Json, names: tuple[str, ...]) -> Hashable:
    return tuple(token(child_of(row, name)) for name in names)


def _holds(saved: Json, row: Json) -> bool:
    """Whether a saved value has all that a new one had. A save may fill in what was null."""
    if both(dict, saved, row):
        return all(_holds(saved.get(name), member) for name, member in row.items())
    if both(list, saved, row):
        return len(saved) == len(row) and all(map(_holds, saved, row))
    return row is None or equal(saved, row)
