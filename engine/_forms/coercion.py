"""Convert the text in a JSON body as a form's is converted."""

from draftwork._forms.conversion import RowFinder, example_of, typed
from draftwork._schema.secrets import MASK
from draftwork._schema.shape import Shape
from draftwork._values.frozen import MISSING, FrozenDict, FrozenList, Json
from draftwork._values.places import child_of, value_at


def coerced(posted: Json, current: Json, example: Json, shape: Shape) -> Json:
    """`posted` with the types of its fields. A blank secret that has no value yet is left out."""
    if isinstance(posted, str):
        return typed(posted, current, example, shape)
    if isinstance(posted, dict):
        return _members(posted, current, current if isinstance(current, dict) else example, shape)
    if not isinstance(posted, list):
        return posted
    old = current if isinstance(current, list) else []
    shape, sibling = shape.narrow(old), example_of(old or example)
    key = shape.array_rule.key
    finder = key and RowFinder(old, key, shape)
    elements = []
    for index, element in enumerate(posted):
        origin = index if shape.is_tuple else None
        if key and finder:
            origin = finder.take([value_at(element, part) for part in key.parts])
        elif len(old) == len(posted):
            origin = index
        counterpart = MISSING if origin is None else child_of(old, origin)
        # Standing at its index is enough to lend an element its spelling, but not its secrets.
        if key is None and "hidden" in shape.child(index).marks_within:
            counterpart = MISSING
        value = coerced(element, counterpart, sibling, shape.child(index))
        elements.append(element if value is MISSING else value)
    return FrozenList(elements)


def _members(posted: Json, current: Json, example: Json, shape: Shape) -> Json:
    def converted(name: str, within: Shape) -> Json:
        old, below = child_of(current, name), within.child(name)
        if old is MISSING and "secret" in below.marks and posted[name] == MASK:
            return MASK  # Its row may yet be recognised.
        return coerced(posted[name], old, child_of(example, name), below)

    tags = {name: converted(name, shape) for name in shape.tags() if name in posted}
    branch = shape.narrow({**(current if isinstance(current, dict) else {}), **posted, **tags})
    members = {name: converted(name, branch) for name in posted}
    return FrozenDict({name: value for name, value in members.items() if value is not MISSING})
