"""The parts of a changeset, and their inverses.

A change is a tree that mirrors the document: a `Patch` for an object, a `Seq` of mutations for an
array, and a `Set` for a value that is replaced whole. No change at all is `None`. A new quantity in
the row with the key 7 is:

    Patch({"rows": Seq((PatchElement(7, Patch({"qty": Set(new=2, old=1)})),))})

An element without a key is named by its index, and by `Signs`: hashes by which it can be recognised
if it has shifted. A mutation that carries them is *signed*.
"""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from draftwork._keyless.signs import Signs
from draftwork._values.frozen import MISSING, Json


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
    signs: Signs | None = None

    def inverse(self) -> "Delete":
        return Delete(self.value, self.position, self.signs)


@dataclass(frozen=True, slots=True)
class Delete:
    """The `remove` mutation. Without a position, it takes the last element equal to `value`."""

    value: Json
    position: int | None
    signs: Signs | None = None

    def inverse(self) -> Insert:
        return Insert(self.value, self.position, self.signs)


class Subject(NamedTuple):
    """The element without identity that a patch is for: its signs before and after the patch.

    Unless the two are certainly one element, the patch is only a short way to write a remove and
    an insert. Then `old` or `new` holds a whole version, and the element has to be just as it was.
    """

    was: Signs | None
    now: Signs | None
    old: Json = MISSING
    new: Json = MISSING

    @property
    def is_guess(self) -> bool:
        return self.old is not MISSING or self.new is not MISSING

    def inverse(self) -> "Subject":
        return Subject(self.now, self.was, self.new, self.old)


@dataclass(frozen=True, slots=True)
class PatchElement:
    """`ref` is the element's identity, or in an unkeyed array, its index."""

    ref: Json
    change: "Change"
    subject: Subject | None = None

    def inverse(self) -> "PatchElement":
        return PatchElement(
            self.ref, self.change.inverse(), self.subject and self.subject.inverse()
        )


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


def unsigned(change: Change) -> Change:
    """The same change, which finds elements without identity by their index alone."""
    if isinstance(change, Patch):
        return Patch({name: unsigned(inner) for name, inner in change.members.items()})
    if isinstance(change, Seq):
        return Seq(tuple(map(unsigned_mutation, change.mutations)))
    return change


def unsigned_mutation(mutation: Mutation) -> Mutation:
    if isinstance(mutation, PatchElement):
        return PatchElement(mutation.ref, unsigned(mutation.change))
    if isinstance(mutation, MoveElement):
        return mutation
    return type(mutation)(mutation.value, mutation.position)
