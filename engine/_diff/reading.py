"""Read the attributes of an op from the JSON that a browser returns."""

import re
from collections.abc import Container, Mapping
from typing import Any

from draftwork._diff.address import Address, parse_address
from draftwork._diff.locator import Locator
from draftwork._diff.pins import Pin
from draftwork._keyless.for_ops import Keyless, Whereabouts
from draftwork._paths.plain import as_place, parse_pattern
from draftwork._values.errors import InvalidValueError, LimitError, PathError
from draftwork._values.frozen import MAX_DEPTH, MISSING, Json, is_index
from draftwork._values.intake import freeze
from draftwork._values.places import Place, ends_in_index, format_path, preview

_REQUIRED = {"move": ("from", "to"), "replace": ("path", "value", "oldValue")}
_PATHS = {"path": "path", "to": "path", "from": "from_path", "absolutePath": "absolute_path"}
_VALUES = {"value": "value", "oldValue": "old_value", "identity": "identity"}


def required_members(name: str) -> tuple[str, ...]:
    """What the dict of an op with this name must have besides `op`."""
    return _REQUIRED.get(name, ("path", "value"))


def is_brief(data: Mapping[str, Any]) -> bool:
    """Whether a dict may lack its values, as that of a review's button does."""
    return "address" in data and ("hashes" in data or bool(data.get("changes")))


def in_full(change: Json, parent: Mapping[str, Any]) -> Json:
    """An entry of `changes`, in whose places a leading `@` stands for those of its parent."""
    if not isinstance(change, Mapping):
        return change
    whole = dict(change)
    for member in ("path", "from", "to", "address"):
        place, start = whole.get(member), parent.get("address" if member == "address" else "path")
        if isinstance(place, str) and place.startswith("@") and isinstance(start, str):
            whole[member] = start + place[1:]
    return whole


def read_attributes(data: Mapping[str, Any], name: str, fields: Container[str]) -> dict[str, Any]:
    """The `fields` of the op that `data` spells. Its `changes` are still dicts."""
    attributes: dict[str, Any] = {}
    for member in required_members(name):
        if member in _VALUES and member not in data and is_brief(data):
            attributes[_VALUES[member]] = MISSING
        elif member not in data:
            raise InvalidValueError(f"this {name} op lacks {member!r}: {preview(dict(data))}")
    for member, attribute in _PATHS.items():
        if member in data and attribute in fields and (member != "to" or name == "move"):
            attributes[attribute] = format_path(place_of(data[member]))
    for member, attribute in _VALUES.items():
        if member in data and attribute in fields:
            attributes[attribute] = freeze(data[member])
    for member, kind in (("displacement", int), ("changes", list), ("text", str)):
        if member in data and member in fields:
            attributes[member] = _typed(data, member, kind)
    if "text" in attributes:
        from draftwork.text import TextChangeset

        attributes["text"] = TextChangeset.parse(attributes["text"])
    if name == "move" and not all(ends_in_index(attributes[end]) for end in ("path", "from_path")):
        raise InvalidValueError("a move op's 'from' and 'to' must end in an index")
    return attributes


def read_locator(data: Mapping[str, Any], path: str) -> Locator:
    locator = Locator(
        is_row="identity" in data,
        passes_unreported=data["passes"] is True if "passes" in data else None,
        moved_in_place=data.get("moved") is True,
        changed_parent=data.get("changedParent") is True,
        keyless=_read_whereabouts(_typed(data, "seen", dict)) if "seen" in data else None,
        hashes=_hashes(data["hashes"]) if "hashes" in data else None,
        objects=_objects(data["objects"]) if "objects" in data else (),
        pin=Pin.from_json(_typed(data, "pin", dict)) if "pin" in data else None,
        is_pinned="pin" in data,
    )
    if "address" not in data:
        return locator
    address = parse_address(_typed(data, "address", str))
    _require_shallow(address)
    # A lens's op has a path that starts further down.
    if len(address) < len(place_of(path)):
        raise PathError(f"{preview(data['address'])} is the address of another op", path=path)
    return locator._replace(address=locator.completed(address), keyless=None)


def place_of(path: object) -> Place:
    """The place that an op's path names."""
    place = as_place(parse_pattern(path)) if isinstance(path, str) else None
    if place is None or any(isinstance(segment, int) and segment < 0 for segment in place):
        raise PathError(f"an op's path must name one place, as a diff gives it: {preview(path)}")
    _require_shallow(place)
    return place


def _require_shallow(segments: Address) -> None:
    if len(segments) > MAX_DEPTH:
        raise LimitError(f"an op's place may be {MAX_DEPTH} levels deep, not {len(segments):,}")


def _hashes(written: Json) -> tuple[str, str]:
    match written:
        case [str(base), str(draft)]:
            return base, draft
    raise InvalidValueError(f"an op's 'hashes' are damaged; pass them back: {preview(written)}")


def _objects(written: Json) -> tuple[tuple[int, Json], ...]:
    pairs: list[Any] = written if isinstance(written, list) else [None]
    if not all(isinstance(pair, list) and len(pair) == 2 and is_index(pair[0]) for pair in pairs):
        raise InvalidValueError(
            f"an op's 'objects' are damaged; pass them back: {preview(written)}"
        )
    return tuple((levels, freeze(identity)) for levels, identity in pairs)


def _read_whereabouts(seen: Mapping[str, Json]) -> dict[int, Keyless]:
    by_depth = {}
    for depth, written in seen.items():
        if not re.fullmatch("[0-9]{1,3}", str(depth)):
            raise InvalidValueError(f"an op's 'seen' goes by depth, not by {preview(depth)}")
        whereabouts = Whereabouts.from_json(written)
        by_depth[int(depth)] = Keyless(whereabouts.indexes, whereabouts)
    return by_depth


def _typed(data: Mapping[str, Any], member: str, kind: type) -> Json:
    if not isinstance(data[member], kind) or isinstance(data[member], bool):
        raise InvalidValueError(
            f"an op's {member!r} must be of type {kind.__name__}, not {preview(data[member])}"
        )
    return data[member]
