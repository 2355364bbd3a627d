"""Between a scalar and the text of its field: `shown` goes one way, and `typed` the other.

A field shows less than its value has, such as a time without its offset. So text that an untouched
field could have posted gives back the very value that it was drawn from.
"""

import json
import re
from contextlib import suppress
from datetime import UTC, datetime, time, timedelta
from math import isfinite

from draftwork._forms.conventions import PLAIN, Conventions, time_text
from draftwork._matching.sameness import is_same
from draftwork._schema.likeness import FORMAT_READERS, is_number
from draftwork._schema.secrets import MASK
from draftwork._schema.shape import Shape
from draftwork._values.frozen import MISSING, Json, is_blank

_TYPE_NAMES = {bool: "boolean", str: "string", int: "number", float: "number", type(None): "null"}
_UNTICKED = ("", "0", "false", "off", "no", "n")
_TICKED = ("on", "true", "yes", "y", "1", "checked")
_NUMBER = re.compile(r"[-+]?(?:[0-9]{1,400}(\.[0-9]*)?|(\.[0-9]+))([eE][-+]?[0-9]{1,3})?")
_SECONDS = re.compile(r"(?:^|[\sT])\d{1,2}[:.]\d\d([:.]\d\d(?:\.\d+)?)\D*$")
_DJANGO_DURATION = re.compile(r"(?:(-?\d{1,9}) )?(\d{1,4}):(\d\d):(\d\d(?:\.\d{1,6})?)")
_OFFSET = re.compile(r"(?:Z|[-+]\d\d:\d\d)$")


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


def is_typed_as_json(shape: Shape) -> bool:
    """Whether one input holds any JSON value as text, as Django's does for a JSON column."""
    return "json" in shape.formats and not types_of(shape, MISSING)


def is_ticked(posted: Json) -> bool:
    """Whether a checkbox posted this. Frameworks and templates give it all kinds of value."""
    if isinstance(posted, str):
        return posted.strip().lower() not in _UNTICKED
    return posted is True


def shown(value: Json, shape: Shape, conventions: Conventions = PLAIN) -> str:
    """The text of the field that is drawn from a scalar."""
    if value is None or value is MISSING or "hidden" in shape.marks:
        return ""
    if shape.options:  # It is the value of an option, which nobody reads.
        conventions = PLAIN
    if not isinstance(value, str):
        return conventions.number_text(repr(value)) if is_number(value) else json.dumps(value)
    with suppress(ValueError):
        if "decimal" in shape.formats:
            return conventions.number_text(value)
        if "date" in shape.formats and (day := PLAIN.read_date(value)):
            return conventions.date_text(day)
        if "date-time" in shape.formats:
            return conventions.wall_time_text(conventions.in_zone(datetime.fromisoformat(value)))
        if "time" in shape.formats:
            return time_text(time.fromisoformat(value))
    if "color" in shape.formats and len(color := FORMAT_READERS["color"](value)) == len(
        "#rrggbbaa"
    ):
        return color.removesuffix("ff") if color.startswith("#") else value
    return with_line_feeds(value)


def typed(
    text: str, current: Json, example: Json, shape: Shape, conventions: Conventions = PLAIN
) -> Json:
    """The value that a text stands for. Text that does not convert stays as it is."""
    if "hidden" in shape.marks and text in ("", MASK):
        return current
    text = with_line_feeds(text)
    if current is not MISSING and is_untouched(text, current, shape, conventions):
        return current
    types = types_of(shape, example if current is MISSING or current is None else current)
    if is_blank(text) and not (text and "string" in types):
        if "null" in types:
            return None
        return False if types == {"boolean"} else text
    for option in shape.options:
        if _means(text, option, shape):
            return option
    if "null" in types and _is_choice_of_nothing(text, types, shape):
        return None
    value = _converted(text, current, types, shape, conventions)
    return current if current is not MISSING and is_same(current, value, shape) else value


def is_untouched(text: str, value: Json, shape: Shape, conventions: Conventions) -> bool:
    """Whether a field that was drawn from a value, and left alone, could post this text."""
    if isinstance(value, dict | list) or "hidden" in shape.marks:
        return False
    if text == shown(value, shape, conventions):
        return True
    is_localised = conventions.locale and (is_number(value) or "decimal" in shape.formats)
    if is_localised and not shape.options:
        text = conventions.plain_number(text)
    return _means(text, value, shape)


