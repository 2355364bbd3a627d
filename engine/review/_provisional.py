"""Keep provisional keys out of a review. They mean nothing to a reader."""

from draftwork._diff.address import AddressSegment, Row
from draftwork._schema.provisional import is_made_here, is_provisional
from draftwork._schema.shape import Shape
from draftwork._values.frozen import Json


def is_new_row(segment: AddressSegment | None) -> bool:
    """Whether a segment leads to a row that has a provisional key."""
    if not isinstance(segment, Row):
        return False
    identity = segment.identity
    return is_made_here(identity) or (segment.key.assigned and is_provisional(identity))


def provisional_key_member(segment: AddressSegment) -> str | None:
    """The member that holds the provisional key, if a segment leads to a new row."""
    return segment.key.member if isinstance(segment, Row) and is_new_row(segment) else None


def without_provisional_keys(value: Json, shape: Shape, key_member: str | None = None) -> Json:
    """A value to show as JSON. `key_member` holds its key, if it is a row of an assigned array."""
    shape = shape.narrow(value)
    if isinstance(value, list):
        member = shape.row_key.member if shape.row_key and shape.row_key.assigned else None
        return [without_provisional_keys(v, shape.child(i), member) for i, v in enumerate(value)]
    if not isinstance(value, dict):
        return value
    return {
        name: without_provisional_keys(member, shape.child(name))
        for name, member in value.items()
        if not is_made_here(member) and not (name == key_member and is_provisional(member))
    }
