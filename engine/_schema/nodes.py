"""Compile a JSON Schema into a graph whose nodes are `Subschema`s.

Each keeps only the keywords that the library acts on, checked and with references resolved, so
a recursive schema is a cycle. Keywords that only validate, such as `minimum`, are left out.
"""

from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, Final, Literal, NamedTuple, TypeAlias

from draftwork._schema.likeness import FORMAT_READERS, read_tolerance, read_words
from draftwork._schema.references import References
from draftwork._schema.rule import SELF, KeySpec
from draftwork._values.equality import token
from draftwork._values.errors import LimitError, SchemaError
from draftwork._values.frozen import MISSING, Json
from draftwork._values.places import Place, preview

_MAX_NODES = 1_000_000
_REFERENCE_KEYWORDS = ("$ref", "$dynamicRef", "$recursiveRef")
_KIND_NAMES: dict[type, str] = {
    bool: "true or false",
    dict: "an object",
    list: "an array",
    str: "a string",
}


# What a walk may be looking for. A `hidden` value is masked in reviews, and a secret is hidden too.
# A `translated` one is not read by its model as it is written. Where there is `alike`, unequal
# values may still be no change. An `unlisted` field is left out of its model's published schema.
Mark: TypeAlias = Literal[
    "secret",
    "hidden",
    "computed",
    "translated",
    "set",
    "alike",
    "tolerant",
    "managed",
    "scoped",
    "aliased",
    "keyed",
    "ordered",
    "assigned",
    "read-only",
    "unlisted",
]
MODEL_KEYWORD: Final = "x-draftwork-model"


class ModelNotes(NamedTuple):
    """`inputs` has the place that a model reads a member from, if that is not its own name."""

    inputs: dict[str, Place]
    excluded: dict[str, bool]  # The fields that it never writes, and whether each is required.
    is_json: bool


@dataclass(eq=False)
class Subschema:
    """One object of a JSON Schema. `where` locates it for messages.

    The target of a `$ref` counts as one of `all_of`. Each `anyOf` or `oneOf` is one of `unions`.
    """

    where: str
    key: KeySpec | None = None
    overrides: bool = False  # Whether `key` is a one-off, which wins over the schema's.
    kubernetes_key: KeySpec | None = None
    ordered: bool | None = None
    sequence: bool = False
    atomic: bool = False
    text: bool = False
    is_html: bool = False
    read_only: bool = False
    alike: frozenset[str] | None = None
    tolerance: float | None = None
    is_inherited: bool = False  # Whether it only hands down those two from a place above.
    default: Json = MISSING
    format: str | None = None
    is_integer: bool = False
    options: list[Json] = field(default_factory=list)  # Of its `enum` or `const`.
    title: str | None = None
    source: Json = field(default=None, repr=False)  # As written, for those who describe it.
    label: str | None = None  # The member that a row is called by.
    model: ModelNotes | None = None
    aliases: dict[str, str] = field(default_factory=dict)  # Other names for its members.
    marks: set[Mark] = field(default_factory=set)
    marks_within: set[Mark] = field(default_factory=set)  # Here or anywhere below.

    properties: dict[str, "Subschema"] = field(default_factory=dict)
    patterns: list[tuple[Any, "Subschema"]] = field(default_factory=list)
    additional: "Subschema | None" = None
    prefix: list["Subschema"] = field(default_factory=list)
    items: "Subschema | None" = None
    all_of: list["Subschema"] = field(default_factory=list)
    unions: list[list["Subschema"]] = field(default_factory=list)

    # What tells the branches of a union apart. None allows anything.
    types: frozenset[str] | None = None
    allowed: frozenset[object] | None = None
    tags: frozenset[str] | None = None  # From a discriminator; `allowed` overrides them.
    required: tuple[str, ...] = ()
    is_closed: bool = False  # Whether an object has no members but its `properties`.

    @property
    def speaks_of_arrays(self) -> bool:
        return bool(self.items or self.key or self.sequence or "array" in (self.types or ()))


