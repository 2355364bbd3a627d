"""How a form spells numbers, dates and times: in its zone, and in its locale.

The rules are zoneinfo's and Babel's. What a locale cannot read is still tried in the plain
spelling, because a browser's own number and date inputs post that in every locale.
"""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from decimal import Decimal
from typing import Any, Self

from draftwork._values.errors import InvalidValueError
from draftwork._values.places import preview

_ISO_LOCAL = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?", re.ASCII)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_TIME_AT_THE_END = re.compile(r",?\s+(\d{1,2}[:.][\d:.]+(?:\s?[AaPp][Mm])?)$")
_ISO_TIME = re.compile(r"\d\d:\d\d(:\d\d(\.\d{1,6})?)?", re.ASCII)
_LOCAL_TIME = re.compile(r"(\d{1,2})[:.](\d\d)(?:[:.](\d\d))?(?:\s?([AaPp])[Mm])?")
_DIRECTION_MARKS = dict.fromkeys(map(ord, "\u200e\u200f\u061c"))
_DAY = timedelta(days=1)
_MAX_DIGITS = 28  # Babel rounds beyond that.


@dataclass(frozen=True)
class Conventions:
    """A zone and a `babel.Locale`. Without them, a form spells values as HTML's inputs do."""

    zone: tzinfo | None = None
    locale: Any = None

    @classmethod
    def given(cls, tz: object, locale: object) -> Self:
        """Raises `InvalidValueError` for a zone or a locale that cannot be had."""
        return cls(zone_of(tz), locale_of(locale))

    def plain_number(self, text: str) -> str:
        """The plain spelling of a number in the locale. Any other text stays."""
        if self.locale is None:
            return text
        from babel import numbers

        typed = text.strip().translate(_DIRECTION_MARKS)
        minus = numbers.get_minus_sign_symbol(self.locale).translate(_DIRECTION_MARKS)
        # Any space may group digits: nobody types the narrow one of French.
        typed = re.sub(r"\s", numbers.get_group_symbol(self.locale), typed)
        with suppress(ValueError, ArithmeticError):
            number = numbers.parse_decimal(typed.replace(minus, "-"), self.locale, strict=True)
            if number.is_finite() and abs(number.adjusted()) < _MAX_DIGITS:
                return format(number, "f")
        return text

    def number_text(self, plain: str) -> str:
        """A plain number in the locale's spelling, with the same decimals and no grouping."""
        if self.locale is not None:
            from babel.numbers import format_decimal

            with suppress(ValueError, ArithmeticError):
                whole, _, decimals = format(number := Decimal(plain), ".99g").partition(".")
                if (whole + decimals).lstrip("-").isdigit() and len(whole + decimals) < _MAX_DIGITS:
                    pattern = f"0.{'0' * len(decimals)}" if decimals else "0"
                    return format_decimal(number, pattern, self.locale)
        return plain

    def read_date(self, text: str) -> date | None:
        with suppress(ValueError, IndexError, OverflowError):
            if _ISO_DATE.fullmatch(text):
                return date.fromisoformat(text)
            if self.locale is not None:
                from babel.dates import parse_date

                day = parse_date(text, self.locale, "short")
                # Babel passes over stray text, and swaps a month past 12 with the day.
                typed, meant = _numbers_in(text), _numbers_in(self.date_text(day))
                is_as_meant = len(typed) == len(meant) and all(map(_is_same_number, typed, meant))
                # With other separators, it is likely in another locale's order too.
                if is_as_meant and _separators_in(text) <= _separators_in(self.date_text(day)):
                    return day
        return None

    def date_text(self, day: date) -> str:
        if self.locale is None:
            return day.isoformat()
        from babel.dates import format_date

        short = self.locale.date_formats["short"].pattern
        return format_date(day, re.sub("y+", "yyyy", short), self.locale)

    def read_time(self, text: str) -> time | None:
        with suppress(ValueError):
            if _ISO_TIME.fullmatch(text):
                return time.fromisoformat(text)
            if self.locale is not None and (found := _LOCAL_TIME.fullmatch(text)):
                return _typed_time(*found.groups(""))
        return None

    def read_wall_time(self, text: str) -> datetime | None:
        """A date and a time of day, without a zone."""
        with suppress(ValueError):
            if _ISO_LOCAL.fullmatch(text):
                return datetime.fromisoformat(text)
            found = _TIME_AT_THE_END.search(text) if self.locale else None
            if found:
                day, clock = self.read_date(text[: found.start()]), self.read_time(found[1])
                if day and clock:
                    return datetime.combine(day, clock)
        return None

    def wall_time_text(self, moment: datetime) -> str:
        separator = "T" if self.locale is None else " "
        return f"{self.date_text(moment.date())}{separator}{time_text(moment.time())}"

    def in_zone(self, moment: datetime) -> datetime:
        """A moment as the form's clocks show it. One without an offset is shown as it is."""
        with suppress(OverflowError):
            if self.zone and moment.tzinfo:
                return moment.astimezone(self.zone)
        return moment

    def moments_at(self, wall: datetime) -> list[datetime]:
        """When the zone's clocks show a time: never if they skip it, twice if they repeat it."""
        found = []
        # This asks only what every kind of `tzinfo` answers rightly, pytz's included.
        for shift in (-_DAY, _DAY):
            with suppress(OverflowError):
                offset = (wall + shift).replace(tzinfo=UTC).astimezone(self.zone).utcoffset()
                moment = wall.replace(tzinfo=timezone(offset or timedelta()))
                if moment.astimezone(self.zone).replace(tzinfo=None) == wall:
                    found.append(moment)
        return found


PLAIN = Conventions()


def time_text(moment: time) -> str:
    """A time of day as precisely as a browser's input can show it."""
    if moment.microsecond >= 1000:
        return moment.replace(tzinfo=None).isoformat("milliseconds")
    return moment.replace(tzinfo=None).isoformat("seconds" if moment.second else "minutes")


def zone_of(tz: object) -> tzinfo | None:
    if tz is None or isinstance(tz, tzinfo):
        return tz
    from zoneinfo import ZoneInfo

    try:
        return ZoneInfo(tz)  # type: ignore[arg-type]
    except (KeyError, ValueError, TypeError, OSError):
        raise InvalidValueError(
            f"{preview(tz)} is no time zone; pass a tzinfo or a name such as 'Europe/Berlin', "
            "and if this system has no zones, install tzdata"
        ) from None


def locale_of(locale: object) -> Any:
    if locale is None:
        return None
    try:
        from babel import Locale, UnknownLocaleError
    except ImportError:
        raise InvalidValueError(
            "locale= needs Babel; install the extra draftwork[locale]"
        ) from None
    try:
        return Locale.parse(locale.replace("-", "_") if isinstance(locale, str) else locale)  # type: ignore[arg-type]
    except (UnknownLocaleError, ValueError, TypeError):
        raise InvalidValueError(
            f"{preview(locale)} is no locale that Babel knows; pass one such as 'de' or 'en_GB'"
        ) from None


def _typed_time(hours: str, minutes: str, seconds: str, half_of_day: str) -> time | None:
    """Not Babel's `parse_time`, which in some releases takes 12:30 AM for half past noon."""
    hour = int(hours)
    if half_of_day:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if half_of_day in "Pp" else 0)
    return time(hour, int(minutes), int(seconds or 0))


def _numbers_in(text: str) -> list[int]:
    return list(map(int, re.findall(r"\d+", text)))


def _separators_in(text: str) -> set[str]:
    return set(text) & set("./-")


def _is_same_number(typed: int, meant: int) -> bool:
    return meant in (typed, typed + 2000)  # A year may be typed without its century.
