"""jsonpath-ng's dialect, which is how forms name their fields."""

import operator
from collections.abc import Callable
from typing import Any

from jsonpath_ng import Child, DatumInContext, Descendants, Fields, Index, JSONPath, Root, This
from jsonpath_ng.ext.arithmetic import Operation
from jsonpath_ng.ext.filter import Expression
from jsonpath_ng.ext.parser import parse
from jsonpath_ng.ext.string import Sub

from draftwork._paths.budget import current_budget, guarded
from draftwork._paths.plain import from_start
from draftwork._paths.regexes import compile_regex
from draftwork._values.errors import PathError, shorten
from draftwork._values.frozen import Json
from draftwork._values.places import Place, Segment, child_of


def is_compiled(path: object) -> bool:
    return isinstance(path, JSONPath)


def compile_query(text: str) -> Callable[[Json], list[tuple[Place, Json]]]:
    """Parse a query, and return the function that runs it."""
    with guarded(text):
        expression = parse(text)
        _restrain(expression)
    return finder_for(expression, text)


def finder_for(expression: Any, text: str = "") -> Callable[[Json], list[tuple[Place, Json]]]:
    """The function that runs a compiled expression."""
    text = text or str(expression)

    def find(document: Json) -> list[tuple[Place, Json]]:
        with guarded(text, document):
            found = expression.find(document)
            return [(_place_of(datum, document, text), datum.value) for datum in found]

    return find


def _place_of(datum: DatumInContext, document: Json, text: str) -> Place:
    """Follow a result's trail in the document itself, since a computed result has a false one."""
    trail = [datum]
    while trail[-1].context is not None:
        trail.append(trail[-1].context)
    segments: list[Segment] = []
    value, is_place = document, True
    for link in reversed(trail):
        if isinstance(link.path, Fields | Index):
            segment = link.path.fields[0] if isinstance(link.path, Fields) else link.path.indices[0]
            segments.append(from_start(segment, value))
            value = child_of(value, segment)
        elif type(link.path) not in (Root, This):
            is_place = False
        if not is_place or link.value is not value:
            raise PathError(
                f"{shorten(text)!r} computes a value that is no place in the document; "
                "read the place and compute in Python"
            )
    return tuple(segments)


class _Metered(JSONPath):
    """An expression that charges the budget, and keeps only strings that match `pattern`."""

    def __init__(self, inner: JSONPath, pattern: str | None = None) -> None:
        self.left = inner  # The library looks under this name for references to the root.
        self.pattern = None if pattern is None else compile_regex(pattern)

    def find(self, data: Any) -> list[DatumInContext]:
        budget = current_budget.get()
        found = self.left.find(data)
        budget.visit(1 + len(found))
        if self.pattern is None:
            return found
        texts = (datum for datum in found if isinstance(datum.value, str))
        return [datum for datum in texts if budget.regexes.matches(self.pattern, datum.value)]


def _restrain(node: Any) -> None:
    """Put an expression that came as text, perhaps from a stranger, under the budget."""
    if isinstance(node, list | tuple):
        for part in node:
            _restrain(part)
    if not isinstance(node, JSONPath):
        return
    if isinstance(node, Sub) or (isinstance(node, Operation) and node.op is operator.mul):
        raise ValueError("`sub` and `*` can take unbounded time or memory; compute in Python")
    _restrain(list(vars(node).values()))
    if isinstance(node, Child | Descendants):
        node.right = _Metered(node.right)
    elif isinstance(node, Expression) and node.op == "=~":
        if not isinstance(node.value, str):
            raise ValueError("the pattern after =~ must be a quoted string")
        node.target, node.op, node.value = _Metered(node.target, node.value), None, None
