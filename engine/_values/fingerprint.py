"""Short hashes of values. Changesets and op dicts store them, so the recipe can never change."""

import json
import re
from hashlib import blake2b

from draftwork._values.frozen import MISSING, Json

_write = json.JSONEncoder(sort_keys=True, separators=(",", ":"), check_circular=False).encode
_WHOLE_FLOAT = re.compile(r"\.0(?![0-9])|e\+")


def fingerprint(value: Json) -> str:
    """Twelve hex digits that equal values share, whatever their member order or number type."""
    text = "" if value is MISSING else _write(value)
    if _WHOLE_FLOAT.search(text):
        text = _write(_with_integers(value))
    return blake2b(text.encode(), digest_size=6).hexdigest()


def _with_integers(value: Json) -> Json:
    if isinstance(value, dict):
        return {name: _with_integers(member) for name, member in value.items()}
    if isinstance(value, list | tuple):
        return [_with_integers(element) for element in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value
