"""Keep what is stored, wherever a new version of it is no change.

A post that says `"ANN"` where the draft has `"Ann"`, under `x-alike: ["case"]`, leaves `"Ann"`. And
nothing that a client posts or a person accepts writes a managed member: the stored one stays.
"""

from operator import is_
from typing import NamedTuple

from draftwork._keyless.guesses import Guesses
from draftwork._keyless.pairing import pair
from draftwork._matching.alignment import ABSENT, Alignment
from draftwork._matching.matcher import match_anyhow
from draftwork._matching.sameness import is_another, is_same
from draftwork._reparenting.scopes import ScopedRows, index_of, scoped_id
from draftwork._schema.shape import Shape
from draftwork._values.equality import token
from draftwork._values.errors import IdentityError
from draftwork._values.frozen import MISSING, FrozenDict, FrozenList, Json, are_one_kind
from draftwork._values.places import child_of


def as_stored(posted: Json, current: Json, shape: Shape, scoped_rows: ScopedRows = dict) -> Json:
    """A post, with the spelling of `current` where the two are alike, and its managed members."""
    return _Keeper(scoped_rows, spelling=True, managed=True).kept(posted, current, shape)


def with_stored_spelling(document: Json, stored: Json, shape: Shape) -> Json:
    """A document with the spelling of `stored` where the two are alike."""
    keeper = _Keeper(lambda: index_of(stored, shape), spelling=True, managed=False)
    return keeper.kept(document, stored, shape)


def with_stored_managed(document: Json, stored: Json, shape: Shape) -> Json:
    """A document with the managed members of `stored`. A new row keeps its own."""
    keeper = _Keeper(lambda: index_of(stored, shape), spelling=False, managed=True)
    return keeper.kept(document, stored, shape)


class _Keeper(NamedTuple):
    """`spelling` and `managed` say what to keep. `scoped_rows` finds a row that changed parent."""

    scoped_rows: ScopedRows
    spelling: bool
    managed: bool

    def kept(self, new: Json, old: Json, shape: Shape) -> Json:
        wanted = ("alike", "set") if self.spelling else ("managed",)
        if new is old or shape.marks_within.isdisjoint(wanted):
            return new
        if "managed" in shape.marks:
            return old if self.managed else new
        is_whole = not are_one_kind(new, old)
        if is_whole and self.spelling and is_same(old, new, shape):
            return old
        if is_whole or is_another(old, new, shape) or shape.switches(old, new):
            old = MISSING
        if isinstance(new, dict):
            return self._members(new, old, shape.narrow(new))
        if isinstance(new, list):
            return self._elements(new, old or [], shape.narrow(new))
        return new

    def _members(self, new: Json, old: Json, shape: Shape) -> Json:
        members = {}
        for name in new | (old or {}):
            member, below = new.get(name, MISSING), shape.child(name)
            if old is not MISSING or self._applies_in_new_object(member, below):
                member = self.kept(member, child_of(old, name), below)
            if member is not MISSING:
                members[name] = member
        is_unchanged = members.keys() == new.keys() and all(members[n] is new[n] for n in new)
        return new if is_unchanged else FrozenDict(members)

    def _applies_in_new_object(self, member: Json, shape: Shape) -> bool:
        """There, empty members stay as they came, and only a post loses its managed ones."""
        return self.spelling if "managed" in shape.marks else bool(member)

    def _elements(self, new: list[Json], old: list[Json], shape: Shape) -> Json:
        is_set = self.spelling and "set" in shape.marks
        if is_set and old and set(map(token, new)) == set(map(token, old)):
            return old
        alignment, elements = aligned(old, new, shape), list(new)
        for index in (*alignment.edited, *alignment.added):
            origin = alignment.origins[index]
            is_added = origin == ABSENT
            stored = (
                from_elsewhere(new[index], shape, self.scoped_rows) if is_added else old[origin]
            )
            element = self.kept(new[index], stored, shape.child(index))
            if element is not MISSING:  # Even an empty element is one.
                elements[index] = element
        if self.spelling and shape.array_rule.bag:
            order = [*(j for j in alignment.targets if j != ABSENT), *alignment.added]
            elements = [elements[index] for index in order]
        return new if all(map(is_, elements, new)) else FrozenList(elements)


def from_elsewhere(row: Json, array: Shape, scoped_rows: ScopedRows) -> Json:
    """The old version of a row that had another parent, or MISSING."""
    row_id = scoped_id(row, array.array_rule.key)
    found = scoped_rows().get(row_id) if row_id else None
    return found.value if found else MISSING


def aligned(old: list[Json], new: list[Json], shape: Shape) -> Alignment:
    """Which old element each new one is, or at least stands in place of."""
    try:
        return Guesses(pair(old, new, shape, ())).without_strangers().alignment()
    except IdentityError:
        return match_anyhow(old, new, shape, ())
