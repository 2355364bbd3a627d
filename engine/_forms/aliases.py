"""A model reads a field under several names, and a document has it under one."""

from draftwork._schema.shape import Shape
from draftwork._values.equality import equal
from draftwork._values.errors import InvalidValueError
from draftwork._values.frozen import FrozenDict, FrozenList, Json
from draftwork._values.places import Place, format_path


def under_written_names(posted: Json, shape: Shape, at: Place) -> Json:
    """`posted`, with each member under the name that its model writes."""
    if "aliased" not in shape.marks_within or not isinstance(posted, dict | list):
        return posted
    if isinstance(posted, list):
        return FrozenList(
            under_written_names(element, shape.child(index), (*at, index))
            for index, element in enumerate(posted)
        )
    aliases = shape.aliases | shape.narrow(posted).aliases
    members: dict[str, Json] = {}
    for given, member in posted.items():
        name: str = aliases.get(given) or given
        value = under_written_names(member, shape.child(name), (*at, name))
        if not equal(members.setdefault(name, value), value):
            raise InvalidValueError(
                "this field is posted under two of its names, with different values",
                path=format_path((*at, name)),
            )
    return FrozenDict(members)
