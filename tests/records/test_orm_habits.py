"""What only one of the ORMs has."""

import asyncio
from decimal import Decimal
from html.parser import HTMLParser

import pytest
import sqlalchemy
from django.core.management import call_command
from django.db.models.signals import post_delete, post_save
from django.forms import inlineformset_factory
from django.utils import timezone
from sqlalchemy.ext.asyncio import AsyncSession, create_async_engine
from sqlalchemy.ext.orderinglist import ordering_list
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column, relationship
from sqlmodel import Field, Relationship, SQLModel

from draftwork import InvalidDraftError, InvalidValueError, SchemaError
from draftwork.sqlalchemy import Records

from helpers import with_driver

only_django = pytest.mark.parametrize("site", ["django"], indirect=True)
only_sqlalchemy = pytest.mark.parametrize("site", ["sqlalchemy"], indirect=True)


@only_django
def test_djangos_validators_and_clean_count(site):
    with site.request() as record, record.edit("ann") as engine:
        engine.replace("title", "Rush")
        engine.replace("sections[1].lines[0].qty", 5001)
        engine.add("sections[-]", {"title": "", "lines": []})
        assert {one.field: one.message for one in engine.validate()} == {
            "due": "A rush order needs a date.",
            "sections[1].lines[0].qty": "Ensure this value is less than or equal to 5000.",
            "sections[2].title": "This field cannot be blank.",
        }


class Inputs(HTMLParser):
    """What a browser would post for Django's text inputs and textareas."""

    def __init__(self, html):
        super().__init__()
        self.posted = {}
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        found = dict(attributes)
        if tag in ("input", "textarea") and found.get("type") != "checkbox":
            self.posted[found["name"]] = found.get("value", "")

    def handle_data(self, text):
        if self.lasttag == "textarea" and text.strip():
            self.posted[list(self.posted)[-1]] = text.strip()


@only_django
def test_an_untouched_formset_of_an_inherited_model_makes_no_edit(site, sql):
    models, names = site.models, ["name", "day", "at", "takes", "details"]
    models.Delivery.objects.create(order_id=1, name="Van", details=[1, 2])
    deliveries = site.Records(models.Order, [f"deliveries[*].{name}" for name in names])
    formset = inlineformset_factory(models.Order, models.Delivery, fields=names, extra=1)
    with timezone.override("Europe/Berlin"), site.request(records=deliveries) as record:
        post, engine = Inputs(str(formset(instance=site.order))).posted, record.open()
        assert engine.update_form(post, fields=deliveries.fields) == 0
        assert engine.update_form(post | {"deliveries-0-name": "Bike"}) == 1
        engine.save(record)
    assert sql("SELECT id, name FROM shop_task") == [(1, "Bike")]


@only_django
def test_djangos_signals_are_sent(site):
    sent = []

    def note(sender, **_):
        if sender._meta.app_label == "shop":
            sent.append(sender.__name__)

    with site.request() as record:
        engine = record.open()
        engine.replace("sections[0].lines[0].qty", 4)
        engine.delete("sections[0].lines[0].notes[0]")
        for signal in (post_save, post_delete):
            signal.connect(note)
        engine.save(record)
    assert sorted(sent) == ["Line", "Note"]


@only_django
def test_the_migrations_make_the_model(site, sql):
    sql("DROP TABLE draftwork_draft")
    call_command("migrate", "draftwork", verbosity=0)
    call_command("makemigrations", "draftwork", check=True, dry_run=True, verbosity=0)
    with site.request() as record, record.edit("ann") as engine:
        engine.replace("title", "Rye")
    assert sql("SELECT form, record, owner, is_dirty FROM draftwork_draft") == [
        ("orders", "1", "ann", True)
    ]


def test_choices_of_a_column_count(site):
    states = site.Records(site.models.Order, ["state"])
    with site.request(records=states) as record:
        engine = record.open()
        engine.replace("state", "lost")
        with pytest.raises(InvalidDraftError, match="state"):
            engine.save(record)


@only_sqlalchemy
def test_an_async_session_works_through_run_sync(site, url, sql):
    def rename(session):
        record = site.orders.of(session.get(site.models.Order, 1))
        with record.edit("ann") as engine:
            engine.replace("title", "Rye")
            engine.move("sections[1]", "sections[0]")
            engine.save(record)

    async def main():
        database = create_async_engine(with_driver(url).replace("sqlite:", "sqlite+aiosqlite:"))
        async with AsyncSession(database) as session:
            with pytest.raises(InvalidValueError, match="run_sync"):
                site.orders.of(await session.get(site.models.Order, 1), session)
            await session.run_sync(rename)
            await session.commit()
        await database.dispose()

    asyncio.run(main())
    assert sql("SELECT title FROM orders WHERE id = 1") == [("Rye",)]
    assert sql("SELECT position FROM sections WHERE title = 'Wet'") == [(0,)]


