"""Take out of ops what a schema hides, where they came as dicts and so know no schema."""

from draftwork._diff.address import Address, Row
from draftwork._diff.ops import Op, Replace, altered
from draftwork._keyless.for_ops import Keyless
from draftwork._schema.secrets import redact
from draftwork._schema.shape import Shape
from draftwork.review._entries import address_of_op


def masked(op: Op, root: Shape) -> Op:
    if "hidden" not in root.marks_within:
        return op
    shape = shape_at(root, address_of_op(op))
    value = redact(op.value, shape, "hidden")
    if not isinstance(op, Replace):
        return altered(op, value=value)
    return altered(
        op,
        value=value,
        old_value=redact(op.old_value, shape, "hidden"),
        changes=tuple([masked(change, root) for change in op.changes]),
        text=None if "hidden" in shape.marks else op.text,
    )


def shape_at(shape: Shape, address: Address) -> Shape:
    """No value picks a branch on the way, so this has the marks of them all."""
    for segment in address:
        if isinstance(segment, Row | Keyless):
            segment = 0 if isinstance(segment, Row) else segment.position
        shape = shape.child(segment)
    return shape
