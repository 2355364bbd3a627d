"""Guess the rules of arrays from the documents themselves."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from draftwork._schema.rule import NAMING_MEMBERS
from draftwork._schema.shape import Shape
from draftwork._values.equality import equal
from draftwork._values.errors import SchemaError
from draftwork._values.frozen import Json
from draftwork._values.places import Place, children_of

_CONTAINERS = (dict, list)  # `dict | list` would be built anew for each value.


class Guess(NamedTuple):
    """The rule of the arrays at a place, in which each index is 0. No `key` means a sequence."""

    place: Place
    key: str | None
    arrays: list[list[Json]]
    is_ordered: bool = True


def guess_rules(
    documents: Iterable[Json], shape: Shape, *, skips_equal: bool = False
) -> list[Guess]:
    """A rule for each place at which the documents have arrays, and `shape` has none.

    `skips_equal` is for a diff of two documents, which needs no rules in a member that is equal in
    both. It stops at arrays, since it is not yet known which of their elements belong together.
    """
    return list(_guesses([(document, shape) for document in documents], (), skips_equal))


def schema_of(guesses: Iterable[Guess]) -> dict[str, Any]:
    schema: dict[str, Any] = {}
    for place, key, _, is_ordered in guesses:
        node = schema
        for segment in place:
            if isinstance(segment, str):
                node = node.setdefault("properties", {}).setdefault(segment, {})
            else:
                node = node.setdefault("items", {})
        node |= {"x-sequence": True} if key is None else {"x-key": key, "x-ordered": is_ordered}
    return schema


def _guesses(found: list[tuple[Json, Shape]], place: Place, skips_equal: bool) -> Iterator[Guess]:
    if skips_equal and len(found) == 2 and equal(found[0][0], found[1][0]):
        return
    found = [(value, shape.narrow(value)) for value, shape in found]
    arrays = [(value, shape) for value, shape in found if isinstance(value, list)]
    if arrays and not any(_has_rule(shape) for _, shape in arrays):
        listed = [array for array, _ in arrays]
        keys = (name for name in NAMING_MEMBERS if all(_names_each(*a, name) for a in arrays))
        key, is_bag = next(keys, None) if any(listed) else None, arrays[0][1].array_rule.bag
        if key or not is_bag:
            yield Guess(place, key, listed, not is_bag)
    below: dict[str | int, list[tuple[Json, Shape]]] = {}
    for value, shape in found:
        for segment, child in children_of(value) if isinstance(value, _CONTAINERS) else ():
            if isinstance(child, _CONTAINERS):
                general = segment if isinstance(segment, str) else 0
                below.setdefault(general, []).append((child, shape.child(segment)))
    for general, children in below.items():
        yield from _guesses(children, (*place, general), skips_equal and general != 0)


def _has_rule(shape: Shape) -> bool:
    """A bag that only has its `order` from above may still have rows that a key would name."""
    try:
        rule = shape.array_rule
        is_stated_bag = rule.bag and any(n.alike and not n.is_inherited for n in shape.nodes)
        return bool(rule.key) or rule.sequence or is_stated_bag or shape.is_tuple or shape.is_atomic
    except SchemaError:
        return True


def _names_each(rows: list[Json], shape: Shape, member: str) -> bool:
    names = [row.get(member) if isinstance(row, dict) else None for row in rows]
    below = shape.child(0).child(member)
    if "managed" in below.marks or not all(type(name) in (str, int, float) for name in names):
        return False
    return len(set(map(below.likeness.normal, names))) == len(rows)
