"""The validation keywords that we run ourselves.

jsonschema reports a missing or extra member at its parent, reads patterns as Python's, divides
in binary floats, compares every pair of elements for `uniqueItems`, and does not know OpenAPI 3.0.
"""

import operator
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache
from typing import Any, TypeAlias

from jsonschema import ValidationError, validators
from referencing.jsonschema import lookup_recursive_ref, specification_with

from draftwork._schema.nodes import discriminated
from draftwork._schema.patterns import matches
from draftwork._schema.provisional import Unchecked
from draftwork._schema.screening import Screen
from draftwork._values.equality import token
from draftwork._values.frozen import Json

Errors: TypeAlias = Iterator[ValidationError]
Keyword: TypeAlias = Callable[[Any, Json, Json, Json], Errors]

_UNIONS = {"anyOf", "oneOf"}
_WAIVED_BY_NULLABLE = ("type", "$ref", "allOf", "anyOf", "oneOf")


def checker_class(draft: Any, *, knows_nullable: bool, screen: Screen | None = None) -> Any:
    """A draft's validator class with our keywords, which it keeps in every subschema.

    It passes over each value that the `screen` finds valid.
    """
    own: dict[str, Keyword] = {name: run for name, run in _OWN.items() if name in draft.VALIDATORS}
    own |= {
        name: _or_discriminated(draft.VALIDATORS[name])
        for name in _UNIONS & draft.VALIDATORS.keys()
    }
    if knows_nullable:
        own |= {name: _or_null((draft.VALIDATORS | own)[name]) for name in _WAIVED_BY_NULLABLE}
    checker: Any = validators.extend(draft, own | _BOUNDS)  # type: ignore[no-untyped-call]
    stock_evolve, stock_descend = checker.evolve, checker.descend

    def evolve(self: Any, **changes: Any) -> Any:
        evolved = stock_evolve(self, **changes)
        if type(evolved) is checker:
            return evolved
        # A subschema with a `$schema` gets that draft's stock class.
        other_draft: Any = type(evolved)
        is_same = other_draft is draft and not knows_nullable
        ours = checker if is_same else _plain_checker_class(other_draft)
        return ours(evolved.schema, _resolver=evolved._resolver)

    def descend(
        self: Any,
        instance: Json,
        schema: Json,
        path: Any = None,
        schema_path: Any = None,
        resolver: Any = None,
    ) -> Errors:
        if type(instance) is Unchecked:
            return iter(())
        if screen and screen.test_of(schema, self, resolver)(instance):
            return iter(())
        errors: Errors = stock_descend(self, instance, schema, path, schema_path, resolver)
        return errors

    checker.evolve, checker.descend = evolve, descend
    checker.as_resource = specification_with(draft.ID_OF(draft.META_SCHEMA)).create_resource
    return checker


@cache
def _plain_checker_class(draft: Any) -> Any:
    return checker_class(draft, knows_nullable=False)


def _or_null(stock: Keyword) -> Keyword:
    def run(checker: Any, argument: Json, value: Json, schema: Json) -> Errors:
        if value is not None or schema.get("nullable") is not True:
            yield from stock(checker, argument, value, schema)

    return run


def _or_discriminated(stock: Keyword) -> Keyword:
    """OpenAPI's `discriminator` picks the one branch that counts, even if others would fit too."""

    def run(checker: Any, branches: Json, value: Json, schema: Json) -> Errors:
        name, tags = discriminated(branches, schema.get("discriminator"))
        tag = value.get(name) if isinstance(value, dict) and name is not None else None
        picked = [index for index, own in enumerate(tags) if tag in own]
        if picked:
            yield from checker.descend(value, branches[picked[0]], schema_path=picked[0])
        elif isinstance(tag, str) and all(tags) and list(stock(checker, branches, value, schema)):
            known = ", ".join(repr(one) for own in tags for one in own)
            yield ValidationError(f"{tag!r} is not one of {known}", path=[str(name)])
        else:
            yield from stock(checker, branches, value, schema)

    return run


def _bound(name: str, exclusive: str, breaks: Callable[[Any, Any], bool], words: str) -> Any:
    """Both keywords of one bound. In OpenAPI 3.0 and draft 4, the exclusive one is a flag."""

    def run_exclusive(checker: Any, limit: Json, value: Json, _schema: Json) -> Errors:
        is_comparable = checker.is_type(value, "number") and not isinstance(limit, bool)
        if is_comparable and (value == limit or breaks(value, limit)):
            yield ValidationError(f"{value!r} is {words} or equal to the {name} of {limit!r}")

    def run(checker: Any, limit: Json, value: Json, schema: Json) -> Errors:
        if schema.get(exclusive) is True:
            yield from run_exclusive(checker, limit, value, schema)
        elif checker.is_type(value, "number") and breaks(value, limit):
            yield ValidationError(f"{value!r} is {words} the {name} of {limit!r}")

    return {name: run, exclusive: run_exclusive}


