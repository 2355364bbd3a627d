"""Write the ops that turn the document into a draft.

An object is edited in place wherever it can be, and not replaced by a new one. Concurrent changes
refer to it by its id, so their edits inside it would be lost with it.
"""

from itertools import compress, repeat
from operator import is_not
from typing import Any
from uuid import uuid4

from draftwork._keyless.guesses import Guesses
from draftwork._keyless.pairing import pair
from draftwork._matching.alignment import ABSENT
from draftwork._matching.by_key import require_distinct
from draftwork._matching.sameness import is_another
from draftwork._reparenting.finding import ParentChanges
from draftwork._reparenting.scopes import has_scopes
from draftwork._schema.shape import Shape
from draftwork._values.equality import equal
from draftwork._values.frozen import MISSING, Json
from draftwork._values.places import Place
from draftwork.replica._change import HEAD
from draftwork.replica._containers import Container, Joined, MapOrList, ShownSlot
from draftwork.replica._views import entries, lists_in, narrowed, shown


class OpWriter:
    def __init__(
        self, actor: str, root: Container, shape: Shape, parent_changes: ParentChanges
    ) -> None:
        self.actor = actor
        # The rows that change parent: by their new place, and as objects.
        self._arriving = {
            change.new.place: _entry_at(root, change.old.place, shape)
            for change in parent_changes.values()
        }
        self._leaving = {entry.value for entry in self._arriving.values()}
        self.ops: list[dict[str, Json]] = []
        self._last_elem: dict[Container, int] = {}

    def edit(self, held: MapOrList, new: Json, shape: Shape, at: Place = ()) -> None:
        old, shape = shown(held, shape), narrowed(held, shape)
        if isinstance(held, Joined) or held.is_list:
            self._edit_list(lists_in(held)[0], entries(held, shape), old, new, shape, at)
        else:
            self._edit_map(held, old, new, shape, at)

    def _edit_map(self, held: Container, old: Json, new: Json, shape: Shape, at: Place) -> None:
        names = old | new
        # Snapshots share what is unchanged, and this skips those members without a Python loop.
        unshared = map(
            is_not, map(old.get, names, repeat(MISSING)), map(new.get, names, repeat(MISSING))
        )
        for name in compress(names, unshared):
            below, place = shape.child(name), (*at, name)
            entry = held.listing.by_key[name][0] if name in old else None
            if name not in new:
                self._emit("del", held.id, key=name)
            elif entry and self._edit_inside(entry, new[name], below, place):
                continue
            else:
                self._put(held.id, name, new[name], below, place)
                if entry and is_another(old[name], new[name], below):
                    self.ops[-1]["replaces"] = entry.value.id  # An edit of it is then a conflict.
            self._mark_deleted_rows(entry.value if entry else None, below)

    def _edit_inside(self, entry: ShownSlot, new: Json, shape: Shape, at: Place) -> bool:
        """Bring a slot's value up to date without writing the slot, if that can be done."""
        held = entry.value
        old = shown(held, shape)
        if equal(old, new):
            return True
        if (
            type(old) is not type(new)
            or not isinstance(held, MapOrList)
            or shape.switches(old, new)
            or is_another(old, new, shape)
        ):
            return False
        if held.is_list and shape.narrow(old, new).is_atomic:
            return False
        # An object that is shown in two places must change in this one alone.
        own_links = 1 + sum(duplicate.value is held for duplicate in entry.duplicates)
        if any(part.live_links > own_links for part in lists_in(held)):
            return False
        self.edit(held, new, shape, at)
        return True

    def _edit_list(
        self,
        first: Container,
        listed: list[ShownSlot],
        old: Json,
        new: Json,
        shape: Shape,
        at: Place,
    ) -> None:
        guesses = _guess_replacements(old, new, shape, at)
        alignment = guesses.alignment()
        for origin in alignment.removed:
            self._remove(listed[origin], shape.child(origin), is_row="scoped" in shape.marks)
        moved = set(alignment.moved)
        places: dict[int, tuple[Container, str]] = {-1: (first, HEAD)}

        def place_of(target: int) -> tuple[Container, str]:
            return places.get(target) or listed[alignment.origins[target]][:2]

        for target in sorted({*alignment.added, *moved, *alignment.edited}):
            origin, below, place = alignment.origins[target], shape.child(target), (*at, target)
            if origin == ABSENT:
                container, after = place_of(target - 1)
                places[target] = container, self._insert_after(container, after)
                self._put(container.id, places[target][1], new[target], below, place)
                continue
            entry, is_guess = listed[origin], origin in guesses.by_origin
            if target in moved:
                places[target] = self._move(entry, *place_of(target - 1))
            if is_guess or not self._edit_inside(entry, new[target], below, place):
                if target not in moved:
                    self._delete(*entry.duplicates)
                container, slot = place_of(target)
                self._put(container.id, slot, new[target], below, place)
                if is_guess and isinstance(entry.value, Container):
                    self.ops[-1]["replaces"] = entry.value.id
                    if guesses.resembles(origin, target):
                        self.ops[-1]["edits"] = True
                self._mark_deleted_rows(entry.value, below)

    def _remove(self, entry: ShownSlot, shape: Shape, *, is_row: bool) -> None:
        if not self._is_leaving(entry):
            self._delete(entry)
            self._mark_deleted_rows(entry.value, shape, is_row=is_row)
        self._delete(*entry.duplicates)

    def _is_leaving(self, entry: ShownSlot) -> bool:
        return isinstance(entry.value, Container) and entry.value in self._leaving

    def _mark_deleted_rows(self, value: Any, shape: Shape, *, is_row: bool = False) -> None:
        """Make the last op delete the scoped rows in a value, even if another is moving them."""
        if is_row and isinstance(value, Container):
            self.ops[-1].setdefault("deletes", []).append(value.id)
        if isinstance(value, MapOrList) and has_scopes(shape):
            shape = narrowed(value, shape)
            for index, entry in enumerate(entries(value, shape)):
                if not self._is_leaving(entry):
                    below = shape.child(index if value.is_list else entry.key)
                    self._mark_deleted_rows(
                        entry.value, below, is_row=value.is_list and "scoped" in shape.marks
                    )

    def _move_from_parent(
        self, entry: ShownSlot, list_id: str, slot: str, new: Json, shape: Shape, at: Place
    ) -> None:
        """Move a row here from another parent. It stays the same object."""
        self._emit("del", entry.container.id, key=entry.key, moved=True)
        self._emit("link", list_id, key=slot, value=entry.value.id, travels=True)
        self.edit(entry.value, new, shape, at)

    def _move(self, entry: ShownSlot, container: Container, after: str) -> tuple[Container, str]:
        """Put an element behind another. Between joined lists it is deleted and inserted."""
        stays_in_list = container is entry.container
        mark = {"moved": True} if stays_in_list else {}
        self._emit("del", entry.container.id, key=entry.key, **mark)
        self._delete(*entry.duplicates)
        slot = self._insert_after(container, after)
        if stays_in_list:
            self.ops[-1]["from"] = entry.key
        value = entry.writes[0].value
        action, value = ("link", value.id) if isinstance(value, Container) else ("set", value)
        self._emit(action, container.id, key=slot, value=value, **mark)
        return container, slot

    def _delete(self, *gone: ShownSlot) -> None:
        for entry in gone:
            self._emit("del", entry.container.id, key=entry.key)

    def _insert_after(self, container: Container, after: str) -> str:
        elem = self._last_elem[container] = self._last_elem.get(container, container.max_elem) + 1
        return self._insert(container.id, after, elem)

    def _put(self, object_id: str, key: str, value: Json, shape: Shape, at: Place) -> None:
        if at in self._arriving:
            self._move_from_parent(self._arriving[at], object_id, key, value, shape, at)
            return
        if not isinstance(value, dict | list):
            self._emit("set", object_id, key=key, value=value)
            return
        shape = shape.narrow(value)
        self._emit("link", object_id, key=key, value=self._make(value, shape, at))
        is_keyed_member = (
            isinstance(at[-1], str) and isinstance(value, list) and shape.array_rule.key
        )
        if is_keyed_member and not shape.is_atomic:
            self.ops[-1]["joins"] = True

    def _make(self, value: Json, shape: Shape, at: Place) -> str:
        """Create a map or a list with all that it holds, and give its object id."""
        made = str(uuid4())
        if isinstance(value, dict):
            self._emit("makeMap", made)
            for name, member in value.items():
                self._put(made, name, member, shape.child(name), (*at, name))
        else:
            if rule_key := shape.array_rule.key:
                require_distinct(value, rule_key, at)
            self._emit("makeList", made)
            slot = HEAD
            for index, element in enumerate(value):
                slot = self._insert(made, slot, index + 1)
                self._put(made, slot, element, shape.child(index), (*at, index))
        return made

    def _insert(self, list_id: str, after: str, elem: int) -> str:
        self._emit("ins", list_id, key=after, elem=elem)
        return f"{self.actor}:{elem}"

    def _emit(self, action: str, object_id: str, **details: Any) -> None:
        self.ops.append({"action": action, "obj": object_id, **details})


def _guess_replacements(old: Json, new: Json, shape: Shape, at: Place) -> Guesses:
    """Pair two lists. Where an element is not recognised, take its likeliest replacement."""
    guesses = Guesses(pair(old, new, shape, at, by_descent=True)).without_strangers()
    for origin in guesses.origins:
        if origin not in guesses.by_origin:
            guesses.claim_likeliest(origin)
    return guesses


def _entry_at(root: Container, place: Place, shape: Shape) -> ShownSlot:
    held: MapOrList = root
    for segment in place:
        shape = narrowed(held, shape)
        listed = entries(held, shape)
        if isinstance(segment, int):
            entry = listed[segment]
        else:
            entry = next(one for one in listed if one.key == segment)
        held, shape = entry.value, shape.child(segment)
    return entry
