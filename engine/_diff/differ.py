"""Walk two snapshots side by side, and report what a person changed.

`Differ.compare` takes two values. Objects go to `_members` and arrays to `_elements`, and any other
difference is one op. `_matching` says which element is which. In a keyed array, `_rows` gives each
row one op, with the ops inside it as its `changes`. A row that changed parent is reported once,
where the draft has it.
"""

from bisect import bisect_left
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from operator import itemgetter
from typing import Any, Literal, NamedTuple, TypeAlias

from draftwork._diff.address import Address, AddressSegment, Row, address_of, segment_to
from draftwork._diff.folding import fold_runs
from draftwork._diff.locator import Locator, Masked, Parent
from draftwork._diff.ops import (
    Add,
    AnyOp,
    Move,
    Op,
    Remove,
    Replace,
    Unchanged,
    locator_of,
    make_op,
)
from draftwork._diff.pins import Pin
from draftwork._diff.selection import Selection, below, is_selected
from draftwork._keyless.for_diffs import label
from draftwork._keyless.for_ops import Keyless, Versions
from draftwork._matching.alignment import ABSENT, Alignment
from draftwork._matching.sameness import is_another, is_same
from draftwork._reparenting.finding import ParentChange, ParentChanges
from draftwork._schema.secrets import redact
from draftwork._schema.shape import BY_POSITION, Shape
from draftwork._values.equality import equal
from draftwork._values.frozen import MISSING, SCALAR_TYPES, Json, both
from draftwork._values.intake import freeze, read_only
from draftwork._values.loops import names_to_compare
from draftwork._values.places import Place, format_name, format_path, value_at
from draftwork._values.sides import BASE, DRAFT

# "folded" lists only the ends of a long run of unchanged rows, and "first" stops at any op.
Extent: TypeAlias = Literal["all", "folded", "first"]


class OpFound(Exception):
    """Ends a walk whose extent is "first". Its argument is the op."""


class Documents(NamedTuple):
    """The whole base and draft, of which a lens compares only a part, and what moved in them."""

    base: Json
    draft: Json
    shape: Shape
    parent_changes: ParentChanges
    now: int | None = None  # The time on an engine's `Stamps`.


@dataclass(slots=True)
class Cursor:
    """Where the walk is. `scope` is None once it is within what the `path` option names."""

    path: str
    place: Place
    address: Address
    scope: Selection | None
    ignored: Selection
    in_row: bool = False
    in_one_sided_row: bool = False
    objects: tuple[tuple[int, Json], ...] = ()  # The depth and identity of each keyed one around.

    def down(
        self, segment: str | tuple[int, int], by: AddressSegment, is_row: bool = False
    ) -> "Cursor":
        """The cursor at a member, or at the element with a base and a draft index."""
        scope = self.scope and below(self.scope, segment)
        if isinstance(segment, str):
            path, last, one_sided = format_name(segment), segment, self.in_one_sided_row
        else:
            last = segment[0] if segment[1] == ABSENT else segment[1]  # type: ignore[assignment]
            path = f"[{last}]"
            one_sided = self.in_one_sided_row or (ABSENT in segment and self.scope is not None)
        return Cursor(
            self.path + path,
            (*self.place, last),
            (*self.address, by),
            scope,
            self.ignored and below(self.ignored, segment),
            self.in_row or is_row,
            one_sided,
            self.objects,
        )


@dataclass
class _Arrays:
    """Two versions of an array, and how they align."""

    base: list[Json]
    draft: list[Json]
    shape: Shape
    alignment: Alignment

    @cached_property
    def versions(self) -> Versions:
        return Versions(self.base, self.draft, self.shape, self.alignment)

    def between(self, target: int) -> tuple[Json, Json]:
        """The identities of the unmoved rows before and after a row of the draft."""
        at, named = bisect_left(self._unmoved, target, key=itemgetter(0)), self._unmoved
        return named[at - 1][1] if at else None, named[at][1] if at < len(named) else None

    @cached_property
    def _unmoved(self) -> list[tuple[int, Json]]:
        key = self.shape.array_rule.key
        assert key is not None
        named = (
            (target, key.identity(self.draft[target])) for _, target in self.alignment.unmoved()
        )
        return [row for row in named if row[1] is not MISSING]


