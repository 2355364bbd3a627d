"""A single value as the page shows it: `true` is "yes", and a date is in words."""

import json
import re
import unicodedata
from contextlib import suppress
from datetime import date, datetime

from draftwork._forms.conventions import PLAIN
from draftwork._schema.shape import Shape
from draftwork._values.frozen import Json
from draftwork._values.printable import printable
from draftwork.review._page_phrases import Words
from draftwork.review._page_rich_text import read_html
from draftwork.review._page_titles import option_title

_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_MOMENT = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d(:\d\d(\.\d{1,6})?)?(Z|[+-]\d\d:\d\d)?")


def is_empty(value: Json) -> bool:
    return value is None or (isinstance(value, str | list | dict) and not value)


def plainly(value: Json, shape: Shape, words: Words) -> str:
    """A scalar or an empty container, without JSON's punctuation."""
    if title := option_title(shape, value):
        return printable(title)
    if is_empty(value):
        return words("empty")
    if isinstance(value, float) or (isinstance(value, str) and "decimal" in shape.formats):
        return readable(words.conventions.number_text(str(value)))
    if not isinstance(value, str) or value.isspace():
        return exactly(value, words)
    if shape.is_html:
        return readable(read_html(value, words).text) or words("empty")
    with suppress(ValueError):
        if "date" in shape.formats and _DATE.fullmatch(value):
            return words.date(date.fromisoformat(value))
        if "date-time" in shape.formats and _MOMENT.fullmatch(value):
            moment = datetime.fromisoformat(value)
            is_whole_minute = not (moment.second or moment.microsecond)
            if is_whole_minute or words.conventions != PLAIN:
                return words.time(moment, with_seconds=True)
    return readable(value)


def exactly(value: Json, words: Words) -> str:
    """The same, for two values that would otherwise read alike, such as 1 and "1"."""
    if isinstance(value, str):
        is_normal = unicodedata.is_normalized("NFC", value)
        hidden = ("Cf",) if is_normal else ("Cf", "Mn")
        spelt = (json.dumps(c)[1:-1] if unicodedata.category(c) in hidden else c for c in value)
        return words("quoted", text=printable("".join(spelt)))
    if isinstance(value, bool):
        return words("yes" if value else "no")
    if value is None:
        return words("not_set")
    if is_empty(value):
        return words("empty_list" if value == [] else "empty")
    return json.dumps(value)


def readable(text: str) -> str:
    """Text with its line breaks and tabs, and nothing else that could steer a page."""
    return printable(text.replace("\r\n", "\n"), keep="\n\t")


def look_of(text: str) -> str:
    """What two texts share if a reader cannot tell them apart."""
    seen = (c for c in unicodedata.normalize("NFC", text) if unicodedata.category(c) != "Cf")
    return " ".join("".join(seen).split())
