from datetime import UTC, datetime
from decimal import Decimal
from uuid import UUID, uuid4

import sqlalchemy as sql
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column, relationship

OWNED = "all, delete-orphan"


class Base(DeclarativeBase):
    pass


class Named:
    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str] = mapped_column(sql.String(40))

    def __str__(self):
        return self.name


class Customer(Named, Base):
    __tablename__ = "customers"


class Tag(Named, Base):
    __tablename__ = "tags"


class Product(Named, Base):
    __tablename__ = "products"


order_tags = sql.Table(
    "order_tags",
    Base.metadata,
    sql.Column("order_id", sql.ForeignKey("orders.id"), primary_key=True),
    sql.Column("tag_id", sql.ForeignKey("tags.id"), primary_key=True),
)


class Order(Base):
    __tablename__ = "orders"
    id: Mapped[int] = mapped_column(primary_key=True)
    title: Mapped[str] = mapped_column(sql.String(40))
    customer_id: Mapped[int | None] = mapped_column(sql.ForeignKey("customers.id"))
    due: Mapped[datetime | None] = mapped_column(sql.DateTime(timezone=True))
    extra = mapped_column(sql.JSON(none_as_null=True))
    state = mapped_column(sql.Enum("open", "paid", native_enum=False), default="open")
    scan: Mapped[bytes | None]
    updated_at: Mapped[datetime | None] = mapped_column(
        sql.DateTime(timezone=True), onupdate=lambda: datetime.now(UTC)
    )
    customer: Mapped[Customer | None] = relationship()
    tags: Mapped[list[Tag]] = relationship(secondary=order_tags)
    sections: Mapped[list["Section"]] = relationship(cascade=OWNED, order_by="Section.position")


class Section(Base):
    __tablename__ = "sections"
    __table_args__ = (sql.UniqueConstraint("order_id", "position"),)
    id: Mapped[int] = mapped_column(primary_key=True)
    order_id: Mapped[int] = mapped_column(sql.ForeignKey("orders.id"))
    title: Mapped[str] = mapped_column(sql.String(40))
    position: Mapped[int]
    lines: Mapped[list["Line"]] = relationship(cascade=OWNED)


class Line(Base):
    __tablename__ = "lines"
    __table_args__ = (
        sql.UniqueConstraint("section_id", "position"),
        sql.CheckConstraint("qty <> 13"),
    )
    id: Mapped[UUID] = mapped_column(primary_key=True, default=uuid4)
    section_id: Mapped[int] = mapped_column(sql.ForeignKey("sections.id"))
    product_id: Mapped[int] = mapped_column(sql.ForeignKey("products.id"))
    qty: Mapped[int] = mapped_column(default=1)
    price: Mapped[Decimal] = mapped_column(sql.Numeric(8, 2))
    position: Mapped[int]
    product: Mapped[Product] = relationship()
    notes: Mapped[list["Note"]] = relationship(cascade=OWNED)
    shipments: Mapped[list["Shipment"]] = relationship(cascade=OWNED)


class Note(Base):
    __tablename__ = "notes"
    id: Mapped[int] = mapped_column(primary_key=True)
    line_id: Mapped[UUID] = mapped_column(sql.ForeignKey("lines.id"))
    text: Mapped[str]
    answers_id: Mapped[int | None] = mapped_column(sql.ForeignKey("notes.id"))
    answers = relationship("Note", remote_side="Note.id", back_populates="replies")
    replies = relationship("Note", cascade="all, delete", back_populates="answers")


class Shipment(Base):
    __tablename__ = "shipments"
    id: Mapped[int] = mapped_column(primary_key=True)
    line_id: Mapped[UUID] = mapped_column(sql.ForeignKey("lines.id"))
