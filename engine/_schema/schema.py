"""`Schema`: a JSON Schema or a pydantic model, compiled once."""

from collections.abc import Callable, Iterable, Mapping
from functools import cache, lru_cache, partial
from typing import TYPE_CHECKING, Any, TypeAlias

from draftwork._schema.nodes import Subschema, compile_nodes, inherited_likeness
from draftwork._schema.references import References, with_usual_draft_uris
from draftwork._schema.rule import KeySpec, Rule
from draftwork._schema.secrets import redact
from draftwork._schema.shape import NO_SHAPE, Shape, Shapes
from draftwork._values.equality import encode
from draftwork._values.errors import InvalidValueError, PathError, SchemaError
from draftwork._values.frozen import Json
from draftwork._values.intake import freeze
from draftwork._values.models import Model, has_fields, is_model
from draftwork._values.places import Place, Segment, preview

if TYPE_CHECKING:
    from draftwork._schema.validator import Validator

_MAX_SHAPES_CHECKED = 5_000
_MAX_CACHED = 64
_by_content: dict[bytes, "Schema"] = {}


class Schema:
    """A JSON Schema (draft 4 to 2020-12) or pydantic model class, compiled once.

    Every `schema=` argument also takes the source itself. Make a `Schema` to pass a `registry`,
    to find a mistake at start-up, or to ask what the schema says.

    Args:
        source: The JSON Schema, or the model class.
        registry: The schemas that outside references name: a mapping from URI to schema, or a
            `referencing.Registry`. Nothing is fetched over the network.

    Raises:
        SchemaError: A keyword is malformed, a reference leads nowhere, or rules contradict.
        LimitError: The schema, or a pattern in it, is too large.

    >>> from draftwork import diff
    >>> from draftwork.schema import Schema
    >>> schema = Schema({"properties": {"steps": {"x-key": "id"}}})
    >>> ops = diff({"steps": [{"id": 1}, {"id": 2}]}, {"steps": [{"id": 2}]}, schema=schema)
    >>> [(op.op, op.identity) for op in ops]
    [('remove', 1)]
    """

    def __init__(
        self, source: "Mapping[str, Any] | type | bool", registry: Mapping[str, Any] | None = None
    ) -> None:
        self._model = source if isinstance(source, type) else None
        self._context: object = None
        if self._model is not None:
            from draftwork._schema.model_schema import model_schema

            source = model_schema(self._model)
        elif not isinstance(source, Mapping | bool):
            raise SchemaError(
                f"a schema is a dict, a pydantic model class or a Schema, not {preview(source)}"
            )
        try:
            document = freeze(dict(source) if isinstance(source, Mapping) else source)
        except InvalidValueError as error:
            raise SchemaError(f"the schema is not JSON: {error}") from None
        self._document, self._registry = with_usual_draft_uris(document), registry
        self._references = References(self._document, registry)
        nodes = compile_nodes(self._document, self._references)
        self._shape = Shapes().expand(nodes[0])
        # It is made on first use, and shared with each `reshaped` copy.
        self._validator = cache(partial(_validator_of, self._document, self._references))
        if any(map(_may_contradict, nodes)):
            _check_rules(self._shape)

    def rule_at(self, segments: Iterable[Segment]) -> Rule:
        """The rule at a place. Where the schema says nothing, that is `Rule()`.

        Args:
            segments: Member names and indexes, such as `("rows", 0, "tags")`.

        Raises:
            PathError: `segments` is a string.
            SchemaError: The rule depends on a branch of a union that only a value can pick.

        >>> from draftwork.schema import Schema
        >>> Schema({"properties": {"steps": {"x-key": "id"}}}).rule_at(["steps"]).key
        'id'
        """
        if isinstance(segments, str):
            raise PathError("rule_at takes names and indexes, such as ('rows', 0, 'tags')")
        shape = self._shape
        for segment in segments:
            shape = shape.child(segment)
        return shape.rule()

    def redact(self, document: object) -> Json:
        """A read-only copy of a document in which each secret is `**********`. Null stays null.

        For an engine's draft, call `Engine.redact`. Only the engine knows of the secrets that the
        schema cannot see, such as one that came in an `Any` or was copied.

        Raises:
            InvalidValueError: The document is not JSON.

        >>> from draftwork.schema import Schema
        >>> schema = Schema({"properties": {"token": {"x-secret": True}}})
        >>> schema.redact({"user": "ada", "token": "abc"})
        {'user': 'ada', 'token': '**********'}
        """
        secrets: list[Place] = []
        frozen = freeze(document, secrets=secrets)
        return redact(frozen, self._shape.with_secrets(secrets))

    def __deepcopy__(self, _memo: object) -> "Schema":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Schema, (self._model or self._document, self._registry)


