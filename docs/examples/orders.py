"""The example's order: its model, its tables, and the record that `Engine.save` writes to."""

from datetime import date
from decimal import Decimal
from typing import Annotated

import sqlalchemy as sql
from pydantic import BaseModel, Field, SecretStr

from draftwork.schema import Key, Text


class Line(BaseModel):
    id: int | None = None
    product: str = Field(min_length=1)
    unit_price: Decimal = Field(title="Price", ge=0, decimal_places=2)
    quantity: int = Field(gt=0)


class Section(BaseModel):
    id: int | None = None
    name: str
    lines: Annotated[
        list[Line], Key("id", ordered=True, scope="lines", label="product", assigned=True)
    ]


class Order(BaseModel):
    customer: str = Field(min_length=1)
    delivery_date: date = Field(title="Delivery date")
    express: bool = Field(title="Express delivery")
    door_code: SecretStr = Field(title="Door code")
    notes: Annotated[str, Text()]
    sections: Annotated[list[Section], Key("id", assigned=True)]


def table(name, **types):
    columns = (sql.Column(column, kind) for column, kind in types.items())
    return sql.Table(name, metadata, sql.Column("id", sql.Integer, primary_key=True), *columns)


metadata = sql.MetaData()
orders = table("orders", revision=sql.Integer, fields=sql.JSON)
sections = table("sections", position=sql.Integer, fields=sql.JSON)
lines = table("lines", section_id=sql.Integer, position=sql.Integer, fields=sql.JSON)


class OrderRecord:
    """The one order of the example. The database gives each section and line its id."""

    def __init__(self, connection):
        self.run = connection.execute

    def revision(self):
        return self.run(sql.select(orders.c.revision)).scalar()

    def read(self):
        def rows(table, *conditions):
            found = self.run(table.select().where(*conditions).order_by(table.c.position))
            return [{"id": row.id, **row.fields} for row in found]

        stored = [
            {**section, "lines": rows(lines, lines.c.section_id == section["id"])}
            for section in rows(sections)
        ]
        return {**self.run(sql.select(orders.c.fields)).scalar_one(), "sections": stored}

    def write(self, before, after):
        keys, kept = {}, {sections: [], lines: []}

        def put(table, row, **columns):
            """Store a row, and return its real id. A new row has a string in place of one."""
            if isinstance(row["id"], str):
                inserted = self.run(table.insert().values(fields=fields_of(row), **columns))
                keys[row["id"]] = inserted.inserted_primary_key.id
            else:
                same = table.c.id == row["id"]
                self.run(table.update().where(same).values(fields=fields_of(row), **columns))
            kept[table].append(keys.get(row["id"], row["id"]))
            return kept[table][-1]

        self.run(orders.update().values(revision=orders.c.revision + 1, fields=fields_of(after)))
        for position, section in enumerate(after["sections"]):
            section_id = put(sections, section, position=position)
            for position, line in enumerate(section["lines"]):
                put(lines, line, position=position, section_id=section_id)
        for table, ids in kept.items():
            self.run(table.delete().where(table.c.id.not_in(ids)))
        return keys


def fields_of(row):
    return {name: value for name, value in row.items() if name not in ("id", "sections", "lines")}
