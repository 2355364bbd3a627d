"""Tell quickly whether a value is valid, so that jsonschema is asked only about those that are not.

jsonschema makes a validator and a generator for each value that it looks at, and that is nearly all
of its time. Here each subschema becomes a function once. Only the keywords that lead to other
subschemas, `type` and `required` are written out. Any other is answered by jsonschema's own code.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

from draftwork._values.frozen import FrozenDict, FrozenList, Json

Test: TypeAlias = Callable[[Json], bool]

# What is certainly of each type. For the rest, such as 1.0 as an integer, the drafts differ.
_CLASSES: dict[str, tuple[type, ...]] = {
    "array": (FrozenList,),
    "boolean": (bool,),
    "integer": (int,),
    "null": (type(None),),
    "number": (int, float),
    "object": (FrozenDict,),
    "string": (str,),
}


class Screen:
    """The tests of one schema's parts. That schema must have no dynamic anchor, since the test
    of a part is the same wherever it is reached from."""

    def __init__(self) -> None:
        # Each subschema is kept, so that no other object gets its id.
        self._tests: dict[int, tuple[Json, Test]] = {}

    def test_of(self, schema: Json, checker: Any, resolver: Any = None) -> Test:
        """`checker` is that of the enclosing schema. A reference brings its own `resolver`."""
        if isinstance(schema, bool):
            return lambda _: schema
        if id(schema) not in self._tests:
            if resolver is None:
                resolver = checker._resolver.in_subresource(checker.as_resource(schema))
            own = checker.evolve(schema=schema, _resolver=resolver)
            is_plain = type(own) is type(checker) and not _is_irregular(schema, own)
            self._tests[id(schema)] = (
                schema,
                self._compiled(schema, own) if is_plain else own.is_valid,
            )
        return self._tests[id(schema)][1]

    def _compiled(self, schema: Json, checker: Any) -> Test:
        names = [name for name in schema if name in checker.VALIDATORS]
        tests = [self._keyword(name, schema, checker) for name in names if name != "format"]
        if len(tests) == 1:
            return tests[0]

        def passes_all(value: Json) -> bool:
            for test in tests:  # noqa: SIM110 (a generator would double the time)
                if not test(value):
                    return False
            return True

        return passes_all

    def _keyword(self, name: str, schema: Json, checker: Any) -> Test:
        argument = schema[name]
        if name == "type":
            return _of_type([argument] if isinstance(argument, str) else argument, checker)
        if name == "required":
            required = frozenset(argument)
            return lambda value: not isinstance(value, dict) or value.keys() >= required
        if name == "properties":
            return _members({n: self.test_of(part, checker) for n, part in argument.items()})
        if name == "items" and not isinstance(argument, list) and "prefixItems" not in schema:
            element = self.test_of(argument, checker)
            return lambda value: not isinstance(value, list) or all(map(element, value))
        if name == "additionalProperties" and "patternProperties" not in schema:
            return _other_members(schema.get("properties", {}), self.test_of(argument, checker))
        if name in ("allOf", "anyOf", "oneOf") and "discriminator" not in schema:
            return _combined(name, [self.test_of(part, checker) for part in argument])
        if name == "$ref":
            return self._referred(argument, checker)
        run = checker.VALIDATORS[name]
        return lambda value: next(iter(run(checker, argument, value, schema) or ()), None) is None

    def _referred(self, reference: str, checker: Any) -> Test:
        """It is compiled when first needed, since it may lead back to where it stands."""
        found: list[Test] = []

        def passes(value: Json) -> bool:
            if not found:
                target = checker._resolver.lookup(reference)
                found.append(self.test_of(target.contents, checker, target.resolver))
            return found[0](value)

        return passes


def _is_irregular(schema: Json, checker: Any) -> bool:
    """Whether a keyword changes what its siblings mean, in some draft."""
    has_siblings = "$ref" in schema and len(schema.keys() & checker.VALIDATORS.keys()) > 1
    return (
        has_siblings
        or "nullable" in schema
        or "$dynamicAnchor" in schema
        or "$recursiveAnchor" in schema
    )


def _of_type(names: list[str], checker: Any) -> Test:
    certain = frozenset(kind for name in names for kind in _CLASSES.get(name, ()))
    return lambda value: type(value) in certain or any(checker.is_type(value, n) for n in names)


def _members(tests: dict[str, Test]) -> Test:
    def passes(value: Json) -> bool:
        if isinstance(value, dict):
            for name, member in value.items():
                if name in tests and not tests[name](member):
                    return False
        return True

    return passes


def _other_members(declared: Json, test: Test) -> Test:
    def passes(value: Json) -> bool:
        others = value.keys() - declared.keys() if isinstance(value, dict) else ()
        return not others or all(test(value[name]) for name in others)

    return passes


def _combined(keyword: str, tests: list[Test]) -> Test:
    if keyword == "oneOf":
        return lambda value: sum(test(value) for test in tests) == 1
    holds = all if keyword == "allOf" else any
    return lambda value: holds(test(value) for test in tests)