@dataclass(slots=True)
class Differ:
    include_unchanged: bool
    cascade: bool
    minimal_moves: bool
    is_lens: bool
    documents: Documents
    extent: Extent = "all"

    def compare(self, base: Json, draft: Json, shape: Shape, at: Cursor) -> list[Op]:
        """The ops at and below a place. Either value may be MISSING."""
        if at.scope == () or (at.ignored and is_selected(at.ignored)):
            return []
        is_named = at.scope is not None and is_selected(at.scope)
        if is_named:
            at = replace(at, scope=None)
        stated = shape
        # A value of the wrong type picks another branch, but is as secret as the right one.
        if shape.choices and "hidden" not in shape.marks:
            shape = shape.narrow(base, draft)
        if "managed" in shape.marks and not _is_one_sided_element(base, draft, at):
            return []
        # Even the names within a secret are secret.
        may_swap = stated.choices or "keyed" in stated.marks
        if "secret" in shape.marks or (may_swap and _is_swapped(base, draft, stated)):
            at = replace(at, scope=None)
        elif isinstance(base, dict) and isinstance(draft, dict):
            return self._members(base, draft, shape, at)
        elif isinstance(base, list) and isinstance(draft, list):
            return self._elements(base, draft, shape, at, is_named)
        may_be_alike = "alike" in stated.marks_within and not _is_one_sided_element(base, draft, at)
        if may_be_alike and is_same(base, draft, stated):
            return []
        if at.scope is not None:
            return self._within_one_side(base, draft, shape, at)
        if base is MISSING or draft is MISSING:
            ops = [] if base is draft else [self._one_sided(base, draft, shape, at)]
        else:
            ops = [] if equal(base, draft) else [self._replace(base, draft, shape, at)]
        if self.documents.parent_changes and isinstance(draft, dict | list):
            ops += self._rows_moved_into(draft, shape, at)
        return ops

    def _rows_moved_into(self, new: Json, shape: Shape, at: Cursor) -> list[Op]:
        """The ops of the rows that moved into a value that the base lacks."""
        ops: list[Op] = []
        for parent_change in self.documents.parent_changes.within(DRAFT, at.place):
            cursor, value, here = at, new, shape
            for segment in parent_change.new.place[len(at.place) :]:
                here, value = here.narrow(value), value[segment]
                if isinstance(segment, str):
                    cursor = cursor.down(segment, segment)
                else:
                    key = here.array_rule.key
                    cursor = cursor.down((ABSENT, segment), segment_to(value, segment, key), True)
                here = here.child(segment)
            ops += self._reparented_row(parent_change, cursor)
        return ops

    def _reparented_row(self, parent_change: ParentChange, at: Cursor) -> list[Op]:
        """The one op of a row that changed parent, or with `path`, what is named within it."""
        if at.ignored and is_selected(at.ignored):
            return []
        old, new, shape = parent_change.old.value, parent_change.new.value, parent_change.new.shape
        changes = self.compare(old, new, shape, replace(at, in_one_sided_row=False))
        if at.scope is not None:
            return changes
        details = {"from_path": format_path(parent_change.old.place)}
        op: Op
        if changes:
            edits = {"old_value": read_only(old, len(at.place)), "changes": _within(changes, at)}
            op = self._op(Replace, at, shape, new, {**details, **edits, "displacement": 0})
        else:
            op = self._op(Move, at, shape, new if self.include_unchanged else MISSING, details)
        parents = self._parent(parent_change, BASE), self._parent(parent_change, DRAFT)
        return [_with_locator(op, changed_parent=True, parents=parents, in_one_sided_row=False)]

    def _parent(self, parent_change: ParentChange, side: int) -> Parent:
        document, shape = self.documents[side], self.documents.shape
        array = parent_change.at(side).place[:-1]
        around = _nearest_element(array)
        members = value_at(document, around) if around else None
        scalars = {}
        if isinstance(members, dict):
            scalars = {name: v for name, v in members.items() if type(v) in SCALAR_TYPES}
        return Parent(
            address_of(array, document, shape),
            redact(scalars, shape.at(document, around), "hidden"),
        )

    def _within_one_side(self, base: Json, draft: Json, shape: Shape, at: Cursor) -> list[Op]:
        """What `path` names inside a value that the other side lacks, or has as another type."""
        ops: list[Op] = []
        for value, is_base in ((base, True), (draft, False)):
            if isinstance(value, dict | list):
                empty: Json = {} if isinstance(value, dict) else []
                old, new = (value, empty) if is_base else (empty, value)
                ops += self.compare(old, new, shape, at)
            elif type(value) not in SCALAR_TYPES:
                read_only(value, len(at.place))  # Refuses what is no JSON.
        return ops

    def _members(self, base: Json, draft: Json, shape: Shape, at: Cursor) -> list[Op]:
        names = names_to_compare(base, draft)
        if self.include_unchanged and self._lists_unchanged(shape, at):
            differing = set(names)
            names = [n for n in base | draft if n in differing or type(base[n]) not in SCALAR_TYPES]
        key = shape.object_key if "keyed" in shape.marks else None
        if key and (identity := key.identity(draft)) is not MISSING:
            at = replace(at, objects=(*at.objects, (len(at.place), read_only(identity, 0))))
        ops: list[Op] = []
        for name in names:
            old, new = base.get(name, MISSING), draft.get(name, MISSING)
            ops += self.compare(old, new, shape.child(name), at.down(name, name))
        return ops

    def _lists_unchanged(self, shape: Shape, at: Cursor) -> bool:
        """Whether equal values below may hold a keyed array that has to be listed."""
        in_scope_row = at.in_row and at.scope is None
        return self.include_unchanged and "keyed" in shape.marks_within and not in_scope_row

    def _elements(
        self, base: Json, draft: Json, shape: Shape, at: Cursor, is_named: bool
    ) -> list[Op]:
        is_nested = at.in_row and at.scope is None and not is_named
        if is_nested and not self.cascade and shape.array_rule.key is not None:
            return []
        alignment = label(base, draft, shape, at.place)
        listing = self.include_unchanged and not shape.is_empty
        if alignment.in_place and not alignment.edited and not listing:
            return []
        rule, arrays = shape.array_rule, _Arrays(base, draft, shape, alignment)
        if rule.key is not None:
            ops = self._rows(arrays, at)
            is_quiet = is_nested and listing and all(type(op) is Unchanged for op in ops)
            return [] if is_quiet else ops
        if self._lists_unchanged(shape, at):
            matched = list(alignment.pairs())
        else:
            matched = [(alignment.origins[target], target) for target in alignment.edited]
        unmatched = _unmatched(alignment)
        pairs = matched + unmatched if rule == BY_POSITION else unmatched + matched
        ops = []
        for pair in pairs:
            old, new, cursor = self._enter(arrays, pair, at)
            ops += self.compare(old, new, shape.child(cursor.place[-1]), cursor)
        return ops

    def _rows(self, arrays: _Arrays, at: Cursor) -> list[Op]:
        shape, alignment = arrays.shape, arrays.alignment
        parent_changes = self.documents.parent_changes
        rule, edited = shape.array_rule, set(alignment.edited)
        displaced: Collection[int] = ()
        if rule.ordered:
            displaced = set(alignment.moved if self.minimal_moves else alignment.shifted)
        pairs: Iterable[tuple[int, int]]
        folded: dict[int, int] = {}
        if not self.include_unchanged:
            matched = ((alignment.origins[i], i) for i in sorted(edited.union(displaced)))
            pairs = chain(_unmatched(alignment), matched)
        elif self.extent == "folded" and at.scope is None and not at.ignored:
            pairs, folded = fold_runs(alignment, edited.union(displaced))
        else:
            pairs = alignment.display_order()
        ops: list[Op] = []
        for pair in pairs:
            old, new, row = self._enter(arrays, pair, at)
            first = len(ops)
            if row.scope is not None and is_selected(row.scope):
                row = replace(row, scope=None)
            below = shape.child(row.place[-1])
            parent_change = None
            if ABSENT in pair:
                parent_change = parent_changes.of(old if new is MISSING else new, rule.key)
            if parent_change:
                if new is not MISSING:
                    ops += self._reparented_row(parent_change, row)
            elif row.scope is not None or ABSENT in pair:
                ops += self.compare(old, new, below, row)
            elif not (row.ignored and is_selected(row.ignored)):
                changes = self.compare(old, new, below, row) if pair[1] in edited else []
                ops += self._row(arrays, pair, row, changes, pair[1] in displaced)
            if pair[1] in folded:
                ops[first] = _with_locator(ops[first], folded_rows=folded[pair[1]])
            is_placed = pair[0] == ABSENT or pair[1] in displaced
            is_own_op = len(ops) > first and ops[first].path == row.path
            if rule.ordered and self.minimal_moves and is_placed and is_own_op:
                ops[first] = self._with_neighbours(ops[first], arrays.between(pair[1]))
        return ops

    def _with_neighbours(self, op: Op, between: tuple[Json, Json]) -> Op:
        pin = Pin(self.documents.now, (freeze(between[0]), freeze(between[1])))
        return _with_locator(op, pin=pin)

    def _row(
        self, arrays: _Arrays, pair: tuple[int, int], at: Cursor, changes: list[Op], is_moved: bool
    ) -> list[Op]:
        """The op, if any, for a row that both sides have."""
        origin, target = pair
        old, new, shape = arrays.base[origin], arrays.draft[target], arrays.shape.child(target)
        passes = (
            is_moved and not self.minimal_moves and arrays.alignment.passes_one_in_place(target)
        )
        details: dict[str, Any]
        if changes:
            details = {
                "old_value": read_only(old, len(at.place)),
                "displacement": target - origin if is_moved else 0,
                "changes": _within(changes, at),
            }
            moved_in_place = is_moved and origin == target
            return [self._op(Replace, at, shape, new, details, passes, moved_in_place)]
        if is_moved:
            details = {"from_path": f"{at.path[: at.path.rindex('[')]}[{origin}]"}
            value = new if self.include_unchanged else MISSING
            return [self._op(Move, at, shape, value, details, passes)]
        return [self._op(Unchanged, at, shape, new, {})] if self.include_unchanged else []

    def _enter(
        self, arrays: _Arrays, pair: tuple[int, int], at: Cursor
    ) -> tuple[Json, Json, Cursor]:
        """Both versions of an element, and the cursor at it."""
        origin, target = pair
        old = MISSING if origin == ABSENT else arrays.base[origin]
        new = MISSING if target == ABSENT else arrays.draft[target]
        element, index = (old, origin) if target == ABSENT else (new, target)
        key = arrays.shape.array_rule.key
        segment: AddressSegment = segment_to(element, index, key)
        if type(segment) is int and not arrays.shape.is_positional:
            segment = Keyless(pair, arrays.versions)
        return old, new, at.down(pair, segment, key is not None)

    def _one_sided(self, base: Json, draft: Json, shape: Shape, at: Cursor) -> Op:
        if base is MISSING:
            return self._op(Add, at, shape, draft, {})
        return self._op(Remove, at, shape, base, {})

    def _replace(self, base: Json, draft: Json, shape: Shape, at: Cursor) -> Op:
        details = {"old_value": read_only(base, len(at.place))}
        if type(base) is str and type(draft) is str and shape.text and "secret" not in shape.marks:
            from draftwork.text import TextChangeset

            details["text"] = TextChangeset.between(base, draft)
        return self._op(Replace, at, shape, draft, details)

    def _op(
        self,
        kind: type[AnyOp],
        at: Cursor,
        shape: Shape,
        value: Json,
        details: dict[str, Any],
        passes_unreported: bool = False,
        moved_in_place: bool = False,
    ) -> AnyOp:
        details["path"] = at.path
        if value is not MISSING:
            details["value"] = read_only(value, len(at.place))
        last = at.address[-1] if at.address else None
        if isinstance(last, Row):
            details["identity"] = last.identity
        if self.is_lens:
            details["absolute_path"] = format_path(at.place)
        is_row = isinstance(last, Row)
        locator = Locator(
            at.address, is_row, at.in_one_sided_row, passes_unreported, moved_in_place
        )
        if "managed" in shape.marks_within:
            locator = locator._replace(holds_managed=True)
        if "hidden" in shape.marks_within:
            locator = locator._replace(masked=_masked(details, shape))
        if self.documents.now is not None and (locator.masked or (kind is Add and _may_move(last))):
            locator = locator._replace(pin=Pin(self.documents.now))
        if at.objects:
            around = ((len(at.place) - depth, identity) for depth, identity in at.objects)
            locator = locator._replace(objects=tuple(around))
        op = make_op(kind, details, locator)
        if self.extent == "first":
            raise OpFound(op)
        return op


