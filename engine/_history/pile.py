"""The arrivals on top of a stack, with their edits listed by place.

`local` takes a step by merging the whole draft through each arrival above it. For a long run of
steps, that is a merge for every pair of a step and an arrival. Yet nearly every place that a step
changed has one of two plain fates:

- No arrival touched it. The draft gets the step's old value there, and the arrivals stay.
- A rebase overwrote it. The draft stays, and that one edit now starts from the step's old value.

A pile looks those up, and lasts from one undo to the next. Any other step is left to `local`.
"""

from dataclasses import dataclass, replace

from draftwork._history.carrying import is_overwritten
from draftwork._history.names import IndexTracker, Name, is_shift
from draftwork._history.steps import Step, Touch, compacted
from draftwork._matching.sameness import is_derived
from draftwork._reparenting.scopes import has_scopes
from draftwork._schema.shape import Shape
from draftwork._values.edits import Edit, Workspace, inverse_of, replay
from draftwork._values.equality import equal, identical
from draftwork._values.frozen import MISSING, Json
from draftwork._values.places import Place, child_of, value_at


@dataclass(slots=True)
class _Write:
    """One edit of the arrival at some depth, and the `value` that it left at its path."""

    arrival: int
    name: Name
    edit: Edit | None  # It leads to the draft. None once it has nothing left to change.
    value: Json
    may_overwrite: bool  # Whether it is another's last word on all that is at `name`.


