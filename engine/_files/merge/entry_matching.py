"""Find the entries that each part of a merged collection had in the three files.

The merge of the data gives plain values, which have lost their comments and spelling. To get those
back, members are matched to entries by name, and elements by identity or likeness.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

from draftwork._files.tree.syntax import SyntaxEntry, SyntaxNode
from draftwork._files.tree.value_tracking import align
from draftwork._matching.alignment import ABSENT
from draftwork._merging.merge import merge_snapshots
from draftwork._reparenting.scopes import ScopedId, has_scopes, rows_within, scoped_id
from draftwork._schema.schema import shape_of
from draftwork._schema.shape import Shape
from draftwork._values.equality import equal
from draftwork._values.frozen import FrozenList, Json
from draftwork._values.sides import BASE, OURS, THEIRS

_Indexes: TypeAlias = tuple[int, int, int]  # Of one element, in the base, ours and theirs.
_ORDERED_SET = {"x-key": "$self", "x-ordered": True}


class Versions(NamedTuple):
    """One entry in the three files. It is None in a file that lacks it."""

    base: SyntaxEntry | None
    ours: SyntaxEntry | None
    theirs: SyntaxEntry | None


class MatchedEntries(NamedTuple):
    """The entries for one merged collection.

    `kept` has the name or index of each part, in the order of the result. `dropped` has the other
    entries of the base that a side still has.
    """

    kept: list[tuple[str | int, Versions]]
    dropped: list[Versions]


def match_members(merged: dict[str, Json], lists: list[tuple[SyntaxEntry, ...]]) -> MatchedEntries:
    """`lists` has the entries of each file. The order of the members is merged too."""
    base, ours, theirs = ({str(entry.name): entry for entry in listed} for listed in lists)

    def versions(name: str) -> Versions:
        return Versions(base.get(name), ours.get(name), theirs.get(name))

    orders = (
        FrozenList(name for name in base if name in merged and name in ours and name in theirs),
        FrozenList(name for name in ours if name in merged),
        FrozenList(name for name in theirs if name in merged),
    )
    order, _ = merge_snapshots(orders, shape_of(_ORDERED_SET), "ours")
    names = dict.fromkeys([*order, *merged])
    dropped = [versions(name) for name in base if name not in merged]
    return MatchedEntries([(name, versions(name)) for name in names], _still_held(dropped))


def match_elements(
    merged: list[Json], lists: list[tuple[SyntaxEntry, ...]], shape: Shape
) -> MatchedEntries:
    """`lists` has the entries of each file. An entry of the base is used once at most."""
    values = [FrozenList(entry.node.value for entry in listed) for listed in lists]
    from_base = {side: align(values[BASE], values[side], shape) for side in (OURS, THEIRS)}
    to_merged = {side: align(values[side], merged, shape) for side in (OURS, THEIRS)}
    used: set[int] = set()

    def of_base(origin: int) -> _Indexes:
        return origin, from_base[OURS].targets[origin], from_base[THEIRS].targets[origin]

    def likeliest(index: int) -> _Indexes:
        """The sides may trace an element to different rows. One with just its value goes first."""
        on_side = {side: to_merged[side].origins[index] for side in (OURS, THEIRS)}
        on_side = {side: at for side, at in on_side.items() if at >= 0}
        added = {side: at for side, at in on_side.items() if from_base[side].origins[at] < 0}
        candidates = []
        for side, at in on_side.items():
            if side in added:
                indexes = ABSENT, added.get(OURS, ABSENT), added.get(THEIRS, ABSENT)
            else:
                indexes = of_base(from_base[side].origins[at])
            if indexes[BASE] in used:
                continue
            if equal(values[side][at], merged[index]):
                return indexes
            candidates.append(indexes)
        return candidates[0] if candidates else (ABSENT, ABSENT, ABSENT)

    def entries(indexes: _Indexes) -> Versions:
        pairs = zip(lists, indexes, strict=True)
        return Versions(*(listed[at] if at >= 0 else None for listed, at in pairs))

    kept: list[tuple[str | int, Versions]] = []
    for index in range(len(merged)):
        indexes = likeliest(index)
        if indexes[BASE] != ABSENT:
            used.add(indexes[BASE])
        kept.append((index, entries(indexes)))
    dropped = [entries(of_base(origin)) for origin in range(len(lists[BASE])) if origin not in used]
    return MatchedEntries(kept, _still_held(dropped))


class ScopedEntries:
    """The entries of the rows that may have changed parent."""

    def __init__(self, roots: Sequence[SyntaxNode | None], merged: Json, shape: Shape) -> None:
        self._entries = [dict(_scoped_entries(root, shape)) if root else {} for root in roots]
        self._merged = {row.id for row in rows_within(merged, shape)}

    def added_to(self, found: MatchedEntries, merged: list[Json], shape: Shape) -> MatchedEntries:
        """The matches of an array, with each such row matched wherever it was in each file."""
        if not self._merged:
            return found
        key, kept = shape.array_rule.key, []
        for index, versions in found.kept:
            if row := scoped_id(merged[int(index)], key):
                versions = Versions(*(entries.get(row) for entries in self._entries))
            kept.append((index, versions))
        dropped = [
            three
            for three in found.dropped
            if three.base and scoped_id(three.base.node.value, key) not in self._merged
        ]
        return MatchedEntries(kept, dropped)


def _scoped_entries(node: SyntaxNode, shape: Shape) -> Iterator[tuple[ScopedId, SyntaxEntry]]:
    if not has_scopes(shape):
        return
    shape = (shape.narrow(node.value).child(node.tag) if node.tag else shape).narrow(node.content)
    key = shape.array_rule.key if isinstance(node.content, list) else None
    for index, entry in enumerate(node.entries):
        if row := scoped_id(entry.node.value, key):
            yield row, entry
        yield from _scoped_entries(
            entry.node, shape.child(index if entry.name is None else entry.name)
        )


def _still_held(listed: list[Versions]) -> list[Versions]:
    return [versions for versions in listed if versions.ours or versions.theirs]
