"""Arrange ops as the entries of the page: a tree of fields and rows, under readable names.

`entries_of` groups the ops by address, folds runs of unchanged or shifted rows into one entry,
and merges a heading with its only entry. `EntryWriter` then writes the tree as JSON.
"""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, NamedTuple

from draftwork._diff.address import Address, AddressSegment, Row
from draftwork._diff.brief import Briefs
from draftwork._diff.folding import row_count
from draftwork._diff.ops import (
    Add,
    Move,
    Op,
    Remove,
    Replace,
    Unchanged,
    changed_parent,
    is_row,
    locator_of,
    move_alone,
    values_of,
)
from draftwork._diff.reading import place_of
from draftwork._diff.showing import STATES, address_of_op, with_changes
from draftwork._history.steps import Credit
from draftwork._keyless.for_ops import Keyless
from draftwork._reparenting.scopes import rewritten
from draftwork._values.equality import token
from draftwork._values.frozen import MISSING
from draftwork._values.places import ends_in_index, last_index
from draftwork._values.printable import printable
from draftwork.review._credits import Credits
from draftwork.review._page_phrases import Words
from draftwork.review._page_places import Name, NamedPlace
from draftwork.review._page_values import Shown, show_edit, show_value

_MIN_SHIFTED_RUN = 3


@dataclass
class PageEntry:
    """One line of the page. Without an op it only holds other entries, or counts rows."""

    state: str
    name: Name
    op: Op | None = None
    details: Shown = field(default_factory=dict)
    changes: "list[PageEntry]" = field(default_factory=list)
    trail: list[str] = field(default_factory=list)  # What it lies in, below the enclosing entry.
    shift: int = 0
    is_ambiguous: bool = False
    place: NamedPlace | None = None

    @property
    def is_heading(self) -> bool:
        """Whether it has nothing to say but what its `changes` say."""
        return self.state == "edited" and bool(self.changes)

    @property
    def trail_label(self) -> str:
        label, key, _ = self.name
        return f"{label} ({key})" if self.is_ambiguous and key else label


class _Placed(NamedTuple):
    address: Address
    op: Op


def entries_of(ops: Sequence[Op], place: NamedPlace, depth: int = 0) -> list[PageEntry]:
    """The entries for ops that lie at or below a place, which is `depth` segments down."""
    reparented = {token(op.identity) for op in with_changes(ops) if changed_parent(op)}
    placed = [_Placed(address_of_op(op), op) for op in ops]
    return _Arranger(place, reparented).entries(placed, place, depth)


def count_states(entries: list[PageEntry]) -> Counter[str]:
    """How many changes there are of each state. A row with two edited fields counts two."""
    counts: Counter[str] = Counter()
    for entry in entries:
        counts.update(count_states(entry.changes))
        if entry.op is not None and not entry.is_heading:
            counts[entry.state] += 1
    return counts


def name_parents(*arrays: NamedPlace) -> list[str]:
    """What to call the arrays that a row may be in: each by the row around it, if that will do."""
    trails = []
    for array in arrays:
        places = array.lineage() or [array]
        start = max((number for number, place in enumerate(places) if place.is_element), default=0)
        trails.append([place.name for place in places[start:]])
    is_one_field = len({trail[-1].label for trail in trails}) == 1
    trails = [trail[:-1] if is_one_field and trail[1:] else trail for trail in trails]
    names = [" › ".join(name.label for name in trail) for trail in trails]
    owners = set(zip(names, (trail[0].key for trail in trails), strict=True))
    if len(owners) > len(set(names)):
        return [f"{name} ({trail[0].key})" for name, trail in zip(names, trails, strict=True)]
    return names


