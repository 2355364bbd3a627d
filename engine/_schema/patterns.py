"""A schema's patterns, which are ECMAScript's and mean other things than Python's."""

import re
from functools import lru_cache
from typing import Any

from draftwork._paths.regexes import RegexClock, compile_regex

_SPACE = r"\t-\r \xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000\ufeff"
_WORD = "0-9A-Z_a-z"
_IN_CLASS = {
    r"\d": "0-9",
    r"\D": r"\x00-/:-\U0010ffff",
    r"\w": _WORD,
    r"\W": r"\x00-/:-@\[-\^`{-\U0010ffff",
    r"\s": _SPACE,
    r"\S": (
        r"\x00-\x08\x0e-\x1f!-\x9f\xa1-\u167f\u1681-\u1fff\u200b-\u2027\u202a-\u202e"
        r"\u2030-\u205e\u2060-\u2fff\u3001-\ufefe\uff00-\U0010ffff"
    ),
}
_OUTSIDE_CLASS = {escape: f"[{members}]" for escape, members in _IN_CLASS.items()} | {
    r"\b": r"(?a:\b)",
    r"\B": r"(?a:\B)",
    "$": r"\Z",
    ".": r"[^\n\r\u2028\u2029]",
    "[^]": r"(?s:.)",
    "[]": "(?!)",
}
_ESCAPE = r"\\(?:u\{[0-9a-fA-F]{1,6}\}|c[A-Za-z]|k<\w+>|.)"
_PIECE = re.compile(rf"{_ESCAPE}|\[(?:\\.|[^\]\\])*+\]|[$.]", re.DOTALL)
# Only Python has flags in a pattern, so its author meant Python's rules.
_INLINE_FLAGS = re.compile(r"\(\?[aimsux]+\)")


@lru_cache(maxsize=256)
def compile_pattern(pattern: str) -> Any:
    """Raises `ValueError` if it is malformed, and `LimitError` if it is too large."""
    if _INLINE_FLAGS.match(pattern):
        return compile_regex(pattern)
    return compile_regex(pattern, _PIECE.sub(_translated, pattern))


def matches(pattern: str, text: str) -> bool:
    return RegexClock().matches(compile_pattern(pattern), text)


def _translated(found: re.Match[str]) -> str:
    piece = found[0]
    if piece in _OUTSIDE_CLASS:
        return _OUTSIDE_CLASS[piece]
    if piece.startswith("["):
        return re.sub(_ESCAPE, lambda inner: _IN_CLASS.get(inner[0]) or _escape(inner[0]), piece)
    return _escape(piece)


def _escape(written: str) -> str:
    if written.startswith(r"\u{"):
        return rf"\U{int(written[3:-1], 16):08x}"
    if written.startswith(r"\c") and len(written) == 3:
        return rf"\x{ord(written[2]) % 32:02x}"
    return f"(?P={written[3:-1]})" if written.startswith(r"\k<") else written
