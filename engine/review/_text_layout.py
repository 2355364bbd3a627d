"""Arrange ops as the lines of the text, which keeps their real names and their order.

An op is a `Line`. The lines of one keyed array go under a `Rows` heading, where many neighbours
that are unchanged, or shifted alike, fold into a `Run`.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby

from draftwork._diff.address import Address, Row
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
)
from draftwork._diff.reading import place_of
from draftwork._diff.report import Options, report
from draftwork._diff.showing import STATES
from draftwork._keyless.for_ops import Keyless, Versions
from draftwork._schema.shape import NO_SHAPE
from draftwork._values.errors import shorten
from draftwork._values.places import ends_in_index, last_index
from draftwork.review._text_values import caption, show, show_identity, show_parent, show_place

MARKS = {"added": "+", "removed": "-", "edited": "~", "moved": "↕", "unchanged": " "}
_MIN_RUN = {"moved": 3, "unchanged": 5}


@dataclass
class Line:
    """One op. `index` is a row's position, and `shift` how far that is from where it was."""

    op: Op
    label: str
    caption: str = ""
    index: int | None = None
    shift: int = 0
    children: "list[Line | Rows]" = field(default_factory=list)
    is_reinserted: bool = False  # Whether it adds to a sequence what another op removes from it.

    @property
    def state(self) -> str:
        return "moved" if self.is_reinserted else STATES[self.op.op]

    @property
    def shows_value(self) -> bool:
        """A member of a set is named by its value, so that is not shown again."""
        if self.is_reinserted:
            return False
        return not is_row(self.op) or isinstance(self.op.value, dict | list)

    @property
    def movement(self) -> str:
        if parents := locator_of(self.op).parents:
            return "moved from {} to {}".format(*map(show_parent, parents))
        if isinstance(self.op, Move | Replace) and changed_parent(self.op):
            old, new = (place_of(path)[:-1] for path in (self.op.from_path, self.op.path))
            return f"moved from {show_place(old)} to {show_place(new)}"
        if self.shift and self.index is not None:
            return f"index {self.index - self.shift} → {self.index}"
        return ""


@dataclass
class Run:
    """Neighbouring rows that are unchanged, or all shifted alike."""

    lines: list[Line]

    @property
    def state(self) -> str:
        return self.lines[0].state

    @property
    def words(self) -> str:
        shift = self.lines[0].shift
        if not shift:
            return f"{_row_count(self.lines):,} rows {self.state}"
        direction = "down" if shift > 0 else "up"
        return f"{len(self.lines):,} rows shifted {direction} by {abs(shift):,}"


@dataclass
class Rows:
    """The rows of one keyed array."""

    label: str
    rows: list[Line | Run]


def lay_out(ops: Sequence[Op], depth: int = 0) -> list[Line | Rows]:
    """`depth` is the number of segments that the enclosing row already names."""
    items: list[Line | Rows] = []
    removals = _reinsertions(ops)
    paired = set(map(id, removals.values()))
    for array, group in groupby((op for op in ops if id(op) not in paired), _array_path):
        listed = list(group)
        if array is None:
            items += [_plain_line(op, depth, removals.get(id(op))) for op in listed]
        else:
            rows = list(_with_runs([_row(op) for op in listed]))
            items.append(Rows(show_place(_address(listed[0])[depth:-1]), rows))
    return items


def summary(ops: Sequence[Op]) -> str:
    counts = Counter(STATES[op.op] for op in ops if not isinstance(op, Unchanged))
    moves = len(_reinsertions(ops))
    counts.update(added=-moves, removed=-moves, moved=moves)
    said = [f"{counts[state]:,} {state}" for state in STATES.values() if counts[state]]
    return ", ".join(said) or "No changes"


def _reinsertions(ops: Sequence[Op]) -> dict[int, Op]:
    """The remove of each element of a sequence that moved, by the `id` of its add."""
    removals: dict[tuple[Versions, int], Op] = {}
    found = {}
    for op in ops:
        *_, element = locator_of(op).address or ("",)
        if not isinstance(element, Keyless) or not isinstance(element.seen, Versions):
            continue
        if isinstance(op, Remove) and element.seen.shape.array_rule.sequence:
            removals[element.seen, element.position] = op
        elif isinstance(op, Add) and removals:
            origin = element.seen.certain_origin(element.position)
            if removal := removals.get((element.seen, origin)):
                found[id(op)] = removal
    return found


def _plain_line(op: Op, depth: int, removal: Op | None) -> Line:
    address = _address(op)[depth:]
    label = show_place(address)
    if removal is not None:
        index = last_index(op.path)
        shift = index - last_index(removal.path)
        name = caption(op.value, None) or shorten(show(op.value))
        edits = lay_out(report(removal.value, op.value, NO_SHAPE, Options()))
        return Line(op, label, name, index, shift, edits, is_reinserted=True)
    # An index says nothing about the element that was edited.
    around = (segment for segment in reversed(address[:-1]) if isinstance(segment, Keyless))
    names = (caption(version, None) for segment in around for version in segment.versions())
    name = next(filter(None, names), "")
    return Line(op, f"{label} (in {name})" if name else label)


def _address(op: Op) -> Address:
    """The segments to an op's place, from the root of the engine or lens that reported it."""
    address = locator_of(op).address
    if address is not None and op.absolute_path is None:
        return address
    place = place_of(op.path)
    return address[-len(place) :] if address and place else place


def _array_path(op: Op) -> str | None:
    is_listed = is_row(op) or isinstance(op, Move | Unchanged)
    return op.path[: op.path.rindex("[")] if is_listed and ends_in_index(op.path) else None


def _row(op: Op) -> Line:
    address = _address(op)
    row = address[-1] if isinstance(address[-1], Row) else None
    label = show_identity(row, op.identity) if is_row(op) else "(no key)"
    line = Line(op, label, caption(op.value, op.identity), last_index(op.path))
    if isinstance(op, Move | Replace):
        line.shift = op.displacement
    if isinstance(op, Replace):
        line.children = lay_out(op.changes, len(address))
    return line


def _row_count(lines: list[Line]) -> int:
    return sum(row_count(line.op) for line in lines)


def _with_runs(lines: list[Line]) -> Iterator[Line | Run]:
    for (state, _), group in groupby(lines, lambda line: (line.state, line.shift)):
        run = list(group)
        changes_parent = state == "moved" and not run[0].shift
        if changes_parent or state not in _MIN_RUN or _row_count(run) < _MIN_RUN[state]:
            yield from run
        elif state == "moved":
            yield Run(run)
        else:  # An unchanged row on each side shows where the changes are.
            yield from (run[0], Run(run[1:-1]), run[-1])
