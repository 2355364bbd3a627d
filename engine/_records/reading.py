"""Read a record into a document, with one query for each table and many-to-many relation."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from draftwork._records.orm import Database, to_json
from draftwork._records.tables import Table
from draftwork._values.errors import StaleError
from draftwork._values.frozen import Json
from draftwork._values.intake import freeze


class Stored(NamedTuple):
    """A document, and what its order rests on: for each ordered table, the positions by key."""

    document: Json
    positions: dict[Table, dict[Any, int | None]]


def read(database: Database, root: Table) -> Stored:
    key, reader = database.root_key(), _Reader(database)
    if key is None:
        return Stored(freeze(_of_unsaved(database.root, root)), {})
    rows = reader.rows(root, root.key.attribute, [key])
    if not rows:
        raise StaleError(f"the {root.model.__name__} has been deleted", reason="gone")
    return Stored(freeze(rows[0][1]), reader.positions)


def _of_unsaved(instance: Any, table: Table) -> dict[str, Json]:
    document: dict[str, Json] = {}
    for name, member in table.members.items():
        if isinstance(member, Table) or member.is_many:
            document[name] = []
        elif (value := getattr(instance, member.attribute, None)) is not None or member.is_nullable:
            document[name] = to_json(value)
    return document


class _Reader:
    def __init__(self, database: Database) -> None:
        self._database = database
        self.positions: dict[Table, dict[Any, int | None]] = {}

    def rows(self, table: Table, by: str, values: Sequence[Any]) -> list[tuple[Any, Json]]:
        """The rows whose attribute `by` is among `values`, in order, each after that value."""
        plain = {name: column for name, column in table.columns.items() if not column.is_many}
        position = (table.position or table.key).attribute
        attributes = [by, table.key.attribute, position, *(c.attribute for c in plain.values())]
        found = self._database.select(table.model, attributes, by, values)
        ordered = sorted(found, key=lambda row: (row[2] is None, row[2], row[1]))
        if table.position:
            self.positions[table] = {row[1]: row[2] for row in ordered}

        by_key: dict[Any, Json] = {}
        for _, key, _, *cells in ordered:
            own_key = {table.key_name: to_json(key)} if table.relation else {}
            by_key[key] = own_key | dict.fromkeys(table.members)
            by_key[key].update(zip(plain, map(to_json, cells), strict=True))
        for name in table.members.keys() - plain.keys():
            self._fill(table, name, by_key)
        return [(row[0], by_key[row[1]]) for row in ordered]

    def _fill(self, table: Table, name: str, by_key: dict[Any, Json]) -> None:
        member, keys = table.members[name], list(by_key)
        if isinstance(member, Table):
            assert member.relation is not None
            found = self.rows(member, member.relation.parent_attribute, keys)
        else:
            links = sorted(map(tuple, self._database.links(table.model, member, keys)))
            found = [(key, to_json(other)) for key, other in links]
        for row in by_key.values():
            row[name] = []
        for key, element in found:
            by_key[key][name].append(element)
