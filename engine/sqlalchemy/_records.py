"""`Records` for SQLAlchemy."""

from collections.abc import Iterable, Mapping
from functools import lru_cache, partial
from typing import Any

from sqlalchemy.orm import Session, object_session, scoped_session

from draftwork._records.record import BaseRecords, Record
from draftwork._values.errors import InvalidValueError
from draftwork.sqlalchemy._database import SessionDatabase
from draftwork.sqlalchemy._describing import MapperDescriber
from draftwork.store import DraftStore


class Records(BaseRecords):
    """The instances of a SQLAlchemy or SQLModel model, each with its rows, as documents.

    Args:
        model: The mapped class.
        fields: All that is read and written, such as `["customer", "lines[*].qty"]`.
        order_by: For a relationship whose rows have an order, their integer column that holds it.
        name: What its drafts are stored under, by default the table's name. Give one if two
            `Records` have one model.
        create_tables: As for `DraftStore`, whose tables hold the drafts.

    Attributes:
        fields: The names, to pass on as the `fields` of `update_form`.
        schema: The `Schema` of the documents.

    Raises:
        SchemaError: A name is unknown, or a column, relationship or key is of an unsupported kind.
    """

    def __init__(
        self,
        model: type,
        fields: Iterable[str],
        *,
        order_by: Mapping[str, str] | None = None,
        name: str | None = None,
        create_tables: bool = True,
    ) -> None:
        super().__init__(MapperDescriber(), model, fields, order_by, name)
        store = partial(DraftStore, schema=self.schema, create_tables=create_tables)
        self._store_on = lru_cache(maxsize=16)(store)

    def of(
        self,
        instance: Any,
        session: "Session | scoped_session[Any] | None" = None,
        *,
        choices: Mapping[str, Any] | None = None,
    ) -> Record:
        """The record of an instance. An unsaved one is inserted by its first save, and not before.

        Args:
            instance: An instance of the model.
            session: By default, the one that the instance is in. Committing is up to you.
            choices: For a foreign key or a many-to-many among `fields`, a `select` of the objects
                that this user may choose.

        Raises:
            InvalidValueError: `instance` is not of the model, or there is no session.
            SchemaError: `choices` names something else.
        """
        self._require_instance(instance)
        own = session() if isinstance(session, scoped_session) else session
        own = own or object_session(instance)
        if not isinstance(own, Session):
            raise InvalidValueError(
                "the instance is in no session, so pass one; for an AsyncSession, call this "
                "within its run_sync"
            )
        return Record(self, SessionDatabase(instance, own, self._store_on), choices)
