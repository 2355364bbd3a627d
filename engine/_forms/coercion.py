"""Convert the text in a JSON body as a form's is converted."""

from collections.abc import Iterator

from draftwork._forms.conversion import as_number, typed, types_of
from draftwork._forms.rows import RowFinder, example_of
from draftwork._matching.alignment import indexes_of
from draftwork._schema.secrets import MASK
from draftwork._schema.shape import Shape
from draftwork._values.edits import Workspace
from draftwork._values.frozen import MISSING, FrozenDict, FrozenList, Json
from draftwork._values.places import Place, child_of, children_of, value_at, values_at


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


def with_typed_keys(value: Json, shape: Shape) -> Json:
    """A value whose keys have the types that the schema gives them. Browsers hold ids as text."""
    if not (mistyped := list(_mistyped_keys(value, shape, ()))):
        return value
    workspace = Workspace(value)
    for place, key in mistyped:
        workspace.replace(place, key)
    return workspace.read(())


def _mistyped_keys(value: Json, shape: Shape, at: Place) -> Iterator[tuple[Place, Json]]:
    if "keyed" not in shape.marks_within or not isinstance(value, dict | list):
        return
    shape = shape.narrow(value)
    is_array = isinstance(value, list)
    key = shape.array_rule.key if is_array else shape.object_key
    rows = value if isinstance(value, list) else [value]
    for part in key.parts if key and rows else ():
        member = shape.at(MISSING, (0, *part) if is_array else part)
        types = types_of(member, MISSING) - {"null"}
        wrong = int if types == {"string"} else str if types == {"number"} else None
        keys = values_at(rows, part) if wrong else []
        for index in indexes_of(wrong, list(map(type, keys))):
            right = str(keys[index]) if wrong is int else as_number(keys[index], member)
            if right is not None:
                yield ((*at, index, *part) if is_array else (*at, *part)), right
    if isinstance(value, dict) or shape.is_tuple or "keyed" in shape.child(0).marks_within:
        for segment, child in children_of(value):
            yield from _mistyped_keys(child, shape.child(segment), (*at, segment))
