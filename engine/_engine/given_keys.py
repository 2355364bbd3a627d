"""Read the `keys` of a save, in which the application says which key each new row was given."""

from collections import Counter
from collections.abc import Container, Mapping

from draftwork._new_rows.renaming import is_plain_key
from draftwork._new_rows.rows import ANY_ELEMENT, Cursor, KeyedRow, RowName, keyed_rows
from draftwork._paths.path import parse_path
from draftwork._schema.provisional import is_provisional
from draftwork._schema.shape import Shape
from draftwork._values.errors import InvalidValueError, about
from draftwork._values.frozen import MISSING, Json
from draftwork._values.intake import freeze
from draftwork._values.places import Place, format_path, preview


def is_new(row: KeyedRow, names_in_base: Container[RowName]) -> bool:
    """Whether a row has yet to be stored. One that was only accepted still lacks its key."""
    return row.identity is MISSING or is_provisional(row.identity) or row.name not in names_in_base


def read_keys(
    keys: object, sent: Json, shape: Shape, names_in_base: Container[RowName]
) -> dict[Place, Json]:
    """The key that was given to the row at each place of `sent`."""
    if not isinstance(keys, Mapping | None):
        raise InvalidValueError(
            f"keys maps each new row's key to its real one, not {preview(keys)}"
        )
    if not keys:
        return {}
    new_rows = [row for row in keyed_rows(sent, Cursor(shape)) if is_new(row, names_in_base)]
    places, by_key = {row.place for row in new_rows}, dict[str, list[Place]]()
    for row in new_rows:
        if is_plain_key(row.identity):  # As text, since JSON makes a mapping's keys that.
            by_key.setdefault(str(row.identity), []).append(row.place)
    given: dict[Place, Json] = {}
    for name, key in keys.items():
        with about(f"keys[{preview(name)}]"):
            found = by_key.get(str(name), [])
            if not found and isinstance(name, str) and name.startswith("$"):
                found = [place for place in parse_path(name).places(sent) if place in places]
            _require_one(found, given)
            given[found[0]] = _real_key(key)
    return given


def _require_one(places: list[Place], given: Container[Place]) -> None:
    if not places:
        raise InvalidValueError("no new row of what was sent has this key or address")
    if len(places) > 1:
        first, second = map(format_path, places[:2])
        raise InvalidValueError(
            f"{first} and {second} both have this key; name each by its address"
        )
    if places[0] in given:
        raise InvalidValueError(f"the row at {format_path(places[0])} is named twice")


def _real_key(value: object) -> Json:
    key = freeze(value)
    if not is_plain_key(key):
        raise InvalidValueError(f"a row's key is a string or a number, not {preview(key)}")
    return key


def require_stored_once(given: Container[Place], keyed: Json, stored: Json, shape: Shape) -> None:
    """Refuse a given key that is not that of one row, both in `keyed` and in `stored`.

    `keyed` is what was sent, with the real keys in it.
    """
    rows = list(keyed_rows(keyed, Cursor(shape)))
    in_sent = Counter(row.name for row in rows)
    in_stored = Counter(row.name for row in keyed_rows(stored, Cursor(shape)))
    for row in rows:
        if row.place not in given:
            continue
        may_repeat = ANY_ELEMENT in row.cursor.home  # Such a home is that of several arrays.
        if not in_stored[row.name]:
            problem = "but no row that was stored there has it"
        elif in_stored[row.name] > 1 and not may_repeat:
            problem = "but several rows that were stored have it"
        elif in_sent[row.name] > 1 and not may_repeat:
            problem = "but so has another row that was sent"
        else:
            continue
        message = f"keys gives this row the key {preview(row.identity)}, {problem}"
        raise InvalidValueError(message, path=format_path(row.place))
