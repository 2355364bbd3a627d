"""What a map or a list shows, kept up to date slot by slot.

This is a cache. With it, a change to one row of a long list reads that row again, and not them all.
"""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from draftwork._values.frozen import FrozenDict, FrozenList, Json
from draftwork.replica._containers import Container, ShownSlot

# Finding a slot's position is a quick scan, so past this many, one slow pass is cheaper.
_MAX_UPDATED = 64


class Plain(NamedTuple):
    """An object as the ops alone give it, its depth, and its count of values."""

    value: Json
    depth: int
    size: int


class Listing:
    """The shown `entries` of a container and their `values`, in order.

    `unchecked` has, for each shape under which all was shown as it is, the keys that changed since.
    """

    def __init__(self, container: Container) -> None:
        self._container = container
        self.entries: list[ShownSlot] = []
        self.by_key: dict[str, tuple[ShownSlot, Plain]] = {}
        self.unchecked: dict[object, set[str]] = {}
        self._keys: list[str] = []
        self._values: list[Json] = []
        self._depths: Counter[int] = Counter()
        self._size = 1

    @classmethod
    def of(cls, container: Container, read: Callable[[ShownSlot], Plain]) -> "Listing":
        """The container's listing, after reading the entries that have changed."""
        listing: Listing | None = container.listing
        if listing is None or len(container.touched) > _MAX_UPDATED:
            listing = cls(container)
            for position, entry in enumerate(container.visible()):
                listing._insert(position, entry, read(entry))
        else:
            for slot in container.touched:
                listing._update(container.place_of(slot), read)
        container.listing, container.touched = listing, set()
        return listing

    def plain(self) -> Plain:
        if self._container.is_list:
            value: Json = FrozenList(self._values)
        else:
            value = FrozenDict(zip(self._keys, self._values, strict=True))
        return Plain(value, 1 + max(+self._depths, default=0), self._size)

    def _update(self, key: str, read: Callable[[ShownSlot], Plain]) -> None:
        position = self._remove(key) if key in self.by_key else None
        if entry := self._container.entry_at(key):
            self._insert(self._position(key) if position is None else position, entry, read(entry))
            for keys in self.unchecked.values():
                keys.add(key)

    def _position(self, key: str) -> int:
        """Where a key goes that is not shown yet."""
        container = self._container
        if not container.is_list:
            return bisect_left(self._keys, container.ranks[key], key=container.ranks.__getitem__)
        following = container.successors[key]
        while following is not None and following not in self.by_key:
            following = container.successors[following]
        return len(self._keys) if following is None else self._keys.index(following)

    def _insert(self, position: int, entry: ShownSlot, plain: Plain) -> None:
        self._keys.insert(position, entry.key)
        self.entries.insert(position, entry)
        self._values.insert(position, plain.value)
        self.by_key[entry.key] = entry, plain
        self._depths[plain.depth] += 1
        self._size += plain.size

    def _remove(self, key: str) -> int:
        position, (_, plain) = self._keys.index(key), self.by_key.pop(key)
        del self._keys[position], self.entries[position], self._values[position]
        self._depths[plain.depth] -= 1
        self._size -= plain.size
        return position