class Team(SQLModel, table=True):
    id: int | None = Field(default=None, primary_key=True)
    name: str = Field(max_length=5)
    players: list["Player"] = Relationship(back_populates="team")


class Player(SQLModel, table=True):
    id: int | None = Field(default=None, primary_key=True)
    team_id: int = Field(foreign_key="team.id")
    name: str
    fee: Decimal = Field(default=Decimal(0), max_digits=5, decimal_places=2)
    team: Team = Relationship(back_populates="players")


@pytest.fixture
def session(url):
    database = sqlalchemy.create_engine(with_driver(url))
    Team.metadata.create_all(database, [Team.__table__, Player.__table__])
    Base.metadata.create_all(database)
    with Session(database) as session:
        yield session
    database.dispose()


def test_sqlmodel_works(session, sql):
    team = Team()
    record = Records(Team, ["name", "players[*].name", "players[*].fee"]).of(team, session)
    with record.edit("ann") as engine:
        engine.update_form({"name": "Rovers", "players[0].name": "Al", "players[0].fee": "1.5"})
        assert [one.field for one in engine.validate()] == ["name"]
        engine.replace("name", "Reds")
        engine.save(record)
    session.commit()
    assert [player.name for player in team.players] == ["Al"]
    assert sql("SELECT team_id, name, fee FROM player") == [(1, "Al", 1.5)]


class Base(DeclarativeBase):
    pass


class Sheet(Base):
    __tablename__ = "sheets"
    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str]
    version: Mapped[int] = mapped_column()
    cells: Mapped[list["Cell"]] = relationship()
    rows: Mapped[list["Entry"]] = relationship(
        order_by="Entry.number", collection_class=ordering_list("number", count_from=1)
    )
    __mapper_args__ = {"version_id_col": version}  # noqa: RUF012


class Cell(Base):
    __tablename__ = "cells"
    code: Mapped[str] = mapped_column(primary_key=True)
    sheet_id: Mapped[int] = mapped_column(sqlalchemy.ForeignKey("sheets.id"))
    value: Mapped[int]


class Entry(Base):
    __tablename__ = "entries"
    id: Mapped[int] = mapped_column(primary_key=True)
    sheet_id: Mapped[int] = mapped_column(sqlalchemy.ForeignKey("sheets.id"))
    number: Mapped[int]
    size: Mapped[int | None] = mapped_column(default=5)
    token = mapped_column(sqlalchemy.Uuid(as_uuid=False))


class Pair(Base):
    __tablename__ = "pairs"
    left: Mapped[int] = mapped_column(primary_key=True)
    right: Mapped[int] = mapped_column(primary_key=True)


def test_a_version_is_managed_and_a_natural_key_cannot_be_taken(session, sql):
    mine, theirs = Sheet(name="a"), Sheet(name="b", cells=[Cell(code="B1", value=1)])
    session.add_all([mine, theirs])
    session.commit()
    record = Records(Sheet, ["name", "version", "cells[*].value"]).of(mine)
    engine = record.open()
    engine.update({"name": "c", "version": 40, "cells": [{"code": "B1", "value": 2}]})
    assert [one.field for one in engine.validate()] == ["cells[0].code"]
    engine.replace("cells[0].code", "A1")
    engine.save(record)
    session.commit()
    assert engine.draft["version"] == 2
    assert sql("SELECT code, value FROM cells ORDER BY code") == [("A1", 2), ("B1", 1)]


def test_an_ordering_list_has_no_gaps_and_a_null_is_no_default(session, sql):
    sheet = Sheet(name="a", rows=[Entry(size=1), Entry(size=2)])
    session.add(sheet)
    session.commit()
    record = Records(Sheet, ["rows[*].size", "rows[*].token"]).of(sheet)
    engine = record.open()
    engine.delete("rows[0]")
    engine.add("rows[-]", {"size": None, "token": "x"})
    assert [one.field for one in engine.validate()] == ["rows[1].token"]
    engine.replace("rows[1].token", "a" * 32)
    engine.save(record)
    sheet.rows.append(Entry())
    session.commit()
    assert sql("SELECT number, size FROM entries ORDER BY 1") == [(1, 2), (2, None), (3, 5)]


def test_a_composite_key_is_refused():
    with pytest.raises(SchemaError, match="one integer, text or UUID"):
        Records(Pair, ["left"])
