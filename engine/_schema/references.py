"""Resolve `$ref` in the schema or the caller's registry, and never over the network."""

import re
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from draftwork._values.errors import SchemaError, shorten
from draftwork._values.frozen import FrozenDict, FrozenList, Json
from draftwork._values.intake import freeze

# What the `referencing` package raises on a malformed schema, besides its own errors.
_MALFORMED = (AttributeError, TypeError, ValueError, LookupError, RecursionError)
_DRAFT_URI = re.compile(
    r"https?://json-schema\.org/(?:(draft-0[3467])|(draft/(?:2019-09|2020-12)))/schema#?"
)


def with_usual_draft_uris(schema: Json) -> Json:
    """A schema in which each `$schema` is spelt as its draft spells it, since libraries insist."""
    if not _has_keyword(schema, {"$schema"}):
        return schema
    if isinstance(schema, list):
        return FrozenList(map(with_usual_draft_uris, schema))
    members = {
        name: member if name in ("const", "enum", "default") else with_usual_draft_uris(member)
        for name, member in schema.items()
    }
    if found := _DRAFT_URI.fullmatch(str(members.get("$schema"))):
        old, new = found.groups()
        members["$schema"] = (
            f"http://json-schema.org/{old}/schema#"
            if old
            else f"https://json-schema.org/{new}/schema"
        )
    return FrozenDict(members)


class References:
    """A scope is a `referencing` resolver, or None in a schema that has no references."""

    def __init__(self, document: Json, registry: object) -> None:
        self._document = document
        self._given = registry
        self._has_dynamic_anchor: dict[str, bool] = {}

    @cached_property
    def specification(self) -> Any:
        from referencing.jsonschema import DRAFT4, DRAFT202012, specification_with

        source = self._document if isinstance(self._document, dict) else {}
        default: Any = DRAFT4 if isinstance(source.get("id"), str) else DRAFT202012
        return specification_with(str(source.get("$schema")), default=default)

    @cached_property
    def registry(self) -> Any:
        """The caller's schemas and the metaschemas, as a `referencing.Registry`."""
        from jsonschema_specifications import REGISTRY  # type: ignore[import-untyped]
        from referencing import Registry, Resource

        if isinstance(self._given, Registry):
            return self._given.combine(REGISTRY)
        if not isinstance(self._given, Mapping | None):
            raise SchemaError("registry must map URIs to schemas, or be a referencing.Registry")
        return REGISTRY.with_resources(
            (
                uri,
                s if isinstance(s, Resource) else self._resource(with_usual_draft_uris(freeze(s))),
            )
            for uri, s in (self._given or {}).items()
        )

    def root_scope(self) -> Any:
        if not _has_keyword(self._document, {"$ref", "$dynamicRef", "$recursiveRef"}):
            return None  # Most schemas have none, and the import is slow.
        try:
            return self.registry.resolver_with_root(self._resource(self._document))
        except _MALFORMED as error:
            raise SchemaError(f"the schema's $id or $schema is malformed: {error}") from None

    def enter(self, scope: Any, subschema: Json, where: str) -> Any:
        """The scope within a subschema, which its `$id` may change."""
        if scope is None or not isinstance(subschema, dict):
            return scope
        try:
            return scope.in_subresource(self._resource(subschema))
        except _MALFORMED as error:
            raise SchemaError(f"{where} has a malformed $id or $schema: {error}") from None

    def resolve(self, scope: Any, reference: str, where: str) -> tuple[Json, Any]:
        """The schema that a reference names, and the scope within it."""
        from referencing.exceptions import Unresolvable

        try:
            resolved = scope.lookup(reference)
        except (Unresolvable, *_MALFORMED):
            raise SchemaError(
                f"{where}: $ref {shorten(reference, 200)!r} names nothing. Check its spelling, or "
                "pass the schema it names in Schema(source, registry={uri: schema}); "
                "nothing is fetched"
            ) from None
        return resolved.contents, resolved.resolver

    def dynamic_scope(self, scope: Any) -> tuple[str, ...]:
        """The resources on the way here that could answer a `$dynamicRef`, outermost first."""
        if scope is None:
            return ()
        uris = dict(reversed(list(scope.dynamic_scope())))
        for uri in uris.keys() - self._has_dynamic_anchor.keys():
            try:
                contents = uris[uri].get_or_retrieve(uri).value.contents
            except _MALFORMED as error:
                raise SchemaError(
                    f"a schema in the registry is malformed for its draft ({error}); "
                    "one without $schema is read in the draft of the main schema"
                ) from None
            self._has_dynamic_anchor[uri] = _has_keyword(contents, {"$dynamicAnchor"})
        return tuple(uri for uri in uris if self._has_dynamic_anchor[uri])

    def has_dynamic_anchors(self) -> bool:
        """Whether a part of the caller's schemas can mean two things, by the way that led to it."""
        given: Any = self._given or {}
        schemas = [self._document, *(getattr(given[uri], "contents", given[uri]) for uri in given)]
        return _has_keyword(schemas, {"$dynamicAnchor", "$recursiveAnchor"})

    def _resource(self, schema: Json) -> Any:
        from referencing import Resource

        return Resource.from_contents(schema, default_specification=self.specification)


def _has_keyword(value: Json, keywords: set[str]) -> bool:
    if isinstance(value, dict):
        return not keywords.isdisjoint(value) or _has_keyword(list(value.values()), keywords)
    return isinstance(value, list) and any(_has_keyword(part, keywords) for part in value)
