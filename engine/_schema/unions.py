"""Pick the branch of a union (`anyOf`, `oneOf`) that a value belongs to.

In a list of cats and dogs, the rules for `{"kind": "cat", ...}` are those of the cat branch.
Validation cannot tell us that, since a draft may be invalid for a while. So each branch gets a
score for how badly the value fits it, and the least bad ones win.
"""

import json
from functools import cached_property
from typing import Generic, NamedTuple, Self, TypeVar

from draftwork._schema.nodes import Subschema
from draftwork._values.equality import token
from draftwork._values.frozen import Json
from draftwork._values.places import Segment

_SCALAR_TYPE_NAMES = {str: "string", bool: "boolean", type(None): "null"}
_Branch = TypeVar("_Branch", bound="Branch")


class Choice(NamedTuple, Generic[_Branch]):
    """The branches of a union that are still possible.

    It is `switched` where two snapshots took different branches, so that neither one's rule holds.
    """

    branches: tuple[_Branch, ...]
    switched: bool = False


def best_branches(branches: tuple[_Branch, ...], value: Json) -> list[_Branch]:
    """The branches that a value fits best. Several may tie."""
    scores = [branch._misfit(value) for branch in branches]
    best = min(scores)
    return [branch for branch, score in zip(branches, scores, strict=True) if score == best]


class Branch:
    """The part of `Shape` that tells branches apart. Any shape can be a branch of a union."""

    nodes: tuple[Subschema, ...]
    all_nodes: tuple[Subschema, ...]
    choices: tuple[Choice[Self], ...]

    def child(self, segment: Segment) -> Self:
        raise NotImplementedError

    def can_pick(self) -> bool:
        """Whether the elements of an array here could tell the branches of its unions apart."""
        return any(
            len({branch.child(0)._traits() for branch in branches if branch.admits("array")}) > 1
            for branches, _ in self.choices
        )

    def tags(self) -> list[str]:
        """The members whose constants tell the branches of a union here apart."""
        found = []
        for branches, _ in self.choices:
            objects = [branch for branch in branches if branch.admits("object")]
            listed = [dict(branch._constant_members) for branch in objects]
            for name in dict.fromkeys(name for members in listed for name in members):
                if len({m[name]._constants if name in m else None for m in listed}) > 1:
                    found.append(name)
            found += [name for branch in objects for name in branch.tags()]
        return found

    def switches(self, first: Json, second: Json) -> bool:
        """Whether two values are in different branches of a union."""
        for branches, _ in self.choices:
            other = best_branches(branches, second)
            shared = [branch for branch in best_branches(branches, first) if branch in other]
            if all(branch.switches(first, second) for branch in shared):
                return True
        return False

    def is_meant_for_another(self, current: Json, posted: Json) -> bool:
        """Whether some posted members fit only another branch than the one of `current`.

        Merged into `current` they could fit both. A branch that requires nothing and allows any
        member, as in an `anyOf` of optional parts, is never left.
        """
        for branches, _ in self.choices:
            own = best_branches(branches, current)
            names = posted.keys() & frozenset[str]().union(*(b._names for b in branches))
            if fitting := [branch for branch in own if names <= branch._names]:
                if all(branch.is_meant_for_another(current, posted) for branch in fitting):
                    return True
            elif all(any(n.is_closed or n.required for n in b.all_nodes) for b in own):
                misfits = [branch._misfit(posted) for branch in branches if names <= branch._names]
                # Without its tag, a post must be whole to say which branch it is.
                counts = 4 if self.tags() else 3
                if any(not any(misfit[:counts]) for misfit in misfits):
                    return True
        return False

    def admits(self, type_name: str) -> bool:
        return all(n.types is None or type_name in n.types for n in self.nodes) and all(
            any(branch.admits(type_name) for branch in choice.branches) for choice in self.choices
        )

    def is_null(self) -> bool:
        return any(node.types == frozenset({"null"}) for node in self.nodes)

    def _traits(self) -> frozenset[object]:
        own = {(n.types, n.allowed, n.required) for n in self.all_nodes}
        return frozenset(own | {(name, s._constants) for name, s in self._constant_members})

    @cached_property
    def _names(self) -> frozenset[str]:
        return frozenset(name for node in self.all_nodes for name in node.properties)

    @cached_property
    def _constants(self) -> frozenset[object]:
        return frozenset(c for n in self.all_nodes for c in n.allowed or n.tags or ())

    @cached_property
    def _constant_members(self) -> list[tuple[str, Self]]:
        names = dict.fromkeys(name for node in self.nodes for name in node.properties)
        return [(name, self.child(name)) for name in names if self.child(name)._constants]

    def _allows(self, value: Json) -> bool:
        """Whether the value's type and, if it is a scalar, the value itself are allowed here."""
        if isinstance(value, dict | list):
            return self.admits("object" if isinstance(value, dict) else "array")
        listed = [node.allowed for node in self.nodes if node.allowed is not None]
        if listed:
            return all(token(value) in allowed for allowed in listed)
        if tags := [node.tags for node in self.nodes if node.tags is not None]:
            spelling = value if isinstance(value, str) else json.dumps(value)
            return all(spelling in allowed for allowed in tags)
        return self.admits(_SCALAR_TYPE_NAMES.get(type(value), "number")) and all(
            any(branch._allows(value) for branch in choice.branches) for choice in self.choices
        )

    def _misfit(self, value: Json) -> tuple[int, ...]:
        """How badly a value fits, as five counts in falling order of weight.

        They count a wrong type, members that contradict a `const`, members outside an `enum`, a
        lack of required members, and unknown ones. An array is judged by its first element.
        """
        if not self._allows(value):
            return (1, 0, 0, 0, 0)
        scores = [min(b._misfit(value) for b in choice.branches) for choice in self.choices]
        if isinstance(value, list) and value:
            wrong_type, *rest = self.child(0)._misfit(value[0])
            scores.append((0, wrong_type + rest[0], *rest[1:]))
        elif isinstance(value, dict):
            wrong = [s for n, s in self._constant_members if n in value and not s._allows(value[n])]
            wrong_tags = sum(len(shape._constants) == 1 for shape in wrong)
            lacks = any(name not in value for node in self.nodes for name in node.required)
            has_unknown = any(n.is_closed for n in self.nodes) and not value.keys() <= self._names
            scores.append((0, wrong_tags, len(wrong) - wrong_tags, int(lacks), int(has_unknown)))
        return tuple(map(sum, zip((0, 0, 0, 0, 0), *scores, strict=True)))
