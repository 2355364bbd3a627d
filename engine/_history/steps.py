"""A step, and the stacks that hold steps."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Literal, NamedTuple, TypeAlias

from draftwork._diff.address import Address
from draftwork._matching.words import word_edits
from draftwork._new_rows.renaming import Renames
from draftwork._values.edits import Edit, inverse_of, replay
from draftwork._values.errors import InvalidValueError, about
from draftwork._values.frozen import Json
from draftwork._values.intake import freeze
from draftwork._values.places import preview
from draftwork._values.splices import as_splice

# Under undo="local", what changed the draft without being a step: a rebase, the keys that a save
# assigned, or the rest of what it stored. Such an *arrival* lies on the stacks among the steps.
# A linear history has only those of keys.
Origin: TypeAlias = Literal["own", "rebase", "keys", "save"]

_MAX_SPLICED = 512


class Credit(NamedTuple):
    """What a step is called, who made it, when, and what the application noted with it."""

    label: str | None = None
    author: str | None = None
    time: datetime | None = None
    meta: Json = None

    @classmethod
    def given(cls, label: object, author: object, meta: object = None) -> "Credit":
        if not isinstance(label, str | None) or not isinstance(author, str | None):
            raise InvalidValueError(
                f"a label and an author are strings or None, not {preview([label, author])}"
            )
        with about("meta"):
            return cls(label, author, None, freeze(meta))

    @property
    def is_given(self) -> bool:
        return self.label is not None or self.author is not None

    def stamped(self) -> "Credit":
        return self._replace(time=datetime.now(UTC)) if self.is_given else self

    def falling_back_on(self, other: "Credit") -> "Credit":
        pairs = zip(self, other, strict=True)
        return Credit._make(theirs if own is None else own for own, theirs in pairs)


class Touch(NamedTuple):
    """One net edit, and the address that it was at."""

    address: Address
    edit: Edit


class Bases(NamedTuple):
    """The two bases of a rebase, so that undo can run that rebase again without a step.

    The edits `new` lead from the draft after the rebase to the new base, and `old` from there to
    the old one. A state of format 2 has only stand-ins, which differ where ours won a conflict.
    """

    new: list[Edit]
    old: list[Edit]
    are_stand_ins: bool = False

    def snapshots(self, draft: Json) -> tuple[Json, Json]:
        """The old and the new base, given the draft after the rebase."""
        new = replay(draft, self.new)
        return replay(new, self.old), new


@dataclass
class Step:
    """The edits that one call made to the draft and to the base."""

    draft: list[Edit]
    base: list[Edit] = field(default_factory=list)
    by_path: bool = False  # As in `Workspace`. It serves lenses and ops, so it is not saved.
    credit: Credit = Credit()  # noqa: RUF009 - it is immutable
    origin: Origin = "own"
    bases: Bases | None = None  # Of a rebase.
    renames: Renames | None = None  # Of a save that gave rows their keys.
    # Whether it deleted an element by its path, so that one in the same place is another.
    deletes: bool = False
    id: int = 0  # An arrival has none.
    restores: int | None = None  # The id of the step whose part it took out of the draft.
    touches: tuple[list[Touch], list[Touch]] | None = None  # A cache: of the draft, of the base.

    @property
    def is_empty(self) -> bool:
        """Whether an arrival changes nothing, neither in its own draft nor in an older one."""
        return not (self.draft or self.bases or self.renames)

    @property
    def is_an_edit(self) -> bool:
        """In a linear history a rebase is a step too, but it brings what others did."""
        return self.origin == "own" and (self.credit.is_given or not self.base)

    @property
    def is_to_blame(self) -> bool:
        """An edit with `undoable=False` is an arrival, and the only kind that has a time."""
        return self.is_an_edit or self.credit.time is not None

    def inverse(self) -> "Step":
        # Every undo pays for this, and `dataclasses.replace` is several times as slow.
        inverse = object.__new__(Step)
        edits = {"draft": inverse_of(self.draft), "base": inverse_of(self.base)}
        vars(inverse).update(vars(self), **edits, touches=None)
        return inverse


def inverse_if(step: Step, back: bool) -> Step:
    """Between how the undo stack holds a step and how it is taken. Redo holds it as it is taken."""
    return step.inverse() if back else step


def own_steps(stack: list[Step]) -> list[Step]:
    return [step for step in stack if step.origin == "own"]


def compacted(edits: list[Edit]) -> list[Edit]:
    """The same edits, holding only the parts of long strings that changed."""
    kept = []
    for edit in edits:
        if type(edit.old) is not str:
            kept.append(edit)
            continue
        splice = as_splice(edit)
        is_wide = splice is not edit and min(len(splice.old), len(splice.new)) > _MAX_SPLICED
        kept += _by_word(splice) if is_wide else [splice]
    return kept


def _by_word(splice: Edit) -> list[Edit]:
    """A wide splice may be a few small ones, far apart. The last comes first, so none shifts."""
    old: Json = splice.old
    return [
        Edit("splice", splice.path, old[start:stop], text, splice.position + start)
        for start, stop, text in reversed(word_edits(old, splice.new))
    ]
