"""The tables of an order, and the `Records` that reads and writes them as one document."""

from datetime import date
from decimal import Decimal
from typing import ClassVar

from sqlalchemy import ForeignKey, Numeric
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column, relationship

from draftwork.sqlalchemy import Records


class Base(DeclarativeBase):
    # Without it, SQLite would give a deleted row's id to the next new one.
    __table_args__: ClassVar = {"sqlite_autoincrement": True}
    id: Mapped[int] = mapped_column(primary_key=True, sort_order=-1)


class LineRow(Base):
    __tablename__ = "lines"
    section_id: Mapped[int] = mapped_column(ForeignKey("sections.id"))
    position: Mapped[int]
    product: Mapped[str]
    unit_price: Mapped[Decimal] = mapped_column(Numeric(10, 2))
    quantity: Mapped[int]


class SectionRow(Base):
    __tablename__ = "sections"
    order_id: Mapped[int] = mapped_column(ForeignKey("orders.id"))
    name: Mapped[str]
    lines: Mapped[list[LineRow]] = relationship()


class OrderRow(Base):
    __tablename__ = "orders"
    customer: Mapped[str]
    delivery_date: Mapped[date]
    express: Mapped[bool]
    door_code: Mapped[str]
    notes: Mapped[str]
    sections: Mapped[list[SectionRow]] = relationship()


ORDER_FIELDS = ["customer", "delivery_date", "express", "door_code", "notes"]
LINE_FIELDS = [f"sections[*].lines[*].{name}" for name in ("product", "unit_price", "quantity")]
ORDERS = Records(
    OrderRow,
    [*ORDER_FIELDS, "sections[*].name", *LINE_FIELDS],
    order_by={"sections[*].lines": "position"},
)
