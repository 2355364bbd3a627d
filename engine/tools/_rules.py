"""Say what a schema demands at a place and below it, a line for each field."""

from collections import deque
from collections.abc import Iterator

from draftwork._schema.shape import Shape
from draftwork._values.errors import shorten
from draftwork._values.frozen import MISSING, Json
from draftwork._values.places import child_of, format_name
from draftwork.tools._cutting import written

_KEYWORDS = (
    *("format", "pattern", "minimum", "exclusiveMinimum", "maximum", "exclusiveMaximum"),
    *("multipleOf", "minLength", "maxLength", "minItems", "maxItems", "required", "description"),
)
_MAX_FIELDS = 200


def rules_of(value: Json, shape: Shape) -> Iterator[str]:
    """Outer fields come first. `@` is the place itself, and an array's first row stands for all."""
    waiting = deque([("@", value, shape)])
    for _ in range(_MAX_FIELDS):
        if not waiting:
            return
        path, value, shape = waiting.popleft()
        shape = shape if value is None else shape.narrow(value)
        if said := _said_of(shape):
            yield f"{path}: {said}"
        if "hidden" in shape.marks or value is MISSING:
            continue
        if isinstance(value, list):
            waiting.append((f"{path}[*]", value[0] if value else None, shape.child(0)))
        for name in sorted(shape.declared_names, key=lambda one: child_of(value, one) is MISSING):
            waiting.append((path + format_name(name), child_of(value, name), shape.child(name)))


def _said_of(shape: Shape) -> str:
    nodes = shape.all_nodes
    types = sorted({kind for node in nodes for kind in node.types or ()})
    said = [" or ".join(types).replace("number", _number(shape))] if types else []
    if key := shape.row_key:
        order = "ordered" if shape.array_rule.ordered else "unordered"
        said.append(f"{order} rows keyed by {written(key.written)}")
        if key.assigned:
            said.append("leave the key out of a new row")
    if shape.read_only or "managed" in shape.marks:
        said.append("read-only")
    if "hidden" in shape.marks:
        return "; ".join([*said, "secret"])
    if shape.options:
        said.append(f"one of {shorten(written(shape.options), 300)}")
    stated = {
        name: node.source[name]
        for node in reversed(shape.nodes or nodes)
        for name in _KEYWORDS
        if name in (node.source or ())
    }
    said += [f"{name} {shorten(written(value), 160)}" for name, value in stated.items()]
    return "; ".join(said)


def _number(shape: Shape) -> str:
    return "integer" if any(node.is_integer for node in shape.all_nodes) else "number"
