"""What the readers of all formats share: a limit on size, and errors that name a line."""

from math import isfinite

from draftwork._values.errors import InvalidValueError, LimitError, shorten
from draftwork._values.frozen import MAX_DEPTH

MAX_BYTES = 256 << 20


def line_at(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def unreadable(line: int, cause: str) -> InvalidValueError:
    return InvalidValueError(f"line {line}: {cause}")


def too_deep(line: int) -> LimitError:
    return LimitError(f"line {line}: nested more than {MAX_DEPTH} levels deep; flatten it")


def repeated_member(line: int, name: str) -> InvalidValueError:
    return unreadable(line, f"duplicate member {shorten(name)!r}; keep one")


def read_number(written: str, line: int) -> int | float:
    """A decimal number, if JSON and Python can hold it."""
    try:
        number = int(written) if written.lstrip("+-").isdigit() else float(written)
        if isinstance(number, int) or isfinite(number):
            return number
    except ValueError:
        pass
    raise unreadable(line, f"{shorten(written)} is not a number that JSON can hold; quote it")
