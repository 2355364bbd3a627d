"""What ties a review's op to what the reviewer saw, where the op's values do not.

A move names only its row, and a masked op only its secret. Neither says where the row was shown, or
which secret it was. So a review *pins* its ops: each remembers its row's neighbours, and the time
on the engine's `Stamps`. `_restoring/pinned.py` checks both.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

from draftwork._diff.address import Address, Row, address_of, format_address
from draftwork._schema.secrets import secret_places
from draftwork._schema.shape import Shape
from draftwork._values.edits import Edit, Workspace
from draftwork._values.errors import InvalidValueError
from draftwork._values.frozen import MISSING, Json, is_index, thaw
from draftwork._values.intake import freeze
from draftwork._values.places import Place, preview, value_at

_MAX_STAMPS = 2000


class Pin(NamedTuple):
    """`between` has the identities of the unmoved rows around an op's row, and None for an end."""

    since: int | None = None  # None if the diff was not an engine's.
    between: tuple[Json, Json] | None = None

    def to_json(self) -> dict[str, Any]:
        written = {"since": self.since, "between": self.between and thaw(list(self.between))}
        return {name: value for name, value in written.items() if value is not None}

    @classmethod
    def from_json(cls, data: Json) -> "Pin":
        since, between = data.get("since"), data.get("between")
        is_pair = isinstance(between, list) and len(between) == 2
        if not (since is None or is_index(since)) or not (between is None or is_pair):
            raise InvalidValueError(f"an op's 'pin' is damaged; pass it back: {preview(data)}")
        return cls(since, tuple(freeze(between)) if is_pair else None)


class Stamps:
    """When each row of an ordered array was last put in its place, and each secret last set.

    Time is a count of edits, so it says nothing of a secret's value. Stamps from before `floor`
    are forgotten, and anything may have happened then.
    """

    def __init__(self, now: int = 0, floor: int = 0, times: dict[str, int] | None = None) -> None:
        self.now, self._floor, self._times = now, floor, times or {}
        self.unsettled: list[str] = []  # Those of a transaction that may yet be rolled back.

    def is_later(self, address: Address, since: int) -> bool:
        """Whether a row or a secret was stamped after some time."""
        name = _name(address)
        return since < self._floor or self._times.get(name, 0) > since or name in self.unsettled

    def stamp(self, addresses: Iterable[Address]) -> None:
        self.unsettled += map(_name, addresses)

    def settle(self, *, is_clean: bool) -> None:
        """Make the stamps count. Once nothing is pending, no op is left that needs them."""
        if self.unsettled:
            self.now += 1
            self._times.update(dict.fromkeys(self.unsettled, self.now))
            self.unsettled = []
        if is_clean or len(self._times) > _MAX_STAMPS:
            self._floor, self._times = self.now, {}

    def to_json(self) -> Json:
        return [self.now, self._floor, dict(self._times)]

    @classmethod
    def from_json(cls, data: Json) -> "Stamps":
        """Raises `ValueError` or `TypeError` if it is malformed."""
        now, floor, times = data
        if not all(map(is_index, [now, floor, *dict(times).values()])):
            raise ValueError("no time")
        return cls(now, floor, dict(times))


def ends_in_a_row(address: Address) -> bool:
    return bool(address) and isinstance(address[-1], Row)


def needs_stamps(shape: Shape) -> bool:
    return not shape.marks_within.isdisjoint(("ordered", "hidden"))


class StampingWorkspace(Workspace):
    """Notes in `stamped` which rows its edits put in a place, and which secrets they set."""

    def __init__(self, draft: Json, shape: Shape, by_path: bool) -> None:
        super().__init__(draft, by_path=by_path)
        self._shape = shape
        self.stamped: list[Address] = []

    def apply(self, edit: Edit) -> None:
        self.stamped += _stamped_by(edit, self.peek(()), self._shape, by_path=self.by_path)
        super().apply(edit)


def _stamped_by(edit: Edit, document: Json, shape: Shape, *, by_path: bool) -> list[Address]:
    """The row that an edit puts in a place and the secrets that it sets, before it is applied."""
    if edit.kind == "remove" or (edit.kind == "replace" and "hidden" not in shape.marks_within):
        return []
    path, found = edit.path, []
    is_shift = edit.kind in ("add", "move") and bool(path) and isinstance(path[-1], int)
    if is_shift and "ordered" in shape.at(document, path[:-1]).marks:
        rows = [edit.new if edit.kind == "add" else value_at(document, path)]
        if edit.kind == "move" and not by_path and abs(edit.position - int(path[-1])) == 1:
            rows.append(value_at(document, (*path[:-1], edit.position)))  # Either may have moved.
        found += [address_of(path, document, shape, [row]) for row in rows]
    if edit.kind != "move" and "hidden" in shape.marks_within:
        here = shape.at(document, path)
        top = address_of(path, document, shape, [edit.new] if is_shift else None)
        was = MISSING if edit.kind == "add" else value_at(document, path)
        if len(top) < len(path):  # It lies within a secret.
            return [*found, top]
        old = dict(hidden_values(was, here))
        found += [(*top, *at) for at, new in hidden_values(edit.new, here) if old.get(at) != new]
    return found


def hidden_values(value: Json, shape: Shape) -> Iterable[tuple[Address, Json]]:
    """Each secret, password or `writeOnly` value within a value, with its address from there."""
    places: Iterable[Place] = secret_places(value, shape, mark="hidden")
    return ((address_of(place, value, shape), value_at(value, place)) for place in places)


def _name(address: Address) -> str:
    """An address that stays the same when elements shift, and when a row changes parent."""
    scoped = [at for at, one in enumerate(address) if isinstance(one, Row) and one.key.scope]
    own = address[scoped[-1] :] if scoped else address
    return format_address(tuple(one if isinstance(one, str | Row) else 0 for one in own))
