"""JSON Pointers (RFC 6901)."""

import re

from draftwork._values.errors import PathError
from draftwork._values.frozen import MISSING, Json
from draftwork._values.places import Place, Segment, child_of, format_path, preview

_INDEX = re.compile("0|[1-9][0-9]{0,14}")
_BAD_ESCAPE = re.compile("~(?![01])")


def format_pointer(place: Place) -> str:
    return "".join("/" + str(segment).replace("~", "~0").replace("/", "~1") for segment in place)


def pointer_names(pointer: object) -> list[str]:
    if not isinstance(pointer, str) or pointer[:1] not in ("", "/") or _BAD_ESCAPE.search(pointer):
        raise PathError(f"{preview(pointer)} is not a JSON Pointer, such as '/rows/0/name'")
    return [name.replace("~1", "/").replace("~0", "~") for name in pointer.split("/")[1:]]


def resolve_pointer(pointer: object, document: Json, *, to_add: bool = False) -> Place:
    """The place that a pointer names. It must hold a value, or with `to_add`, be able to."""
    names = pointer_names(pointer)
    place: list[Segment] = []
    for name in names:
        segment: Segment = name
        if isinstance(document, list) and (name == "-" or _INDEX.fullmatch(name)):
            segment = len(document) if name == "-" else int(name)
        has_room = isinstance(document, dict) or (
            isinstance(document, list) and segment == len(document)
        )
        document = child_of(document, segment)
        place.append(segment)
        if document is MISSING and not (to_add and has_room and len(place) == len(names)):
            raise PathError("the document has no such place", path=format_path(place))
    return tuple(place)