class _Arranger:
    def __init__(self, start: NamedPlace, reparented: set[Hashable]) -> None:
        """`reparented` are the identities of rows that changed parent, and have their own entry."""
        self._start, self._reparented = start, reparented
        self._root = (start.lineage() or [start])[0].parent or start
        self._words = start.words

    def entries(self, placed: list[_Placed], place: NamedPlace, depth: int) -> list[PageEntry]:
        entries: list[PageEntry] = []
        for segment, group in groupby(placed, lambda one: _segment_id(one.address, depth)):
            if segment is None:
                entries += [self._entry(one.op, [], place, depth) for one in group]
            else:
                entries += self._at_segment(list(group), place, depth)
        labels = Counter(label for label, _, _ in {entry.name for entry in entries})
        # Most unchanged rows have no entry, so their labels are looked up in the array.
        changed = (entry.place for entry in entries if entry.state != "unchanged")
        alike = place.with_namesakes(one for one in changed if one and one.parent is place)
        for entry in entries:
            entry.is_ambiguous = labels[entry.name.label] > 1 or entry.place in alike
        return list(map(_shortened, self._with_runs(entries, place)))

    def _at_segment(self, group: list[_Placed], place: NamedPlace, depth: int) -> list[PageEntry]:
        """The entries for neighbouring ops that all lie at or below one child of a place."""
        own = [one for one in group if len(one.address) == depth + 1]
        below = [one for one in group if len(one.address) > depth + 1]
        entries = []
        for one in own:
            # The rows that moved into a new parent follow its op.
            inner: list[_Placed] = []
            if one is own[-1] and isinstance(one.op, Add | Replace):
                inner, below = below, []
            entries.append(self._entry(one.op, inner, _named_place_of(one, place), depth + 1))
        if below:
            child = place.down(below[0].address[depth])
            if changes := self.entries(below, child, depth + 1):
                entries.append(PageEntry("edited", child.name, changes=changes, place=child))
        return entries

    def _entry(self, op: Op, below: list[_Placed], place: NamedPlace, depth: int) -> PageEntry:
        entry = PageEntry(STATES[op.op], place.name, op, place=place)
        if isinstance(op, Replace) and op.changes:
            below = [_Placed(address_of_op(change), change) for change in op.changes] + below
        elif isinstance(op, Replace):
            entry.details = show_edit(op.old_value, op.value, place)
        elif isinstance(op, Add | Remove):
            self._describe_one_sided(entry, op, place)
        if isinstance(op, Move | Replace) and (movement := self._movement(op)):
            entry.state, entry.details["note"] = "moved", movement
            entry.shift = op.displacement if isinstance(op, Move) else 0
            if isinstance(op, Replace) and op.changes and ends_in_index(op.path):
                entry.op = move_alone(op)
        entry.changes = self.entries(below, place, depth) if below else []
        return entry

    def _describe_one_sided(self, entry: PageEntry, op: Add | Remove, place: NamedPlace) -> None:
        is_scalar = not isinstance(op.value, dict | list)
        if op.value is MISSING:
            return
        if (
            is_scalar
            and isinstance(place.segment, Row)
            and "markup" not in show_value(op.value, place)
        ):
            return  # A member of a set is named by its value.
        own = rewritten(
            op.value,
            place.declared_shape,
            lambda row, value: MISSING if row[1] in self._reparented else value,
        )
        entry.details["new" if isinstance(op, Add) else "old"] = show_value(own, place)
        entry.name = entry.name._replace(shows_key=False)  # Its fields have the key.

    def _movement(self, op: Move | Replace) -> str:
        if changed_parent(op):
            old, new = name_parents(*self._parents(op))
            return self._words("moved_between", old=old, new=new)
        if op.displacement and ends_in_index(op.path):
            position = last_index(op.path) + 1
            return self._words("moved_within", old=position - op.displacement, new=position)
        is_moved = isinstance(op, Move) or locator_of(op).moved_in_place
        return self._words("reordered") if is_moved else ""

    def _parents(self, op: Move | Replace) -> Iterator[NamedPlace]:
        parents = locator_of(op).parents
        if parents is None:
            # The indexes of a dict's old path refer to a base that is not known.
            unknown = NamedPlace(self._words, self._root.declared_shape, (), self._root.formats)
            yield from (unknown.at(place_of(path)[:-1]) for path in (op.from_path, op.path))
            return
        for address, row in parents:
            rows = (n for n, segment in enumerate(address, 1) if not isinstance(segment, str))
            depth = max(rows, default=0)
            yield self._root.at(address[:depth], (row,)).at(address[depth:])

    def _with_runs(self, entries: list[PageEntry], place: NamedPlace) -> list[PageEntry]:
        """Unchanged rows are only counted, and only where they say where a change is."""
        states = {entry.state for entry in entries}
        if states == {"unchanged"}:
            return []
        is_nested = sum(one.is_element for one in place.lineage()[len(self._start.lineage()) :])
        folded: list[PageEntry] = []
        for (state, shift), group in groupby(entries, lambda entry: (entry.state, entry.shift)):
            run = list(group)
            if state == "unchanged":
                if not is_nested or states - {"edited", "unchanged"}:
                    folded.append(_run(run, self._words.count(_row_count(run), state)))
            elif shift and len(run) >= _MIN_SHIFTED_RUN:
                phrase = "shifted_down" if shift > 0 else "shifted_up"
                folded.append(_run(run, self._words(phrase, count=len(run), distance=abs(shift))))
                folded[-1].changes = run
            else:
                folded += run
        return folded


