"""The rows of arrays that share a scope, wherever in a document they are."""

from collections.abc import Callable, Hashable, Iterator
from typing import NamedTuple, TypeAlias

from draftwork._schema.rule import KeySpec
from draftwork._schema.shape import Shape
from draftwork._values.frozen import MISSING, FrozenDict, FrozenList, Json
from draftwork._values.places import Place, children_of

# The name of a scope, and the token of an identity in it.
ScopedId: TypeAlias = tuple[str, Hashable]


class Located(NamedTuple):
    """A row of a scope, with its own shape and its array's key."""

    id: ScopedId
    place: Place
    value: Json
    shape: Shape
    key: KeySpec


# Gives every scoped row of a document, which is costly and so only done when needed.
ScopedRows: TypeAlias = Callable[[], dict[ScopedId, Located]]


def has_scopes(shape: Shape) -> bool:
    return "scoped" in shape.marks_within


def scoped_id(row: Json, key: KeySpec | None) -> ScopedId | None:
    if key is None or key.scope is None or (identity := key.token(row)) is MISSING:
        return None
    return key.scope, identity


def rows_within(value: Json, shape: Shape, at: Place = ()) -> Iterator[Located]:
    """The scoped rows below a value, each before those within it."""
    if not has_scopes(shape) or not isinstance(value, dict | list):
        return
    shape = shape.narrow(value)
    key = shape.array_rule.key if isinstance(value, list) else None
    for segment, child in children_of(value):
        if isinstance(child, dict | list):
            below, place = shape.child(segment), (*at, segment)
            if key and (found := scoped_id(child, key)):
                yield Located(found, place, child, below, key)
            yield from rows_within(child, below, place)


def index_of(document: Json, shape: Shape) -> dict[ScopedId, Located]:
    """Every scoped row of a document. A snapshot remembers them."""
    known = getattr(document, "_scoped", None)
    if known is not None and known[0] is shape:
        return known[1]  # type: ignore[no-any-return]
    index = {row.id: row for row in rows_within(document, shape)}
    if index and isinstance(document, FrozenDict | FrozenList):
        document._scoped = shape, index
    return index


def rewritten(value: Json, shape: Shape, rewrite: Callable[[ScopedId, Json], Json]) -> Json:
    """A value with `rewrite(id, row)` for each scoped row below it. MISSING drops the row.

    Outer rows come first, and the rows within what `rewrite` gives are rewritten in turn.
    """
    if not has_scopes(shape) or not isinstance(value, dict | list):
        return value
    shape = shape.narrow(value)
    key = shape.array_rule.key if isinstance(value, list) else None
    parts, is_same = {}, True
    for segment, child in children_of(value):
        found = scoped_id(child, key)
        part = rewritten(rewrite(found, child) if found else child, shape.child(segment), rewrite)
        is_same &= part is child
        if part is not MISSING:
            parts[segment] = part
    if is_same:
        return value
    return FrozenDict(parts) if isinstance(value, dict) else FrozenList(parts.values())  # type: ignore[arg-type]
