"""The parts of a changeset, and their inverses. No change at all is `None`."""

from dataclasses import dataclass
from typing import TypeAlias

from draftwork._values.frozen import Json


@dataclass(frozen=True, slots=True)
class Set:
    """A whole value. `old` is MISSING for a new member, and `new` for a cleared one."""

    new: Json
    old: Json

    def inverse(self) -> "Set":
        return Set(self.old, self.new)


@dataclass(frozen=True, slots=True)
class Patch:
    """Changes to the members of an object."""

    members: "dict[str, Change]"

    def inverse(self) -> "Patch":
        return Patch({name: change.inverse() for name, change in self.members.items()})


@dataclass(frozen=True, slots=True)
class Seq:
    """Mutations of an array, each of which sees the result of the one before."""

    mutations: "tuple[Mutation, ...]"

    def inverse(self) -> "Seq":
        return Seq(tuple([mutation.inverse() for mutation in reversed(self.mutations)]))


@dataclass(frozen=True, slots=True)
class Insert:
    """Without a position, it appends."""

    value: Json
    position: int | None

    def inverse(self) -> "Delete":
        return Delete(self.value, self.position)


@dataclass(frozen=True, slots=True)
class Delete:
    """The `remove` mutation. Without a position, it takes the last element equal to `value`."""

    value: Json
    position: int | None

    def inverse(self) -> Insert:
        return Insert(self.value, self.position)


@dataclass(frozen=True, slots=True)
class PatchElement:
    """`ref` is the element's identity, or in an unkeyed array, its index."""

    ref: Json
    change: "Change"

    def inverse(self) -> "PatchElement":
        return PatchElement(self.ref, self.change.inverse())


@dataclass(frozen=True, slots=True)
class MoveElement:
    """`target` is the index that the element ends up at."""

    ref: Json
    source: int
    target: int

    def inverse(self) -> "MoveElement":
        return MoveElement(self.ref, self.target, self.source)


Change: TypeAlias = Set | Patch | Seq
Mutation: TypeAlias = Insert | Delete | PatchElement | MoveElement
