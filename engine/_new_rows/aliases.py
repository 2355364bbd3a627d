"""Let a late request find a saved row by the key that it had before the save."""

import json
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

from draftwork._diff.address import format_address, parse_address
from draftwork._diff.ops import Op, Replace, is_row, locator_of, make_op
from draftwork._diff.reading import place_of
from draftwork._new_rows.renaming import Renames, followed_through, renamed_address
from draftwork._new_rows.rows import Cursor, RowName, keyed_rows, names_in, with_keys
from draftwork._paths.plain import STRING, unquote
from draftwork._schema.provisional import is_provisional
from draftwork._schema.shape import Shape
from draftwork._values.equality import token
from draftwork._values.errors import PathError
from draftwork._values.frozen import MISSING, Json
from draftwork._values.intake import freeze

_MAX_ALIASES = 1000
_WHOLE_NUMBER = re.compile(r"\s*-?[0-9]{1,30}\s*")


def whole_number(key: Json) -> int | None:
    """The number that a key spells, if it is text of digits."""
    return int(key) if isinstance(key, str) and _WHOLE_NUMBER.fullmatch(key) else None


def with_more_aliases(aliases: Renames, saved: Renames, displaced: Renames) -> Renames:
    """The aliases once some rows were `saved` under new keys, and others lost theirs."""
    updated = followed_through(aliases, {**displaced, **saved})
    for name in (*displaced, *saved):
        updated.pop(name, None)
    updated.update(saved)
    return dict(list(updated.items())[-_MAX_ALIASES:])


class Aliases:
    """The aliases of an engine, for the length of one call.

    `snapshots` gives the base and the draft. An old key that one of them has again is no alias.
    """

    def __init__(self, known: Renames, shape: Shape, snapshots: Callable[[], tuple[Json, Json]]):
        self._known, self._shape, self._snapshots = known, shape, snapshots

    def __bool__(self) -> bool:
        return bool(self._known)

    @cached_property
    def names_in_base(self) -> set[RowName]:
        return names_in(self._snapshots()[0], self._shape)

    @cached_property
    def rows_in_base(self) -> dict[str, list[Json]]:
        """The base's rows, by their home."""
        found: dict[str, list[Json]] = {}
        for row in keyed_rows(self._snapshots()[0], Cursor(self._shape)):
            found.setdefault(row.cursor.home, []).append(row.value)
        return found

    @cached_property
    def _names_in_use(self) -> set[RowName]:
        return self.names_in_base | names_in(self._snapshots()[1], self._shape)

    def is_in_use(self, name: RowName) -> bool:
        """Whether the base or the draft has a row of this name."""
        return name in self._names_in_use

    def new_key(self, name: RowName) -> Json:
        """The key that a row got in place of this one, or MISSING. A form posts 3 as "3"."""
        home, key = name
        if name not in self._known and (number := whole_number(key)) is not None:
            name = home, number
        if name not in self._known or self.is_in_use(name) or self.is_in_use((home, key)):
            return MISSING
        return self._known[name]

    def in_value(self, value: Json, cursor: Cursor) -> Json:
        """A value at a cursor, with the keys of today."""
        if not self:
            return value
        return with_keys(value, cursor, lambda row: self.new_key(row.name)).read(())

    def in_path(self, text: str, cursor: Cursor, value: Json) -> str:
        """A path from a cursor, at which the draft has `value`, with the keys of today."""
        with suppress(PathError):
            address = parse_address(text)
            today, _ = renamed_address(address, cursor, self.new_key, value)
            return text if today == address else format_address(today)
        # Any other query may lead anywhere, but a provisional key names its row by itself.
        return re.sub(rf"(?<==)\s*({STRING})", self._in_comparison, text)

    def _in_comparison(self, literal: re.Match[str]) -> str:
        old = unquote(literal[1])
        names = [name for name in self._known if name[1] == old] if is_provisional(old) else []
        new = self.new_key(names[0]) if len(names) == 1 else MISSING
        return literal[0] if new is MISSING else json.dumps(new, ensure_ascii=False)

    def in_op(self, op: Op) -> Op:
        """An op with the keys of today, in its address, its identity and its values."""
        locator, attributes = locator_of(op), dict(vars(op))
        given = locator.address or place_of(op.absolute_path or op.path)
        draft = self._snapshots()[1]
        address, cursor = renamed_address(given, Cursor(self._shape), self.new_key, draft)
        if locator.address is not None:
            locator = locator._replace(address=address)
        if is_row(op):
            key = self.new_key((cursor.home, token(freeze(op.identity))))
            attributes["identity"] = op.identity if key is MISSING else key
        for name in attributes.keys() & {"value", "old_value"}:
            if attributes[name] is not MISSING:
                attributes[name] = self.in_value(freeze(attributes[name]), cursor)
        if isinstance(op, Replace):
            attributes["changes"] = tuple(map(self.in_op, op.changes))
        return make_op(type(op), attributes, locator)
