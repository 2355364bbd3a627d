"""Conflicts, and the caller's policy for them.

A merge does not stop at a conflict. It asks its `Resolver`, which answers by `on_conflict`, or else
notes the conflict and lets ours stand for now. So one `ConflictError` at the end lists them all.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal, NamedTuple, TypeAlias

from draftwork._diff.address import Address, format_address
from draftwork._keyless.for_secrets import unmasked
from draftwork._schema.rule import KeySpec
from draftwork._schema.secrets import MASK, redact
from draftwork._schema.shape import NO_SHAPE, Shape
from draftwork._values.equality import equal
from draftwork._values.errors import (
    DraftworkError,
    InvalidValueError,
    first_few,
    require_choice,
    shorten,
)
from draftwork._values.frozen import MISSING, Json, thaw
from draftwork._values.intake import freeze, read_only
from draftwork._values.places import Place, preview
from draftwork._values.printable import printable
from draftwork._values.sides import BASE, OURS, THEIRS

Three: TypeAlias = tuple[Json, Json, Json]  # The base, ours and theirs.
Kind: TypeAlias = Literal["value", "delete", "add", "move", "union", "text"]


class Setting(NamedTuple):
    """Where a conflict arose, so that a review can name the rows around it."""

    address: Address
    documents: tuple[Json, ...]
    shape: Shape


class _WithSetting:
    """The setting is no field, so it is neither compared, shown nor stored."""

    __slots__ = ("_setting",)


@dataclass(frozen=True, slots=True)
class Conflict(_WithSetting):
    """One place that both sides changed differently.

    Attributes:
        path: The place, with rows named by identity. A mapping for `on_conflict` goes by it.
        base: The value in the base, or `MISSING` if there is none. Secrets are masked.
        ours: Likewise, on our side.
        theirs: Likewise, on their side.
        kind: What happened.
            `"value"`: both set it, to different values.
            `"delete"`: one side changed what the other deleted.
            `"add"`: both added it, with different content.
            `"move"`: their moves of it cannot both hold.
            `"union"`: one side edited a union whose branch the other switched.
            `"text"`: both changed the same words of an `x-text` string.

    For a move, each of the three values is the element's place on that side:
    `{"index": ..., "after": <the identity before it, or None>}`. For a row that changed parent it
    also has `"parent"`, the address of its array.

    >>> from draftwork import merge
    >>> def larger(conflict):
    ...     print(conflict)
    ...     return max(conflict.ours, conflict.theirs)
    >>> merge({"qty": 1}, {"qty": 2}, {"qty": 5}, on_conflict=larger)
    $['qty']: ours has 2, theirs has 5 (was 1)
    {'qty': 5}
    """

    path: str
    base: Json = MISSING
    ours: Json = MISSING
    theirs: Json = MISSING
    kind: Kind = "value"

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON, in which an absent value is left out."""
        return {field.name: thaw(getattr(self, field.name)) for field in fields(self)}

    def __reduce__(self) -> tuple[Any, ...]:
        return Conflict, (self.path, self.base, self.ours, self.theirs, self.kind)

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> Any:
        from pydantic_core import core_schema

        written = core_schema.plain_serializer_function_ser_schema(cls.to_dict)
        return {**handler(source), "serialization": written}

    def __str__(self) -> str:
        path = shorten(self.path, 200)
        if self.kind == "move" and "parent" in self.ours:
            ours, theirs = (shorten(side["parent"], 200) for side in (self.ours, self.theirs))
            return f"{path}: ours has it in {ours}, theirs in {theirs}"
        if self.kind == "move":
            return (
                f"{path}: ours moved it to {self.ours['index']}, theirs to {self.theirs['index']}"
            )
        was = "" if self.base is MISSING else f" (was {preview(self.base)})"
        ours, theirs = self._what_it_did(self.ours), self._what_it_did(self.theirs)
        return f"{path}: ours {ours}, theirs {theirs}{was}"

    def _what_it_did(self, value: Json) -> str:
        if value is MISSING:
            return "deleted it"
        # A preview may end before the change.
        return "changed it" if preview(value) == preview(self.base) else f"has {preview(value)}"


def place_in(array: list[Json], index: int, key: KeySpec | None, **more: Json) -> Json:
    """What a `move` conflict has as one side's value."""
    after = key.identity(array[index - 1]) if index and key else MISSING
    return freeze({"index": index, "after": None if after is MISSING else after, **more})


def setting_of(conflict: Conflict) -> Setting | None:
    """None for a conflict that was copied or built by hand."""
    return getattr(conflict, "_setting", None)


class _PresentFields:
    """Makes `dataclasses.asdict`, which web frameworks call, leave out the absent values."""

    def __init__(self, every_field: dict[str, Any]) -> None:
        self._every_field = every_field

    def __get__(self, conflict: Conflict | None, _owner: object) -> dict[str, Any]:
        listed = self._every_field.items()
        return {name: one for name, one in listed if getattr(conflict, name, None) is not MISSING}


setattr(Conflict, "__dataclass_fields__", _PresentFields(Conflict.__dataclass_fields__))  # noqa: B010


class ConflictError(DraftworkError):
    """A merge, rebase or save met conflicts that `on_conflict` did not settle.

    Attributes:
        conflicts: All of those, so that a user can decide them at once. Try again with
            `on_conflict` mapping each one's `path` to "ours" or "theirs".

    >>> from draftwork import ConflictError, merge
    >>> versions = {"qty": 1}, {"qty": 2}, {"qty": 5}
    >>> try:
    ...     merge(*versions)
    ... except ConflictError as error:
    ...     choices = {conflict.path: "theirs" for conflict in error.conflicts}
    >>> merge(*versions, on_conflict=choices)
    {'qty': 5}
    """

    def __init__(self, message: str, *, conflicts: Sequence[Conflict] = ()) -> None:
        super().__init__(message)
        self.conflicts = list(conflicts)