SchemaLike: TypeAlias = Schema | Mapping[str, Any] | type | bool


def as_schema(source: SchemaLike | None) -> Schema | None:
    """Compile what a `schema=` argument holds. Callers pass the same source on every request."""
    if source is None or isinstance(source, Schema):
        return source
    if isinstance(source, type):
        return _compile_model(source)
    content = encode(source)
    if content is None:
        return Schema(source)
    schema = _by_content.get(content)
    if schema is None:
        if len(_by_content) >= _MAX_CACHED:
            _by_content.clear()
        schema = _by_content[content] = Schema(source)
    return schema


def shape_of(source: SchemaLike | None) -> Shape:
    """The shape of a whole document."""
    schema = as_schema(source)
    return NO_SHAPE if schema is None else schema._shape


def with_key(
    source: SchemaLike | None, key: KeySpec, places: Iterable[Place], *, ordered: bool
) -> Schema:
    """A schema in which the arrays at `places` have a one-off `x-key`."""
    return reshaped(source, lambda shape: shape.with_key(key, *places, ordered=ordered))


def with_further_rules(source: SchemaLike | None, rules: Mapping[str, Any]) -> Schema:
    """A schema that also matches arrays by another one, which is silent where it is not."""
    further = Schema(rules)._shape.nodes
    return reshaped(source, lambda shape: shape.with_nodes([*shape.nodes, *further]))


def with_likeness(source: SchemaLike | None, words: frozenset[str], tolerance: float) -> Schema:
    """A schema in which these hold wherever it has no `x-alike` or `x-tolerance` of its own."""
    above = inherited_likeness(words, tolerance)
    return reshaped(source, lambda shape: shape.with_nodes([above, *shape.nodes]))


def reshaped(source: SchemaLike | None, change: Callable[[Shape], Shape]) -> Schema:
    """A schema that validates as `source` does, but has another shape."""
    schema = Schema.__new__(Schema)
    vars(schema).update(vars(as_schema(source) or Schema(True)))
    schema._shape = change(schema._shape)
    return schema


def for_engine(schema: Schema | None, shape: Shape, context: object) -> Schema | None:
    """A schema with what an engine knows besides: further secrets, and a validation context."""
    if schema is None:
        return None
    own = reshaped(schema, lambda _: shape)
    own._context = context
    return own


def schema_violations(schema: Schema, document: Json) -> list[tuple[Place, str]]:
    """Where and why `document` is invalid."""
    model = model_of(schema)
    if model is None:
        return schema._validator().violations(document, schema._shape)
    from draftwork._schema.instances import instantiate

    verdict = instantiate(model, document, schema._shape)
    return [problem for problem in verdict.problems if problem not in verdict.beyond_json]


def model_of(schema: Schema | None) -> Model | None:
    if schema is None or schema._model is None:
        return None
    return Model(schema._model, schema._context)


def schema_for(source: SchemaLike | None, *documents: object) -> Schema | None:
    """The schema that was given, or else the class of a document that is a model or dataclass."""
    instance = next(filter(has_fields, documents), None) if source is None else None
    if instance is None:
        return as_schema(source)
    try:
        return as_schema(type(instance))
    except SchemaError:
        from draftwork._schema.model_schema import has_markers

        # A plain dataclass need not suit pydantic, as long as it has no rules to lose.
        if is_model(instance) or has_markers(instance):
            raise
        return None


def _validator_of(document: Json, references: References) -> "Validator":
    from draftwork._schema.validator import Validator

    return Validator(document, references)


@lru_cache(maxsize=_MAX_CACHED)
def _compile_model(model: type) -> Schema:
    return Schema(model)


def _may_contradict(node: Subschema) -> bool:
    is_unkeyed_order = node.ordered and not node.key
    is_combined = node.unions or node.all_of
    return bool(is_combined or is_unkeyed_order or node.alike or "managed" in node.marks)


def _check_rules(root: Shape) -> None:
    """Raise now the errors that no document could avert. The rest wait for the values."""
    seen, pending = {root}, [root]
    while pending and len(seen) < _MAX_SHAPES_CHECKED:
        shape = pending.pop()
        if not shape.can_pick():
            shape.rule()
        below = shape.settled() if shape.choices else map(shape.child, shape.segments())
        fresh = [s for s in dict.fromkeys(below) if s not in seen]
        seen.update(fresh)
        pending += fresh
