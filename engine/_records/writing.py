"""Store the difference between two documents, in an order that the database's constraints allow.

1. Rows that stand on a position that another row is to get are parked beyond all others.
2. Rows are deleted, unless a row that lives on lies within them or refers to them.
3. From the root down, rows are updated and inserted.
4. The other deleted rows go, now that they are free.

A cascade may reach a row that is to stay. Then the save is refused.
"""

from collections.abc import Iterable
from typing import Any

from draftwork._engine.validation import InvalidDraftError, Violation
from draftwork._records.changes import Row
from draftwork._records.orm import Database, to_json
from draftwork._records.reading import Stored
from draftwork._records.tables import Table
from draftwork._values.errors import first_few
from draftwork._values.frozen import Json
from draftwork._values.places import format_path


class Writer:
    def __init__(self, database: Database, stored: Stored, old: Row, new: Row) -> None:
        self._database, self._stored, self._root = database, stored, new
        rows = list(new.walk())
        self._surviving = {row.stored for row in rows if row.stored}
        self._deleted = [row for row in old.walk() if row.parent and row not in self._surviving]
        self._positions = {
            row: position
            for parent in rows
            for table, listed in parent.children.items()
            if table.position
            for row, position in self._new_positions(listed)
        }
        self._touched = {row for row in rows if self._is_touched(row)}
        self._keys: dict[Json, Json] = {}
        self._instances: dict[str, dict[Any, Any]] = {}

    def write(self) -> dict[Json, Json]:
        """Returns the key that each new row of an assigned table got, by the one that it had."""
        self._park()
        self._fetch([*self._deleted, *(row for row in self._touched if row.stored)])
        holding = self._holding()
        self._delete(row for row in self._deleted if row not in holding)
        self._write(self._root)
        self._delete(row for row in self._deleted if row in holding)
        self._database.refresh()
        return self._keys

    def _holding(self) -> set[Row]:
        """The deleted rows whose cascade might take a row along that has yet to leave them."""
        released = {
            (column.target_table, column.from_json(row.stored.members[name]))
            for row in self._touched
            if row.stored
            for name, column in row.changed().items()
            if column.target_table
        }
        return {
            row
            for row in self._deleted
            if any(
                one in self._surviving or (one.table.name, one.key) in released
                for one in row.walk()
            )
        }

    def _old_position(self, row: Row) -> int | None:
        return self._stored.positions.get(row.table, {}).get(row.key)

    def _new_positions(self, rows: list[Row]) -> Iterable[tuple[Row, int]]:
        """The rows of one array that need another position. Mere appends move no old row."""
        if rows and (relation := rows[0].table.relation) and relation.numbering:
            return self._numbered(rows, relation.numbering[1])
        staying = [row.stored for row in rows if row.stored and not row.has_changed_parent]
        indexes, known = [row.place[-1] for row in staying], list(map(self._old_position, staying))
        numbers = [position for position in known if position is not None]
        is_prefix = [row.stored for row in rows[: len(staying)]] == staying
        has_appends = len(rows) > len(staying)
        if is_prefix and indexes == sorted(indexes) and (known == numbers or not has_appends):
            following = max(numbers, default=-1) + 1
            return ((row, n) for n, row in enumerate(rows[len(staying) :], following))
        return self._numbered(rows, 1 if min(numbers, default=0) >= 1 else 0)

    def _numbered(self, rows: list[Row], first: int) -> Iterable[tuple[Row, int]]:
        numbered = ((row, position) for position, row in enumerate(rows, first))
        return ((row, position) for row, position in numbered if not self._is_at(row, position))

    def _is_at(self, row: Row, position: int) -> bool:
        stays = row.stored and not row.has_changed_parent
        return bool(stays and row.stored and self._old_position(row.stored) == position)

    def _is_touched(self, row: Row) -> bool:
        is_placed = row in self._positions or row.has_changed_parent
        return row.stored is None or is_placed or bool(row.changed())

    def _park(self) -> None:
        wanted = {
            (row.table, row.parent.stored, position)
            for row, position in self._positions.items()
            if row.parent
        }
        leaving = [*self._deleted, *(r.stored for r in self._touched if self._is_leaving(r))]
        parked: dict[Table, list[Any]] = {}
        for row in leaving:
            if row and (row.table, row.parent, self._old_position(row)) in wanted:
                parked.setdefault(row.table, []).append(row.key)
        for table, keys in parked.items():
            assert table.position is not None
            known = [
                *self._positions.values(),
                *filter(None, self._stored.positions[table].values()),
            ]
            distance = max(known) - min(0, *known) + 1
            self._database.shift(table.model, table.position.attribute, keys, distance)

    def _is_leaving(self, row: Row) -> bool:
        return row in self._positions or row.has_changed_parent

    def _fetch(self, rows: list[Row]) -> None:
        by_table: dict[Table, list[Any]] = {}
        for row in rows:
            by_table.setdefault(row.table, []).append(row.key)
        for table, keys in by_table.items():
            found = self._database.instances(table.model, keys)
            self._instances.setdefault(table.name, {}).update(found)

    def _delete(self, rows: Iterable[Row]) -> None:
        listed = list(rows)
        for row in reversed(listed):  # Children first.
            self._database.delete(self._instances[row.table.name][row.key])
        if listed:
            self._require_survivors()

    def _require_survivors(self) -> None:
        by_table: dict[Table, dict[Any, Row]] = {}
        for row in self._root.walk():
            if row.stored:
                by_table.setdefault(row.table, {})[row.key] = row
        for table, rows in by_table.items():
            key = table.key.attribute
            left = {
                found[0] for found in self._database.select(table.model, [key], key, list(rows))
            }
            if lost := [format_path(row.place) for own, row in rows.items() if own not in left]:
                message = "This refers to a deleted row, and would be deleted with it"
                found = [Violation(path, message) for path in lost]
                raise InvalidDraftError(f"mend these first:{first_few(found)}", violations=found)

    def _write(self, row: Row) -> None:
        if row in self._touched:
            self._write_own(row)
        for rows in row.children.values():
            # An update may free a unique value that a new row takes.
            for child in sorted(rows, key=lambda child: child.stored is None):
                self._write(child)

    def _write_own(self, row: Row) -> None:
        table, changed = row.table, row.changed()
        values = {
            column.attribute: column.from_json(row.value(name))
            for name, column in changed.items()
            if not column.is_many
        }
        values |= self._placement(row)
        if row.stored:
            instance = self._instances[table.name][row.key]
            if values:
                self._database.update(instance, values)
        else:
            if row.parent and not table.is_assigned:
                values[table.key.attribute] = row.key
            instance, row.key = self._database.insert(table.model, values, is_root=not row.parent)
            if row.parent and table.is_assigned and table.key_name in row.members:
                self._keys[row.members[table.key_name]] = to_json(row.key)
        for name, column in changed.items():
            if column.is_many:
                stored = row.stored.members.get(name, ()) if row.stored else ()
                old, new = (set(map(column.from_json, keys)) for keys in (stored, row.value(name)))
                self._database.relink(instance, column, new - old, old - new)

    def _placement(self, row: Row) -> dict[str, Any]:
        """The columns that say under which parent a row is, and where."""
        values: dict[str, Any] = {}
        if row.parent and row.table.relation and (row.stored is None or row.has_changed_parent):
            if row.stored and row.stored.table.relation:  # It may have had another relation.
                values[row.stored.table.relation.parent_attribute] = None
            values[row.table.relation.parent_attribute] = row.parent.key
        if row.table.position and row in self._positions:
            values[row.table.position.attribute] = self._positions[row]
        return values