def compile_nodes(document: Json, references: References) -> list[Subschema]:
    """Every node that `document` reaches, the root first."""
    compiler = _Compiler(references)
    compiler.node(document, "#", references.root_scope())
    while compiler.pending:  # A work list, because chains of references can be of any length.
        compiler.fill(*compiler.pending.pop())
    nodes = list(compiler.nodes.values())
    spread_marks(nodes[0])
    return nodes


@cache
def inherited_likeness(words: frozenset[str], tolerance: float) -> Subschema:
    """The node by which an `x-alike` and an `x-tolerance` hold for all below their place."""
    marks: set[Mark] = {"alike", "tolerant"} if tolerance else {"alike"}
    node = Subschema("inherited", alike=words, tolerance=tolerance, is_inherited=True)
    node.marks = node.marks_within = marks
    return node


def spread_marks(root: Subschema) -> None:
    """Tell each node which marks lie within it, so that a walk can skip the rest."""
    parents: dict[Subschema, list[Subschema]] = {root: []}
    pending = [root]
    while pending:
        node = pending.pop()
        below = [*node.properties.values(), *node.prefix, *node.all_of, node.additional, node.items]
        below += [child for _, child in node.patterns] + [b for union in node.unions for b in union]
        for child in filter(None, below):
            if child not in parents:
                pending.append(child)
            parents.setdefault(child, []).append(node)
    marked = [(node, mark) for node in parents for mark in node.marks]
    while marked:
        node, mark = marked.pop()
        if mark not in node.marks_within:
            node.marks_within.add(mark)
            marked += [(parent, mark) for parent in parents[node]]


class _Compiler:
    def __init__(self, references: References) -> None:
        self.references = references
        self.nodes: dict[tuple[int, tuple[str, ...]], Subschema] = {}
        self.pending: list[tuple[Subschema, Json, Any]] = []
        self.sources: list[Json] = []  # Keeps alive the objects whose ids are keys of `nodes`.

    def node(self, source: Json, where: str, scope: Any) -> Subschema:
        # One subschema can mean two things, if a `$dynamicRef` in it was reached in two ways.
        use = id(source), self.references.dynamic_scope(scope)
        if use not in self.nodes:
            if len(self.nodes) >= _MAX_NODES:
                raise LimitError(f"a schema may have {_MAX_NODES:,} subschemas; simplify it")
            node = self.nodes[use] = Subschema(where)
            self.sources.append(source)
            if isinstance(source, dict):
                self.pending.append((node, source, scope))
            elif source is False:
                node.types = frozenset()
            elif source is not True:
                raise SchemaError(f"{where} must be a schema object, not {preview(source)}")
        return self.nodes[use]

    def fill(self, node: Subschema, source: dict[str, Json], scope: Any) -> None:
        def child(value: Json, *segments: object) -> Subschema:
            where = "/".join([node.where, *map(str, segments)])
            return self.node(value, where, self.references.enter(scope, value, where))

        def children(keyword: str) -> list[Subschema]:
            listed = _keyword(node, source, keyword, list, [])
            return [child(value, keyword, i) for i, value in enumerate(listed)]

        _read_rules(node, source)
        _read_likeness(node, source)
        _read_constraints(node, source)
        _read_marks(node, source)
        node.source = source
        _read_titles(node, source)
        for name, value in _keyword(node, source, "properties", dict, {}).items():
            node.properties[name] = child(value, "properties", name)
        for pattern, value in _keyword(node, source, "patternProperties", dict, {}).items():
            target = child(value, "patternProperties", pattern)
            node.patterns.append((_compile_pattern(pattern, target.where), target))
        if "additionalProperties" in source:
            node.additional = child(source["additionalProperties"], "additionalProperties")
        old_tuple = isinstance(source.get("items"), list)
        prefix, rest = ("items", "additionalItems") if old_tuple else ("prefixItems", "items")
        node.prefix = children(prefix)
        if rest in source:
            node.items = child(source[rest], rest)
        node.all_of = children("allOf")
        for keyword in _REFERENCE_KEYWORDS:
            if keyword in source:
                reference = _keyword(node, source, keyword, str)
                target, target_scope = self.references.resolve(scope, reference, node.where)
                node.all_of.append(self.node(target, reference, target_scope))
        for keyword in ("anyOf", "oneOf"):
            if branches := children(keyword):
                node.unions.append(_tagged(branches, source[keyword], source.get("discriminator")))


