"""A `Shape` is everything that a schema says about one place, and the way to the places below.

Code that walks a document takes a shape along: `shape.narrow(value).child("steps").array_rule`.

Several subschemas can apply at once (`allOf`, `$ref`), and a union leaves a choice that only a
value can settle, which `narrow` does with the help of `unions`. So a shape is some subschemas plus
some open choices between other shapes. Shapes are interned and remember their children, so a walk
through a document costs a lookup a segment.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, final

from draftwork._schema.likeness import FORMAT_READERS, Likeness
from draftwork._schema.nodes import Mark, Subschema, inherited_likeness, spread_marks
from draftwork._schema.rule import KeySpec, Rule
from draftwork._schema.unions import Branch, Choice, best_branches
from draftwork._values.errors import LimitError, SchemaError
from draftwork._values.frozen import MAX_DEPTH, MISSING, Json
from draftwork._values.places import Place, Segment, child_of

_MAX_CACHED_NAMES = 4096


# What lies within a secret, a hidden value or a managed one is so too.
_WITHIN: dict[Mark, Subschema] = {
    "secret": Subschema("secret", marks={"secret"}, marks_within={"secret"}),
    "hidden": Subschema("hidden", marks={"hidden"}, marks_within={"hidden"}),
    "managed": Subschema("managed", marks={"managed", "alike"}, marks_within={"managed", "alike"}),
}
_OF_LIKENESS: frozenset[Mark] = frozenset(("alike", "tolerant", "managed"))


class ArrayRule(NamedTuple):
    """How the elements of an array are matched."""

    key: KeySpec | None = None
    ordered: bool = False
    sequence: bool = False
    bag: bool = False  # Whether only how often each element occurs counts (`x-alike: ["order"]`).


BY_POSITION = ArrayRule()


class Shapes:
    """The shapes of one schema. For the two options, see `Shape.trusting_keys` and `exactly`."""

    def __init__(self, *, trusts_keys: bool = False, is_exact: bool = False) -> None:
        self.trusts_keys, self.is_exact = trusts_keys, is_exact
        self._interned: dict[object, Shape] = {}
        self._expanded: dict[Subschema, Shape] = {}

    def of(self, nodes: Iterable[Subschema], choices: Iterable[Choice["Shape"]] = ()) -> "Shape":
        """The shape made of these very nodes and choices, with settled choices folded in."""
        all_nodes = list(nodes)
        open_choices: list[Choice[Shape]] = []
        for choice in choices:
            branches = tuple(dict.fromkeys(choice.branches))
            if len(branches) == 1:
                all_nodes += branches[0].nodes
                open_choices += branches[0].choices
            elif branches:
                open_choices.append(Choice(branches, choice.switched))
        parts = tuple(dict.fromkeys(all_nodes)), tuple(dict.fromkeys(open_choices))
        if parts not in self._interned:
            self._interned[parts] = Shape(self, *parts)
        return self._interned[parts]

    def expand(self, node: Subschema, within: tuple[Subschema, ...] = ()) -> "Shape":
        """The shape of a node together with all that it includes."""
        if node not in self._expanded:
            if node in within:
                raise SchemaError(f"{node.where} includes itself without stepping into the value")
            if len(within) > MAX_DEPTH:
                raise LimitError(f"{node.where} is behind more than {MAX_DEPTH} references")
            within = (*within, node)
            groups = [*([part] for part in node.all_of), *node.unions]
            choices = [Choice(tuple([self.expand(n, within) for n in group])) for group in groups]
            self._expanded[node] = self.of([node], choices)
        return self._expanded[node]


@final
class Shape(Branch):
    """The subschemas that apply at a place (`nodes`), and the unions still open (`choices`).

    Only `Shapes` makes one. `NO_SHAPE` is the shape where no schema says anything.
    """

    def __init__(
        self, shapes: Shapes, nodes: tuple[Subschema, ...], choices: tuple[Choice["Shape"], ...]
    ):
        self._shapes = shapes
        self.nodes = nodes
        self.choices: tuple[Choice[Shape], ...] = choices
        # Whether the schema says nothing of this place itself.
        self.is_empty = not choices and all(node.is_inherited for node in nodes)
        inner = (node for choice in choices for b in choice.branches for node in b.all_nodes)
        # The nodes that apply for certain, and then those of the branches that may.
        self.all_nodes: tuple[Subschema, ...] = tuple(dict.fromkeys([*nodes, *inner]))
        self.marks = frozenset(mark for node in self.all_nodes for mark in node.marks)
        self.marks_within = frozenset(m for node in self.all_nodes for m in node.marks_within)
        if shapes.is_exact:
            self.marks -= _OF_LIKENESS
            self.marks_within -= _OF_LIKENESS
        self._prefix_length: int = max((len(node.prefix) for node in self.all_nodes), default=0)
        self._children: dict[Segment, Shape] = {}

    def child(self, segment: Segment) -> "Shape":
        """The shape one segment down."""
        if self.is_empty:
            return self
        if isinstance(segment, int) and segment > self._prefix_length:
            segment = self._prefix_length
        shape = self._children.get(segment)
        if shape is None:
            nodes = (child for node in self.nodes for child in _children_of(node, segment))
            choices = [Choice((self._shapes.expand(node),)) for node in nodes]
            container = "object" if isinstance(segment, str) else "array"
            for branches, switched in self.choices:
                below = tuple(b.child(segment) for b in branches if b.admits(container))
                choices.append(Choice(below, switched))
            inherited = [node for mark, node in _WITHIN.items() if mark in self.marks]
            words, tolerance, _ = self.likeness
            if words or tolerance:
                inherited.append(inherited_likeness(words, tolerance))
            shape = self._shapes.of(inherited, choices)
            if len(self._children) < _MAX_CACHED_NAMES:
                self._children[segment] = shape
        return shape

    def at(self, document: Json, place: Place) -> "Shape":
        """The shape at a place, with the branches on the way picked by the document."""
        shape = self
        for segment in place:
            shape, document = shape.narrow(document).child(segment), child_of(document, segment)
        return shape

    def narrow(self, first: Json, second: Json = MISSING) -> "Shape":
        """The shape left once the values at this place have picked their branches."""
        if not self.choices or (first is MISSING and second is MISSING):
            return self
        choices = []
        for branches, switched in self.choices:
            picks = [
                best_branches(branches, value) for value in (first, second) if value is not MISSING
            ]
            picked = [branch for branch in picks[0] if branch in picks[-1]]
            if not picked:
                picked, switched = picks[0] + picks[-1], True
            choices.append(Choice(tuple(b.narrow(first, second) for b in picked), switched))
        return self._shapes.of(self.nodes, choices)

    def with_key(self, key: KeySpec, *places: Place, ordered: bool = False) -> "Shape":
        """This shape with a one-off `x-key` at some places below. An index stands for any."""
        overlay = Subschema("key")
        for place in places:
            node = _node_at(overlay, place)
            node.key, node.overrides, node.ordered = key, True, ordered or None
            node.marks.add("keyed")
        spread_marks(overlay)
        return self.with_nodes([overlay, *self.nodes])

    def with_secrets(self, places: Iterable[Place]) -> "Shape":
        """This shape with secrets at some places below. An index stands for any."""
        if not places or not (unmarked := self.unmarked(places)):
            return self
        overlay = Subschema("secrets")
        for place in unmarked:
            _node_at(overlay, place).marks = {"secret", "hidden"}
        spread_marks(overlay)
        return self.with_nodes([overlay, *self.nodes])

    def with_nodes(self, nodes: Iterable[Subschema]) -> "Shape":
        """A shape with other subschemas, and this one's choices and options."""
        shapes = Shapes(trusts_keys=self.trusts_keys, is_exact=self._shapes.is_exact)
        return shapes.of(nodes, self.choices)

    @cached_property
    def exactly(self) -> "Shape":
        """This shape, with nothing at or below it alike or managed. Changesets go by it."""
        if "alike" not in self.marks_within:
            return self
        return Shapes(trusts_keys=self.trusts_keys, is_exact=True).of(self.nodes, self.choices)

    def trusting_keys(self) -> "Shape":
        """This shape, with no key at or below it ever taken to be misspelt."""
        return Shapes(trusts_keys=True).of(self.nodes, self.choices)

    @property
    def trusts_keys(self) -> bool:
        return self._shapes.trusts_keys

    def unmarked(self, secrets: Iterable[Place]) -> list[Place]:
        """Those of some places, each index as 0, at which this shape knows of no secret."""
        general = (tuple(s if isinstance(s, str) else 0 for s in place) for place in secrets)
        return [p for p in dict.fromkeys(general) if "secret" not in self.at(MISSING, p).marks]

    @cached_property
    def array_rule(self) -> ArrayRule:
        """How an array here is matched. Raises `SchemaError` if its subschemas disagree."""
        rule = self._stated_rule() or BY_POSITION
        if rule.ordered and rule.key is None:
            where = next(node.where for node in self.all_nodes if node.ordered)
            raise SchemaError(f"{where}: x-ordered needs an x-key; without one, use x-sequence")
        if rule.key or rule.sequence:
            self._refuse_stated_order()
        if rule.key is not None:
            return rule._replace(key=self._completed(rule.key, (self._prefix_length,)))
        is_bag = "order" in self.likeness.words and not rule.sequence and not self.is_tuple
        return rule._replace(bag=True) if is_bag else rule

    @cached_property
    def object_key(self) -> KeySpec | None:
        """The `x-key` of an object here. One with another key is another object."""
        for node in self.all_nodes:
            is_for_arrays = (
                node.items or node.overrides or "object" not in (node.types or {"object"})
            )
            if node.key and not node.key.is_set and not is_for_arrays:
                return self._completed(node.key, ())
        return None

    @cached_property
    def likeness(self) -> Likeness:
        """What is alike here. A rule from above gives way to one's own, and spares a secret."""
        if "alike" not in self.marks:
            return Likeness()
        nodes = [node for node in self.all_nodes if not node.is_inherited]
        if "hidden" not in self.marks:
            nodes += [node for node in self.all_nodes if node.is_inherited]
        return Likeness(
            next((node.alike for node in nodes if node.alike is not None), frozenset()),
            next((node.tolerance for node in nodes if node.tolerance is not None), 0),
            tuple(sorted(self.formats & FORMAT_READERS.keys())),
        )

    @cached_property
    def row_key(self) -> KeySpec | None:
        """The key of an array here, unless it is a set or only its elements could pick a rule."""
        try:
            key = self.array_rule.key
        except SchemaError:
            return None
        return None if key is None or key.is_set else key

    @property
    def is_tuple(self) -> bool:
        """Whether an element's position gives it its meaning."""
        return self._prefix_length > 0

    @property
    def is_positional(self) -> bool:
        """Whether an array here is a tuple, and no rule says otherwise."""
        return self.is_tuple and self.array_rule == BY_POSITION

    @cached_property
    def is_atomic(self) -> bool:
        """Whether an array here is one value, which two edits can never both change."""
        nodes = self.all_nodes
        return any(n.atomic for n in nodes) and not any(n.key or n.sequence for n in nodes)

    @property
    def holds_array(self) -> bool:
        """Whether the schema expects an array here."""
        return any(node.speaks_of_arrays for node in self.all_nodes)

    @cached_property
    def text(self) -> bool:
        return any(node.text for node in self.all_nodes)

    @cached_property
    def is_html(self) -> bool:
        return self.text and any(node.is_html for node in self.all_nodes)

    @cached_property
    def read_only(self) -> bool:
        return any(node.read_only for node in self.nodes) or any(
            all(branch.read_only for branch in choice.branches if not branch.is_null())
            for choice in self.choices
        )

    @cached_property
    def default(self) -> Json:
        """MISSING if the schema states none."""
        return next((n.default for n in self.all_nodes if n.default is not MISSING), MISSING)

    @cached_property
    def formats(self) -> frozenset[str]:
        return frozenset(node.format for node in self.all_nodes if node.format)

    @cached_property
    def options(self) -> list[Json]:
        """The values of each `enum` and `const`, in their order."""
        return [option for node in self.all_nodes for option in node.options]

    @cached_property
    def declared_names(self) -> dict[str, None]:
        return dict.fromkeys(name for node in self.all_nodes for name in node.properties)

    @cached_property
    def aliases(self) -> dict[str, str]:
        """The member that each other name of a model's field stands for."""
        listed = (pair for node in self.all_nodes for pair in node.aliases.items())
        return {alias: name for alias, name in listed if alias not in self.declared_names}

    def rule(self) -> Rule:
        key, ordered, sequence, _ = self.array_rule
        key = self.object_key or key
        words, tolerance, _formats = self.likeness
        rule = Rule(None, ordered, sequence, self.text, self.read_only)
        rule = replace(rule, alike=words, tolerance=tolerance, managed="managed" in self.marks)
        if key is None:
            return rule
        return replace(rule, key=key.written, scope=key.scope, assigned=key.assigned)

    def segments(self) -> list[Segment]:
        """A segment to each place below that the schema names."""
        return [*self.declared_names, "", *range(self._prefix_length + 1)]

    def settled(self) -> list["Shape"]:
        """This shape with its first open choice settled, in each possible way."""
        first, *rest = self.choices
        return [self._shapes.of(self.nodes, [Choice((b,)), *rest]) for b in first.branches]

    def _stated_rule(self) -> ArrayRule | None:
        """None if nothing here speaks of arrays."""
        rules = [ArrayRule(n.key, False, n.sequence) for n in self.nodes if n.key or n.sequence]
        overridden = [ArrayRule(node.key) for node in self.nodes if node.overrides]
        rules = overridden[:1] or rules
        ordered = next((node.ordered for node in self.nodes if node.ordered is not None), None)
        for branches, switched in self.choices:
            stated = {b._stated_rule() for b in branches if b.admits("array")} - {None}
            if len(stated) > 1 and rules:
                stated.discard(BY_POSITION)
            if len(stated) > 1 and not switched and not overridden:
                raise self._disagreement()
            if len(stated) == 1 and (rule := stated.pop()):
                if ordered is None and rule.ordered:
                    ordered = True
                if (rule.key or rule.sequence) and not overridden:
                    rules.append(rule._replace(ordered=False))
        if len(set(rules)) > 1:
            raise self._disagreement()
        rules += [ArrayRule(node.kubernetes_key) for node in self.nodes if node.kubernetes_key]
        if rules or ordered or any(node.speaks_of_arrays for node in self.nodes):
            return (rules[0] if rules else BY_POSITION)._replace(ordered=bool(ordered))
        return None

    def _disagreement(self) -> SchemaError:
        places = sorted(n.where for n in self.all_nodes if n.key or n.sequence or n.items)
        return SchemaError(
            f"the subschemas {', '.join(places[:4])} disagree on how this array is matched, and "
            "nothing picks one; give them one rule, or tell the branches apart with a "
            "discriminator or a const"
        )

    def _refuse_stated_order(self) -> None:
        """An `order` from above just passes such an array by."""
        if any(node.overrides for node in self.nodes):
            return
        for node in self.nodes:
            if "order" in (node.alike or ()) and not node.is_inherited:
                raise SchemaError(
                    f"{node.where}/x-alike: 'order' is for an array with neither x-key nor "
                    "x-sequence; a keyed array has no order unless it is x-ordered"
                )

    def _completed(self, key: KeySpec, row: Place) -> KeySpec:
        """A key with what the schema says of its members. `row` leads from here to its object."""
        members = [self.at(MISSING, (*row, *part)) for part in key.parts]
        marks = {mark for member in members for mark in member.marks} - self.marks
        if "secret" in marks:
            raise SchemaError(f"the key {key.written!r} is a secret, and ops show identities")
        if "managed" in marks:
            where = next(n.where for m in members for n in m.all_nodes if "managed" in n.marks)
            raise SchemaError(
                f"{where}: the key {key.written!r} cannot be x-managed; "
                "if the database gives it, use x-key-assigned"
            )
        if any(member.likeness.respells for member in members):
            key = replace(key, likenesses=tuple(member.likeness for member in members))
        if key.composite or key.takes_default:
            defaults = tuple(None if m.default is MISSING else m.default for m in members)
            if key.composite or defaults != (None,):
                return key.with_defaults(defaults)
        return key


def _node_at(node: Subschema, place: Place) -> Subschema:
    """The node of an overlay at a place, made as far as needed."""
    for segment in place:
        if isinstance(segment, str):
            node = node.properties.setdefault(segment, Subschema(node.where))
        else:
            node.items = node.items or Subschema(node.where)
            node = node.items
    return node


def _children_of(node: Subschema, segment: Segment) -> list[Subschema]:
    if isinstance(segment, int):
        child = node.prefix[segment] if 0 <= segment < len(node.prefix) else node.items
        return [child] if child else []
    name = segment if segment in node.properties else node.aliases.get(segment, segment)
    found = [node.properties[name]] if name in node.properties else []
    if node.patterns:
        from draftwork._paths.regexes import RegexClock

        clock = RegexClock()
        found += [child for pattern, child in node.patterns if clock.matches(pattern, segment)]
    return found or ([node.additional] if node.additional else [])


NO_SHAPE = Shapes().of(())
