"""Run the ops of changes on the maps and lists that they build.

`makeMap` and `makeList` create an object. `ins` makes an empty slot in a list. `set` writes a
scalar to a slot, `link` writes an object, and `del` empties it. Concurrent changes run in any
order, so every op must leave the same state whichever of them came first.
"""

from draftwork._values.errors import InvalidValueError, LimitError
from draftwork._values.frozen import Json
from draftwork._values.places import preview
from draftwork.replica._change import HEAD, ROOT, ChangeId, Clock, Rank, describe, id_of
from draftwork.replica._containers import Container, Home, Write, forget_views
from draftwork.replica._reparenting import ParentMove, settle_homes

_MAX_ANCESTORS = 10_000


class Objects:
    """Runs changes that are ready. After an error it is no longer to be trusted."""

    def __init__(self) -> None:
        self.root = Container(ROOT, False, ("", 0))
        self.op_count = 0
        self._by_id = {ROOT: self.root}
        self._parent_moves: list[ParentMove] = []
        self._homes_are_settled = True

    def settle(self) -> None:
        """Decide where the rows that changed parent are. Call it before reading."""
        if self._parent_moves and not self._homes_are_settled:
            settle_homes(self._parent_moves)
        self._homes_are_settled = True

    def run(self, change: Json) -> None:
        change_id, clock = id_of(change), change["clock"]
        self._homes_are_settled = False
        age = sum(clock.values())
        for number, op in enumerate(change["ops"]):
            try:
                self._run(op, change_id, clock, (age, change_id[0], number))
            except InvalidValueError as error:
                raise InvalidValueError(f"op {number} of {describe(change_id)}: {error}") from None
        self.op_count += len(change["ops"])

    def _run(self, op: Json, change_id: ChangeId, clock: Clock, rank: Rank) -> None:
        action = op["action"]
        if action in ("makeMap", "makeList"):
            if op["obj"] in self._by_id:
                raise InvalidValueError(f"the object {preview(op['obj'])} is made twice")
            self._by_id[op["obj"]] = Container(op["obj"], action == "makeList", change_id)
            return
        container, key = self._seen_object(op["obj"], clock), op["key"]
        container.edited_by[change_id[0]] = change_id[1]
        if action == "ins":
            _run_insert(container, op, change_id, clock)
            return
        if container.is_list:
            _require_seen(container, key, clock)
            if op.get("moved") is True:
                return  # It spells out a move for readers that do not know "from".
        else:
            _rank_member(container, key, rank)
        self._run_write(container, op, change_id, clock, rank)

    def _run_write(
        self, container: Container, op: Json, change_id: ChangeId, clock: Clock, rank: Rank
    ) -> None:
        """Run a `set`, a `link` or a `del`."""
        action, value = op["action"], op.get("value")
        slot = container.slot_at.get(op["key"], op["key"])
        if action == "link":
            value = self._seen_object(value, clock)
            if container.is_list and op.get("travels") is True:
                self._move_to_parent(ParentMove(rank, value, Home(container, slot)))
            else:
                _link(value, Home(container, slot))
        for object_id in op.get("deletes", ()):
            _delete_row(self._seen_object(object_id, clock))
        replaces = (self._seen_object(op["replaces"], clock), clock) if "replaces" in op else None
        if action == "del":
            if container.is_list:
                container.deletes.setdefault(slot, []).append(Write(*change_id, None))
            _write(container, slot, None, clock)
            return
        joins = op.get("joins") is True and isinstance(value, Container) and value.is_list
        edits = op.get("edits") is True and container.is_list
        _write(container, slot, Write(*change_id, value, joins, replaces, edits), clock)

    def _move_to_parent(self, move: ParentMove) -> None:
        if move.row.first_home is None:
            raise InvalidValueError(f"{preview(move.row.id)} cannot move, as it was never linked")
        move.row.moved_into.add(move.home.container)
        for parent in move.row.parents:  # From now on, they show it only while it is at home.
            forget_views(parent)
        self._parent_moves.append(move)

    def _seen_object(self, object_id: str, clock: Clock) -> Container:
        # What the change did not see may not have reached another replica yet.
        container = self._by_id.get(object_id)
        if container is None or clock.get(container.made_by[0], 0) < container.made_by[1]:
            raise InvalidValueError(f"no change that it saw made the object {preview(object_id)}")
        return container


