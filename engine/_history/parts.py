"""Each step's *part* of what is pending, so that one step can be shown, accepted or restored alone.

The history does not say that directly: a step may have been saved, accepted in part or overwritten.
So the steps are played again, on the base as it is now, which gives a chain of documents. A step's
two links of that chain differ by what the base still lacks of it. Merging that difference out of
the draft leaves alone what later steps did, even in the same row or text.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from draftwork._diff.address import Address
from draftwork._history.carrying import AroundTheirs
from draftwork._history.history import History
from draftwork._history.steps import Step
from draftwork._matching.sameness import is_same
from draftwork._merging.conflicts import Conflict, OnConflict, Three
from draftwork._merging.merge import Merger, merge_snapshots
from draftwork._merging.text import merge_text
from draftwork._new_rows.renaming import Renames, renamed
from draftwork._schema.shape import NO_SHAPE, Shape
from draftwork._values.edits import inverse_of, replay
from draftwork._values.equality import equal
from draftwork._values.errors import IdentityError
from draftwork._values.frozen import MISSING, FrozenDict, FrozenList, Json, are_one_kind, both
from draftwork._values.places import Place, child_of


class Part(NamedTuple):
    """A step, and the chain's documents before and after it. `as_made` has the real drafts."""

    step: Step
    before: Json
    after: Json
    as_made: tuple[Json, Json]


class BlockedError(Exception):
    """Another step is in the way."""

    def __init__(self, step: Step | None) -> None:
        self.step = step


class Parts:
    """The parts of one history, oldest first. It holds only until the history changes."""

    def __init__(self, history: History) -> None:
        self._base, self._draft, self._shape = history.base, history.draft, history.shape
        self.listed: list[Part] = []
        document = history.base
        # Once a step is restored, the words that others typed among its own stand without them.
        has_restores = any(step.restores is not None for step in history.steps_since_clean())
        merger = AroundTheirs if has_restores else Merger
        for step, before, after in reversed(list(_steps_since_clean(history))):
            played = self._merged((before, document, after), _step_wins, merger)
            self.listed.append(Part(step, document, played, (before, after)))
            document = played

    def pending(self, part: Part) -> tuple[Json, Json]:
        """The draft without the part, and with it as its step made it. They differ by just that."""
        three = part.after, part.before, self._draft
        without = self._merged(three, _without_the_step, _WithoutStep)
        if equal(without, self._merged(three, "theirs")):
            return self._confined(without), self._draft
        # Later steps built on it, and went with it.
        own = self._merged((part.before, part.after, without), "theirs")
        return self._confined(without), self._confined(own)

    def accepted(self, part: Part) -> Json:
        """The base with a part. Raises `BlockedError` if that needs an earlier step."""
        without, own = self.pending(part)
        if self._unmet(without, own, self._base):
            earlier = reversed(self.listed[: self._index(part)])
            needed = (one.step for one in earlier if self._unmet(without, own, one.before))
            raise BlockedError(next(needed, None))
        return self._merged((without, own, self._base), "ours")

    def restored(self, part: Part) -> Json:
        """The draft without a part. Raises `BlockedError` if a later step needs it."""
        if self._dependants(part, self._draft):
            later = reversed(self.listed[self._index(part) + 1 :])
            needing = (
                one.step
                for one in later
                if self._dependants(part, one.after) != self._dependants(part, one.before)
            )
            raise BlockedError(next(needing, None))
        three = part.after, part.before, self._draft
        return self._confined(self._merged(three, "theirs", AroundTheirs))

    def _index(self, part: Part) -> int:
        return next(index for index, one in enumerate(self.listed) if one is part)

    def _unmet(self, without: Json, own: Json, document: Json) -> bool:
        """Whether a part edits something that a document lacks."""
        _, conflicts = merge_snapshots((without, own, document), self._shape, "ours")
        return any(_edits_what_is_not_there(conflict) for conflict in conflicts)

    def _dependants(self, part: Part, document: Json) -> list[Conflict]:
        """Where a later document has edited within something that a part made."""
        three = part.after, part.before, document
        _, conflicts = merge_snapshots(three, self._shape, "theirs", merger=_WithoutStep)
        return [conflict for conflict in conflicts if _is_built_on(conflict)]

    def _merged(self, three: Three, policy: OnConflict, merger: type[Merger] = Merger) -> Json:
        with suppress(IdentityError):  # A draft may pass through duplicates.
            return merge_snapshots(three, self._shape, policy, merger=merger)[0]
        return merge_snapshots(three, NO_SHAPE, policy, merger=merger)[0]

    def _confined(self, document: Json) -> Json:
        return _confined(document, self._draft, self._base, self._shape)


