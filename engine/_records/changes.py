"""List the rows of a document, each with the stored row that it is, and what differs between them.

A row is stored only if the record's own document has it. Any other is new, whatever key it claims,
so no post reaches a row of another record.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from draftwork._records.orm import Column
from draftwork._records.tables import Table
from draftwork._values.equality import equal
from draftwork._values.frozen import MISSING, Json
from draftwork._values.places import Place


@dataclass(eq=False)
class Row:
    """`key` is the ORM's value, and None for a row that has yet to get one."""

    table: Table
    place: Place
    members: dict[str, Json]
    key: Any
    parent: "Row | None"
    children: "dict[Table, list[Row]]" = field(default_factory=dict)
    stored: "Row | None" = None

    def walk(self) -> "Iterator[Row]":
        """This row and all below it, each before its children."""
        yield self
        for rows in self.children.values():
            for row in rows:
                yield from row.walk()

    def changed(self) -> dict[str, Column]:
        """The columns that a user may write, and that differ from the stored ones."""
        old = self.stored.members if self.stored else {}
        if old is self.members:
            return {}
        return {
            name: column
            for name, column in self.table.columns.items()
            if column.written_by == "user" and self._differs(name, column, old.get(name, MISSING))
        }

    def value(self, name: str) -> Json:
        """What to write of a member. An absent one is empty."""
        return self.members.get(name, [] if self.table.columns[name].is_many else None)

    def _differs(self, name: str, column: Column, old: Json) -> bool:
        if name not in self.members:  # A new row takes the default, and an old one is cleared.
            return (
                old is not MISSING
                and (column.is_nullable or column.is_many)
                and old not in (None, [])
            )
        return not equal(old, self.members[name])

    @property
    def has_changed_parent(self) -> bool:
        if self.stored is None or self.parent is None:
            return False
        return self.parent.stored is not self.stored.parent or self.table is not self.stored.table


def compared(root: Table, root_key: Any, before: Json, after: Json) -> tuple[Row, Row]:
    """The stored and the new root. The new root has no `stored` if it has no key."""
    old, new = (_row(root, (), document, root_key, None) for document in (before, after))
    stored = {(row.table.name, row.key): row for row in old.walk() if row is not old}
    for row in new.walk():
        if row is new:
            row.stored = None if root_key is None else old
        else:
            row.stored = stored.pop((row.table.name, row.key), None)
            if row.stored is None and row.table.is_assigned:
                row.key = None
    return old, new


def _row(table: Table, place: Place, members: Json, key: Any, parent: Row | None) -> Row:
    row = Row(table, place, members if isinstance(members, dict) else {}, key, parent)
    for name, child in table.children.items():
        listed = row.members.get(name)
        row.children[child] = [
            _row(child, (*place, name, index), element, _key_of(element, child), row)
            for index, element in enumerate(listed if isinstance(listed, list) else ())
        ]
    return row


def _key_of(element: Json, table: Table) -> Any:
    try:
        return table.key.from_json(
            element.get(table.key_name) if isinstance(element, dict) else None
        )
    except ValueError:  # It is provisional, or a violation.
        return None
