"""Find the new rows of a draft in the document that was stored for it, where no `keys` say.

The policy is asked first. But here more is known than in a merge: it is this very draft that was
stored. So rows may differ in their keys, in spaces or case, and in members that the save added.
And if as many rows are left over on both sides, their order tells which is which.
"""

from collections.abc import Iterator
from typing import NamedTuple

from draftwork._keyless.pairing import Pairing
from draftwork._keyless.signs import Siblings
from draftwork._matching.alignment import ABSENT
from draftwork._matching.by_content import align_by_content
from draftwork._matching.matcher import match_anyhow
from draftwork._schema.rule import KeySpec
from draftwork._schema.shape import NO_SHAPE, Shape
from draftwork._values.edits import Workspace
from draftwork._values.frozen import MISSING, Json, both
from draftwork._values.places import Place, value_at


class Assignment(NamedTuple):
    """A row of the draft, with its place, and the row under a new key that it became."""

    place: Place
    row: Json
    saved: Json
    key: KeySpec


def assigned_identities(
    draft: Json, saved: Json, shape: Shape, at: Place = ()
) -> Iterator[Assignment]:
    if draft is saved or shape.is_empty:
        return
    shape = shape.narrow(draft, saved)
    if both(dict, draft, saved):
        for name in draft:
            if name in saved:
                yield from assigned_identities(
                    draft[name], saved[name], shape.child(name), (*at, name)
                )
    elif both(list, draft, saved):
        key, alignment = shape.array_rule.key, match_anyhow(draft, saved, shape, at)
        pairing = Pairing(
            Siblings(draft, shape), Siblings(saved, shape), shape, alignment
        ).recognise()
        if key and not key.is_set:
            _pair_tidied(pairing, key)
        unknown, unclaimed = pairing.unpaired()
        if len(unknown) == len(unclaimed):  # It is this draft that was stored, so order tells.
            pairs = zip(unknown, unclaimed, strict=True)
            pairing.join((i, j) for i, j in pairs if not _fills_a_blank(draft[i], saved[j], key))
        for target in pairing.alignment.edited:
            origin = pairing.alignment.origins[target]
            row, place = draft[origin], (*at, origin)
            if key and key.token(saved[target]) not in (MISSING, key.token(row)):
                yield Assignment(place, row, saved[target], key)
            yield from assigned_identities(row, saved[target], shape.child(origin), place)


def _pair_tidied(pairing: Pairing, key: KeySpec) -> None:
    """Pair the rows that differ only in their keys, in spaces or case, or in members added."""
    origins, targets = list(pairing.alignment.removed), list(pairing.alignment.added)
    if not origins or not targets:
        return
    old = [_tidied(row, key) for row in pairing.old.elements]
    names = {name for origin in origins for name in old[origin]}
    new = [_tidied(row, key) for row in pairing.new.elements]
    new = [{name: value for name, value in row.items() if name in names} for row in new]
    aligned = align_by_content([old[i] for i in origins], [new[j] for j in targets])
    equal_ones = [(origins[i], targets[j]) for i, j in aligned.without(aligned.edited).pairs()]
    siblings = Siblings(old, pairing.shape), Siblings(new, pairing.shape)
    tidy = Pairing(*siblings, NO_SHAPE, pairing.alignment)
    tidy.join(equal_ones)
    found = tidy.recognise().alignment.targets
    pairing.join((i, found[i]) for i in origins if found[i] != ABSENT and old[i])


def _tidied(row: Json, key: KeySpec | None) -> dict[str, Json]:
    own = {part[0] for part in key.parts if part} if key else ()
    return {
        name: value.strip().casefold() if isinstance(value, str) else value
        for name, value in (row.items() if isinstance(row, dict) else ())
        if name not in own
    }


def _fills_a_blank(row: Json, saved: Json, key: KeySpec | None) -> bool:
    """Whether a row with nothing in it was more likely dropped than stored as this one."""
    old, new = _tidied(row, key), _tidied(saved, key)
    return not any(old.values()) and any(new.get(name) for name in old if old[name] == "")


def with_their_keys(draft: Json, assignments: list[Assignment]) -> Workspace:
    """The draft in which each new row has its key, and nothing else has changed."""
    workspace = Workspace(draft)
    for place, row, saved, key in assignments:
        for name in dict.fromkeys(part[0] for part in key.parts):
            if isinstance(row, dict) and (value := value_at(saved, (name,))) is not MISSING:
                workspace.add((*place, name), value)
    return workspace
