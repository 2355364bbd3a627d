"""The `fields` of `update`: take back whatever a post changed beyond them.

This looks at the result and not at the post, since a post can reach a member without naming it: by
a null in place of its object, by a row without a key, or by another branch of a union.
"""

from typing import NamedTuple

from draftwork._engine.stored_values import aligned, from_elsewhere
from draftwork._forms.shown import Shown
from draftwork._matching.alignment import ABSENT
from draftwork._matching.sameness import is_another
from draftwork._reparenting.scopes import ScopedRows
from draftwork._schema.shape import Shape
from draftwork._values.errors import StaleError
from draftwork._values.frozen import MISSING, FrozenDict, FrozenList, Json
from draftwork._values.places import Place, child_of, format_path


class ListedFields(NamedTuple):
    scoped_rows: ScopedRows

    def within(self, new: Json, old: Json, shape: Shape, shown: Shown, at: Place) -> Json:
        """`new` where it is listed and not read-only, and else `old`."""
        if new is old or new is MISSING or not shown.is_listed or shape.read_only:
            return old
        if isinstance(new, dict) and (isinstance(old, dict) or self._may_replace(old, shown)):
            return self._members(new, old, shape, shown, at, frozenset())
        if isinstance(new, list) and (isinstance(old, list) or self._may_replace(old, shown)):
            return self._elements(new, old if isinstance(old, list) else [], shape, shown, at)
        return new if shown.is_whole else old

    def _may_replace(self, old: Json, shown: Shown) -> bool:
        return shown.is_whole or old is None or old is MISSING

    def _members(
        self, new: Json, old: Json, shape: Shape, shown: Shown, at: Place, key: frozenset[object]
    ) -> Json:
        """`key` has the members that identify it as a row, which need no listing."""
        is_new = not isinstance(old, dict)
        if own := shape.object_key:
            parts = {str(part[0]) for part in own.parts}
            if is_another(old, new, shape):
                if not all(shown.below(name).is_listed for name in parts):
                    raise StaleError(
                        "the post is about an object with another key, which is not among fields",
                        path=format_path(at),
                    )
                is_new = True
        if not is_new and shape.switches(old, new):
            is_new = all(shown.below(name).is_listed for name in shape.tags() or new)
        stored = {} if is_new else old
        shape, members = shape.narrow(new if is_new else old), {}
        for name in stored | new:
            member, was = new.get(name, MISSING), stored.get(name, MISSING)
            if name not in key or member is MISSING:
                member = self.within(member, was, shape.child(name), shown.below(name), (*at, name))
            if member is not MISSING:
                members[name] = member
        return FrozenDict(members) if members or shown.is_whole or key or not is_new else old

    def _elements(self, new: Json, old: list[Json], shape: Shape, shown: Shown, at: Place) -> Json:
        shape = shape.narrow(new)
        alignment, row_key = aligned(old, new, shape), shape.row_key
        key = frozenset(part[0] for part in row_key.parts) if row_key else frozenset()

        def element(index: int, was: Json, own: Shown) -> Json:
            value, below, place = new[index], shape.child(index), (*at, index)
            if isinstance(value, dict) and value is not was and not below.read_only:
                return self._members(value, was, below, own, place, key)
            return self.within(value, was, below, own, place)

        if shown.picks_elements:  # The others stay, and none comes, goes or moves.
            return FrozenList(
                was if index == ABSENT else element(index, was, shown.below(origin))
                for origin, (was, index) in enumerate(zip(old, alignment.targets, strict=True))
            )
        stored = (
            child_of(old, origin)
            if origin != ABSENT
            else from_elsewhere(row, shape, self.scoped_rows)
            for origin, row in zip(alignment.origins, new, strict=True)
        )
        elements = (element(index, was, shown.below(index)) for index, was in enumerate(stored))
        return FrozenList(one for one in elements if one is not MISSING)
