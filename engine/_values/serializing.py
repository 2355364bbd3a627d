"""JSON text, several times as fast as with `json`, which steps in for what the others refuse."""

import json
from contextlib import suppress

from draftwork._values.frozen import Json


def as_json(value: Json, *, is_ascii: bool = True) -> str:
    """With `is_ascii`, a database of any encoding can hold it."""
    import orjson

    with suppress(orjson.JSONEncodeError):  # Half a character, or an integer past 64 bits.
        written = orjson.dumps(value).decode()
        if not is_ascii or written.isascii():
            return written
    return json.dumps(value, separators=(",", ":"), check_circular=False)


def from_json(text: str) -> Json:
    """Not by orjson, which would round a long integer."""
    import pydantic_core

    with suppress(ValueError):
        return pydantic_core.from_json(text)
    return json.loads(text)
