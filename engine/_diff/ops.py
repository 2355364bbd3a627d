"""The ops that a diff reports."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypeVar

from draftwork._diff.address import Trail, format_address
from draftwork._diff.sighting import Slot, Versions
from draftwork._matching.alignment import ABSENT
from draftwork._values.equality import equal
from draftwork._values.frozen import MISSING, Json, thaw
from draftwork._values.places import last_index

if TYPE_CHECKING:
    from draftwork.text import TextChangeset

AnyOp = TypeVar("AnyOp", bound="_Op")


class _Op:
    """What all ops share. The private attributes are no fields, so they are never written out."""

    op: str
    path: str
    identity: Json
    absolute_path: str | None

    _trail: Trail | None = None  # None for an op that came back without its address.
    _has_identity = False  # Null is an identity in a set.
    _in_one_sided_row = False  # Whether it lies within an element that was added or removed.
    # Whether its row passed one that kept its index, and so has no op although it moved.
    _passes_unreported = False
    _moved_in_place = False  # Whether its row moved although it has the same index.
    _slots: "Mapping[int, Slot]" = MappingProxyType({})  # For an op without its address, by depth.

    @property
    def address(self) -> str:
        """The place by identity, as an RFC 9535 query from the root of the document."""
        if self._trail is None:
            return self.absolute_path or self.path
        return format_address(self._trail)

    def to_dict(self, *, address: bool = False) -> dict[str, Any]:
        """Plain JSON, which `parse_op` and `restore` take back. Absent fields stay absent."""
        data = self._report(lambda change: change.to_dict(address=address))
        if address:
            data["address"] = self.address
            if self._passes_unreported:
                data["passes"] = True
        if seen := self._seen(address):
            data["seen"] = seen
        return data

    def _report(self, write_change: "Callable[[Op], Json]") -> dict[str, Any]:
        """What the op says, without the means to find its place again."""
        data: dict[str, Any] = {"op": self.op, **self._places()}
        if self._is_row():
            data["identity"] = thaw(self.identity)
        data.update(self._details(write_change))
        if self.absolute_path is not None:
            data["absolutePath"] = self.absolute_path
        return data

    def _seen(self, address: bool) -> dict[str, Json]:
        """The sightings of the elements without identity on the way here, by their depth."""
        trail = self._trail or ()
        slots = self._slots or {i: step for i, step in enumerate(trail) if isinstance(step, Slot)}
        seen = {}
        for depth, slot in slots.items():
            if address or self._slots or _is_needed(slot, is_last=depth == len(trail) - 1):
                seen[str(depth)] = slot.sighting().to_json()
        return seen

    def _is_row(self) -> bool:
        return self._has_identity or self.identity is not None

    def _places(self) -> dict[str, str]:
        return {"path": self.path}

    def _details(self, write_change: "Callable[[Op], Json]") -> dict[str, Any]:
        value = getattr(self, "value")  # noqa: B009 - each subclass declares its own
        return {} if value is MISSING else {"value": thaw(value)}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Op) and equal(_reported(self), _reported(other))

    def __hash__(self) -> int:
        return hash((self.op, self.path))

    def __repr__(self) -> str:
        names = ("path", "from_path", "identity", "old_value", "value", "displacement", "changes")
        shown = (f"{name}={vars(self)[name]!r}" for name in names if name in vars(self))
        return f"{type(self).__name__}({', '.join(shown)})"

    @classmethod
    def __get_pydantic_core_schema__(cls, _source: Any, _handler: Any) -> Any:
        from draftwork._diff.op_schema import core_schema_for

        return core_schema_for(cls)


@dataclass(frozen=True, eq=False, repr=False)
class Add(_Op):
    """A member or element that only the draft has."""

    op: Literal["add"] = field(default="add", init=False)
    path: str
    value: Json
    identity: Json = None
    absolute_path: str | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Remove(_Op):
    """A member or element that only the base has. An element's `path` has its base index."""

    op: Literal["remove"] = field(default="remove", init=False)
    path: str
    value: Json
    identity: Json = None
    absolute_path: str | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Replace(_Op):
    """A value that differs. For a keyed element, `changes` says how it differs inside."""

    op: Literal["replace"] = field(default="replace", init=False)
    path: str
    value: Json
    old_value: Json
    identity: Json = None
    displacement: int = 0
    changes: "tuple[Op, ...]" = ()
    text: "TextChangeset | None" = None
    absolute_path: str | None = None

    def _details(self, write_change: "Callable[[Op], Json]") -> dict[str, Any]:
        details = {"value": thaw(self.value), "oldValue": thaw(self.old_value)}
        if self._is_row():
            details["displacement"] = self.displacement
        if self._moved_in_place:
            details["moved"] = True
        if self.changes:
            details["changes"] = list(map(write_change, self.changes))
        if self.text is not None:
            details["text"] = str(self.text)
        return details


@dataclass(frozen=True, eq=False, repr=False)
class Move(_Op):
    """An element of an ordered array that is unchanged but for its index.

    `value` is `MISSING` unless the diff has `include_unchanged`.
    """

    op: Literal["move"] = field(default="move", init=False)
    from_path: str
    path: str
    identity: Json = None
    value: Json = MISSING
    absolute_path: str | None = None

    @property
    def to_path(self) -> str:
        return self.path

    @property
    def displacement(self) -> int:
        return last_index(self.path) - last_index(self.from_path)

    def _places(self) -> dict[str, str]:
        return {"from": self.from_path, "to": self.path}


@dataclass(frozen=True, eq=False, repr=False)
class Unchanged(_Op):
    """An element of a keyed array with nothing to report, listed for `include_unchanged`."""

    op: Literal["unchanged"] = field(default="unchanged", init=False)
    path: str
    value: Json
    identity: Json = None
    displacement: int = 0
    absolute_path: str | None = None

    def _details(self, write_change: "Callable[[Op], Json]") -> dict[str, Any]:
        return {"value": thaw(self.value), "displacement": self.displacement}


Op: TypeAlias = Add | Remove | Replace | Move | Unchanged


def _reported(op: _Op) -> Json:
    return op._report(_reported)


def _is_needed(slot: Slot, *, is_last: bool) -> bool:
    """Whether a dict without an address has a sighting. Else it is just as patchwork's."""
    if not isinstance(slot.seen, Versions):
        return False
    key, _, sequence = slot.seen.shape.array_rule
    if sequence:
        return not is_last or slot.seen.is_tangled
    return key is not None and ABSENT not in slot.indexes


def make_op(kind: type[AnyOp], attributes: dict[str, Any]) -> AnyOp:
    """Build an op, private attributes included, several times faster than its constructor."""
    op = object.__new__(kind)
    vars(op).update(attributes)
    return op
