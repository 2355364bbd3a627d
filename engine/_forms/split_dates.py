"""Join a date or a time that a framework posts in several inputs.

Symfony posts `due[date]` and `due[time]`, or `due[year]` and so on. Rails posts `due(1i)` to
`due(6i)`, and Django `due_0` and `due_1`, or `due_year`, `due_month` and `due_day`.
"""

import re
from collections.abc import Mapping

from draftwork._schema.shape import Shape

_PARTS = ("year", "month", "day", "hour", "minute", "second")
_SUFFIXES = {
    **{f"({number}i)": part for number, part in enumerate(_PARTS, 1)},
    **{f"_{part}": part for part in _PARTS[:3]},
    "_0": "date",
    "_1": "time",
}
_SPLIT_NAME = re.compile(rf"(.+)({'|'.join(map(re.escape, _SUFFIXES))})")


def holds_a_time(shape: Shape) -> bool:
    return not shape.formats.isdisjoint(("date", "date-time", "time"))


def split_name(name: str) -> tuple[str, str] | None:
    """The member and the part that a name such as `due(1i)` would stand for."""
    found = _SPLIT_NAME.fullmatch(name)
    return (found[1], _SUFFIXES[found[2]]) if found else None


def joined(posted: Mapping[str, object], shape: Shape) -> str | None:
    """The text of one input, from the rest of each part's name. None if those name no parts."""
    parts = {re.split(r"\W+", rest.rstrip("]"))[-1]: str(text) for rest, text in posted.items()}
    if parts.keys().isdisjoint((*_PARTS, "date", "time")):
        return None

    def whole(name: str, separator: str, pieces: tuple[str, ...]) -> str:
        texts = [parts[piece].strip() for piece in pieces if piece in parts]
        numbers = (text and text.zfill(2) for text in texts)
        return separator.join(numbers) if any(texts) else parts.get(name, "").strip()

    day, clock = whole("date", "-", _PARTS[:3]), whole("time", ":", _PARTS[3:])
    if "date-time" in shape.formats:
        return f"{day} {clock}".strip()
    return day if "date" in shape.formats else clock
