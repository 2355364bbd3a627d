"""The maps and lists that ops build, with every write that still stands."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from draftwork._values.errors import InvalidValueError, LimitError
from draftwork._values.frozen import Json
from draftwork._values.places import preview
from draftwork.replica._change import HEAD, ROOT, Clock, Name, describe, name_of

_MAX_ANCESTORS = 10_000


class Write(NamedTuple):
    """A surviving `set` or `link`. For a link, `value` is the `Container`."""

    actor: str
    number: int
    value: Any


class Container:
    """A map or a list. A slot is a map's key or a list's element id; its first write wins."""

    def __init__(self, object_id: str, is_list: bool, made_by: Name) -> None:
        self.id, self.is_list, self.made_by = object_id, is_list, made_by
        self.slots: dict[str, list[Write]] = {}
        # What orders the slots alike on every replica. An element's is (elem, actor, number).
        self.ranks: dict[str, tuple[int, str, int]] = {HEAD: (0, "", 0)} if is_list else {}
        self.successors: dict[str, str | None] = {HEAD: None}
        self.max_elem = 0
        self.parents: set[Container] = set()  # All that ever linked to it.
        self.has_children = False
        self.live_links = 0
        self.views: dict[object, Any] = {}

    def visible(self) -> Iterator[tuple[str, list[Write]]]:
        """The slots that hold a value, in order."""
        if not self.is_list:
            yield from sorted(self.slots.items(), key=lambda slot: self.ranks[slot[0]])
            return
        element = self.successors[HEAD]
        while element is not None:
            if element in self.slots:
                yield element, self.slots[element]
            element = self.successors[element]


class Objects:
    """Runs changes that are ready. After an error it is no longer to be trusted."""

    def __init__(self) -> None:
        self.root = Container(ROOT, False, ("", 0))
        self.op_count = 0
        self._by_id = {ROOT: self.root}

    def run(self, change: Json) -> None:
        name, clock = name_of(change), change["clock"]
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
        if container.is_list:
            _, actor, number = container.ranks.get(key, (0, "", -1))
            if not 0 <= number <= clock.get(actor, 0) or (key == HEAD and action != "ins"):
                raise InvalidValueError(f"no change that it saw made the element {preview(key)}")
        elif action == "ins":
            raise InvalidValueError(f"{preview(op['obj'])} is a map, and takes no 'ins'")
        else:
            container.ranks[key] = min(container.ranks.get(key, rank), rank)
        if action == "ins":
            _insert(container, key, op["elem"], name)
            return
        value = op.get("value")
        if action == "link":
            value = self._seen_object(value, clock)
            _adopt(container, value)
        _write(container, key, None if action == "del" else Write(*name, value), clock)

    def _seen_object(self, object_id: str, clock: Clock) -> Container:
        # What the change did not see may not have reached another replica yet.
        container = self._by_id.get(object_id)
        if container is None or clock.get(container.made_by[0], 0) < container.made_by[1]:
            raise InvalidValueError(f"no change that it saw made the object {preview(object_id)}")
        return container


def _insert(container: Container, after: str, elem: int, name: Name) -> None:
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
    for earlier in container.slots.pop(key, ()):
        if clock.get(earlier.actor, 0) < earlier.number:
            surviving.append(earlier)
        elif isinstance(earlier.value, Container):
            earlier.value.live_links -= 1
    if surviving:
        container.slots[key] = sorted(surviving, key=lambda w: w.actor, reverse=True)
    stale = [container]
    while stale:
        if (changed := stale.pop()).views:
            changed.views.clear()
            stale += changed.parents
