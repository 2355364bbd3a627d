"""`Records` and `Record`, as far as they are the same for every ORM."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING, Any

from draftwork._engine.core import Core
from draftwork._engine.engine import Engine
from draftwork._engine.overtaken import take_in_unless_in_conflict
from draftwork._engine.packing import core_of
from draftwork._engine.validation import Checker, Finding
from draftwork._paths.plain import find_pattern, parse_pattern
from draftwork._records.changes import compared
from draftwork._records.checking import findings
from draftwork._records.orm import Column, Database, Describer, DraftName, to_json
from draftwork._records.reading import Stored, read
from draftwork._records.tables import plain_path, schema_of, tables_of
from draftwork._records.writing import Writer
from draftwork._schema.schema import Schema
from draftwork._values.equality import equal
from draftwork._values.errors import InvalidValueError, SchemaError, StaleError
from draftwork._values.frozen import Json
from draftwork._values.intake import freeze
from draftwork._values.places import preview

if TYPE_CHECKING:
    from draftwork.review import Review

_MAX_OWNER = 150


class BaseRecords:
    """The records of one model, as documents. Each ORM's `Records` has the details.

    Attributes:
        fields: The names that were given, to pass on as the `fields` of `update_form`.
        schema: The `Schema` of the documents.
    """

    def __init__(
        self,
        describer: Describer,
        model: type,
        fields: Iterable[str],
        order_by: Mapping[str, str] | None,
        name: str | None,
    ) -> None:
        listed = [fields] if isinstance(fields, str) else list(fields)
        self._root = tables_of(describer, model, listed, order_by or {})
        self.fields = [table.path + own for table in self._root.walk() for own in table.columns]
        self.schema = Schema(schema_of(self._root))
        self._name = self._root.name if name is None else name
        self._links = {
            table.path + own: column
            for table in self._root.walk()
            for own, column in table.columns.items()
            if column.target is not None
        }

    def _require_instance(self, instance: object) -> None:
        if not isinstance(instance, self._root.model):
            found, wanted = type(instance).__name__, self._root.model.__name__
            raise InvalidValueError(f"pass an instance of {wanted}, not of {found}")


class Record:
    """One record with its rows, as `Records.of` gives it. Pass it to `Engine.save`."""

    def __init__(
        self, records: BaseRecords, database: Database, choices: Mapping[str, Any] | None
    ) -> None:
        self._records, self._database = records, database
        self._choices = {plain_path(path): query for path, query in (choices or {}).items()}
        if unknown := self._choices.keys() - records._links.keys():
            raise SchemaError(f"choices names {unknown.pop()!r}, which is no relation among fields")
        self._is_locked = False
        self._last_read: Stored | None = None  # Only while it is locked.

    def open(self) -> Engine:
        """A new engine on the record as it is stored, with local undo and `validate=True`.

        Raises:
            StaleError: The record has been deleted.
        """
        engine = Engine(self.read(), schema=self._records.schema, validate=True, undo="local")
        self._equip(engine)
        return engine

    @contextmanager
    def edit(self, owner: str) -> Iterator[Engine]:
        """Someone's stored draft of this record, which is made on first use.

        The block is all or nothing within your transaction, and holds a lock on the record's row.
        What others have saved is taken in. If that conflicts, the conflict is left for `save`.

        Args:
            owner: Whose draft it is, such as a user's name.

        Raises:
            StaleError: The record has been deleted.
            InvalidValueError: `owner` is no short text.
        """
        with self._locked():
            name = self._draft_name(owner)
            with self._database.draft(name, self.open) as engine:
                core, stored = self._equip(engine), (self._last_read or self._read()).document
                if not equal(stored, engine.base) and not core.history.has_accepted:
                    take_in_unless_in_conflict(core, stored)
                yield engine
            if (saved_name := self._draft_name(owner)) != name:  # The record has got its key.
                for old in (name, saved_name):
                    self._database.delete_draft(old)
                with self._database.draft(saved_name, lambda: engine):
                    pass

    def discard(self, owner: str) -> bool:
        """Delete someone's stored draft of this record, and say whether there was one."""
        return self._database.delete_draft(self._draft_name(owner))

    def review(self, engine: Engine, **options: Any) -> "Review":
        """A `Review` that shows each related object by its `str()`, and not by its key.

        Args:
            engine: From `open` or `edit`.
            **options: As for `Review`. Your own `values` win.
        """
        from draftwork.review import Review

        values: dict[str, Callable[[Json], str]] = {}
        for path, column in self._records._links.items():
            shown = f"{path}[*]" if column.is_many else path
            values[shown] = partial(_label, self._labels(shown, column, engine))
        values |= options.pop("values", None) or {}
        return Review(engine, **{"tz": self._database.zone(), **options}, values=values)

    def read(self) -> Json:
        """The document as it is stored now, read-only.

        Raises:
            StaleError: The record has been deleted.
        """
        return self._read().document

    def write(self, before: Json, after: Json) -> dict[Json, Json]:
        """Store the difference between two documents, all or nothing. `Engine.save` calls it.

        Returns:
            The key that each new row got, by its provisional one.

        Raises:
            StaleError: The record is no longer as `before` has it.
            InvalidDraftError: `after` has a violation. The ORM's own errors are passed on.
        """
        before, after = freeze(before), freeze(after)
        with self._locked():
            stored = self._last_read or self._read()
            if not equal(stored.document, before):
                raise StaleError("the record was saved meanwhile; save again", reason="saved")
            Checker(self._records.schema, further=self._findings).require_valid(before, after)
            old, new = compared(self._records._root, self._database.root_key(), before, after)
            self._last_read = None
            return Writer(self._database, stored, old, new).write()

    @property
    def _is_unsaved(self) -> bool:
        """`Engine.save` asks, since then it must write even an untouched document."""
        return self._database.root_key() is None

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """`Engine.save` holds this from its first read to its last."""
        was_locked, self._is_locked = self._is_locked, True
        try:
            with self._database.locked():
                yield
        except BaseException:
            self._last_read = None
            raise
        finally:
            self._is_locked = was_locked
            if not was_locked:
                self._last_read = None

    def _equip(self, engine: Engine) -> Core:
        core = core_of(engine)
        core.further_checks, core.zone = self._findings, self._database.zone()
        return core

    def _read(self) -> Stored:
        stored = read(self._database, self._records._root)
        self._last_read = stored if self._is_locked else None
        return stored

    def _findings(self, base: Json, document: Json) -> list[Finding]:
        _, root = compared(self._records._root, self._database.root_key(), base, document)
        return findings(self._database, root, self._choices)

    def _labels(self, path: str, column: Column, engine: Engine) -> dict[Json, str]:
        """Only an object that is stored with the record, or may be chosen, gives away its name."""
        stored, drafted = (_keys_at(path, column, one) for one in (engine.base, engine.draft))
        choices = self._choices.get(path.removesuffix("[*]"))
        if drafted - stored:
            stored.update(self._database.allowed(column, drafted - stored, choices))
        found = self._database.targets(column, stored)
        return {to_json(key): str(instance) for key, instance in found.items()}

    def _draft_name(self, owner: str) -> DraftName:
        if (
            not isinstance(owner, str)
            or not 0 < len(owner) <= _MAX_OWNER
            or not owner.isprintable()
        ):
            raise InvalidValueError(
                f"an owner is a text of 1 to {_MAX_OWNER} characters, not {preview(owner)}"
            )
        key = self._database.root_key()
        return DraftName(self._records._name, "" if key is None else str(key), owner)


def _keys_at(path: str, column: Column, document: Json) -> set[Any]:
    keys = set()
    for _, value in find_pattern(parse_pattern(path) or (), document):
        with suppress(ValueError):
            keys.add(column.from_json(value))
    return keys - {None}


def _label(labels: dict[Json, str], key: Json) -> str:
    if key is None:
        return ""
    return str(key) if isinstance(key, dict | list) else labels.get(key, str(key))
