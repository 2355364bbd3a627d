"""The same application on each ORM, so that one test serves both."""

from contextlib import contextmanager

import django_setup  # noqa: F401
import sqlalchemy as sql
from django.apps import apps
from django.db import IntegrityError, connections, transaction
from django.db.utils import ConnectionHandler
from sqlalchemy.orm import Session

import draftwork.django
import draftwork.sqlalchemy

from helpers import with_driver
from shop import FIELDS, ORDER_BY, mapped, models


class DjangoSite:
    models, Records, IntegrityError = models, draftwork.django.Records, IntegrityError

    def __init__(self, url):
        url = sql.make_url(url)
        settings = {"ENGINE": "django.db.backends.sqlite3", "OPTIONS": {"timeout": 60}}
        if url.get_backend_name() == "postgresql":
            settings = {"ENGINE": "django.db.backends.postgresql", "OPTIONS": dict(url.query)}
            settings |= {"HOST": url.host, "PORT": url.port, "USER": url.username}
            settings["PASSWORD"] = url.password or ""
        self.connection = ConnectionHandler({"default": {"NAME": url.database, **settings}})[
            "default"
        ]
        connections["default"] = self.connection
        self.orders = self.Records(models.Order, FIELDS, order_by=ORDER_BY)
        self.statements = []
        self.connection.execute_wrappers.append(self._note)

    def _note(self, execute, statement, *arguments):
        self.statements.append(statement)
        return execute(statement, *arguments)

    def create_tables(self):
        with self.connection.schema_editor() as editor:
            for model in apps.get_models():
                editor.create_model(model)

    @contextmanager
    def request(self, key=1, records=None, **options):
        """A record, in a transaction. With no key, it is a new one."""
        self.order = models.Order() if key is None else models.Order.objects.get(pk=key)
        with transaction.atomic():
            yield (records or self.orders).of(self.order, **options)

    def only(self, model, name):
        return model.objects.filter(name=name)

    def close(self):
        self.connection.close()
        del connections["default"]


class SQLAlchemySite:
    models, Records = mapped, draftwork.sqlalchemy.Records
    IntegrityError = sql.exc.IntegrityError

    def __init__(self, url):
        is_sqlite = url.startswith("sqlite")
        options = {"connect_args": {"timeout": 60}} if is_sqlite else {}
        self.database = sql.create_engine(with_driver(url), **options)
        if is_sqlite:
            sql.event.listen(self.database, "connect", _enforce_foreign_keys)
        self.orders = self.Records(mapped.Order, FIELDS, order_by=ORDER_BY)
        self.statements = []
        sql.event.listen(self.database, "before_cursor_execute", self._note)

    def _note(self, _connection, _cursor, statement, *_):
        self.statements.append(statement)

    def create_tables(self):
        mapped.Base.metadata.create_all(self.database)

    @contextmanager
    def request(self, key=1, records=None, **options):
        with Session(self.database) as session, session.begin():
            self.order = mapped.Order() if key is None else session.get(mapped.Order, key)
            yield (records or self.orders).of(self.order, session, **options)

    def only(self, model, name):
        return sql.select(model).where(model.name == name)

    def close(self):
        self.database.dispose()


def _enforce_foreign_keys(connection, _):
    connection.execute("PRAGMA foreign_keys = ON")


SITES = {"django": DjangoSite, "sqlalchemy": SQLAlchemySite}