def _require_seen(container: Container, element: str, clock: Clock) -> None:
    _, actor, number = container.ranks.get(element, (0, "", -1))
    if not 0 <= number <= clock.get(actor, 0) or element == HEAD:
        raise InvalidValueError(f"no change that it saw made the element {preview(element)}")


def _rank_member(container: Container, key: str, rank: Rank) -> None:
    """A map's members are shown in the order of the earliest op on each."""
    if rank < container.ranks.get(key, rank):
        forget_views(container)
    container.ranks[key] = min(container.ranks.get(key, rank), rank)


def _run_insert(container: Container, op: Json, change_id: ChangeId, clock: Clock) -> None:
    """Run an `ins`. With `from`, the new element is the new place of an existing one."""
    if not container.is_list:
        raise InvalidValueError(f"{preview(op['obj'])} is a map, and takes no 'ins'")
    if op["key"] != HEAD:
        _require_seen(container, op["key"], clock)
    if "from" in op:
        _require_seen(container, op["from"], clock)
    element = _insert(container, op["key"], op["elem"], change_id)
    if "from" in op:
        _move(container, op["from"], Write(*change_id, element), clock)


def _link(child: Container, home: Home) -> None:
    _adopt(home.container, child)
    child.links.add(home)
    if child.first_home is None:
        child.first_home = child.home = home


def _delete_row(row: Container) -> None:
    row.is_deleted = True
    for parent in row.parents | row.moved_into:
        forget_views(parent)


def _insert(container: Container, after: str, elem: int, change_id: ChangeId) -> str:
    """An element outranks the one it follows, so skipping the greater ones skips their children."""
    element, rank = f"{change_id[0]}:{elem}", (elem, *change_id)
    if element in container.ranks:
        raise InvalidValueError(f"the element {preview(element)} is inserted twice")
    if elem <= container.ranks[after][0]:
        raise InvalidValueError(f"elem {elem} must be greater than that of {preview(after)}")
    successors = container.successors
    while (following := successors[after]) is not None and container.ranks[following] > rank:
        after = following
    successors[element], successors[after] = following, element
    container.ranks[element], container.max_elem = rank, max(container.max_elem, elem)
    return element


def _move(container: Container, source: str, place: Write, clock: Clock) -> None:
    slot = container.slot_at[place.value] = container.slot_at.get(source, source)
    rivals = [other for other in container.places.get(slot, ()) if _is_unseen(other, clock)]
    container.places[slot] = _by_actor([place, *rivals])
    forget_views(container)


def _is_unseen(write: Write, clock: Clock) -> bool:
    """Whether a change with this clock was made without knowledge of a write."""
    return clock.get(write.actor, 0) < write.number


def _by_actor(writes: list[Write]) -> list[Write]:
    return sorted(writes, key=lambda write: write.actor, reverse=True)


def _adopt(parent: Container, child: Container) -> None:
    ancestors, pending = {parent}, [parent] if child.has_children else []
    while pending and len(ancestors) < _MAX_ANCESTORS:
        fresh = pending.pop().parents - ancestors
        ancestors |= fresh
        pending += fresh
    if child in ancestors or child.id == ROOT:
        raise InvalidValueError(f"linking {preview(child.id)} here would make a cycle")
    if pending:
        raise LimitError(f"an object may lie within at most {_MAX_ANCESTORS:,} others")
    child.parents.add(parent)
    child.live_links += 1
    parent.has_children = True


def _write(container: Container, key: str, write: Write | None, clock: Clock) -> None:
    """Write a slot, or with None empty it. Writes that the change had not seen survive.

    The exception is a write marked `edits`, which loses to a concurrent delete as an edit would.
    """
    surviving = [write] if write else []
    overwritten = []
    if write and write.edits and any(_is_unseen(d, clock) for d in container.deletes.get(key, ())):
        overwritten.append(surviving.pop())
    for earlier in container.slots.pop(key, ()):
        survives = _is_unseen(earlier, clock) and not (write is None and earlier.edits)
        (surviving if survives else overwritten).append(earlier)
    for earlier in overwritten:
        if isinstance(earlier.value, Container):
            earlier.value.live_links -= 1
    if surviving:
        container.slots[key] = _by_actor(surviving)
    forget_views(container, key)
