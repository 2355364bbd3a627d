"""The statements that read and write drafts. Each function runs on the connection it is given.

A draft is one row. The older steps of its history are in an *archive*, a row of a second table,
so that most saves need not write them again. A deleted draft leaves an empty row, so that its
revision keeps growing if the id is used again.

A write takes effect in one statement, on the draft's row. An archive is never changed: a new one
goes in before that statement and the old one out after it, so even autocommit cannot tear a save.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from hashlib import sha256
from typing import Any, NamedTuple
from uuid import uuid4

import sqlalchemy as sql
from sqlalchemy.dialects import postgresql, sqlite

from draftwork._engine.packing import Packed
from draftwork._values.errors import InvalidValueError, StaleError
from draftwork._values.frozen import is_index
from draftwork._values.places import preview
from draftwork.store._errors import DraftExistsError, DraftNotFoundError, GoneError, StoreError
from draftwork.store._tables import ARCHIVES, DRAFTS, MAX_NAME_LENGTH

_EXISTS = DRAFTS.c.state.is_not(None)
_STAMP = DRAFTS.c.revision, DRAFTS.c.version, DRAFTS.c.archive
# Every request runs these, and building a statement takes longer than running it.
_IS_WANTED = DRAFTS.c.id == sql.bindparam("wanted")
_READ_STAMP = sql.select(*_STAMP).where(_IS_WANTED, _EXISTS)
_READ_WHOLE = _READ_STAMP.add_columns(DRAFTS.c.state, ARCHIVES.c.pages).outerjoin(
    ARCHIVES, ARCHIVES.c.name == DRAFTS.c.archive
)
_OVERWRITE = (
    DRAFTS.update()
    .where(_IS_WANTED, DRAFTS.c.revision == sql.bindparam("expected"))
    .returning(DRAFTS.c.revision)
)
_MAX_LIMIT = 2**63 - 1


@dataclass(frozen=True, slots=True)
class DraftInfo:
    """A draft as `DraftStore.list` describes it.

    Attributes:
        id: The id that it was created with.
        owner: The owner that it was created with, if any.
        revision: A number that grows with each save.
        updated_at: When it was last saved, in UTC.
        is_dirty: Whether it had pending changes then. It is true if that could not be told.
    """

    id: str
    owner: str | None
    revision: int
    updated_at: datetime
    is_dirty: bool


class Stamp(NamedTuple):
    """Which save of a draft its row holds."""

    revision: int
    version: int
    archive: str | None


class Content(NamedTuple):
    packed: Packed
    is_dirty: bool
    version: int


def stamp(connection: sql.Connection, id: str) -> Stamp:
    return Stamp(*_row(connection, id, _READ_STAMP))


def read(connection: sql.Connection, id: str) -> tuple[Stamp, Packed]:
    *found, head, pages = _row(connection, id, _READ_WHOLE)
    return Stamp(*found), Packed(head, pages or b"")


def _row(connection: sql.Connection, id: str, query: Any) -> Any:
    row = connection.execute(query, {"wanted": _name("an id", id)}).first()
    if row is None:
        raise DraftNotFoundError(f"no draft has the id {id!r}; create it first")
    return row


def create(connection: sql.Connection, id: str, content: Content, owner: str | None) -> int:
    """No statement fails if the draft exists, since that would end the caller's transaction."""
    insert = postgresql.insert if connection.dialect.name == "postgresql" else sqlite.insert
    first = {"id": _name("an id", id), "revision": 1}
    owned = {"owner": None if owner is None else _name("an owner", owner)}

    def run(values: dict[str, Any]) -> Any:
        revived = values | owned | {"revision": DRAFTS.c.revision + 1}
        inserting = insert(DRAFTS).values(first | values | owned)
        upsert = inserting.on_conflict_do_update(
            index_elements=["id"], set_=revived, where=~_EXISTS
        )
        return connection.scalar(upsert.returning(DRAFTS.c.revision))

    if (revision := _write(connection, content, None, run)) is None:
        raise DraftExistsError(f"the draft {id!r} exists; edit or delete it")
    return revision


def overwrite(connection: sql.Connection, id: str, content: Content, old: Stamp) -> int:
    def run(values: dict[str, Any]) -> Any:
        which = {"wanted": id, "expected": old.revision}
        return connection.scalar(_OVERWRITE, values | which | {"revision": old.revision + 1})

    if (revision := _write(connection, content, old.archive, run)) is None:
        raise StaleError(
            f"the draft {id!r} was saved or deleted meanwhile; edit it again", reason="saved"
        )
    return revision


