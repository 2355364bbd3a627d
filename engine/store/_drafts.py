"""What the sync and the async store share: from rows to engines and back."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import sqlalchemy as sql

from draftwork._engine.engine import Engine
from draftwork._engine.packing import Packed, change_count, may_be_dirty, pack, unpack
from draftwork._schema.schema import SchemaLike, as_schema
from draftwork._values.errors import DraftworkError, InvalidValueError
from draftwork._values.frozen import is_index
from draftwork._values.places import preview
from draftwork.store import _rows, _tables
from draftwork.store._databases import require_tested
from draftwork.store._errors import StoreError
from draftwork.store._rows import Content, Stamp

Migrate: TypeAlias = Callable[[Any, int], object]
_MAX_VERSION = 2**31 - 1


class Loaded(NamedTuple):
    engine: Engine
    stamp: Stamp
    packed: Packed
    change_count: int


class Drafts:
    def __init__(
        self, schema: SchemaLike | None, version: int, migrate: Migrate | None, create_tables: bool
    ) -> None:
        if not is_index(version) or not 1 <= version <= _MAX_VERSION:
            raise InvalidValueError(f"version is a whole number from 1, not {preview(version)}")
        if migrate is not None and not callable(migrate):
            raise InvalidValueError(f"migrate must be callable, not {preview(migrate)}")
        self._schema, self._version, self._migrate = as_schema(schema), version, migrate
        self._create_tables = create_tables
        self.has_tables = False  # In the store's own database.
        # Where callers' connections have led: each is a URL, and a schema of that database.
        self._ready: set[object] = set()
        self._made_by_callers: set[object] = set()

    def prepare(self, connection: sql.Connection) -> bool:
        """Make the tables if they are missing, and say whether they were."""
        require_tested(connection.dialect.name)
        return self._create_tables and _tables.prepare(connection, self._is_dirty)

    def prepare_within(self, connection: sql.Connection) -> None:
        """Tables that were made in the caller's transaction may yet go with it."""
        place = connection.engine.url, connection.schema_for_object(_tables.DRAFTS)
        if place in self._ready:
            return
        if self.prepare(connection):
            self._made_by_callers.add(place)
        elif place not in self._made_by_callers:
            self._ready.add(place)

    def _is_dirty(self, state: str) -> bool:
        try:
            return self._engine("", Packed(state, b""), 1).is_dirty
        except DraftworkError:  # It is kept as it is, and `load` says what is wrong.
            return True

    def content(self, engine: Engine) -> Content:
        if not isinstance(engine, Engine):
            raise InvalidValueError(f"a store keeps an Engine, not {preview(engine)}")
        return Content(pack(engine), may_be_dirty(engine), self._version)

    def loaded(self, id: str, row: tuple[Stamp, Packed], expected_revision: int | None) -> Loaded:
        stamp, packed = row
        if expected_revision is not None:
            _rows.require_revision(id, stamp, expected_revision)
        _rows.require_readable(id, stamp, self._version)
        engine = self._engine(id, packed, stamp.version)
        if stamp.version < self._version:
            if (migrate := self._migrate) is None:
                raise StoreError(
                    f"the draft {id!r} has version {stamp.version}, and this store has "
                    f"{self._version}; give the store a migrate function"
                )
            engine.migrate(lambda document: migrate(document, stamp.version), self._schema)
        return Loaded(engine, stamp, packed, change_count(engine))

    def _engine(self, id: str, packed: Packed, version: int) -> Engine:
        try:
            return unpack(packed, self._schema if version == self._version else None)
        except (ValueError, TypeError, RecursionError, InvalidValueError) as error:
            raise InvalidValueError(f"the draft {id!r} cannot be read: {error}") from None

    def changed(self, loaded: Loaded) -> Content | None:
        """What to save of an engine, unless its row has that already."""
        if loaded.stamp.version != self._version:
            return self.content(loaded.engine)
        if change_count(loaded.engine) == loaded.change_count:
            return None
        content = self.content(loaded.engine)
        return None if content.packed == loaded.packed else content
