"""Provisional keys, which new rows have until a database gives them real ones."""

import os
import re
from typing import TypeGuard

from draftwork._values.frozen import Json

_PREFIX = "new:"
_MADE_HERE = re.compile(rf"{_PREFIX}[0-9a-f]{{16}}")


class Unchecked(str):
    """Stands for a provisional key in a document that is being validated. It fits any schema."""

    __slots__ = ()


def provisional_key() -> str:
    """A key that no other row has."""
    return _PREFIX + os.urandom(8).hex()


def is_provisional(key: Json) -> TypeGuard[str]:
    """Whether the key of a row of an `assigned` array is provisional. A client may make its own."""
    return isinstance(key, str) and key.startswith(_PREFIX)


def is_made_here(value: Json) -> bool:
    """Whether a value came from `provisional_key`. That can be told without a schema."""
    return isinstance(value, str) and bool(_MADE_HERE.fullmatch(value))
