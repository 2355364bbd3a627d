"""Read the objects as JSON. Each keeps its views until it changes, so snapshots share the rest."""

from collections.abc import Hashable, Iterator
from operator import is_
from typing import Any, NamedTuple, TypeAlias

from draftwork._rules.secrets import redact
from draftwork._rules.shape import Shape
from draftwork._values.equality import equal
from draftwork._values.errors import LimitError
from draftwork._values.frozen import MAX_DEPTH, MISSING, FrozenDict, FrozenList, Json, thaw
from draftwork._values.places import Place
from draftwork.replica._change import Clock
from draftwork.replica._containers import Container, Write
from draftwork.replica._objects import Objects

_FREE_VALUES = 1_000_000


class Plain(NamedTuple):
    """An object as the ops alone give it, its depth, and its count of values."""

    value: Json
    depth: int
    size: int


class Joined:
    """Keyed lists that were made concurrently for one member, shown as one."""

    is_list = True

    def __init__(self, lists: list[Container]) -> None:
        self.lists = lists
        self.views: dict[object, Any] = {}


Held: TypeAlias = Container | Joined


class Entry(NamedTuple):
    """A shown slot. `twins` are hidden elements with its identity, from concurrent changes."""

    container: Container
    key: str
    writes: list[Write]
    twins: "tuple[Entry, ...]" = ()

    @property
    def value(self) -> Any:
        """A scalar, or what is `Held` here."""
        if len(self.writes) > 1 and all(write.joins for write in self.writes):
            return Joined([write.value for write in reversed(self.writes)])
        return self.writes[0].value

    @property
    def losers(self) -> list[Write]:
        return [] if isinstance(self.value, Joined) else self.writes[1:]


def lists_in(held: Held) -> list[Container]:
    return held.lists if isinstance(held, Joined) else [held]


def _slots(held: Held) -> list[Entry]:
    return [Entry(part, key, writes) for part in lists_in(held) for key, writes in part.visible()]


def document(objects: Objects, shape: Shape) -> Json:
    objects.settle()
    # An object may be linked from many places, so a few ops could spell a vast document.
    if _plain(objects.root, 0).size > _FREE_VALUES + objects.op_count:
        raise LimitError(f"links may repeat at most {_FREE_VALUES:,} values")
    return shown(objects.root, shape)


def narrowed(container: Held, shape: Shape) -> Shape:
    return shape.narrow(_plain(container, 0).value)


def shown(value: Any, shape: Shape) -> Json:
    """A slot's value as the document has it: with no identity twice."""
    if not isinstance(value, Held):
        return value
    plain = _plain(value, 0).value
    if shape.is_empty:
        return plain
    if shape not in value.views:
        here = shape.narrow(plain)
        listed = entries(value, here)
        segments = [index if value.is_list else entry.key for index, entry in enumerate(listed)]
        parts = [shown(e.value, here.child(s)) for s, e in zip(segments, listed, strict=True)]
        same = len(parts) == len(plain) and all(map(is_, parts, map(plain.__getitem__, segments)))
        value.views[shape] = plain if same else _assemble(value, segments, parts)
    return value.views[shape]


def entries(container: Held, shape: Shape) -> list[Entry]:
    """Of rows with one identity, the greatest actor's is shown. In a set, the first is."""
    listed = _slots(container)
    key = shape.array_rule.key if container.is_list else None
    if key is None:
        return listed
    rivals: dict[Hashable, list[int]] = {}
    for index, identity in enumerate(map(key.token, _plain(container, 0).value)):
        rivals.setdefault(identity, []).append(index)
    rivals.pop(MISSING, None)
    hidden = set()
    for indexes in rivals.values():
        if len(indexes) > 1:
            actors = ["" if key.is_set else listed[index].writes[0].actor for index in indexes]
            winner = indexes[actors.index(max(actors))]
            indexes.remove(winner)
            hidden.update(indexes)
            listed[winner] = listed[winner]._replace(twins=tuple(listed[i] for i in indexes))
    return [entry for index, entry in enumerate(listed) if index not in hidden]


def conflicts(container: Held, shape: Shape, at: Place = ()) -> Iterator[dict[str, Json]]:
    shape = narrowed(container, shape)
    listed = entries(container, shape)
    segments = enumerate(listed) if container.is_list else sorted((e.key, e) for e in listed)
    for segment, entry in segments:
        below = shape.child(segment)
        lost = {loser.actor: loser.value for loser in entry.losers}
        for twin in entry.twins:
            if not equal(shown(twin.value, below), shown(entry.value, below)):
                lost[twin.writes[0].actor] = twin.value
        for replaced, clock in (write.replaces for write in entry.writes if write.replaces):
            lost.update(dict.fromkeys(sorted(_editors_since(replaced, clock)), replaced))
        if lost:
            losers = {
                actor: thaw(redact(shown(value, below), below)) for actor, value in lost.items()
            }
            yield {"path": [*at, segment], "losers": losers}
        if isinstance(entry.value, Held):
            yield from conflicts(entry.value, below, (*at, segment))


def _editors_since(container: Container, clock: Clock) -> set[str]:
    """The actors who edited within an object, unknown to a change with this clock."""
    found = {actor for actor, last in container.edited_by.items() if clock.get(actor, 0) < last}
    for _, writes in container.visible():
        if isinstance(writes[0].value, Container):
            found |= _editors_since(writes[0].value, clock)
    return found


def _plain(container: Held, level: int) -> Plain:
    view: Plain | None = container.views.get(None)
    if view is None and level < MAX_DEPTH:
        keys, parts, depth, size = [], [], 0, 1
        for joined in container.lists if isinstance(container, Joined) else ():
            _plain(joined, level)  # Only a list that has a view tells its parents of a change.
        for entry in _slots(container):
            part, inner_size = entry.value, 1
            if isinstance(part, Held):
                part, inner_depth, inner_size = _plain(part, level + 1)
                depth = max(depth, inner_depth)
            # A loser is not shown here, but conflicts() will write it out.
            for loser in _unshown(entry):
                if isinstance(loser, Container):
                    inner_size += _plain(loser, level + 1).size
            keys.append(entry.key)
            parts.append(part)
            size += inner_size
        view = container.views[None] = Plain(_assemble(container, keys, parts), depth + 1, size)
    if view is None or level + view.depth > MAX_DEPTH:
        raise LimitError(f"the changes nest objects more than {MAX_DEPTH} levels deep")
    return view


def _unshown(entry: Entry) -> list[Any]:
    if len(entry.writes) == 1 and entry.writes[0].replaces is None:
        return []
    replaced = [write.replaces[0] for write in entry.writes if write.replaces]
    return [loser.value for loser in entry.losers] + replaced


def _assemble(container: Held, keys: Any, parts: list[Json]) -> Json:
    return FrozenList(parts) if container.is_list else FrozenDict(zip(keys, parts, strict=True))
