"""Values, names and places as the text spells them: exactly, and safely for a terminal."""

import json
import re

from draftwork._diff.address import Address, Row
from draftwork._diff.locator import Parent
from draftwork._keyless.for_ops import Keyless
from draftwork._schema.provisional import is_made_here
from draftwork._values.errors import shorten
from draftwork._values.frozen import MISSING, Json
from draftwork._values.printable import printable
from draftwork.review._provisional import is_new_row

_BARE_NAME = re.compile(r"[^\W\d][\w-]*|\$\w+")
_CAPTION_MEMBERS = ("name", "title", "label", "summary", "description")


def show(value: Json) -> str:
    """A value as JSON. The op of a button may have left it out."""
    return "…" if value is MISSING else printable(json.dumps(value, ensure_ascii=False))


def show_identity(row: Row | None, identity: Json) -> str:
    if is_new_row(row) or is_made_here(identity):
        return "(new)"
    if row is None or row.key.is_set:
        return show(identity)
    names = (show_place(part) for part in row.key.parts)
    return " ".join(f"{name}={show(v)}" for name, v in zip(names, row.values, strict=True))


def show_place(address: Address) -> str:
    """A place as a form would name it, with rows by identity."""
    words = []
    for segment in address:
        if isinstance(segment, Row):
            words.append(f"[{show_identity(segment, segment.identity)}]")
        elif isinstance(segment, str):
            words.append(f".{segment}" if _BARE_NAME.fullmatch(segment) else f"[{show(segment)}]")
        else:
            words.append(f"[{segment.position if isinstance(segment, Keyless) else segment}]")
    return "".join(words).removeprefix(".") or "$"


def caption(element: Json, identity: Json) -> str:
    """What a person would call a row, if its identity does not say so already."""
    named = identity if isinstance(identity, list) else [identity]
    for member in _CAPTION_MEMBERS if isinstance(element, dict) else ():
        if isinstance(text := element.get(member), str) and text:
            return "" if text in named else printable(shorten(text))
    return ""


def show_parent(parent: Parent) -> str:
    """What a person would call the row around an array, or else the array's place."""
    return caption(parent.row, None) or show_place(parent.address)
