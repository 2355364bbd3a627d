"""Which entry of each of three files a part of their merged value is."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from draftwork._files.tree.syntax import SyntaxEntry, SyntaxNode
from draftwork._files.tree.value_tracking import align
from draftwork._matching.alignment import ABSENT
from draftwork._merging.merge import merge_snapshots
from draftwork._reparenting.scopes import ScopedId, has_scopes, rows_within, scoped_id
from draftwork._schema.schema import shape_of
from draftwork._schema.shape import Shape
from draftwork._values.equality import equal
from draftwork._values.frozen import FrozenList, Json

_ORDERED_SET = {"x-key": "$self", "x-ordered": True}


class Versions(NamedTuple):
    base: SyntaxEntry | None
    ours: SyntaxEntry | None
    theirs: SyntaxEntry | None


class MatchedEntries(NamedTuple):
    """`kept` has each part's segment, in the order of the result. `dropped` has the other entries
    of the base that a side still has."""

    kept: list[tuple[str | int, Versions]]
    dropped: list[Versions]


def match_members(merged: dict[str, Json], lists: list[tuple[SyntaxEntry, ...]]) -> MatchedEntries:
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
    base, ours, theirs = (FrozenList(entry.node.value for entry in listed) for listed in lists)
    from_base = [align(base, side, shape) for side in (ours, theirs)]
    to_merged = [align(side, merged, shape) for side in (ours, theirs)]

    def row(origin: int) -> tuple[int, int, int]:
        return origin, from_base[0].targets[origin], from_base[1].targets[origin]

    def entries(indexes: tuple[int, int, int]) -> Versions:
        return Versions(
            *(one[i] if i >= 0 else None for one, i in zip(lists, indexes, strict=True))
        )

    def candidates(index: int) -> Iterator[tuple[bool, tuple[int, int, int]]]:
        """Each row that a merged element may be, after whether a side has just that value."""
        found = [alignment.origins[index] for alignment in to_merged]
        is_new = [i >= 0 and from_base[side].origins[i] < 0 for side, i in enumerate(found)]
        for side, (target, values) in enumerate(zip(found, (ours, theirs), strict=True)):
            if target < 0:
                continue
            new = [i if is_new[whose] else ABSENT for whose, i in enumerate(found)]
            indexes = (ABSENT, *new) if is_new[side] else row(from_base[side].origins[target])
            yield equal(values[target], merged[index]), (indexes[0], indexes[1], indexes[2])

    kept: list[tuple[str | int, Versions]] = []
    used: set[int] = {ABSENT}
    for index in range(len(merged)):
        free = [one for one in candidates(index) if one[1][0] == ABSENT or one[1][0] not in used]
        _, indexes = max(free, key=lambda one: one[0], default=(False, (ABSENT,) * 3))
        used.add(indexes[0])
        kept.append((index, entries(indexes)))
    dropped = [entries(row(origin)) for origin in range(len(base)) if origin not in used]
    return MatchedEntries(kept, _still_held(dropped))


class ScopedEntries:
    """The entries of the rows that may have changed parent."""

    def __init__(self, roots: Sequence[SyntaxNode | None], merged: Json, shape: Shape) -> None:
        self._entries = [dict(_scoped_entries(root, shape)) if root else {} for root in roots]
        self._merged = {row.id for row in rows_within(merged, shape)}

    def added_to(self, found: MatchedEntries, merged: list[Json], shape: Shape) -> MatchedEntries:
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