def _with_locator(op: Op, **changes: Any) -> Op:
    return make_op(type(op), vars(op), locator_of(op)._replace(**changes))


def _may_move(last: AddressSegment | None) -> bool:
    """Whether an added element could be found again under another parent, or among other lines."""
    return isinstance(last, Keyless) or (isinstance(last, Row) and last.key.scope is not None)


def _within(changes: list[Op], row: Cursor) -> tuple[Op, ...]:
    """A row that was replaced whole has no changes within it."""
    return () if changes[0].path == row.path else tuple(changes)


def _masked(details: dict[str, Any], shape: Shape) -> Masked:
    values = {name: details[name] for name in ("value", "old_value") if name in details}
    return Masked(
        {name: redact(value, shape) for name, value in values.items()},
        {name: redact(value, shape, "hidden") for name, value in values.items()},
    )


def _is_swapped(base: Json, draft: Json, shape: Shape) -> bool:
    """Whether an object gave way to another keyed one, or to another branch of its union."""
    if not both(dict, base, draft):
        return False
    return is_another(base, draft, shape) or shape.switches(base, draft)


def _is_one_sided_element(base: Json, draft: Json, at: Cursor) -> bool:
    return (base is MISSING or draft is MISSING) and not (at.place and type(at.place[-1]) is str)


def _nearest_element(place: Place) -> Place:
    """A place up to its last index, which is empty if it has none."""
    while place and isinstance(place[-1], str):
        place = place[:-1]
    return place


def _unmatched(alignment: Alignment) -> list[tuple[int, int]]:
    if not alignment.removed and not alignment.added:
        return []
    return [(i, ABSENT) for i in alignment.removed] + [(ABSENT, i) for i in alignment.added]