def _keyword(node: Subschema, source: Json, keyword: str, kind: type, default: Json = None) -> Json:
    if keyword in source and not isinstance(source[keyword], kind):
        found = preview(source[keyword])
        raise SchemaError(f"{node.where}/{keyword} must be {_KIND_NAMES[kind]}, not {found}")
    return source.get(keyword, default)


def _read_rules(node: Subschema, source: dict[str, Json]) -> None:
    if "x-key" in source:
        node.key = KeySpec.parse(source["x-key"], f"{node.where}/x-key")
    if (scope := _keyword(node, source, "x-key-scope", str)) is not None:
        if node.key is None or node.key.is_set:
            raise SchemaError(f"{node.where}/x-key-scope needs an x-key that names a member")
        node.key = replace(node.key, scope=scope)
    if _keyword(node, source, "x-key-assigned", bool):
        if node.key is None or node.key.member is None:
            raise SchemaError(f"{node.where}/x-key-assigned needs an x-key of one member")
        node.key = replace(node.key, assigned=True)
    node.kubernetes_key = _kubernetes_key(node, source)
    node.ordered = _keyword(node, source, "x-ordered", bool)
    node.sequence = _keyword(node, source, "x-sequence", bool, False)
    node.atomic = source.get("x-kubernetes-list-type") == "atomic"
    node.text = _keyword(node, source, "x-text", bool, False)
    node.is_html = str(source.get("contentMediaType")).lower().startswith("text/html")
    node.read_only = source.get("readOnly") is True
    node.default = source.get("default", MISSING)
    if node.sequence and source.get(MODEL_KEYWORD, {}) == {"is_set": True}:
        node.key = None
    if node.key and node.sequence:
        raise SchemaError(f"{node.where} has both x-key and x-sequence; keep one")


def _read_likeness(node: Subschema, source: dict[str, Json]) -> None:
    if "x-alike" in source:
        node.alike = read_words(source["x-alike"], f"{node.where}/x-alike")
    if "x-tolerance" in source:
        node.tolerance = read_tolerance(source["x-tolerance"], f"{node.where}/x-tolerance")


def _read_marks(node: Subschema, source: dict[str, Json]) -> None:
    notes = _keyword(node, source, MODEL_KEYWORD, dict, {})
    if notes.keys() & {"inputs", "is_json"}:
        inputs = {name: tuple(read) for name, read in notes.get("inputs", {}).items()}
        node.model = ModelNotes(inputs, notes.get("excluded", {}), "is_json" in notes)
    if isinstance(source.get("format"), str):
        node.format = source["format"]
    node.aliases = dict(notes.get("aliases", {}))
    is_secret = _keyword(node, source, "x-secret", bool, False)
    for keyword in ("then", "else", "dependentSchemas", "dependencies"):
        if _marks_a_secret(source.get(keyword)):
            raise SchemaError(
                f"{node.where}/{keyword}: a secret cannot be conditional; mark it in properties"
            )
    is_managed = _keyword(node, source, "x-managed", bool, False)
    is_respelt = node.alike or node.tolerance or node.format in FORMAT_READERS
    marks: dict[Mark, object] = {
        "keyed": node.key or node.kubernetes_key,
        "ordered": node.ordered,
        "assigned": node.key and node.key.assigned,
        "read-only": node.read_only,
        "secret": is_secret,
        "hidden": is_secret or source.get("writeOnly") is True or node.format == "password",
        "computed": "is_computed" in notes,
        "translated": node.model or "is_computed" in notes,
        "scoped": node.key and node.key.scope is not None,
        "aliased": node.aliases,
        "unlisted": "is_unlisted" in notes,
        "set": "is_set" in notes,
        "alike": is_respelt or is_managed or "is_computed" in notes,
        "tolerant": node.tolerance,
        "managed": is_managed,
    }
    node.marks = {mark for mark, applies in marks.items() if applies}