def save(connection: sql.Connection, id: str, content: Content, expected_revision: int) -> int:
    try:
        old = stamp(connection, id)
    except DraftNotFoundError as error:
        raise GoneError(str(error)) from None
    require_revision(id, old, expected_revision)
    require_readable(id, old, content.version)
    return overwrite(connection, id, content, old)


def require_revision(id: str, found: Stamp, expected: object) -> None:
    if expected != found.revision:
        cure = "load it again" if isinstance(expected, int) else "pass the revision as an int"
        raise StaleError(
            f"the draft {id!r} is at revision {found.revision}, not {preview(expected)}; {cure}",
            reason="saved",
        )


def require_readable(id: str, found: Stamp, version: int) -> None:
    if found.version > version:
        raise StoreError(
            f"the draft {id!r} has version {found.version}, which is newer than this store's "
            f"{version}; deploy the newer code"
        )


def _write(
    connection: sql.Connection,
    content: Content,
    old_archive: str | None,
    run: Callable[[dict[str, Any]], int | None],
) -> int | None:
    """The new revision, or None if the statement met no row."""
    (head, pages), archive = content.packed, None
    if pages:
        digest, archive = sha256(pages).hexdigest()[:32], old_archive
        if archive is None or not archive.startswith(digest):
            archive = digest + uuid4().hex
            connection.execute(ARCHIVES.insert().values(name=archive, pages=pages))
    values = {"state": head, "archive": archive, "version": content.version}
    noted = {"is_dirty": content.is_dirty, "updated_at": datetime.now(UTC)}
    revision = run(values | noted)
    unused = archive if revision is None else old_archive
    if unused and archive != old_archive:
        connection.execute(ARCHIVES.delete().where(ARCHIVES.c.name == unused))
    return revision


def delete(connection: sql.Connection, id: str) -> bool:
    return _delete(connection, DRAFTS.c.id == _name("an id", id)) == 1


def expire(connection: sql.Connection, older_than: timedelta) -> int:
    if not isinstance(older_than, timedelta) or older_than < timedelta(0):
        raise InvalidValueError(f"older_than is a timedelta of 0 or more, not {older_than!r}")
    now = datetime.now(UTC)
    age = min(older_than, now - datetime.fromtimestamp(0, UTC))
    return _delete(connection, DRAFTS.c.updated_at <= now - age)


def _delete(connection: sql.Connection, which: sql.ColumnElement[bool]) -> int:
    emptied = {"state": None, "owner": None, "revision": DRAFTS.c.revision + 1}
    count = connection.execute(DRAFTS.update().where(which, _EXISTS).values(emptied)).rowcount
    if count:
        unused = sql.select(DRAFTS.c.archive).where(which, ~_EXISTS)
        connection.execute(ARCHIVES.delete().where(ARCHIVES.c.name.in_(unused)))
    return count


def listed(
    connection: sql.Connection, owner: str | None, limit: int, after: str | None
) -> list[DraftInfo]:
    if not is_index(limit):
        raise InvalidValueError(f"limit must be 0 or more, not {preview(limit)}")
    query = sql.select(*DRAFTS.c["id", "owner", "revision", "updated_at", "is_dirty"]).where(
        _EXISTS
    )
    if owner is not None:
        query = query.where(DRAFTS.c.owner == _name("an owner", owner))
    if after is not None:
        query = query.where(DRAFTS.c.id > _name("an id", after))
    rows = connection.execute(query.order_by(DRAFTS.c.id).limit(min(limit, _MAX_LIMIT)))
    return [
        DraftInfo(
            row.id, row.owner, row.revision, _in_utc(row.updated_at), row.is_dirty is not False
        )
        for row in rows
    ]


def _in_utc(time: datetime | None) -> datetime:
    """SQLite keeps no zone, and a worker that still runs 1.0 notes no time."""
    time = time or datetime.now(UTC)
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


def _name(what: str, name: str) -> str:
    if not (isinstance(name, str) and 0 < len(name) <= MAX_NAME_LENGTH) or any(
        character == "\0" or "\ud800" <= character <= "\udfff" for character in name
    ):
        raise InvalidValueError(
            f"{what} is a text of 1 to {MAX_NAME_LENGTH} characters without NUL, "
            f"not {preview(name)}"
        )
    return name
