"""How values, names and places are put into words, safely for a page or a terminal."""

import json
import re
from collections.abc import Iterator

from draftwork._diff.address import Address, Row
from draftwork._diff.locator import Parent
from draftwork._diff.sighting import Keyless
from draftwork._values.errors import shorten
from draftwork._values.frozen import Json
from draftwork._values.printable import printable
from draftwork._values.utf16 import Reader
from draftwork.text import TextChangeset

_BARE_NAME = re.compile(r"[^\W\d][\w-]*|\$\w+")
_CAPTION_MEMBERS = ("name", "title", "label", "summary", "description")
_CONTEXT = 48


def show(value: Json, indent: int | None = None) -> str:
    """A value as JSON."""
    return printable(json.dumps(value, ensure_ascii=False, indent=indent), keep="\n")


def show_identity(row: Row | None, identity: Json) -> str:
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


def word_changes(changeset: TextChangeset, old: str) -> Iterator[tuple[str, str]]:
    """Stretches of text, each kept (`=`), removed (`-`), added (`+`) or kept and far away (`~`)."""
    stretches: list[tuple[str, str]] = []
    for opcode, text in _pieces(changeset, old):
        if stretches and stretches[-1][0] == opcode:
            text = stretches.pop()[1] + text
        stretches.append((opcode, text))
    for number, (opcode, text) in enumerate(stretches):
        start = _word_start(text, _CONTEXT) if number else 0
        stop = _word_start(text, len(text) - _CONTEXT) if number < len(stretches) - 1 else len(text)
        if opcode == "=" and stop - start > _CONTEXT:
            yield from (("=", text[:start]), ("~", text[start:stop]), ("=", text[stop:]))
        else:
            yield opcode, text


def _pieces(changeset: TextChangeset, old: str) -> Iterator[tuple[str, str]]:
    changeset.apply(old)  # Refuses a text that it was not made for.
    kept, inserted = Reader(old), Reader(changeset.char_bank)
    for op in changeset.ops:
        yield op.opcode, (inserted if op.opcode == "+" else kept).take(op.chars)
    if rest := kept.rest():
        yield "=", rest


def _word_start(text: str, near: int) -> int:
    near = max(near, 0)
    return text.rfind(" ", max(near - 20, 0), near) + 1 or near