def _multiple_of(checker: Any, factor: Json, value: Json, _schema: Json) -> Errors:
    if checker.is_type(value, "number") and Fraction(repr(value)) % Fraction(repr(factor)):
        yield ValidationError(f"{value!r} is not a multiple of {factor}")


def _pattern(_checker: Any, pattern: str, value: Json, _schema: Json) -> Errors:
    if isinstance(value, str) and not matches(pattern, value):
        yield ValidationError(f"{value!r} does not match {pattern!r}")


def _unique_items(_checker: Any, is_asked: Json, value: Json, _schema: Json) -> Errors:
    if is_asked and isinstance(value, list) and len(set(map(token, value))) < len(value):
        yield ValidationError(f"{value!r} has non-unique elements")


def _required(_checker: Any, names: Json, value: Json, _schema: Json) -> Errors:
    if isinstance(value, dict):
        for name in names:
            if name not in value:
                yield ValidationError(f"{name!r} is required", path=[name])


def _pattern_properties(checker: Any, patterns: Json, value: Json, _schema: Json) -> Errors:
    if isinstance(value, dict):
        for pattern, subschema in patterns.items():
            for name, member in value.items():
                if matches(pattern, name):
                    yield from checker.descend(member, subschema, path=name, schema_path=pattern)


def _additional(checker: Any, extra: Json, value: Json, schema: Json) -> Errors:
    if isinstance(value, dict):
        yield from _others(checker, extra, value, _declared(value, schema))


def _unevaluated(checker: Any, extra: Json, value: Json, schema: Json) -> Errors:
    if isinstance(value, dict):
        siblings = {name: part for name, part in schema.items() if name != "unevaluatedProperties"}
        yield from _others(checker, extra, value, _evaluated(checker, value, siblings))


def _others(checker: Any, extra: Json, value: Json, known: set[str]) -> Errors:
    for name, member in value.items():
        if name not in known and extra is False:
            yield ValidationError(f"{name!r} is not allowed here", path=[name])
        elif name not in known:
            yield from checker.descend(member, extra, path=name)


def _declared(value: Json, schema: Json) -> set[str]:
    named, patterns = schema.get("properties", ()), schema.get("patternProperties", ())
    return {name for name in value if name in named or any(matches(p, name) for p in patterns)}


def _evaluated(checker: Any, value: Json, schema: Json) -> set[str]:
    """The members that a schema, or a subschema that applies in the same place, speaks of."""
    if not isinstance(schema, dict):
        return set()
    if "additionalProperties" in schema or "unevaluatedProperties" in schema:
        return set(value)
    found = _declared(value, schema)
    for keyword in ("$ref", "$dynamicRef", "$recursiveRef"):
        if keyword in schema:
            resolver = checker._resolver
            is_recursive = keyword == "$recursiveRef"
            resolved = (
                lookup_recursive_ref(resolver) if is_recursive else resolver.lookup(schema[keyword])
            )
            inner = checker.evolve(schema=resolved.contents, _resolver=resolved.resolver)
            found |= _evaluated(inner, value, resolved.contents)

    def holds(subschema: Json) -> bool:
        return next(checker.descend(value, subschema), None) is None

    applying = [*schema.get("allOf", ())]
    applying += filter(holds, [*schema.get("anyOf", ()), *schema.get("oneOf", ())])
    applying += [part for name, part in schema.get("dependentSchemas", {}).items() if name in value]
    if "if" in schema:
        applying += map(schema.get, ("if", "then") if holds(schema["if"]) else ("else",))
    return found.union(*(_evaluated(checker, value, subschema) for subschema in applying))


_BOUNDS = _bound("minimum", "exclusiveMinimum", operator.lt, "less than") | _bound(
    "maximum", "exclusiveMaximum", operator.gt, "greater than"
)
_OWN: dict[str, Keyword] = {
    "additionalProperties": _additional,
    "multipleOf": _multiple_of,
    "pattern": _pattern,
    "patternProperties": _pattern_properties,
    "required": _required,
    "unevaluatedProperties": _unevaluated,
    "uniqueItems": _unique_items,
}
