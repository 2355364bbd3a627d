"""Read ops back from the JSON that a browser returns."""

import re
from collections.abc import Mapping
from typing import Any

from draftwork._diff.address import Trail, parse_address
from draftwork._diff.ops import Add, Move, Op, Remove, Replace, Unchanged, make_op
from draftwork._diff.sighting import Sighting, Slot
from draftwork._paths.plain import as_segments, parse_pattern
from draftwork._values.errors import InvalidValueError, LimitError, PathError, require_choice
from draftwork._values.frozen import MAX_DEPTH, Json
from draftwork._values.intake import freeze
from draftwork._values.places import Segments, ends_in_index, format_path, preview

KINDS: dict[str, type[Op]] = {k.op: k for k in (Add, Remove, Replace, Move, Unchanged)}
_REQUIRED = {"move": ("from", "to"), "replace": ("path", "value", "oldValue")}
_PATHS = {"path": "path", "to": "path", "from": "from_path", "absolutePath": "absolute_path"}
_VALUES = {"value": "value", "oldValue": "old_value", "identity": "identity"}


def parse_op(data: Mapping[str, Any] | Op) -> Op:
    """The op that `op.to_dict()` wrote. Raises `InvalidValueError` or `PathError` if malformed."""
    return _parse(data, 0)


def required_members(kind: type[Op]) -> tuple[str, ...]:
    """What the dict of such an op must have besides `op`."""
    return _REQUIRED.get(kind.op, ("path", "value"))


def place_of(path: object) -> Segments:
    """The steps of an op's path."""
    segments = as_segments(parse_pattern(path)) if isinstance(path, str) else None
    if segments is None or any(isinstance(step, int) and step < 0 for step in segments):
        raise PathError(f"an op's path must name one place, as a diff gives it: {preview(path)}")
    _require_shallow(segments)
    return segments


def _require_shallow(steps: Trail) -> None:
    if len(steps) > MAX_DEPTH:
        raise LimitError(f"an op's place may have {MAX_DEPTH} steps, not {len(steps):,}")


def _trail_of(address: str, path: str) -> Trail:
    trail = parse_address(address)
    _require_shallow(trail)
    # A lens's op has a path that starts further down.
    if len(trail) < len(place_of(path)):
        raise PathError(f"{preview(address)} is the address of another op", path=path)
    return trail


def with_slots(steps: Trail, slots: Mapping[int, Slot], start: int = 0) -> Trail:
    """Steps that begin at the depth `start`, with a slot for each index that has one."""
    return tuple(
        slots.get(depth, step) if isinstance(step, int) else step
        for depth, step in enumerate(steps, start)
    )


def _slots(seen: Mapping[str, Json]) -> dict[int, Slot]:
    slots = {}
    for depth, written in seen.items():
        if not re.fullmatch("[0-9]{1,3}", str(depth)):
            raise InvalidValueError(f"an op's 'seen' goes by depth, not by {preview(depth)}")
        sighting = Sighting.from_json(written)
        slots[int(depth)] = Slot(sighting.indexes, sighting)
    return slots


def _parse(data: object, depth: int) -> Op:
    if isinstance(data, Op):
        return data
    if not isinstance(data, Mapping):
        raise InvalidValueError(f"an op is an Op or its to_dict(), not {preview(data)}")
    if depth > MAX_DEPTH:
        raise LimitError(f"an op's changes nest more than {MAX_DEPTH} levels deep")
    name = data.get("op")
    require_choice("an op's 'op'", name, *KINDS)
    kind = KINDS[str(name)]
    for member in required_members(kind):
        if member not in data:
            raise InvalidValueError(f"this {name} op lacks {member!r}: {preview(dict(data))}")
    fields = kind.__dataclass_fields__
    attributes: dict[str, Any] = {"_has_identity": "identity" in data}
    for member, attribute in _PATHS.items():
        if member in data and attribute in fields and (member != "to" or kind is Move):
            attributes[attribute] = format_path(place_of(data[member]))
    for member, attribute in _VALUES.items():
        if member in data and attribute in fields:
            attributes[attribute] = freeze(data[member])
    slots = _slots(_typed(data, "seen", dict)) if "seen" in data else {}
    if "address" in data:
        trail = _trail_of(_typed(data, "address", str), attributes["path"])
        attributes["_trail"] = with_slots(trail, slots)
        attributes["_passes_unreported"] = data.get("passes") is True
    else:
        attributes["_slots"] = slots
    if "displacement" in data and "displacement" in fields:
        attributes["displacement"] = _typed(data, "displacement", int)
    if kind is Replace and data.get("moved") is True:
        attributes["_moved_in_place"] = True
    if kind is Replace and "changes" in data:
        attributes["changes"] = tuple([_parse(c, depth + 1) for c in _typed(data, "changes", list)])
    if kind is Replace and "text" in data:
        from draftwork.text import TextChangeset

        attributes["text"] = TextChangeset.parse(_typed(data, "text", str))
    if kind is Move and not all(ends_in_index(attributes[end]) for end in ("path", "from_path")):
        raise InvalidValueError("a move op's 'from' and 'to' must end in an index")
    return make_op(kind, attributes)


def _typed(data: Mapping[str, Any], member: str, kind: type) -> Json:
    if not isinstance(data[member], kind) or isinstance(data[member], bool):
        raise InvalidValueError(
            f"an op's {member!r} must be of type {kind.__name__}, not {preview(data[member])}"
        )
    return data[member]
