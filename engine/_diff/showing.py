"""What all that shows an op asks of it: its state, its address, and what to hide."""

from collections.abc import Iterator, Sequence

from draftwork._diff.address import Address, Row
from draftwork._diff.ops import Op, Replace, altered, locator_of
from draftwork._diff.reading import place_of
from draftwork._keyless.for_ops import Keyless
from draftwork._schema.secrets import redact
from draftwork._schema.shape import Shape

STATES = {
    "add": "added",
    "remove": "removed",
    "replace": "edited",
    "move": "moved",
    "unchanged": "unchanged",
}


def address_of_op(op: Op) -> Address:
    """From the root of the document. A dict without an address has only indexes."""
    address = locator_of(op).address
    return place_of(op.absolute_path or op.path) if address is None else address


def with_changes(ops: Sequence[Op]) -> Iterator[Op]:
    """Each op, followed by the ops within it at any depth."""
    for op in ops:
        yield op
        if isinstance(op, Replace):
            yield from with_changes(op.changes)


def masked(op: Op, root: Shape) -> Op:
    """An op without what the schema hides. One that came as a dict has not been masked yet."""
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
    """The shape at an address. No value picks a branch on the way, so it has the marks of all."""
    for segment in address:
        if isinstance(segment, Row):
            segment = 0
        elif isinstance(segment, Keyless):
            segment = segment.position
        shape = shape.child(segment)
    return shape