def parts_of(history: History) -> Parts:
    if "parts" not in history.cache:
        parts = Parts(history)
        history.cache["parts"] = parts
    found: Parts = history.cache["parts"]
    return found


def _steps_since_clean(history: History) -> Iterator[tuple[Step, Json, Json]]:
    """Each step that may have a part, latest first, with the drafts around it by today's keys."""
    renames: list[Renames] = []
    restored: set[int] = set()

    def today(draft: Json) -> Json:
        for one in reversed(renames):
            draft = renamed(draft, history.shape, one).root
        return draft

    after = history.draft
    for step in reversed(history.steps_since_clean()):
        before = replay(after, inverse_of(step.draft))
        if step.renames:
            renames.append(step.renames)
        elif step.restores is not None:
            restored.add(step.restores)
        elif step.is_an_edit and step.id not in restored:
            yield step, today(before), today(after)
        after = before


def _step_wins(conflict: Conflict) -> Json:
    """For playing a step, which is theirs. What the base has of a later step stays."""
    is_whole = isinstance(conflict.theirs, dict | list) and conflict.kind != "move"
    is_overtaken = is_whole and (conflict.kind in ("add", "union") or conflict.ours is MISSING)
    return conflict.ours if is_overtaken or conflict.kind == "text" else conflict.theirs


def _edits_what_is_not_there(conflict: Conflict) -> bool:
    """Here the base is the draft without a step, and ours the draft with it."""
    is_edit_within = conflict.kind != "move" and are_one_kind(conflict.base, conflict.ours)
    return is_edit_within or conflict.kind == "text"


def _is_built_on(conflict: Conflict) -> bool:
    """Here the base is the document after a step, ours that before it, and theirs a later one."""
    return conflict.kind != "move" and are_one_kind(conflict.base, conflict.theirs)


def _without_the_step(conflict: Conflict) -> Json:
    return conflict.ours if _is_built_on(conflict) else conflict.theirs


class _WithoutStep(Merger):
    """Where someone typed among a step's words, gives the whole text from before the step."""

    def merge(self, three: Three, shape: Shape, at: Place, address: Address) -> Json:
        _, before, later = three
        if shape.text and all(isinstance(text, str) for text in three):
            ours_winning, theirs_winning = self.texts(merge_text, three, shape)
            if ours_winning != theirs_winning:
                has_words_left = (
                    AroundTheirs(self.resolver).merge(three, shape, at, address) != later
                )
                return before if has_words_left else later
        return super().merge(three, shape, at, address)


def _confined(new: Json, draft: Json, base: Json, shape: Shape) -> Json:
    """`new`, with the draft's value wherever nothing is pending."""
    if new is draft or is_same(base, draft, shape):
        return draft
    if both(dict, new, draft) and isinstance(base, dict):
        shape = shape.narrow(draft)
        members = {
            name: _confined(
                child_of(new, name), child_of(draft, name), child_of(base, name), shape.child(name)
            )
            for name in new | draft
        }
        return FrozenDict({name: value for name, value in members.items() if value is not MISSING})
    key = shape.narrow(draft).row_key if both(list, new, draft) and isinstance(base, list) else None
    if key is None or key.scope is not None:
        return new
    in_draft, in_base = ({key.token(row): row for row in rows} for rows in (draft, base))

    def confined(row: Json) -> Json:
        name = key.token(row)
        if name is MISSING:
            return row
        return _confined(
            row, in_draft.get(name, MISSING), in_base.get(name, MISSING), shape.child(0)
        )

    rows = map(confined, new)
    return FrozenList(row for row in rows if row is not MISSING)