def _read_titles(node: Subschema, source: dict[str, Json]) -> None:
    """Other tools give `x-label` other meanings, so what does not fit is no error."""
    title, label = source.get("title"), source.get("x-label")
    node.title = title if isinstance(title, str) and title.strip() else None
    node.label = label if isinstance(label, str) and label else None


def _marks_a_secret(source: Json) -> bool:
    if isinstance(source, dict):
        return source.get("x-secret") is True or any(map(_marks_a_secret, source.values()))
    return isinstance(source, list) and any(map(_marks_a_secret, source))


def _kubernetes_key(node: Subschema, source: dict[str, Json]) -> KeySpec | None:
    list_type = _keyword(node, source, "x-kubernetes-list-type", str)
    if list_type == "set":
        return replace(KeySpec.parse(SELF), takes_containers=True)
    keyword = "x-kubernetes-" + ("list-map-keys" if list_type == "map" else "patch-merge-key")
    if list_type != "map" and keyword not in source:
        return None
    written = source.get(keyword)
    if isinstance(written, list) and len(written) == 1:
        written = written[0]
    return replace(KeySpec.parse(written, f"{node.where}/{keyword}"), takes_default=True)


def _read_constraints(node: Subschema, source: dict[str, Json]) -> None:
    types = source.get("type")
    if isinstance(types, str | list):
        names = [types] if isinstance(types, str) else types
        node.types = frozenset("number" if name == "integer" else str(name) for name in names)
        node.is_integer = "integer" in names and "number" not in names
        if source.get("nullable") is True:
            node.types |= {"null"}
    listed = [source["const"]] if "const" in source else source.get("enum")
    if isinstance(listed, list):
        node.options, node.allowed = listed, frozenset(map(token, listed))
    is_model = "is_closed" in _keyword(node, source, MODEL_KEYWORD, dict, {})
    has_patterns = "patternProperties" in source
    node.is_closed = is_model or (source.get("additionalProperties") is False and not has_patterns)
    if isinstance(source.get("required"), list):
        node.required = tuple(name for name in source["required"] if isinstance(name, str))


def discriminated(sources: list[Json], discriminator: Json) -> tuple[str | None, list[list[str]]]:
    """The member that an OpenAPI discriminator names, and the tags that pick each branch."""
    name = discriminator.get("propertyName") if isinstance(discriminator, dict) else None
    if not isinstance(name, str):
        return None, [[] for _ in sources]
    mapping = discriminator.get("mapping")
    targets = mapping.items() if isinstance(mapping, dict) else ()

    def tags_of(source: Json) -> list[str]:
        reference = source.get("$ref") if isinstance(source, dict) else None
        if not isinstance(reference, str):
            return []
        schema_name = reference.rpartition("/")[2]
        return [tag for tag, to in targets if to in (reference, schema_name)] or [schema_name]

    return name, list(map(tags_of, sources))


def _tagged(branches: list[Subschema], sources: list[Json], discriminator: Json) -> list[Subschema]:
    """Spell an OpenAPI discriminator as the constants that it stands for."""
    name, tags = discriminated(sources, discriminator)
    tagged = []
    for branch, own in zip(branches, tags, strict=True):
        if name is not None and own:
            tag_node = Subschema(branch.where, tags=frozenset(own))
            branch = Subschema(branch.where, properties={name: tag_node}, all_of=[branch])
        tagged.append(branch)
    return tagged


def _compile_pattern(pattern: str, where: str) -> Any:
    from draftwork._schema.patterns import compile_pattern

    try:
        return compile_pattern(pattern)
    except ValueError as error:
        raise SchemaError(f"{where}: {error}") from None
