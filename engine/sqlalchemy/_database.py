"""Read and write rows and drafts through a SQLAlchemy session."""

import json
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from hashlib import sha256
from typing import Any

import sqlalchemy as sql
from sqlalchemy.orm import Session, aliased

from draftwork._engine.engine import Engine
from draftwork._records.orm import SQLITE_LOCK, TOO_LARGE, Column, Database, DraftName, Trial
from draftwork.sqlalchemy._describing import has_zone, key_of, mapper_of
from draftwork.store import DraftNotFoundError, DraftStore

_MAX_DRAFT_ID = 255
_INTEGER_BITS: dict[type, int] = {sql.SmallInteger: 15, sql.Integer: 31}


class SessionDatabase(Database):
    def __init__(
        self, root: Any, session: Session, store_on: Callable[[sql.Engine], DraftStore]
    ) -> None:
        self.root, self._session, self._store_on = root, session, store_on
        self._models: set[type] = set()  # Those that were written.
        if sql.inspect(root).pending:  # Or the next query would insert it before it is filled in.
            session.expunge(root)

    def root_key(self) -> Any:
        identity = sql.inspect(self.root).identity
        return identity[0] if identity else None

    @contextmanager
    def locked(self) -> Iterator[None]:
        connection, key = self._connection(), key_of(type(self.root))
        if connection.dialect.name == "sqlite":
            # Python's driver begins no transaction for a savepoint, which would then commit.
            is_open = getattr(connection.connection.driver_connection, "in_transaction", True)
            connection.exec_driver_sql(SQLITE_LOCK if is_open else "BEGIN IMMEDIATE")
        elif (own := self.root_key()) is not None:
            self._session.execute(sql.select(key).where(key == own).with_for_update(key_share=True))
        is_unsaved, given_key = self.root_key() is None, vars(self.root).get(key.key)
        try:
            with self._session.begin_nested():
                yield
        except BaseException:
            if is_unsaved:  # It would keep the key of a row that is gone.
                setattr(self.root, key.key, given_key)
            raise

    def _connection(self) -> sql.Connection:
        return self._session.connection({"mapper": mapper_of(type(self.root))})

    def select(
        self, model: type, attributes: Sequence[str], by: str, values: Collection[Any]
    ) -> Iterable[Sequence[Any]]:
        columns = [getattr(model, attribute) for attribute in attributes]
        query = sql.select(*columns).where(getattr(model, by).in_(values))
        rows = list(map(list, self._session.execute(query)))
        for index in (index for index, column in enumerate(columns) if has_zone(column)):
            for row in rows:
                row[index] = _in_utc(row[index])
        return rows

    def links(self, model: type, column: Column, keys: Collection[Any]) -> Iterable[Sequence[Any]]:
        key, other = key_of(model), aliased(column.target.model)
        query = sql.select(key, getattr(other, column.target.key.key)).where(key.in_(keys))
        return self._session.execute(query.join(getattr(model, column.attribute).of_type(other)))

    def targets(self, column: Column, keys: Collection[Any]) -> dict[Any, Any]:
        key, model = column.target
        if model is None:
            return {}
        found = self._session.scalars(sql.select(model).where(_among(key, keys))).unique()
        return {getattr(instance, key.key): instance for instance in found}

    def allowed(self, column: Column, keys: Collection[Any], choices: Any) -> Collection[Any]:
        key = column.target.key
        query = sql.select(key) if choices is None else choices.with_only_columns(key)
        return set(self._session.scalars(query.where(_among(key, keys))))

    def instances(self, model: type, keys: Collection[Any]) -> dict[Any, Any]:
        key = key_of(model)
        query: Any = (
            sql.select(model).where(_among(key, keys)).execution_options(populate_existing=True)
        )
        return {getattr(one, key.key): one for one in self._session.scalars(query).unique()}

    def problems(self, rows: Sequence[Trial]) -> Iterator[tuple[Trial, str | None, str]]:
        if self._connection().dialect.name == "sqlite":  # All its integers have 64 bits.
            return
        for row in rows:
            for attribute, value in row.values.items():
                bits = _INTEGER_BITS.get(type(mapper_of(row.model).columns[attribute].type))
                if bits and value is not None and not -(2**bits) <= value < 2**bits:
                    yield row, attribute, TOO_LARGE

    def insert(self, model: type, values: Mapping[str, Any], *, is_root: bool) -> tuple[Any, Any]:
        instance = self.root if is_root else _new(model)
        self._session.add(instance)
        columns = mapper_of(model).columns
        # To an insert, None means the default.
        empty = (name for name, value in values.items() if value is None)
        nulls = {n: sql.null() for n in empty if columns[n].default or columns[n].server_default}
        self.update(instance, {**values, **nulls})
        return instance, getattr(instance, key_of(model).key)

    def update(self, instance: Any, values: Mapping[str, Any]) -> None:
        with self._session.no_autoflush:
            for attribute, value in values.items():
                setattr(instance, attribute, value)
        self._flush(instance)

    def relink(self, instance: Any, column: Column, added: set[Any], removed: set[Any]) -> None:
        linked = getattr(instance, column.attribute)
        add = linked.append if hasattr(linked, "append") else linked.add
        for key, other in self.targets(column, added | removed).items():
            if key in added:
                add(other)
            else:
                linked.remove(other)
        self._flush(instance)

    def shift(self, model: type, attribute: str, keys: Collection[Any], by: int) -> None:
        column, key = mapper_of(model).columns[attribute], mapper_of(model).primary_key[0]
        # Naming them keeps the columns with an `onupdate` as they are.
        values = {one: one for one in column.table.columns if one.onupdate} | {column: column + by}
        self._connection().execute(column.table.update().where(key.in_(keys)).values(values))

    def delete(self, instance: Any) -> None:
        if sql.inspect(instance).deleted:  # A cascade has reached it.
            return
        # A cascade must not follow a collection that was loaded before its rows left.
        self._session.expire(instance)
        self._session.delete(instance)
        self._flush(instance)

    def _flush(self, instance: Any) -> None:
        self._models.add(type(instance))
        self._session.flush()

    def refresh(self) -> None:
        """Keys were written as columns, so the relationships that are loaded are out of date."""
        written, self._models = tuple(self._models), set()
        for instance in list(self._session):
            stale = [
                relation.key
                for relation in mapper_of(type(instance)).relationships
                if isinstance(instance, written) or issubclass(relation.mapper.class_, written)
            ]
            if stale:
                self._session.expire(instance, stale)

    @contextmanager
    def draft(self, name: DraftName, make: Callable[[], Engine]) -> Iterator[Engine]:
        store, draft_id = self._store(), _draft_id(name)
        with ExitStack() as stack:
            try:
                engine, is_new = stack.enter_context(store.edit(draft_id)), False
            except DraftNotFoundError:
                engine, is_new = make(), True
            yield engine
        if is_new:
            store.create(draft_id, engine, owner=name.owner)

    def delete_draft(self, name: DraftName) -> bool:
        return self._store().delete(_draft_id(name))

    def _store(self) -> DraftStore:
        connection = self._connection()
        return self._store_on(connection.engine).using(connection)


def _among(key: Any, keys: Collection[Any]) -> Any:
    """A posted key may be too large for its column, which must not be an error of the query."""
    is_integer = isinstance(key.type, sql.Integer)
    return (sql.type_coerce(key, sql.BigInteger) if is_integer else key).in_(keys)


def _new(model: type) -> Any:
    try:
        return model()
    except TypeError:  # Its constructor needs arguments, as a dataclass's does.
        return mapper_of(model).class_manager.new_instance()


def _in_utc(moment: datetime | None) -> datetime | None:
    if moment is None:
        return None
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def _draft_id(name: DraftName) -> str:
    written = json.dumps(list(name), ensure_ascii=False)
    return written if len(written) <= _MAX_DRAFT_ID else sha256(written.encode()).hexdigest()
