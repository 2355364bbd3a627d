"""Run the ops of changes on the maps and lists that they build."""

from draftwork._values.errors import InvalidValueError, LimitError
from draftwork._values.frozen import Json
from draftwork._values.places import preview
from draftwork.replica._change import HEAD, ROOT, Clock, Name, describe, name_of
from draftwork.replica._containers import Container, Home, Write, forget_views
from draftwork.replica._reparenting import Travel, settle_homes

_MAX_ANCESTORS = 10_000


class Objects:
    """Runs changes that are ready. After an error it is no longer to be trusted."""

    def __init__(self) -> None:
        self.root = Container(ROOT, False, ("", 0))
        self.op_count = 0
        self._by_id = {ROOT: self.root}
        self._travels: list[Travel] = []
        self._homes_are_settled = True

    def settle(self) -> None:
        """Decide where the rows that changed parent are. Call it before reading."""
        if self._travels and not self._homes_are_settled:
            settle_homes(self._travels)
        self._homes_are_settled = True

    def run(self, change: Json) -> None:
        name, clock = name_of(change), change["clock"]
        self._homes_are_settled = False
        age = sum(clock.values())
        for number, op in enumerate(change["ops"]):
            try:
                self._run(op, name, clock, (age, name[0], number))
            except InvalidValueError as error:
                raise InvalidValueError(f"op {number} of {describe(name)}: {error}") from None
        self.op_count += len(change["ops"])

    def _run(self, op: Json, name: Name, clock: Clock, rank: tuple[int, str, int]) -> None:
        action = op["action"]
        if action in ("makeMap", "makeList"):
            if op["obj"] in self._by_id:
                raise InvalidValueError(f"the object {preview(op['obj'])} is made twice")
            self._by_id[op["obj"]] = Container(op["obj"], action == "makeList", name)
            return
        container, key = self._seen_object(op["obj"], clock), op["key"]
        container.edited_by[name[0]] = name[1]
        if container.is_list:
            if key != HEAD or action != "ins":
                _require_seen(container, key, clock)
        elif action == "ins":
            raise InvalidValueError(f"{preview(op['obj'])} is a map, and takes no 'ins'")
        else:
            if rank < container.ranks.get(key, rank):
                forget_views(container)
            container.ranks[key] = min(container.ranks.get(key, rank), rank)
        if action == "ins":
            if "from" in op:
                _require_seen(container, op["from"], clock)
            element = _insert(container, key, op["elem"], name)
            if "from" in op:
                _move(container, op["from"], Write(*name, element), clock)
            return
        if container.is_list and op.get("moved") is True:
            return  # It spells out a move for readers that do not know "from".
        key = container.slot_at.get(key, key)
        value = op.get("value")
        if action == "link":
            value = self._seen_object(value, clock)
            if container.is_list and op.get("travels") is True:
                self._travel(Travel(rank, value, Home(container, key)))
            else:
                _adopt(container, value)
                value.links.add(Home(container, key))
                if value.first_home is None:
                    value.first_home = value.home = Home(container, key)
        for object_id in op.get("deletes", ()):
            deleted = self._seen_object(object_id, clock)
            deleted.is_deleted = True
            for host in deleted.parents | deleted.hosts:
                forget_views(host)
        joins = op.get("joins") is True and isinstance(value, Container) and value.is_list
        edits = op.get("edits") is True and container.is_list
        replaces = (self._seen_object(op["replaces"], clock), clock) if "replaces" in op else None
        write = None if action == "del" else Write(*name, value, joins, replaces, edits)
        if write is None and container.is_list:
            container.deletes.setdefault(key, []).append(Write(*name, None))
        _write(container, key, write, clock)

    def _travel(self, travel: Travel) -> None:
        if travel.row.first_home is None:
            raise InvalidValueError(f"{preview(travel.row.id)} cannot move, as it was never linked")
        travel.row.hosts.add(travel.home.container)
        for parent in travel.row.parents:  # From now on, they show it only while it is at home.
            forget_views(parent)
        self._travels.append(travel)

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


def _insert(container: Container, after: str, elem: int, name: Name) -> str:
    """An element outranks the one it follows, so skipping the greater ones skips their children."""
    element, rank = f"{name[0]}:{elem}", (elem, *name)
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