# A function returns the value to keep: `conflict.ours`, `conflict.theirs`, or any other.
# A mapping has "ours" or "theirs" by each conflict's path, and may be a whole posted form.
OnConflict: TypeAlias = (
    Literal["raise", "ours", "theirs"] | Callable[[Conflict], object] | Mapping[str, object]
)


def require_policy(on_conflict: OnConflict) -> None:
    if isinstance(on_conflict, Mapping):
        for path in on_conflict:
            if not isinstance(path, str):
                raise InvalidValueError(f"on_conflict goes by conflict.path, not {preview(path)}")
            if path.startswith("$"):
                name = f"on_conflict[{shorten(path, 200)!r}]"
                require_choice(name, on_conflict[path], "ours", "theirs")
    elif not callable(on_conflict):
        require_choice("on_conflict", on_conflict, "raise", "ours", "theirs")


class Resolver:
    """Settles conflicts by a policy, and remembers them."""

    def __init__(self, on_conflict: OnConflict) -> None:
        require_policy(on_conflict)
        self._policy = on_conflict
        self.conflicts: list[Conflict] = []
        self.secrets: list[Place] = []  # As for `freeze`, of the values that a function gave.
        self._unsettled: list[Conflict] = []
        self._documents: tuple[Json, ...] = ()
        self._shape = NO_SHAPE
        self.last_given: list[Json] = []  # The three real values of the latest conflict.
        # For a merge that may run again: the side that each conflict went to, or else its value.
        self.remembers = False
        self._verdicts: dict[tuple[Kind, str], tuple[int | None, Json]] = {}

    def note_setting(self, documents: Three, shape: Shape) -> None:
        self._documents, self._shape = documents, shape

    def settle(self, kind: Kind, address: Address, three: Three, shape: Shape = NO_SHAPE) -> Json:
        """The value to keep."""
        frozen = self.last_given = [read_only(value, len(address)) for value in three]
        place = kind, format_address(address)
        if not self.remembers or place not in self._verdicts:
            chosen = self._ask(kind, address, frozen, shape)
            winner = next((side for side in (OURS, THEIRS) if chosen is frozen[side]), None)
            self._verdicts[place] = winner, chosen
        side, chosen = self._verdicts[place]
        return chosen if side is None else frozen[side]

    def again(self, on_conflict: OnConflict) -> "Resolver":
        """A resolver that settles the same conflicts in the same way, and others by a policy."""
        resolver = Resolver(on_conflict)
        resolver.remembers, resolver._verdicts = True, dict(self._verdicts)
        return resolver

    def _ask(self, kind: Kind, address: Address, frozen: list[Json], shape: Shape) -> Json:
        _, ours, theirs = frozen
        shown = [redact(value, shape) for value in frozen]
        # Two masks are equal, so only its identity says which of them a function returned.
        shown = ["".join(list(MASK)) if value is MASK else value for value in shown]
        conflict = Conflict(format_address(address), shown[BASE], shown[OURS], shown[THEIRS], kind)
        self._record(conflict, address)
        if not callable(self._policy):
            return theirs if self._winner(conflict) == "theirs" else ours
        chosen = self._policy(conflict)
        for side in (OURS, THEIRS, BASE):
            if chosen is shown[side]:
                return frozen[side]
        place = tuple(segment if isinstance(segment, str | int) else 0 for segment in address)
        if chosen is MISSING:
            return chosen
        value = freeze(chosen, place, secrets=self.secrets)
        return unmasked(value, theirs if ours is MISSING else ours, shape, place)

    def _record(self, conflict: Conflict, address: Address) -> None:
        self.conflicts.append(conflict)
        if self._documents:
            self._documents = tuple(read_only(document, 0) for document in self._documents)
            setting = Setting(address, self._documents, self._shape)
            object.__setattr__(conflict, "_setting", setting)

    def _winner(self, conflict: Conflict) -> object:
        winner: object = self._policy
        if isinstance(self._policy, Mapping):
            # A page spells with escapes what it could not safely hold.
            spellings = (p for p in (conflict.path, printable(conflict.path)) if p in self._policy)
            winner = next(map(self._policy.__getitem__, spellings), "raise")
        if winner == "raise":
            self._unsettled.append(conflict)
        return winner

    def settle_move(self, address: Address, base: Json, ours: Json, theirs: Json) -> int:
        """The side whose place an element gets: `OURS` or `THEIRS`."""
        chosen = self.settle("move", address, (base, ours, theirs))
        # The two places may read alike, and differ only in what lies further away.
        if chosen is theirs or chosen is ours:
            return THEIRS if chosen is theirs else OURS
        if not equal(chosen, ours) and not equal(chosen, theirs):
            raise InvalidValueError(
                "for a move, on_conflict must return conflict.ours or conflict.theirs",
                path=self.conflicts[-1].path,
            )
        return OURS if equal(chosen, ours) else THEIRS

    def raise_unsettled(self) -> None:
        if count := len(self._unsettled):
            noun = "conflict" if count == 1 else "conflicts"
            raise ConflictError(
                f"{count} {noun}; settle with on_conflict='ours', 'theirs', "
                f"a side for each path, or a function:{first_few(self._unsettled)}",
                conflicts=self._unsettled,
            )