def _run(entries: list[PageEntry], label: str) -> PageEntry:
    labels = [entry.name.label for entry in entries]
    span = ", ".join(labels) if len(labels) <= 2 else f"{labels[0]} … {labels[-1]}"
    details = {"note": span, "count": _row_count(entries)}
    return PageEntry(entries[0].state, Name(label), details=details)


def _row_count(entries: list[PageEntry]) -> int:
    return sum(row_count(entry.op) for entry in entries if entry.op is not None)


def _shortened(entry: PageEntry) -> PageEntry:
    """A heading over one entry becomes a part of that entry's trail."""
    if not entry.is_heading or len(entry.changes) > 1 or "count" in entry.changes[0].details:
        return entry
    (only,) = entry.changes
    only.trail = [entry.trail_label, *only.trail]
    only.op = only.op or entry.op  # The two stand for the same changes.
    return only


def _segment_id(address: Address, depth: int) -> Hashable:
    if len(address) <= depth:
        return None
    segment = address[depth]
    if isinstance(segment, Row):
        return "row", segment.key.token_of(segment.identity)
    return segment.indexes if isinstance(segment, Keyless) else segment


def _named_place_of(placed: _Placed, parent: NamedPlace) -> NamedPlace:
    op = placed.op
    segment: AddressSegment = placed.address[-1]
    known = tuple(value for value in values_of(op)[::-1] if value is not MISSING)
    if isinstance(segment, str) or not ends_in_index(op.path):
        return parent.down(segment, known)
    if is_row(op) and not isinstance(segment, Row):
        segment = parent.with_identity(op.identity)
    return parent.down(segment, known, last_index(op.path))


class EntryWriter:
    """Writes entries as JSON. With `briefs`, each has its op."""

    def __init__(self, words: Words, credits: Credits, briefs: Briefs | None = None) -> None:
        self._words, self._credits, self._briefs = words, credits, briefs

    def write(self, entry: PageEntry) -> dict[str, Any]:
        label, key, shows_key = entry.name
        data: dict[str, Any] = {"state": entry.state, "trail": entry.trail, "label": label}
        if key and (shows_key or entry.is_ambiguous):
            data["key"] = key
        data |= entry.details
        if entry.op is not None and not isinstance(entry.op, Unchanged):
            if not entry.is_heading:
                data |= credit_data(self._credits.latest(entry.op), self._words, label_as="step")
            if authors := self._credits.authors(entry.op):
                data["authors"] = list(map(printable, authors))
            if self._briefs is not None:
                data["op"] = self._briefs.of(entry.op)
        if entry.changes:
            data["changes"] = [self.write(change) for change in entry.changes]
        return data


def credit_data(credit: Credit, words: Words, *, label_as: str) -> dict[str, str]:
    """A step's label, author and time, as far as it has them."""
    said = {label_as: credit.label, "author": credit.author}
    if credit.time:
        said |= {"time": credit.time.isoformat(), "when": words.time(credit.time)}
    return {name: printable(text) for name, text in said.items() if text}
