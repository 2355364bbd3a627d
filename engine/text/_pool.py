"""The attribute pool, and the attribute strings (`*0*2`) that refer to it."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from draftwork._values.errors import InvalidValueError
from draftwork._values.frozen import is_index
from draftwork._values.places import preview
from draftwork._values.utf16 import sort_key
from draftwork.text._ops import base36

_MAX_NUMBER = 36**11


class AttributePool:
    """Numbers each (key, value) attribute, so that changesets can name it briefly.

    A changeset with attributes means something only with its pool, so store the two together.

    >>> from draftwork.text import AttributePool
    >>> pool = AttributePool()
    >>> pool.add("bold", "true"), pool.add("author", "ann"), pool.add("bold", "true")
    (0, 1, 0)
    >>> pool.get(1)
    ('author', 'ann')
    """

    def __init__(self) -> None:
        self._pairs: dict[int, tuple[str, str]] = {}
        self._numbers: dict[tuple[str, str], int] = {}
        self._next = 0

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "AttributePool":
        """The pool that `to_json`, or Etherpad's `toJsonable`, wrote.

        Raises:
            InvalidValueError: `data` is malformed.
        """
        listed = data.get("numToAttrib") if isinstance(data, Mapping) else None
        if not isinstance(listed, Mapping) or not is_index(data.get("nextNum")):
            raise InvalidValueError(f"a pool has 'numToAttrib' and 'nextNum', not {preview(data)}")
        pool = cls()
        pool._next = data["nextNum"]
        if pool._next > _MAX_NUMBER:
            raise InvalidValueError("the pool's 'nextNum' is too large to write in a changeset")
        for written, pair in listed.items():
            if not re.fullmatch("[0-9]{1,18}", str(written)) or int(written) >= pool._next:
                raise InvalidValueError(f"the pool's {preview(written)} is no number below nextNum")
            pool._pairs[int(written)] = as_pair(pair)
            pool._numbers[as_pair(pair)] = int(written)
        return pool

    def to_json(self) -> dict[str, Any]:
        """Plain JSON, as Etherpad has it: `{"numToAttrib": {"0": [key, value]}, "nextNum": 1}`."""
        listed = {str(number): list(pair) for number, pair in self._pairs.items()}
        return {"numToAttrib": listed, "nextNum": self._next}

    def add(self, key: str, value: str) -> int:
        """The number of an attribute, which joins the pool if it is new.

        Raises:
            InvalidValueError: The key or the value is no string.
        """
        pair = as_pair((key, value))
        if pair not in self._numbers:
            self._numbers[pair], self._pairs[self._next] = self._next, pair
            self._next += 1
        return self._numbers[pair]

    def get(self, number: int) -> tuple[str, str] | None:
        """The key and value of the attribute with this number, or None if there is none."""
        return self._pairs.get(number)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, AttributePool) and self.to_json() == other.to_json()

    def __repr__(self) -> str:
        return f"AttributePool.from_json({self.to_json()!r})"


def as_pair(pair: object) -> tuple[str, str]:
    if isinstance(pair, list | tuple) and len(pair) == 2 and all(isinstance(s, str) for s in pair):
        return pair[0], pair[1]
    raise InvalidValueError(f"an attribute is a key and a value, both strings: {preview(pair)}")


def numbers_in(attribs: str) -> list[int]:
    return [int(number, 36) for number in attribs.split("*")[1:]]


def spell(numbers: Iterable[int]) -> str:
    return "".join(f"*{base36(number)}" for number in numbers)


def spell_sorted(by_key: Mapping[str, int]) -> str:
    return spell(by_key[key] for key in sorted(by_key, key=sort_key))


def attributes_in(attribs: str, pool: AttributePool | None) -> list[tuple[str, str, int]]:
    """The key, value and number of each attribute."""
    found = []
    for number in numbers_in(attribs):
        pair = None if pool is None else pool.get(number)
        if pair is None:
            raise InvalidValueError(
                f"attribute *{base36(number)} is in no pool; pass the pool that it was written with"
            )
        found.append((*pair, number))
    return found


def overlay(under: str, over: str, pool: AttributePool | None, *, on_text: bool) -> str:
    """Apply updates to attributes. On text a removal happens; on a keep it is still to come."""
    if not over or not (under or on_text):
        return over or under
    by_key = {key: number for key, _, number in attributes_in(under, pool)}
    for key, value, number in attributes_in(over, pool):
        by_key[key] = number
        if on_text and not value:
            del by_key[key]
    return spell_sorted(by_key)


def moved(attribs: str, source: AttributePool, target: AttributePool) -> str:
    """The same attributes in another pool. As in Etherpad, an unknown number is dropped."""
    pairs = map(source.get, numbers_in(attribs))
    return spell(target.add(*pair) for pair in pairs if pair is not None)
