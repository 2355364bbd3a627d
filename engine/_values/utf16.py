"""Measure and cut Python strings in UTF-16 units."""

from draftwork._values.errors import InvalidValueError
from draftwork._values.places import preview

_CODEC = ("utf-16-le", "surrogatepass")


def utf16(text: str) -> bytes:
    if not isinstance(text, str):
        raise InvalidValueError(f"a text must be a string, not {preview(text)}")
    return text.encode(*_CODEC)


def unit_length(text: str) -> int:
    return len(text) if type(text) is str and text.isascii() else len(utf16(text)) // 2


def sort_key(text: str) -> bytes:
    """Etherpad orders strings by their units, which Python does not."""
    return text.encode("utf-16-be", "surrogatepass")


class Reader:
    """Hands out a text from left to right."""

    def __init__(self, text: str) -> None:
        self._bytes = utf16(text)
        self.length = len(self._bytes) // 2
        self.position = 0

    def take(self, units: int) -> str:
        start, stop = 2 * self.position, 2 * (self.position + units)
        if stop > len(self._bytes):
            raise InvalidValueError(
                f"an op of the text changeset runs to unit {stop // 2} of {self.length}"
            )
        around = self._bytes[max(stop - 2, 0) : stop + 2]
        if len(around) == 4 and around[1] & 0xFC == 0xD8 and around[3] & 0xFC == 0xDC:
            raise InvalidValueError(
                f"a cut at unit {stop // 2} would split the character {around.decode(*_CODEC)!r}, "
                "which counts as two units"
            )
        self.position += units
        return self._bytes[start:stop].decode(*_CODEC)

    def rest(self) -> str:
        return self.take(self.length - self.position)
