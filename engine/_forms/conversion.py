"""Turn posted text into the value that its field holds."""

import json
import re
from collections.abc import Hashable, Sequence
from datetime import datetime
from math import isfinite

from draftwork._matching.sameness import is_same
from draftwork._schema.rule import KeySpec
from draftwork._schema.secrets import MASK
from draftwork._schema.shape import Shape
from draftwork._values.equality import equal
from draftwork._values.frozen import MISSING, Json, is_blank
from draftwork._values.places import value_at

_TYPE_NAMES = {bool: "boolean", str: "string", int: "number", float: "number", type(None): "null"}
_BOOLEANS = dict.fromkeys(("on", "true", "yes", "1", "checked"), True) | dict.fromkeys(
    ("off", "false", "no", "0"), False
)
_NUMBER = re.compile(r"[-+]?(?:[0-9]{1,400}(\.[0-9]*)?|(\.[0-9]+))([eE][-+]?[0-9]{1,3})?")
_LOCAL_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?", re.ASCII)
_MINUTES = re.compile(r"\d\d:\d\d(:\d\d)?")
_OFFSET = re.compile(r"(?:Z|[-+]\d\d:\d\d)$")
_MAX_EXAMPLES = 50


def type_name(value: Json) -> str:
    if isinstance(value, dict | list):
        return "object" if isinstance(value, dict) else "array"
    return _TYPE_NAMES[type(value)]


def types_of(shape: Shape, example: Json) -> set[str]:
    """The types that the schema gives. Where it is silent, those that an example suggests."""
    types = {name for node in shape.all_nodes for name in node.types or ()}
    types |= set(map(type_name, shape.options))
    if types:
        return types
    has_properties = any(node.properties for node in shape.all_nodes)
    if shape.object_key and (has_properties or isinstance(example, dict)):
        return {"object"}
    if shape.holds_array or any(node.prefix for node in shape.all_nodes):
        return {"array"}
    if has_properties:
        return {"object"}
    if example is MISSING or example is None:
        return set()
    return {"number", "null"} if type_name(example) == "number" else {type_name(example)}


def example_of(elements: Json) -> Json:
    """One element that has the members of several, to say what a new one is like."""
    listed = elements[:_MAX_EXAMPLES] if isinstance(elements, list) else []
    if not any(isinstance(element, dict) for element in listed):
        return next((element for element in listed if element is not None), MISSING)
    example: dict[str, Json] = {}
    for element in listed:
        if isinstance(element, dict):
            example |= {n: value for n, value in element.items() if example.get(n) in (None, [])}
    return example


def typed(text: str, current: Json, example: Json, shape: Shape) -> Json:
    """The value that a text stands for. It is `current` if that is what the field showed."""
    if "hidden" in shape.marks and text in ("", MASK):
        return current
    text = _with_line_feeds(text)
    if current is not MISSING and _shows(current, text, shape):
        return current
    types = types_of(shape, example if current is MISSING or current is None else current)
    if is_blank(text) and not (text and "string" in types):
        if "null" in types:
            return None
        return False if types == {"boolean"} else text
    for option in shape.options:
        if _shows(option, text, shape):
            return option
    kept_type = None if current is MISSING else type_name(current)
    for name, value in (("number", _number(text, shape)), ("boolean", _boolean(text))):
        if value is not None and name in types and ("string" not in types or kept_type == name):
            return value
    if "boolean" in types and "null" in types and text == "unknown":  # As Django's widget has it.
        return None
    if "date-time" in shape.formats and _LOCAL_TIME.fullmatch(text):
        return _date_time(text, current)
    if "time" in shape.formats and _MINUTES.fullmatch(text) and str(current).startswith(text):
        return current  # A browser's time input shows no seconds.
    return text.strip() if shape.likeness.formats else text


def _with_line_feeds(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _shows(value: Json, text: str, shape: Shape) -> bool:
    """Whether a field that was drawn from a value, and left alone, could post this text."""
    if isinstance(value, str):
        return _with_line_feeds(value) == text or is_same(value, text, shape)
    if value is None:
        return not text
    if isinstance(value, bool):
        return _boolean(text) is value
    return isinstance(value, int | float) and _number(text, None) == value


def _boolean(text: str) -> bool | None:
    return _BOOLEANS.get(text.strip().lower())


def _number(text: str, shape: Shape | None) -> int | float | None:
    found = _NUMBER.fullmatch(text.strip())
    if found is None:
        return None
    if not any(found.groups()):
        return int(found[0])
    number = float(found[0])
    numeric = [node for node in shape.all_nodes if "number" in (node.types or ())] if shape else []
    if numeric and all(node.is_integer for node in numeric):
        return int(number) if number.is_integer() else None
    return number if isfinite(number) else None


def _date_time(text: str, current: Json) -> Json:
    """A browser's `datetime-local` has no zone, and mostly no seconds. The zone stays as it was."""
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return text
    if not isinstance(current, str):
        return moment.isoformat()
    if current.replace(" ", "T").startswith(text.replace(" ", "T")):
        return current
    offset = _OFFSET.search(current)
    return moment.isoformat() + (offset[0] if offset else "")


class RowFinder:
    """Finds the rows of a keyed array by the text of their keys."""

    def __init__(self, rows: Sequence[Json], key: KeySpec, shape: Shape) -> None:
        self._key, self._example = key, example_of(rows)
        self._shapes = [shape.at(MISSING, (0, *part)) for part in key.parts]
        self._by_text: dict[Hashable, list[int]] = {}
        for index, row in enumerate(rows):
            if key.identity(row) is not MISSING:
                parts = [value_at(row, part) for part in key.parts]
                self._by_text.setdefault(self._spelling(parts), []).append(index)

    def take(self, posted: Sequence[Json]) -> int | None:
        """The index of the row with these parts of a key. A row is found only once."""
        converted = [
            typed(part, MISSING, value_at(self._example, place), shape)
            if isinstance(part, str)
            else part
            for part, place, shape in zip(posted, self._key.parts, self._shapes, strict=True)
        ]
        for parts in (posted, converted):
            if found := self._by_text.get(self._spelling(parts)):
                return found.pop(0)
        return None

    def _spelling(self, parts: Sequence[Json]) -> tuple[Hashable, ...]:
        texts: list[Hashable] = []
        for number, part in enumerate(parts):
            if is_blank(part) and self._key.defaults:
                part = self._key.defaults[number]
            if part is MISSING or part is None:
                part = ""
            text = part if isinstance(part, str) else json.dumps(part)
            texts.append(self._shapes[number].likeness.normal(text))
        return tuple(texts)


def is_unfilled(value: Json, shape: Shape) -> bool:
    """Whether a value has only blanks and defaults, as fields that nobody touched give."""
    if isinstance(value, dict):
        shape = shape.narrow(value)
        return all(is_unfilled(member, shape.child(name)) for name, member in value.items())
    is_empty = value is False or value == [] or is_blank(value)
    return is_empty or equal(value, shape.default)
