"""Find the new rows of a draft in the document that the application stored for it."""

from collections.abc import Iterator
from typing import NamedTuple

from draftwork._matching.matcher import match_anyhow
from draftwork._matching.pairing import Pairing
from draftwork._matching.signs import Siblings
from draftwork._rules.rule import KeySpec
from draftwork._rules.shape import Shape
from draftwork._values.edits import Workspace
from draftwork._values.frozen import MISSING, Json, both
from draftwork._values.places import Place, value_at


class Assignment(NamedTuple):
    """A keyless row at a place in the draft, the row that it became, and its array's key."""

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
        pairing = Pairing(Siblings(draft), Siblings(saved), shape, alignment).recognise()
        unknown, unclaimed = pairing.unpaired()
        if len(unknown) == len(unclaimed):  # It is this draft that was stored, so order tells.
            pairing.join(zip(unknown, unclaimed, strict=True))
        for target in pairing.alignment.edited:
            origin = pairing.alignment.origins[target]
            row, place = draft[origin], (*at, origin)
            if key and key.identity(row) is MISSING and key.identity(saved[target]) is not MISSING:
                yield Assignment(place, row, saved[target], key)
            yield from assigned_identities(row, saved[target], shape.child(origin), place)


def with_their_keys(draft: Json, assignments: list[Assignment]) -> Workspace:
    """The draft in which each new row has its key, and nothing else has changed."""
    workspace = Workspace(draft)
    for place, row, saved, key in assignments:
        for name in dict.fromkeys(part[0] for part in key.parts):
            if isinstance(row, dict) and (value := value_at(saved, (name,))) is not MISSING:
                workspace.add((*place, name), value)
    return workspace
