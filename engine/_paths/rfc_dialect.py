"""RFC 9535 queries, on python-jsonpath, with exact equality and a budget."""

import re
from collections.abc import Callable, Iterable
from typing import Any

from jsonpath import JSONPath, JSONPathEnvironment, JSONPathMatch, NodeList, Parser
from jsonpath.filter import BaseExpression, IntegerLiteral
from jsonpath.function_extensions import Search
from jsonpath.segments import JSONPathSegment
from jsonpath.stream import TokenStream
from jsonpath.token import TOKEN_SINGLE_QUOTE_STRING, Token

from draftwork._paths.budget import current_budget, guarded
from draftwork._paths.plain import STRING, unquote
from draftwork._paths.regexes import require_modest
from draftwork._values.equality import equal
from draftwork._values.frozen import MAX_DEPTH, Json
from draftwork._values.places import Place


class _TimedRegex(Search):
    """The `match` and `search` functions."""

    def __init__(self, *, whole: bool) -> None:
        super().__init__(thread_safe=True)
        self.whole = whole

    def __call__(self, value: object, pattern: object) -> bool:
        if not isinstance(value, str) or not isinstance(pattern, str):
            return False
        if pattern not in self.cache:
            require_modest(pattern)
        compiled: Any = self.check_cache(pattern)
        clock = current_budget.get().regexes
        return compiled is not None and clock.matches(compiled, value, whole=self.whole)


class _Parser(Parser):
    def parse_integer_literal(self, stream: TokenStream) -> BaseExpression:
        # The library goes through float, which would take one 64-bit id for its neighbour.
        digits = stream.current().value
        if not re.fullmatch(r"-?[1-9][0-9]*", digits):
            return super().parse_integer_literal(stream)
        stream.next()
        return IntegerLiteral(value=int(digits))

    def _decode_string_literal(self, token: Token) -> str:
        # The library refuses an escaped control character, which an address may hold.
        mark = "'" if token.kind == TOKEN_SINGLE_QUOTE_STRING else '"'
        literal = mark + token.value + mark
        if re.fullmatch(STRING, literal):
            return unquote(literal)
        return super()._decode_string_literal(token)

    def parse_query(self, stream: TokenStream) -> Iterable[JSONPathSegment]:
        for segment in super().parse_query(stream):
            for selector in segment.selectors:
                selector.__class__ = _metered_class(type(selector))
            yield segment


_METERED_CLASSES: dict[type, Any] = {}


def _metered_class(selector_class: Any) -> Any:
    """A subclass that charges the budget. Selectors have slots, so no instance can be patched."""
    if selector_class not in _METERED_CLASSES:

        def resolve(self: object, node: JSONPathMatch) -> Iterable[JSONPathMatch]:
            budget = current_budget.get()
            budget.visit()
            if isinstance(node.obj, str):  # The library would slice it like an array.
                return
            for found in selector_class.resolve(self, node):
                budget.visit()
                yield found

        members = {"__slots__": (), "resolve": resolve}
        _METERED_CLASSES[selector_class] = type(selector_class.__name__, (selector_class,), members)
    return _METERED_CLASSES[selector_class]


class _Environment(JSONPathEnvironment):
    parser_class = _Parser
    max_recursion_depth = MAX_DEPTH + 1

    def setup_function_extensions(self) -> None:
        super().setup_function_extensions()
        self.function_extensions["match"] = _TimedRegex(whole=True)
        self.function_extensions["search"] = _TimedRegex(whole=False)

    def compare(self, left: object, operator: str, right: object) -> bool:
        current_budget.get().visit()
        # The library takes [1] for [true].
        if operator in ("==", "!=", "<=", ">=") and _is_container(left) and _is_container(right):
            return equal(left, right) != (operator == "!=")
        return super().compare(left, operator, right)


def _is_container(value: object) -> bool:
    return isinstance(value, dict | list) and not isinstance(value, NodeList)


_ENVIRONMENT = _Environment(strict=True)


def compile_query(text: str) -> Callable[[Json], list[tuple[Place, Json]]]:
    """Parse a query, and return the function that runs it."""
    with guarded(text):
        query = _ENVIRONMENT.compile(text)
    assert isinstance(query, JSONPath), "strict mode has no compound queries"

    def find(document: Json) -> list[tuple[Place, Json]]:
        if isinstance(document, str):  # The library would parse it as JSON text.
            return [] if query.segments else [((), document)]
        with guarded(text, document):
            return [(found.parts, found.obj) for found in query.finditer(document)]

    return find
