"""Compile a JSON Schema into a graph of nodes: only the keywords that lead to rules, checked."""

from dataclasses import dataclass, field, replace
from typing import Any

from draftwork._rules.references import References
from draftwork._rules.rule import SELF, KeySpec
from draftwork._values.equality import token
from draftwork._values.errors import LimitError, SchemaError
from draftwork._values.frozen import MISSING, Json
from draftwork._values.places import preview

_MAX_NODES = 1_000_000
_REFERENCE_KEYWORDS = ("$ref", "$dynamicRef", "$recursiveRef")
_KIND_NAMES: dict[type, str] = {
    bool: "true or false",
    dict: "an object",
    list: "an array",
    str: "a string",
}


@dataclass(eq=False)
class Node:
    """One subschema. `all_of` includes what it refers to."""

    where: str
    key: KeySpec | None = None
    overrides: bool = False  # Whether `key` is a one-off, which wins over the schema's.
    kubernetes_key: KeySpec | None = None
    ordered: bool | None = None
    sequence: bool = False
    atomic: bool = False
    text: bool = False
    read_only: bool = False
    default: Json = MISSING

    properties: dict[str, "Node"] = field(default_factory=dict)
    patterns: list[tuple[Any, "Node"]] = field(default_factory=list)
    additional: "Node | None" = None
    prefix: list["Node"] = field(default_factory=list)
    items: "Node | None" = None
    all_of: list["Node"] = field(default_factory=list)
    unions: list[list["Node"]] = field(default_factory=list)

    # What tells the branches of a union apart. None allows anything.
    types: frozenset[str] | None = None
    allowed: frozenset[object] | None = None
    tags: frozenset[str] | None = None  # From a discriminator; `allowed` overrides them.
    required: tuple[str, ...] = ()

    @property
    def speaks_of_arrays(self) -> bool:
        return bool(self.items or self.key or self.sequence or "array" in (self.types or ()))


def compile_nodes(document: Json, references: References) -> list[Node]:
    """Every node that `document` reaches, the root first."""
    compiler = _Compiler(references)
    compiler.node(document, "#", references.root_scope())
    while compiler.pending:  # A work list, because chains of references can be of any length.
        compiler.fill(*compiler.pending.pop())
    return list(compiler.nodes.values())


class _Compiler:
    def __init__(self, references: References) -> None:
        self.references = references
        self.nodes: dict[tuple[int, tuple[str, ...]], Node] = {}
        self.pending: list[tuple[Node, Json, Any]] = []
        self.sources: list[Json] = []  # Keeps alive the objects whose ids are keys of `nodes`.

    def node(self, source: Json, where: str, scope: Any) -> Node:
        # One subschema can mean two things, if a `$dynamicRef` in it was reached in two ways.
        use = id(source), self.references.dynamic_scope(scope)
        if use not in self.nodes:
            if len(self.nodes) >= _MAX_NODES:
                raise LimitError(f"a schema may have {_MAX_NODES:,} subschemas; simplify it")
            node = self.nodes[use] = Node(where)
            self.sources.append(source)
            if isinstance(source, dict):
                self.pending.append((node, source, scope))
            elif source is False:
                node.types = frozenset()
            elif source is not True:
                raise SchemaError(f"{where} must be a schema object, not {preview(source)}")
        return self.nodes[use]

    def fill(self, node: Node, source: dict[str, Json], scope: Any) -> None:
        def child(value: Json, *segments: object) -> Node:
            where = "/".join([node.where, *map(str, segments)])
            return self.node(value, where, self.references.enter(scope, value, where))

        def children(keyword: str) -> list[Node]:
            listed = _keyword(node, source, keyword, list, [])
            return [child(value, keyword, i) for i, value in enumerate(listed)]

        _read_rules(node, source)
        _read_constraints(node, source)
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


def _keyword(node: Node, source: Json, keyword: str, kind: type, default: Json = None) -> Json:
    if keyword in source and not isinstance(source[keyword], kind):
        found = preview(source[keyword])
        raise SchemaError(f"{node.where}/{keyword} must be {_KIND_NAMES[kind]}, not {found}")
    return source.get(keyword, default)


def _read_rules(node: Node, source: dict[str, Json]) -> None:
    if "x-key" in source:
        node.key = KeySpec.parse(source["x-key"], f"{node.where}/x-key")
    node.kubernetes_key = _kubernetes_key(node, source)
    node.ordered = _keyword(node, source, "x-ordered", bool)
    node.sequence = _keyword(node, source, "x-sequence", bool, False)
    node.atomic = source.get("x-kubernetes-list-type") == "atomic"
    node.text = _keyword(node, source, "x-text", bool, False)
    node.read_only = source.get("readOnly") is True
    node.default = source.get("default", MISSING)
    if node.key and node.sequence:
        raise SchemaError(f"{node.where} has both x-key and x-sequence; keep one")


def _kubernetes_key(node: Node, source: dict[str, Json]) -> KeySpec | None:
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


def _read_constraints(node: Node, source: dict[str, Json]) -> None:
    types = source.get("type")
    if isinstance(types, str | list):
        names = [types] if isinstance(types, str) else types
        node.types = frozenset("number" if name == "integer" else str(name) for name in names)
        if source.get("nullable") is True:
            node.types |= {"null"}
    if "const" in source:
        node.allowed = frozenset([token(source["const"])])
    elif isinstance(source.get("enum"), list):
        node.allowed = frozenset(map(token, source["enum"]))
    if isinstance(source.get("required"), list):
        node.required = tuple(name for name in source["required"] if isinstance(name, str))


def _tagged(branches: list[Node], sources: list[Json], discriminator: Json) -> list[Node]:
    """Spell an OpenAPI discriminator as the constants that it stands for."""
    name = discriminator.get("propertyName") if isinstance(discriminator, dict) else None
    if not isinstance(name, str):
        return branches
    mapping = discriminator.get("mapping")
    targets = mapping.items() if isinstance(mapping, dict) else ()
    tagged = []
    for branch, source in zip(branches, sources, strict=True):
        reference = source.get("$ref") if isinstance(source, dict) else None
        if isinstance(reference, str):
            schema_name = reference.rpartition("/")[2]
            tags = [tag for tag, target in targets if target in (reference, schema_name)]
            tag_node = Node(branch.where, tags=frozenset(tags or [schema_name]))
            branch = Node(branch.where, properties={name: tag_node}, all_of=[branch])
        tagged.append(branch)
    return tagged


def _compile_pattern(pattern: str, where: str) -> Any:
    from draftwork._rules.patterns import compile_pattern

    try:
        return compile_pattern(pattern)
    except ValueError as error:
        raise SchemaError(f"{where}: {error}") from None
