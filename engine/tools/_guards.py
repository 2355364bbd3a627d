"""What a model must not do: write what is not its to write, or undo what someone else did."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import cached_property

from draftwork._diff.address import Row, format_address
from draftwork._diff.ops import Move, Op, Remove, Replace
from draftwork._diff.reading import place_of
from draftwork._diff.report import Options, report
from draftwork._diff.selecting import single_changes
from draftwork._diff.showing import address_of_op
from draftwork._engine.core import Core
from draftwork._engine.validation import Violation
from draftwork._history.listing import steps_behind
from draftwork._matching.sameness import is_same
from draftwork._schema.secrets import MASK, secret_places
from draftwork._schema.shape import Shape
from draftwork._values.frozen import MISSING, Json
from draftwork._values.places import Place, child_of, children_of, format_path, preview, value_at
from draftwork.tools._definitions import RefusalError

_STARS = re.compile(r"\*{4,}")


def is_protected(shape: Shape) -> bool:
    return shape.read_only or "managed" in shape.marks


def unwritable(old: Json, new: Json, shape: Shape, at: Place) -> Iterator[tuple[Place, str]]:
    """The places in a new value that a model may not write, and why not.

    What is removed whole takes its read-only members along, and a new row may bring its key.
    """
    if shape.marks_within.isdisjoint(("read-only", "managed", "hidden")) or old is new:
        return
    shape = shape.narrow(old, new)
    if "hidden" in shape.marks and new == MASK:
        if "secret" not in shape.marks:  # The engine would store the mask.
            yield at, "is masked, so set the members beside it one by one"
    elif is_protected(shape):
        if "hidden" in shape.marks or not is_same(old, new, shape.exactly):
            yield at, "is read-only: leave it out of a new value, and as it is in an old one"
    elif isinstance(new, dict):
        for name in new | (old if isinstance(old, dict) else {}):
            pair = child_of(old, name), child_of(new, name)
            yield from unwritable(*pair, shape.child(name), (*at, name))
    elif isinstance(new, list):
        key, rows = shape.row_key, old if isinstance(old, list) else []
        by_key = {key.token(row): row for row in rows} if key else {}
        for index, row in children_of(new):
            was = by_key.get(key.token(row), MISSING) if key else child_of(rows, index)
            yield from unwritable_in_row(was, row, shape, (*at, index))


def unwritable_in_row(old: Json, new: Json, array: Shape, at: Place) -> Iterator[tuple[Place, str]]:
    key = array.row_key
    own_key = [(*at, *part) for part in key.parts] if key and not key.assigned else []
    found = unwritable(old, new, array.child(at[-1]), at)
    return (one for one in found if one[0] not in own_key)


def slips(
    old: Json, new: Json, shape: Shape, at: Place, has_masks: bool
) -> Iterator[tuple[Place, str]]:
    """The new strings that cannot be meant, though a lax validator takes them, and why not."""
    if isinstance(new, dict | list):
        shape = shape.narrow(new)
        for segment, child in children_of(new):
            was = child_of(old, segment)
            yield from slips(was, child, shape.child(segment), (*at, segment), has_masks)
    elif isinstance(new, str) and new != old:
        if has_masks and _STARS.fullmatch(new):
            if new != MASK or "hidden" not in shape.marks:
                yield at, "looks like a mask, and would be stored as stars; leave it out"
        elif not shape.admits("string") and (shape.admits("number") or shape.admits("boolean")):
            yield at, "takes no string; write a number, true or false without quotes"


def uncovers(old: Json, old_shape: Shape, new: Json, new_shape: Shape) -> bool:
    """Whether something that was masked within a value is still there, and masked no longer."""
    now_hidden = set(secret_places(new, new_shape, mark="hidden"))
    return any(
        value_at(new, place) is value_at(old, place)
        and now_hidden.isdisjoint(place[:depth] for depth in range(len(place) + 1))
        for place in secret_places(old, old_shape, mark="hidden")
    )


def added_violations(core: Core, before: Json) -> list[Violation]:
    """Those of the draft that it did not have before. An index may have shifted meanwhile."""

    def kind(violation: Violation) -> tuple[str, str]:
        return re.sub(r"\[[0-9]+\]", "[]", violation.address), violation.message

    history = core.history
    found = core.checker.violations(history.base, history.draft)
    old = Counter(map(kind, core.checker.violations(history.base, before) if found else ()))
    added = []
    for violation in found:
        old[kind(violation)] -= 1
        if old[kind(violation)] < 0:
            added.append(violation)
    return added


class OthersChanges:
    """The pending changes of other authors, in the draft as it is now. Places are absolute."""

    def __init__(self, core: Core, author: str) -> None:
        self._history, self._author = core.history, author

    @cached_property
    def _pending(self) -> list[tuple[Place, Op]]:
        history = self._history
        ops = report(history.base, history.draft, history.shape, Options(moves="minimal"))
        return [(place_of(op.path), op) for op in single_changes(ops)]

    def spare(self, place: Place, words: str | None = None) -> None:
        """Refuse to overwrite a place, or with `words` only those words of its text."""
        for at, op in self._pending:
            if isinstance(op, Remove) and isinstance(at[-1], int):  # It was at that index once.
                at = at[:-1]
            elif len(at) < len(place) and place[: len(at)] == at and not isinstance(op, Move):
                if value_at(self._history.draft, place) is not MISSING:
                    self.spare_op(Replace(format_path(place), None, None))
            elif at == place and words and _had_words(op, words):
                continue
            if at[: len(place)] == place:
                self.spare_op(op)

    def spare_move(self, place: Place) -> None:
        for at, op in self._pending:
            if at == place and isinstance(op, Move):
                self.spare_op(op)

    def spare_op(self, op: Op) -> None:
        if others := self._others_behind(op):
            raise in_the_way(others[-1])

    def removed_rows(self) -> dict[str, str | None]:
        """The address of each row that must not come back, and who removed it."""
        return {
            format_address(address): author
            for _, op in self._pending
            if isinstance(op, Remove) and isinstance((address := address_of_op(op))[-1], Row)
            for author in self._others_behind(op)
        }

    def _others_behind(self, op: Op) -> list[str | None]:
        authors = [step.credit.author for step in steps_behind(self._history, op)] or [None]
        return [one for one in authors if one != self._author]


def in_the_way(author: str | None) -> RefusalError:
    who = "someone else" if author is None else preview(author)
    return RefusalError(
        f"{who} has a pending change there, which `changes` lists. Leave it out, and tell the "
        "user, who can accept or reject it first"
    )


def _had_words(op: Op, words: str) -> bool:
    """Whether some words were in a text before its change, and so are not that author's."""
    return isinstance(op, Replace) and isinstance(op.old_value, str) and words in op.old_value
