"""The order of an object's members during a run of edits, each of which would else cost a pass."""

from bisect import bisect_left, insort
from itertools import count

from draftwork._values.frozen import FrozenDict, Json


class MemberOrder:
    """Edits a copy that nobody has seen yet. Until `settle`, an inserted member stands last."""

    def __init__(self, members: FrozenDict) -> None:
        self._members = members
        self._names: list[str] | None = None  # The true order, where it is not the object's own.
        # Each member's number in the order of arrival, and the numbers of those that have left.
        self._numbers: dict[str, int] = {}
        self._gone: list[int] = []

    def position(self, name: str) -> int:
        self.settle()
        if name not in self._numbers:
            self._numbers, self._gone = dict(zip(self._members, count())), []
        number = self._numbers[name]
        return number - bisect_left(self._gone, number)

    def remove(self, name: str, position: int) -> None:
        dict.__delitem__(self._members, name)
        if self._names is not None:
            is_as_stated = self._names[position : position + 1] == [name]
            del self._names[position if is_as_stated else self._names.index(name)]
        elif name in self._numbers:
            insort(self._gone, self._numbers.pop(name))

    def insert(self, name: str, value: Json, position: int) -> None:
        if self._names is None and position < len(self._members):
            self._names, self._numbers = list(self._members), {}
        if self._names is not None:
            self._names[position:position] = [name]  # Faster than `insert`.
        elif self._numbers:
            self._numbers[name] = len(self._numbers) + len(self._gone)
        dict.__setitem__(self._members, name, value)

    def settle(self) -> None:
        if self._names is not None:
            ordered = {name: self._members[name] for name in self._names}
            dict.clear(self._members)
            dict.update(self._members, ordered)
            self._names = None
