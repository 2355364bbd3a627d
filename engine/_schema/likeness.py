"""Which scalars mean the same, though they are spelt differently.

A `Likeness` turns each scalar into its *normal form*, and two scalars are alike if those are equal.
With the words `case` and `space`, `" Main  St"` and `"main st"` both become `"main st"`. A
tolerance has no normal form, since 1 may be close to 2 and 2 to 3 while 1 is not close to 3.
"""

import json
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time
from decimal import MAX_EMAX, MAX_PREC, MIN_EMIN, Context, Decimal
from fractions import Fraction
from math import isfinite
from typing import Final, NamedTuple
from uuid import UUID

from draftwork._values.errors import SchemaError
from draftwork._values.frozen import Json
from draftwork._values.places import preview

WORDS: Final = ("empty", "case", "space", "number", "json", "order")

_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,9})?")
_MAY_BE_NUMBER_OR_JSON = frozenset(["", *'+-.0123456789{[" \t\r\n'])
_HEX_COLOR = re.compile(r"#(?:[0-9a-f]{3,4}|[0-9a-f]{6}|[0-9a-f]{8})")
_FINER_THAN_MICROSECONDS = re.compile(r"[.,][0-9]{6}0*[1-9]")
_NEVER_ROUNDING = Context(prec=MAX_PREC, Emax=MAX_EMAX, Emin=MIN_EMIN)
_MAX_DIGITS = 400


class Likeness(NamedTuple):
    """The `x-alike` words, the `x-tolerance` and the formats that hold at one place."""

    words: frozenset[str] = frozenset()
    tolerance: float = 0
    formats: tuple[str, ...] = ()

    @property
    def respells(self) -> bool:
        """Whether some scalar has a normal form other than itself."""
        return bool(self.formats or self.words - {"order"})

    def normal(self, scalar: Json) -> Json:
        """A scalar's normal form. That of an empty one, under the word `empty`, is None."""
        return self.normal_texts([scalar])[0] if isinstance(scalar, str) else scalar

    def normal_texts(self, texts: Iterable[str]) -> list[Json]:
        """The normal form of each string. It works in bulk, since a diff asks for every key."""
        if "space" in self.words:
            texts = map(" ".join, map(str.split, texts))
        if "case" in self.words:
            texts = map(str.casefold, texts)
        if self.formats:
            return list(map(self._meaning, texts))
        if self.words.isdisjoint(("empty", "number", "json")):
            return list(texts)
        return [self._meaning(t) if t[:1] in _MAY_BE_NUMBER_OR_JSON else t for t in texts]

    def are_close(self, one: Json, other: Json) -> bool:
        """Whether two numbers are within the tolerance, reckoned in the decimals that they show."""
        if not self.tolerance or not is_number(one) or not is_number(other):
            return False
        return abs(Fraction(repr(one)) - Fraction(repr(other))) <= Fraction(repr(self.tolerance))

    def _meaning(self, text: str) -> Json:
        for name in self.formats:
            try:
                return FORMAT_READERS[name](text)
            except (ValueError, ArithmeticError):
                continue
        if not text and "empty" in self.words:
            return None
        if "number" in self.words and _NUMBER.fullmatch(text):
            return _number(text)
        if "json" in self.words:
            with suppress(ValueError, ArithmeticError, RecursionError):
                return _json(text)
        return text


def is_number(value: Json) -> bool:
    return type(value) is int or (type(value) is float and isfinite(value))


def read_words(written: object, where: str) -> frozenset[str]:
    """The words of an `x-alike`. Raises `SchemaError` for anything else."""
    if not isinstance(written, list | tuple):
        raise SchemaError(f"{where} must be an array of words, not {preview(written)}")
    for word in written:
        if word not in WORDS:
            raise SchemaError(f"{where}: {preview(word)} is not one of {', '.join(WORDS)}")
    return frozenset(written)


def read_tolerance(written: Json, where: str) -> float:
    """The number of an `x-tolerance`. Raises `SchemaError` for anything else."""
    if not is_number(written) or written < 0:
        raise SchemaError(f"{where} must be a number, 0 or more, not {preview(written)}")
    tolerance: float = written
    return tolerance


def _number(text: str) -> Json:
    """The JSON number that a text spells exactly. If there is none, its shortest spelling."""
    number = Decimal(text)
    if not number.is_finite():
        raise ValueError(text)
    if number.adjusted() < _MAX_DIGITS and number == number.to_integral_value():
        return int(number)
    if Decimal(repr(float(number))) == number:
        return float(number)
    return str(number.normalize(_NEVER_ROUNDING))


def _json(text: str) -> str:
    def members(pairs: list[tuple[str, Json]]) -> dict[str, Json]:
        if len(dict(pairs)) < len(pairs):
            raise ValueError("readers disagree on what a repeated name means")
        return dict(pairs)

    data = json.loads(text, parse_float=_number, object_pairs_hook=members)
    return json.dumps(data, sort_keys=True, allow_nan=False)


def _instant(text: str) -> str:
    if _FINER_THAN_MICROSECONDS.search(text):  # Python would drop those digits.
        raise ValueError(text)
    moment = datetime.fromisoformat(text.upper())
    return (moment.astimezone(UTC) if moment.tzinfo else moment).isoformat()


def _time_of_day(text: str) -> str:
    if _FINER_THAN_MICROSECONDS.search(text):
        raise ValueError(text)
    return _instant(
        datetime.combine(date(2000, 1, 2), time.fromisoformat(text.upper())).isoformat()
    )


def _uuid(text: str) -> str:
    is_usual = len(text) == 36 and text[8] == "-" and text.islower()
    return text if is_usual else str(UUID(text))


def _color(text: str) -> str:
    """A colour's name in lower case, or its eight hex digits."""
    text = text.lower()
    if not _HEX_COLOR.fullmatch(text):
        return text
    digits = text[1:] if len(text) > 5 else "".join(digit * 2 for digit in text[1:])
    return "#" + digits.ljust(8, "f")


# The formats in which two texts can mean the same. Each reader gives the normal form.
FORMAT_READERS: Final[dict[str, Callable[[str], Json]]] = {
    "color": _color,
    "date-time": _instant,
    "decimal": _number,
    "time": _time_of_day,
    "uuid": _uuid,
    **{f"uuid{version}": _uuid for version in range(1, 9)},
}
