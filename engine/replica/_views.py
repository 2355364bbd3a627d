"""Read the objects as JSON.

An object has two views. The *plain* one is what the ops alone give. The *shown* one also obeys the
schema: if two actors each added a row with the key 7, the plain list has both and the shown list
one. An object keeps its views until it changes, so snapshots share all that did not.
"""

from collections.abc import Hashable, Iterator
from itertools import chain
from operator import is_
from typing import Any

from draftwork._matching.by_key import has_distinct_identities
from draftwork._matching.sameness import is_derived, is_same
from draftwork._schema.secrets import redact
from draftwork._schema.shape import Shape
from draftwork._values.errors import LimitError
from draftwork._values.frozen import MAX_DEPTH, MISSING, FrozenDict, FrozenList, Json, thaw
from draftwork._values.places import Place
from draftwork.replica._change import Clock
from draftwork.replica._containers import Container, Joined, MapOrList, ShownSlot
from draftwork.replica._listing import Listing, Plain
from draftwork.replica._objects import Objects

_FREE_VALUES = 1_000_000


def lists_in(held: MapOrList) -> list[Container]:
    return held.lists if isinstance(held, Joined) else [held]


def _slots(held: MapOrList) -> list[ShownSlot]:
    _plain(held, 0)
    if isinstance(held, Joined):
        return [entry for part in held.lists for entry in part.listing.entries]
    return list(held.listing.entries)


def document(objects: Objects, shape: Shape) -> Json:
    objects.settle()
    # An object may be linked from many places, so a few ops could spell a vast document.
    if _plain(objects.root, 0).size > _FREE_VALUES + objects.op_count:
        raise LimitError(f"links may repeat at most {_FREE_VALUES:,} values")
    return shown(objects.root, shape)


def narrowed(container: MapOrList, shape: Shape) -> Shape:
    return shape.narrow(_plain(container, 0).value)


def shown(value: Any, shape: Shape) -> Json:
    """A slot's value as the document has it: with no identity twice."""
    if not isinstance(value, MapOrList):
        return value
    plain = _plain(value, 0).value
    if "keyed" not in shape.marks_within:
        return plain
    if shape not in value.views:
        here = shape.narrow(plain)
        value.views[shape] = (
            plain if _is_still_plain(value, here) else _without_duplicates(value, here)
        )
        if value.views[shape] is plain and isinstance(value, Container) and not here.is_tuple:
            value.listing.unchecked[here] = set()
    return value.views[shape]


def _is_still_plain(held: MapOrList, shape: Shape) -> bool:
    """Whether it was last shown as it is, and what has changed since is too."""
    if (
        isinstance(held, Joined)
        or shape not in held.listing.unchecked
        or _has_duplicates(held, shape)
    ):
        return False
    listing: Listing = held.listing
    changed = filter(None, map(listing.by_key.get, listing.unchecked[shape]))
    return all(
        shown(entry.value, shape.child(0 if held.is_list else entry.key)) is plain.value
        for entry, plain in changed
    )


def _without_duplicates(held: MapOrList, shape: Shape) -> Json:
    plain, listed = _plain(held, 0).value, entries(held, shape)
    segments = [index if held.is_list else entry.key for index, entry in enumerate(listed)]
    parts = [shown(e.value, shape.child(s)) for s, e in zip(segments, listed, strict=True)]
    if len(parts) == len(plain) and all(map(is_, parts, map(plain.__getitem__, segments))):
        return plain
    if held.is_list:
        return FrozenList(parts)
    return FrozenDict(zip(map(str, segments), parts, strict=True))


def _has_duplicates(held: MapOrList, shape: Shape) -> bool:
    """Whether two rows may have one identity."""
    key = shape.array_rule.key if held.is_list else None
    return key is not None and not has_distinct_identities(_plain(held, 0).value, key)


def entries(container: MapOrList, shape: Shape) -> list[ShownSlot]:
    """Of rows with one identity, the greatest actor's is shown. In a set, the first is."""
    listed = _slots(container)
    key = shape.array_rule.key if container.is_list else None
    if key is None or not _has_duplicates(container, shape):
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
            listed[winner] = listed[winner]._replace(duplicates=tuple(listed[i] for i in indexes))
    return [entry for index, entry in enumerate(listed) if index not in hidden]


def conflicts(container: MapOrList, shape: Shape, at: Place = ()) -> Iterator[dict[str, Json]]:
    shape = narrowed(container, shape)
    listed = entries(container, shape)
    segments = enumerate(listed) if container.is_list else sorted((e.key, e) for e in listed)
    for segment, entry in segments:
        below = shape.child(segment)
        if lost := _lost_values(entry, below):
            losers = {
                actor: thaw(redact(shown(value, below), below)) for actor, value in lost.items()
            }
            yield {"path": [*at, segment], "losers": losers}
        if isinstance(entry.value, MapOrList):
            yield from conflicts(entry.value, below, (*at, segment))


def _lost_values(entry: ShownSlot, shape: Shape) -> dict[str, Any]:
    """By actor, what was written concurrently with the value of a slot, and is not shown."""
    if is_derived(shape):
        return {}

    def is_alike(value: Any) -> bool:
        return is_same(shown(value, shape), shown(entry.value, shape), shape)

    lost = {loser.actor: loser.value for loser in entry.losers}
    if "alike" in shape.marks_within:
        lost = {actor: value for actor, value in lost.items() if not is_alike(value)}
    for duplicate in entry.duplicates:
        if not is_alike(duplicate.value):
            lost[duplicate.writes[0].actor] = duplicate.value
    for replaced, clock in (write.replaces for write in entry.writes if write.replaces):
        lost.update(dict.fromkeys(sorted(_editors_since(replaced, clock)), replaced))
    return lost


def _editors_since(container: Container, clock: Clock) -> set[str]:
    """The actors who edited within an object, unknown to a change with this clock."""
    found = {actor for actor, last in container.edited_by.items() if clock.get(actor, 0) < last}
    for entry in container.visible():
        if isinstance(entry.writes[0].value, Container):
            found |= _editors_since(entry.writes[0].value, clock)
    return found


def _plain(container: MapOrList, level: int) -> Plain:
    view: Plain | None = container.views.get(None)
    if view is None and level < MAX_DEPTH:
        if isinstance(container, Container):
            view = Listing.of(container, lambda entry: _of_entry(entry, level + 1)).plain()
        else:
            parts = [_plain(part, level) for part in container.lists]
            rows = FrozenList(chain.from_iterable(part.value for part in parts))
            view = Plain(rows, max(p.depth for p in parts), 1 + sum(p.size - 1 for p in parts))
        container.views[None] = view
    if view is None or level + view.depth > MAX_DEPTH:
        raise LimitError(f"the changes nest objects more than {MAX_DEPTH} levels deep")
    return view


def _of_entry(entry: ShownSlot, level: int) -> Plain:
    value = entry.value
    plain = _plain(value, level) if isinstance(value, MapOrList) else Plain(value, 0, 1)
    # A loser is not shown here, but conflicts() will write it out.
    losers = [_plain(one, level).size for one in _unshown(entry) if isinstance(one, Container)]
    return plain._replace(size=plain.size + sum(losers)) if losers else plain


def _unshown(entry: ShownSlot) -> list[Any]:
    if len(entry.writes) == 1 and entry.writes[0].replaces is None:
        return []
    replaced = [write.replaces[0] for write in entry.writes if write.replaces]
    return [loser.value for loser in entry.losers] + replaced