class Pile:
    """`draft` lies on top. Arrivals go in and come out as their stack holds them."""

    def __init__(self, draft: Json, shape: Shape, back: bool) -> None:
        self.draft = self._bottom = draft
        self._shape, self._back = shape, back
        self._arrivals: dict[int, Step] = {}  # By their depth, from 0.
        self._unlisted: list[Step] = []  # Those under `_bottom`.
        self._writes: list[list[_Write]] = []  # Of each arrival, the latest first.
        self._rewritten: set[int] = set()
        self._written: set[Name] = set()
        self._within: dict[Name, list[_Write]] = {}  # At a name or below it, the latest first.
        self._tracker = IndexTracker()
        # Whether an arrival may concern a row that is not at the place of any of its edits.
        self._follows_rows = has_scopes(shape)

    def __len__(self) -> int:
        return len(self._arrivals) + len(self._unlisted)

    def put_under(self, arrival: Step) -> None:
        self._unlisted.append(arrival)

    def arrivals(self) -> list[Step]:
        """The latest last."""
        while self._rewritten:
            depth = self._rewritten.pop()
            edits = compacted([one.edit for one in reversed(self._writes[depth]) if one.edit])
            edits = edits if self._back else inverse_of(edits)
            self._arrivals[depth] = replace(self._arrivals[depth], draft=edits, touches=None)
            if not edits:
                del self._arrivals[depth]
        return [*reversed(self._unlisted), *reversed(self._arrivals.values())]

    def pull_out(self, step: Step) -> Step | None:
        """Take the step that lies under the pile, and give it as taken. None if it needs merges."""
        if any(arrival.bases for arrival in self._unlisted):  # Such a rebase must be run again.
            return None
        for arrival in self._unlisted:
            self._list(arrival)
        self._unlisted = []
        bottom = replay(self._bottom, step.draft, by_path=step.deletes)
        untouched: dict[Place, Json] = {}  # With where each is in the draft.
        overwritten = []
        for name, place in self._places_of(step).items():
            before, without = value_at(self._bottom, place), value_at(bottom, place)
            shape = self._shape.at(bottom, place)
            if self._follows_rows and "keyed" in shape.marks_within:
                return None
            if not self._within.get(name):
                untouched[place] = name
                continue
            write = self._overwriting(name)
            if write is None or not is_overwritten((before, without, write.value), shape, place):
                return None
            overwritten.append((write, without))
        edits = [
            edit._replace(path=untouched[edit.path[:length]] + edit.path[length:])
            for edit in step.draft
            for length in range(len(edit.path) + 1)
            if edit.path[:length] in untouched
        ]
        draft = replay(self.draft, edits, by_path=step.deletes)
        if edits and equal(draft, self.draft):
            return None
        for write, without in overwritten:
            self._start_from(write, without)
        self.draft, self._bottom = draft, bottom
        return replace(step, draft=edits, by_path=False, touches=None)

    def _list(self, arrival: Step) -> None:
        """List the edits of the arrival under `_bottom`, turned so that they lead to the draft."""
        edits = arrival.draft if self._back else inverse_of(arrival.draft)
        depth, workspace = len(self._writes), Workspace(self._bottom)
        self._arrivals[depth] = arrival
        self._writes.append([])
        self._follows_rows |= arrival.origin == "keys"
        # A row that is removed and added is still there.
        may_return = has_scopes(self._shape) or any(edit.kind == "add" for edit in edits)
        for edit in reversed(edits):
            value = MISSING if edit.kind == "remove" else workspace.read(edit.path)
            place = _merged_alone(edit.path, workspace.peek(()), self._shape, shifts=is_shift(edit))
            workspace.apply(edit.inverse())
            names = self._tracker.go_back_over(Touch(edit.path, edit))[: len(place) + 1]
            is_whole = place == edit.path and edit.kind not in ("add", "move")
            is_final = edit.kind != "remove" or not may_return
            may_overwrite = arrival.origin == "rebase" and is_whole and is_final
            write = _Write(depth, names[-1], edit, value, may_overwrite)
            self._writes[depth].append(write)
            self._written.add(write.name)
            for name in names:
                self._within.setdefault(name, []).append(write)
        self._bottom = workspace.root

    def _places_of(self, step: Step) -> dict[Name, Place]:
        """What a step changes, by name. Each place is widened to any write around it."""
        places: dict[Name, Place] = {}
        paths = (e.path if e.kind in ("replace", "splice") else e.path[:-1] for e in step.draft)
        for path in sorted(paths, key=len):
            place = _merged_alone(path, self._bottom, self._shape)
            names = self._tracker.go_back_over(Touch(place, Edit("replace", place)))
            name = next((one for one in names if one in self._written), names[-1])
            places[name] = place[: len(name)]
        return {
            name: place
            for name, place in places.items()
            if not any(name[:length] in places for length in range(len(name)))
        }

    def _overwriting(self, name: Name) -> _Write | None:
        """The oldest write within a place, if it is its arrival's only one and covers the place."""
        *later, oldest = self._within[name][-2:]
        is_alone = not later or later[0].arrival != oldest.arrival
        return oldest if is_alone and oldest.may_overwrite and oldest.name == name else None

    def _start_from(self, write: _Write, old: Json) -> None:
        assert write.edit is not None
        self._rewritten.add(write.arrival)
        if write.edit.kind == "remove":
            write.edit = write.edit._replace(old=old)
        elif identical(old, write.value):
            write.edit = None
            self._within[write.name].pop()
        else:
            write.edit = Edit("replace", write.edit.path, old, write.value)


def _merged_alone(path: Place, value: Json, shape: Shape, *, shifts: bool = False) -> Place:
    """As much of a path as a merge goes down without regard to what lies beside it."""
    for depth, segment in enumerate(path):
        if shape.choices or "secret" in shape.marks or is_derived(shape):
            return path[:depth]
        child, rest = child_of(value, segment), path[depth + 1 :]
        if isinstance(segment, str):
            is_separate = isinstance(value, dict) and "keyed" not in shape.marks
        elif (key := shape.row_key) is None:
            is_separate = False
        elif shifts and not rest:
            is_separate = True
        else:
            is_in_key = any(rest[: len(part)] == part[: len(rest)] for part in key.parts)
            is_separate = not is_in_key and key.identity(child) is not MISSING
        if not is_separate:
            return path[:depth]
        value, shape = child, shape.child(segment)
    return path
