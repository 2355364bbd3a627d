"""Read the objects as JSON. Each keeps its views until it changes, so snapshots share the rest."""

from collections.abc import Hashable, Iterator
from operator import is_
from typing import Any, NamedTuple

from draftwork._values.equality import equal
from draftwork._values.errors import LimitError
from draftwork._values.frozen import MAX_DEPTH, MISSING, FrozenDict, FrozenList, Json, thaw
from draftwork._values.places import Segments
from draftwork.replica._objects import Container, Objects, Write
from draftwork.schema._shape import Shape

_FREE_VALUES = 1_000_000


class Plain(NamedTuple):
    """An object as the ops alone give it, its depth, and its count of values."""

    value: Json
    depth: int
    size: int


class Entry(NamedTuple):
    """A shown slot. `twins` are hidden elements with its identity, from concurrent changes."""

    key: str
    writes: list[Write]
    twins: "tuple[Entry, ...]" = ()


def document(objects: Objects, shape: Shape) -> Json:
    # An object may be linked from many places, so a few ops could spell a vast document.
    if _plain(objects.root, 0).size > _FREE_VALUES + objects.op_count:
        raise LimitError(f"links may repeat at most {_FREE_VALUES:,} values")
    return shown(objects.root, shape)


def narrowed(container: Container, shape: Shape) -> Shape:
    return shape.narrow(_plain(container, 0).value)


def shown(value: Any, shape: Shape) -> Json:
    """A slot's value as the document has it: with no identity twice."""
    if not isinstance(value, Container):
        return value
    plain = _plain(value, 0).value
    if shape.is_empty:
        return plain
    if shape not in value.views:
        here = shape.narrow(plain)
        listed = entries(value, here)
        steps = [index if value.is_list else entry.key for index, entry in enumerate(listed)]
        parts = [
            shown(e.writes[0].value, here.child(s)) for s, e in zip(steps, listed, strict=True)
        ]
        same = len(parts) == len(plain) and all(map(is_, parts, map(plain.__getitem__, steps)))
        value.views[shape] = plain if same else _assemble(value, steps, parts)
    return value.views[shape]


def entries(container: Container, shape: Shape) -> list[Entry]:
    """Of rows with one identity, the greatest actor's is shown. In a set, the first is."""
    listed = [Entry(key, writes) for key, writes in container.visible()]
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


def conflicts(container: Container, shape: Shape, at: Segments = ()) -> Iterator[dict[str, Json]]:
    shape = narrowed(container, shape)
    listed = entries(container, shape)
    steps = enumerate(listed) if container.is_list else sorted((e.key, e) for e in listed)
    for step, entry in steps:
        (winner, *losers), below = entry.writes, shape.child(step)
        for twin in entry.twins:
            if not equal(shown(twin.writes[0].value, below), shown(winner.value, below)):
                losers.append(twin.writes[0])
        if losers:
            lost = {loser.actor: thaw(shown(loser.value, below)) for loser in losers}
            yield {"path": [*at, step], "losers": lost}
        if isinstance(winner.value, Container):
            yield from conflicts(winner.value, below, (*at, step))


def _plain(container: Container, level: int) -> Plain:
    view: Plain | None = container.views.get(None)
    if view is None and level < MAX_DEPTH:
        keys, parts, depth, size = [], [], 0, 1
        for key, writes in container.visible():
            part, inner_size = writes[0].value, 1
            if isinstance(part, Container):
                part, inner_depth, inner_size = _plain(part, level + 1)
                depth = max(depth, inner_depth)
            # A loser is not shown here, but conflicts() will write it out.
            for loser in writes[1:]:
                if isinstance(loser.value, Container):
                    inner_size += _plain(loser.value, level + 1).size
            keys.append(key)
            parts.append(part)
            size += inner_size
        view = container.views[None] = Plain(_assemble(container, keys, parts), depth + 1, size)
    if view is None or level + view.depth > MAX_DEPTH:
        raise LimitError(f"the changes nest objects more than {MAX_DEPTH} levels deep")
    return view


def _assemble(container: Container, keys: Any, parts: list[Json]) -> Json:
    return FrozenList(parts) if container.is_list else FrozenDict(zip(keys, parts, strict=True))