def with_line_feeds(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


def as_number(text: str, shape: Shape | None = None) -> int | float | None:
    """The number that plain text spells, if it is one that the schema's type admits."""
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


def _means(text: str, value: Json, shape: Shape) -> bool:
    if isinstance(value, str):
        return with_line_feeds(value) == text or is_same(value, text, shape)
    if isinstance(value, bool):
        return text.strip().lower() in (_TICKED if value else _UNTICKED[1:])
    return is_number(value) and as_number(text) == value


def _is_choice_of_nothing(text: str, types: set[str], shape: Shape) -> bool:
    """Whether this is what a select of WTForms or Django posts for None, and no free text."""
    if "string" in types and not shape.options:
        return False
    return text == "None" or (text == "unknown" and "boolean" in types)


def _converted(
    text: str, current: Json, types: set[str], shape: Shape, conventions: Conventions
) -> Json:
    def admits(name: str) -> bool:
        """Where a string would do too, the value keeps the type that it has."""
        had_it = current is not MISSING and type_name(current) == name
        return name in types and ("string" not in types or had_it)

    if (
        admits("number")
        and (number := as_number(conventions.plain_number(text), shape)) is not None
    ):
        return number
    if admits("boolean") and (
        types <= {"boolean", "null"} or text.strip().lower() in _TICKED + _UNTICKED
    ):
        return is_ticked(text)
    bare = text.strip()
    if "decimal" in shape.formats:
        return conventions.plain_number(bare)
    if "date" in shape.formats and (day := conventions.read_date(bare)):
        return day.isoformat()
    if "date-time" in shape.formats and (wall := conventions.read_wall_time(bare)):
        return _date_time(wall, bare, current, conventions)
    if "date-time" in shape.formats and conventions.zone and (day := conventions.read_date(bare)):
        return _date_time(datetime.combine(day, time()), bare, current, conventions)
    if "time" in shape.formats and (clock := conventions.read_time(bare)):
        return _time_of_day(clock, bare, current)
    if "duration" in shape.formats and (found := _DJANGO_DURATION.fullmatch(bare)):
        from pydantic_core import to_jsonable_python

        days, hours, minutes, seconds = map(float, found.groups("0"))
        with suppress(OverflowError):
            return to_jsonable_python(timedelta(days, seconds, hours=hours, minutes=minutes))
    return bare if shape.likeness.formats else text


def _date_time(wall: datetime, text: str, current: Json, conventions: Conventions) -> Json:
    """A form shows no offset. It is that of the form's zone, or else stays as it was."""
    was = None
    with suppress(ValueError, TypeError):
        was = conventions.in_zone(datetime.fromisoformat(current))
    if was and was.date() == wall.date() and _is_cut_from(was.time(), wall.time(), text):
        return current
    if conventions.zone is None:
        return wall.isoformat() + _offset_of(current)
    if was and was.tzinfo is None and conventions.moments_at(was):
        return wall.isoformat()  # The application keeps local times without a zone.
    moments = conventions.moments_at(wall)
    if not moments:
        return text
    moment = next((m for m in moments if was and m.utcoffset() == was.utcoffset()), moments[0])
    has_odd_offset = not _OFFSET.fullmatch(moment.isoformat()[len(wall.isoformat()) :])
    return (moment.astimezone(UTC) if has_odd_offset else moment).isoformat()


def _time_of_day(clock: time, text: str, current: Json) -> Json:
    with suppress(ValueError, TypeError):
        if _is_cut_from(time.fromisoformat(current), clock, text):
            return current
    return (text if PLAIN.read_time(text) else time_text(clock)) + _offset_of(current)


def _is_cut_from(whole: time, posted: time, text: str) -> bool:
    """Whether a time is another without its last digits, as an input with a coarse step has it."""
    seconds = _SECONDS.search(text)
    length = len("12:00") + (len(seconds[1]) if seconds else 0)
    return whole.isoformat("microseconds")[:length] == posted.isoformat("microseconds")[:length]


def _offset_of(current: Json) -> str:
    found = _OFFSET.search(current) if isinstance(current, str) else None
    return found[0] if found else ""
