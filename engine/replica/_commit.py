"""Write the ops that turn the document into a draft."""

from typing import Any
from uuid import uuid4

from draftwork._matching.alignment import ABSENT
from draftwork._matching.by_key import require_distinct
from draftwork._matching.matcher import match
from draftwork._values.equality import equal
from draftwork._values.frozen import MISSING, Json
from draftwork._values.places import Segments
from draftwork.replica._change import HEAD
from draftwork.replica._objects import Container
from draftwork.replica._views import Entry, entries, narrowed, shown
from draftwork.schema._shape import Shape


class OpWriter:
    def __init__(self, actor: str) -> None:
        self.actor = actor
        self.ops: list[dict[str, Json]] = []

    def edit(self, container: Container, new: Json, shape: Shape, at: Segments = ()) -> None:
        old, shape = shown(container, shape), narrowed(container, shape)
        listed = entries(container, shape)
        if container.is_list:
            self._edit_list(container, listed, old, new, shape, at)
            return
        by_name = {entry.key: entry for entry in listed}
        for name in old | new:
            below, place = shape.child(name), (*at, name)
            if name not in new:
                self._emit("del", container.id, key=name)
            elif name not in old or not self._edit_inside(by_name[name], new[name], below, place):
                self._put(container.id, name, new[name], below, place)

    def _edit_inside(self, entry: Entry, new: Json, shape: Shape, at: Segments) -> bool:
        """Bring a slot's value up to date without writing the slot, if that can be done."""
        held = entry.writes[0].value
        old = shown(held, shape)
        if equal(old, new):
            return True
        if (
            type(old) is not type(new)
            or not isinstance(held, Container)
            or shape.switches(old, new)
        ):
            return False
        # An object that is shown in two places must change in this one alone.
        if held.live_links - sum(twin.writes[0].value is held for twin in entry.twins) > 1:
            return False
        self.edit(held, new, shape, at)
        return True

    def _edit_list(
        self,
        container: Container,
        listed: list[Entry],
        old: Json,
        new: Json,
        shape: Shape,
        at: Segments,
    ) -> None:
        alignment = match(old, new, shape, at, to_rebuild=True)
        moved, edited = set(alignment.moved), set(alignment.edited)
        for origin in sorted([*alignment.removed, *(alignment.origins[t] for t in moved)]):
            for entry in (listed[origin], *listed[origin].twins):
                self._emit("del", container.id, key=entry.key)
        slots: dict[int, str] = {}
        elem = container.max_elem
        for target in sorted({*alignment.added, *moved, *edited}):
            origin, below, place = alignment.origins[target], shape.child(target), (*at, target)
            held = MISSING if origin == ABSENT else listed[origin].writes[0].value
            is_kept = origin != ABSENT and self._edit_inside(
                listed[origin], new[target], below, place
            )
            if origin == ABSENT or target in moved:
                after = slots.get(target - 1) or (
                    listed[alignment.origins[target - 1]].key if target else HEAD
                )
                elem += 1
                slots[target] = self._insert(container.id, after, elem)
            slot = slots.get(target) or listed[origin].key
            if is_kept and isinstance(held, Container):
                if target in moved:
                    self._emit("link", container.id, key=slot, value=held.id)
                continue
            for twin in listed[origin].twins if target not in slots else ():
                self._emit("del", container.id, key=twin.key)
            self._put(container.id, slot, new[target], below, place)

    def _put(self, object_id: str, key: str, value: Json, shape: Shape, at: Segments) -> None:
        if not isinstance(value, dict | list):
            self._emit("set", object_id, key=key, value=value)
            return
        made, shape = str(uuid4()), shape.narrow(value)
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
        self._emit("link", object_id, key=key, value=made)

    def _insert(self, list_id: str, after: str, elem: int) -> str:
        self._emit("ins", list_id, key=after, elem=elem)
        return f"{self.actor}:{elem}"

    def _emit(self, action: str, object_id: str, **details: Any) -> None:
        self.ops.append({"action": action, "obj": object_id, **details})
