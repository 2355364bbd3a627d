"""Regular expressions from paths and schemas, run so that none can hang or exhaust memory."""

import re
from functools import lru_cache
from time import perf_counter

import regex

from draftwork._values.errors import LimitError, shorten

_MAX_LENGTH = 2_000
_MAX_UNROLLED = 50_000
_SECONDS = 1.0
_SECONDS_PER_MATCH = 0.0001
_PIECE = re.compile(r"\\.|\[\^?\]?(?:\\.|[^\]\\])*+\]|\{(\d++)[^}]{0,12}\}|.", re.DOTALL)
_VERBOSE = re.compile(r"\(\?[a-zA-Z0-9]*x|\(\?#")


def require_modest(pattern: str) -> None:
    """Refuse a pattern that is costly to compile. The engine unrolls counted repeats."""
    # Comments could hide a repeat from the count below.
    hides_repeats = "{" in pattern and _VERBOSE.search(pattern)
    if len(pattern) > _MAX_LENGTH or hides_repeats or _unrolled_size(pattern) > _MAX_UNROLLED:
        raise LimitError(f"the regular expression {shorten(pattern)!r} is too large; simplify it")


def _unrolled_size(pattern: str) -> int:
    sizes, last = [0], 0
    for piece in _PIECE.finditer(pattern):
        if piece[0] == "(":
            sizes.append(0)
        elif piece[1] or piece[0] == "+":
            grown = last * (max(int(piece[1]), 1) if piece[1] else 2)
            sizes[-1] += grown - last
            last = grown
        else:
            last = sizes.pop() if piece[0] == ")" and len(sizes) > 1 else 1
            sizes[-1] += last
    return sum(sizes)


@lru_cache(maxsize=256)
def compile_regex(pattern: str, translated: str | None = None) -> "regex.Pattern[str]":
    """Compile a pattern, or what it means in Python. Raises `ValueError` if it is malformed."""
    require_modest(pattern)
    try:
        return regex.compile(pattern if translated is None else translated)
    except (regex.error, RecursionError) as error:
        raise ValueError(f"bad regular expression {shorten(pattern)!r}: {error}") from None


class RegexClock:
    """The time that the regular expressions of one job may take, all together."""

    def __init__(self) -> None:
        self._seconds = _SECONDS

    def matches(self, pattern: "regex.Pattern[str]", text: str, *, whole: bool = False) -> bool:
        self._seconds += _SECONDS_PER_MATCH
        started = perf_counter()
        try:
            run = pattern.fullmatch if whole else pattern.search
            return run(text, timeout=max(self._seconds, 0.0)) is not None
        except (TimeoutError, MemoryError):
            raise LimitError(
                f"the regular expression {shorten(pattern.pattern)!r} takes too long; simplify it"
            ) from None
        finally:
            self._seconds -= perf_counter() - started
