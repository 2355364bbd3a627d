"""The edits that turn one snapshot into another.

Within an array, edits inside elements come first, so that their paths are places of the old
snapshot. Then come removes from the end, moves, and inserts from the start.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import compress, count
from operator import is_not

from draftwork._matching.alignment import ABSENT, Alignment
from draftwork._matching.by_content import shared_ends
from draftwork._matching.matcher import match, match_anyhow
from draftwork._matching.script import moves
from draftwork._schema.shape import NO_SHAPE, Shape
from draftwork._values.edits import Edit, is_bulk
from draftwork._values.equality import equal, identical
from draftwork._values.frozen import MISSING, SCALAR_TYPES, Json
from draftwork._values.lineage import overwritten_between
from draftwork._values.places import Place

_MAX_UNSHARED = 256


def smallest_edits(old: Json, new: Json, shape: Shape, at: Place = ()) -> list[Edit]:
    """Edits to a value that equals `new` as JSON."""
    return list(_Rebuilder(match_anyhow).edits(old, new, shape, at))


def net_edits(old: Json, new: Json, shape: Shape) -> list[Edit]:
    """Like `smallest_edits`, but never one big replace for many edits."""
    return list(_Rebuilder(match_anyhow, in_bulk=False).edits(old, new, shape, ()))


def every_edit(old: Json, new: Json, shape: Shape) -> list[Edit]:
    """Like `net_edits`, but broken identities are an error."""

    def align(base: list[Json], draft: list[Json], shape: Shape, at: Place) -> Alignment:
        return match(base, draft, shape, at, to_rebuild=True)

    return list(_Rebuilder(align, in_bulk=False).edits(old, new, shape, ()))


def exact_edits(old: Json, new: Json, shape: Shape = NO_SHAPE, at: Place = ()) -> list[Edit]:
    """Edits to `new` itself, down to member order and the type of each number."""
    return list(_Rebuilder(match_anyhow, exact=True).edits(old, new, shape, at))


def unshared_edits(old: Json, new: Json) -> list[Edit]:
    """Like `exact_edits`, for related snapshots: it never looks into what they share."""
    return list(_Rebuilder(_by_sharing, exact=True).edits(old, new, NO_SHAPE, ()))


@dataclass(frozen=True, slots=True)
class _Rebuilder:
    align: Callable[[list[Json], list[Json], Shape, Place], Alignment | None]
    exact: bool = False
    in_bulk: bool = True

    def edits(self, old: Json, new: Json, shape: Shape, at: Place) -> Iterable[Edit]:
        if old is new:
            return ()
        if isinstance(old, dict) and isinstance(new, dict):
            return self._members(old, new, shape.narrow(old, new), at)
        if isinstance(old, list) and isinstance(new, list):
            return self._elements(old, new, shape.narrow(old, new), at)
        same = equal(old, new) and not (self.exact and repr(old) != repr(new))
        return () if same else [Edit("replace", at, old, new)]

    def _members(self, old: Json, new: Json, shape: Shape, at: Place) -> Iterator[Edit]:
        kept, gone, fresh = list(old), [], []
        if kept != list(new):
            gone = [(i, name) for i, name in enumerate(old) if name not in new]
            fresh = [(i, name) for i, name in enumerate(new) if name not in old]
            kept = [name for name in old if name in new]
            reordered = self.exact and kept != [name for name in new if name in old]
            if reordered or (self.in_bulk and is_bulk(len(gone) + len(fresh) * self.exact, old)):
                yield Edit("replace", at, old, new)
                return
        for name in kept:
            if old[name] is not new[name]:
                yield from self.edits(old[name], new[name], shape.child(name), (*at, name))
        for position, name in reversed(gone):
            yield Edit("remove", (*at, name), old[name], MISSING, position)
        for last, (position, name) in enumerate(fresh, len(kept)):
            yield Edit("add", (*at, name), MISSING, new[name], position if self.exact else last)

    def _elements(self, old: Json, new: Json, shape: Shape, at: Place) -> Iterator[Edit]:
        alignment = self.align(old, new, shape, at)
        if alignment is None or (self.in_bulk and is_bulk(_shift_count(alignment), old)):
            yield Edit("replace", at, old, new)
            return
        for target in self._unlike(old, new, alignment) if self.exact else alignment.edited:
            origin = alignment.origins[target]
            yield from self.edits(old[origin], new[target], shape.child(origin), (*at, origin))
        for origin in reversed(alignment.removed):
            yield Edit("remove", (*at, origin), old[origin])
        for target, source, position in moves(alignment):
            yield Edit("move", (*at, source), new[target], position=position)
        for target in alignment.added:
            yield Edit("add", (*at, target), MISSING, new[target])

    def _unlike(self, old: Json, new: Json, alignment: Alignment) -> Iterable[int]:
        """The matched elements that differ in any way, even one that JSON equality overlooks."""
        if self.align is _by_sharing:
            return alignment.edited
        unshared = overwritten_between(old, new) if alignment.in_place else None
        if unshared is None:
            unshared = [t for origin, t in alignment.pairs() if old[origin] is not new[t]]
        return [t for t in unshared if not identical(old[alignment.origins[t]], new[t])]


def _shift_count(alignment: Alignment) -> int:
    return len(alignment.removed) + len(alignment.added) + len(alignment.scripted_moves)


def _by_sharing(old: list[Json], new: list[Json], _shape: Shape, _at: Place) -> Alignment | None:
    """An alignment from pointers alone, or None if it would be no smaller than the array."""
    if len(old) == len(new):
        unshared = overwritten_between(old, new)
        if unshared is None:
            unshared = list(compress(count(), map(is_not, old, new)))
            shifted = not {id(old[i]) for i in unshared}.isdisjoint(
                id(new[i]) for i in unshared if type(new[i]) not in SCALAR_TYPES
            )
            if shifted or len(unshared) > _MAX_UNSHARED:
                return None
        return Alignment(range(len(old)), len(old), edited=unshared)
    head, tail = shared_ends(old, new, by_value=False)
    removed, added = range(head, len(old) - tail), range(head, len(new) - tail)
    if len(removed) + len(added) > _MAX_UNSHARED:
        return None
    origins = [*range(head), *[ABSENT] * len(added), *range(len(old) - tail, len(old))]
    alignment = Alignment(origins, len(old), removed, added)
    alignment.scripted_moves = ()
    return alignment
