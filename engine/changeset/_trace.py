"""Run mutations on an array that is not at hand, to learn their net effect and what they know.

Each element of the unknown array is represented by its index. After "remove 'x' at 1" and "insert
'y' at 2", the array starts `[0, 2, Inserted('y')]`, and we have learnt that element 1 was 'x'.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field

from draftwork._keyless.signs import Signs
from draftwork._schema.shape import Shape
from draftwork._values.equality import equal, token
from draftwork._values.frozen import MISSING, Json, is_index
from draftwork.changeset._apply import apply, element_before
from draftwork.changeset._between import row_key
from draftwork.changeset._changes import (
    Delete,
    Insert,
    MoveElement,
    Mutation,
    PatchElement,
    Subject,
)
from draftwork.changeset._combine import combine


class UntraceableError(Exception):
    """The mutations cannot be followed without the array. Never escapes."""


@dataclass(eq=False, slots=True)
class Inserted:
    value: Json
    signs: Signs | None


@dataclass
class Trace:
    """`items` is the start of the array as it becomes: base indexes, and inserted values.

    `rest` holds the mutations from the first one without a position on, since after that no
    position can be related to the base.
    """

    shape: Shape
    spend: Callable[[int], None]
    items: list[int | Inserted] = field(default_factory=list)
    base_length: int = 0
    removed: dict[int, Json] = field(default_factory=dict)
    removed_signs: dict[int, Signs | None] = field(default_factory=dict)
    identities: dict[int, Json] = field(default_factory=dict)
    # By the token of the ref: an identity, or in an unkeyed array a base index.
    patches: dict[Hashable, PatchElement] = field(default_factory=dict)
    rest: list[Mutation] = field(default_factory=list)
    _named: dict[Hashable, int | Inserted] = field(default_factory=dict)

    def run(self, mutations: Sequence[Mutation]) -> "Trace":
        for number, mutation in enumerate(mutations):
            if isinstance(mutation, PatchElement):
                self._patch(mutation)
            elif isinstance(mutation, MoveElement):
                self._move(mutation)
            elif mutation.position is None:
                self.rest = list(mutations[number:])
                break
            elif isinstance(mutation, Insert):
                self._insert(
                    Inserted(mutation.value, _without_predecessor(mutation.signs)),
                    mutation.position,
                )
            else:
                self._delete(mutation, mutation.position)
        return self

    def _extend_to(self, length: int) -> None:
        if (more := length - len(self.items)) > 0:
            self.spend(more)
            self.items += range(self.base_length, self.base_length + more)
            self.base_length += more

    def _identity(self, value: Json) -> Json:
        key = row_key(self.shape)
        return MISSING if key is None else key.identity(value)

    def _insert(self, item: Inserted, position: int) -> None:
        self._extend_to(position)
        self.items.insert(position, item)
        if (identity := self._identity(item.value)) is not MISSING:
            name = token(identity)
            if name in self.patches or self._named.setdefault(name, item) is not item:
                raise UntraceableError

    def _take(self, identity: Json, position: int) -> int | Inserted:
        """Take out the item at a position, unless what is known says that the hint is wrong."""
        self._extend_to(position + 1)
        item = self.items.pop(position)
        if isinstance(item, Inserted):
            known = self._identity(item.value)
        else:
            known = self.identities.get(item, identity)
        if not equal(known, identity) or self._named.pop(token(identity), item) != item:
            raise UntraceableError
        if isinstance(item, int) and identity is not MISSING:
            self.identities[item] = identity
        return item

    def _delete(self, mutation: Delete, position: int) -> None:
        identity = self._identity(mutation.value)
        item = self._take(identity, position)
        if isinstance(item, Inserted):
            if not equal(item.value, mutation.value):
                raise UntraceableError
            return
        patch = self.patches.pop(token(identity) if row_key(self.shape) else item, None)
        undo = patch.change.inverse() if patch else None
        self.removed[item] = apply(undo, mutation.value, self.shape.child(item))
        if patch:
            self.removed_signs[item] = patch.subject and patch.subject.was
        else:
            self.removed_signs[item] = _without_predecessor(mutation.signs)

    def _move(self, mutation: MoveElement) -> None:
        if row_key(self.shape) is None:
            raise UntraceableError
        item = self._named[token(mutation.ref)] = self._take(mutation.ref, mutation.source)
        self._extend_to(mutation.target)
        self.items.insert(mutation.target, item)

    def _patch(self, mutation: PatchElement) -> None:
        ref, index = mutation.ref, 0
        if row_key(self.shape):
            item = self._named.get(token(ref))
        elif is_index(ref) and self.shape.array_rule.key is None:
            self._extend_to(ref + 1)
            index, ref = ref, self.items[ref]
            item = ref
        else:
            raise UntraceableError
        shape = self.shape.child(index)
        if isinstance(item, Inserted):
            item.value = apply(mutation.change, item.value, shape)
            item.signs = mutation.subject and mutation.subject.now
            return
        earlier = self.patches.pop(token(ref), None)
        if change := combine(earlier.change if earlier else None, mutation.change, shape):
            subject = _combined_subject(earlier, mutation, shape) if earlier else mutation.subject
            self.patches[token(ref)] = PatchElement(ref, change, subject)


def _without_predecessor(signs: Signs | None) -> Signs | None:
    """Signs without what a repeat follows, which the other mutations may change."""
    return signs if signs is None or signs.is_unique else Signs(signs.whole)


def _combined_subject(first: PatchElement, second: PatchElement, shape: Shape) -> Subject | None:
    """The subject of one patch that does what two do to one element."""
    if first.subject is None and second.subject is None:
        return None
    old = element_before(first, shape)
    if old is MISSING:
        between = element_before(second, shape)
        if between is not MISSING:
            old = apply(first.change.inverse(), between, shape)
    return Subject(first.subject and first.subject.was, second.subject and second.subject.now, old)


class PositionBudget:
    """A trace lists every position up to the greatest named, and a changeset can name any."""

    def __init__(self, positions: int) -> None:
        self._left = positions

    def __call__(self, positions: int) -> None:
        if positions > self._left:
            raise UntraceableError
        self._left -= positions
