"""The violations that a JSON Schema cannot find: of a column's type, of keys, and of the models.

Only what changed is checked, so a long record costs no more queries than a short one.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from draftwork._engine.validation import Finding
from draftwork._records.changes import Row
from draftwork._records.orm import Column, Database, Trial
from draftwork._records.tables import Table
from draftwork._values.frozen import Json
from draftwork._values.places import Place


def findings(database: Database, root: Row, choices: Mapping[str, Any]) -> list[Finding]:
    """`choices` has the caller's own query for some fields, by their path."""
    checker = _Checker(database)
    for row in root.walk():
        checker.check(row)
    return [*checker.found, *checker.of_keys(choices), *checker.of_models()]


class _Checker:
    def __init__(self, database: Database) -> None:
        self._database = database
        self.found: list[Finding] = []
        self._trials: dict[Row, Trial] = {}
        self._unsound: set[Row] = set()  # A model's own code must not see these.
        # For each field that holds keys, those that were newly chosen.
        self._chosen: dict[tuple[Table, str], list[tuple[Row, Place, Any]]] = {}
        self._claimed: dict[Table, list[Row]] = {}  # New rows that bring their own key.

    def check(self, row: Row) -> None:
        changed, table = row.changed(), row.table
        if row.stored and row.parent and not changed and not row.has_changed_parent:
            return
        values = {}
        for name, column in changed.items():
            if column.is_many:
                self._check_links(row, name, column)
            else:
                values[column.attribute] = self._value(
                    row, name, (*row.place, name), row.value(name)
                )
        if row.stored is None and row.parent and not table.is_assigned:
            values[table.key.attribute] = row.key
            self._claimed.setdefault(table, []).append(row)
            if row.key is None:
                self._refuse(row, (*row.place, table.key_name), "this is no valid key")
        attributes = [column.attribute for column in table.columns.values()]
        trial = Trial(table.model, row.stored and row.key, values, attributes, row.parent is None)
        if row.parent and table.relation:
            if row.parent.stored:
                values[table.relation.parent_attribute] = row.parent.key
            else:
                trial.parent = table.relation.parent_attribute, self._trials[row.parent]
        self._trials[row] = trial

    def _check_links(self, row: Row, name: str, column: Column) -> None:
        listed, old = row.value(name), row.stored.members.get(name, []) if row.stored else []
        for index, key in enumerate(listed if isinstance(listed, list) else ()):
            if key not in old:
                self._value(row, name, (*row.place, name, index), key)

    def _value(self, row: Row, name: str, place: Place, given: Json) -> Any:
        column = row.table.columns[name]
        try:
            value = column.from_json(given)
        except ValueError as error:
            self._refuse(row, place, str(error))
            return None
        if column.target is not None and value is not None:
            self._chosen.setdefault((row.table, name), []).append((row, place, value))
        return value

    def _refuse(self, row: Row, place: Place, message: str) -> None:
        self.found.append((place, message))
        self._unsound.add(row)

    def of_keys(self, choices: Mapping[str, Any]) -> Iterator[Finding]:
        for (table, name), chosen in self._chosen.items():
            keys, own = {key for _, _, key in chosen}, choices.get(table.path + name)
            allowed = set(self._database.allowed(table.columns[name], keys, own))
            for row, place, key in chosen:
                if key not in allowed:
                    self._unsound.add(row)
                    yield place, "This is not one of the choices"
        for table, rows in self._claimed.items():
            keys = {row.key for row in rows} - {None}
            taken = self._database.instances(table.model, keys)
            message = "Another row has this key"
            yield from (((*r.place, table.key_name), message) for r in rows if r.key in taken)

    def of_models(self) -> Iterator[Finding]:
        rows = {trial: row for row, trial in self._trials.items() if row not in self._unsound}
        for trial, attribute, message in self._database.problems(list(rows)):
            row = rows[trial]
            named = (name for name, one in row.table.columns.items() if one.attribute == attribute)
            yield (*row.place, *named), message
