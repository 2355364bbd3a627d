"""The store's tables, and how they are made or brought up from an earlier format."""

from collections.abc import Callable
from datetime import UTC, datetime

import sqlalchemy as sql
from sqlalchemy.schema import CreateColumn, CreateIndex, CreateTable

MAX_NAME_LENGTH = 255
_LOCK = int.from_bytes(b"draftwrk")  # Any number that no application would choose.
metadata = sql.MetaData()

# A deleted draft keeps its row with no state, so that its revisions are never given out again.
DRAFTS = sql.Table(
    "draftwork_drafts",
    metadata,
    sql.Column("id", sql.String(MAX_NAME_LENGTH), primary_key=True),
    sql.Column("revision", sql.BigInteger, nullable=False),
    sql.Column("owner", sql.String(MAX_NAME_LENGTH)),
    sql.Column("updated_at", sql.DateTime(timezone=True)),
    sql.Column("is_dirty", sql.Boolean),
    sql.Column("version", sql.Integer, nullable=False, server_default="1"),
    sql.Column("archive", sql.String(64)),
    sql.Column("state", sql.Text),
    sql.Index("draftwork_drafts_by_owner", "owner", "id"),
)
ARCHIVES = sql.Table(
    "draftwork_archives",
    metadata,
    sql.Column("name", sql.String(64), primary_key=True),
    sql.Column("pages", sql.LargeBinary, nullable=False),
)


def prepare(connection: sql.Connection, is_dirty: Callable[[str], bool]) -> bool:
    """Make whatever is missing, and say whether anything was.

    Each statement only adds and can be repeated, and the table that marks the end comes last.
    """
    inspector, schema = sql.inspect(connection), connection.schema_for_object(DRAFTS)
    if all(inspector.has_table(name, schema) for name in metadata.tables):
        return False
    _wait_for_other_workers(connection)
    connection.execute(CreateTable(DRAFTS, if_not_exists=True))
    _add_columns(connection, schema)
    for index in DRAFTS.indexes:
        connection.execute(CreateIndex(index, if_not_exists=True))
    _fill_in(connection, is_dirty)
    connection.execute(CreateTable(ARCHIVES, if_not_exists=True))
    return True


def _add_columns(connection: sql.Connection, schema: str | None) -> None:
    quoting = connection.dialect.identifier_preparer
    table = f"{quoting.quote_schema(schema)}.{DRAFTS.name}" if schema else DRAFTS.name
    # Under repeatable read, the catalogue would not show what another worker has just made.
    with connection.exec_driver_sql(f"SELECT * FROM {table} LIMIT 0") as nothing:
        present = set(nothing.keys())
    for column in DRAFTS.columns:
        if column.name not in present:
            definition = CreateColumn(column).compile(dialect=connection.dialect)
            connection.exec_driver_sql(f"ALTER TABLE {table} ADD COLUMN {definition}")


def _wait_for_other_workers(connection: sql.Connection) -> None:
    if connection.dialect.name == "postgresql":
        connection.execute(sql.select(sql.func.pg_advisory_xact_lock(_LOCK)))
    elif not getattr(connection.connection.driver_connection, "in_transaction", True):
        connection.exec_driver_sql("BEGIN IMMEDIATE")


def _fill_in(connection: sql.Connection, is_dirty: Callable[[str], bool]) -> None:
    """Format 1 did not note when a draft was saved, so its age counts from now."""
    unfilled = DRAFTS.c.updated_at.is_(None), DRAFTS.c.state.is_not(None)
    for id in connection.scalars(sql.select(DRAFTS.c.id).where(*unfilled)).all():
        this = DRAFTS.c.id == id, *unfilled
        if (state := connection.scalar(sql.select(DRAFTS.c.state).where(*this))) is not None:
            values = {"is_dirty": is_dirty(state), "updated_at": datetime.now(UTC)}
            connection.execute(DRAFTS.update().where(*this).values(values))
