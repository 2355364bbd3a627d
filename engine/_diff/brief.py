"""The least that an op must hold to be restored or accepted, for a button on a page."""

import json
from typing import Any

from draftwork._diff.ops import (
    Move,
    Op,
    Replace,
    Unchanged,
    altered,
    locator_of,
    make_op,
    values_of,
)
from draftwork._values.fingerprint import fingerprint
from draftwork._values.frozen import MISSING, Json

# Shorter values stay, since they let a `StaleError` say what was expected.
_MAX_WHOLE = 200


class Briefs:
    """Writes ops like `to_dict(address=True)`, with hashes for long values and short inner paths.

    Where `rows_change_parent`, one may enter or leave a value and the op still holds. So it does
    when a managed member changes. No hash allows for that, so objects and arrays then stay whole.
    """

    def __init__(self, *, rows_change_parent: bool) -> None:
        self._rows_change_parent = rows_change_parent
        # An op has a button of its own, and is a part of that of each row around it.
        self._written: dict[int, tuple[Op, dict[str, Any]]] = {}

    def of(self, op: Op) -> dict[str, Any]:
        if id(op) not in self._written:
            data = _without_values(op, self._rows_change_parent).to_dict(address=True)
            if isinstance(op, Replace) and op.changes:
                changes = (change for change in op.changes if not isinstance(change, Unchanged))
                data["changes"] = [_relative(self.of(change), data) for change in changes]
            self._written[id(op)] = op, data
        return self._written[id(op)][1]


def _without_values(op: Op, rows_change_parent: bool) -> Op:
    locator, values = locator_of(op), values_of(op)
    if isinstance(op, Move):
        return altered(op, value=MISSING)
    if isinstance(op, Replace):
        has_changes, op = bool(op.changes), altered(op, changes=(), text=None)
    else:
        has_changes = False
    address = locator.address
    if address is None or (address and isinstance(address[-1], int)):
        return op  # Its values are what finds it.
    bare = {**vars(op), "value": MISSING}
    if isinstance(op, Replace):
        bare["old_value"] = MISSING
    if has_changes:
        return make_op(type(op), bare, locator)
    has_parts = any(isinstance(value, dict | list) for value in values)
    may_change = has_parts and (rows_change_parent or locator.holds_managed)
    if may_change or sum(map(_length, values)) <= _MAX_WHOLE:
        return op
    hashes = fingerprint(values[0]), fingerprint(values[1])
    return make_op(type(op), bare, locator._replace(hashes=hashes))


def _length(value: Json) -> int:
    return 0 if value is MISSING else len(json.dumps(value))


def _relative(change: dict[str, Any], parent: dict[str, Any]) -> dict[str, Any]:
    change = {name: value for name, value in change.items() if name != "absolutePath"}
    for member in change.keys() & {"path", "from", "to", "address"}:
        start = parent["address" if member == "address" else "path"]
        if change[member].startswith(start):
            change[member] = "@" + change[member][len(start) :]
    return change
