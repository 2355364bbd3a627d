"""All that differs between ORMs, as two interfaces. They deal in Python values, never in JSON."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from datetime import tzinfo
from functools import cached_property
from typing import Any, Literal, NamedTuple

from pydantic import TypeAdapter, ValidationError
from pydantic_core import to_jsonable_python

from draftwork._engine.engine import Engine
from draftwork._values.frozen import MISSING, SCALAR_TYPES, Json, is_blank

# SQLite has no row locks. This takes its one write lock within a transaction, and writes nothing.
SQLITE_LOCK = "PRAGMA incremental_vacuum(1)"
TOO_LARGE = "This number is too large"


@dataclass(frozen=True, eq=False)
class Column:
    """A column, a foreign key, or with `is_many` a many-to-many relation.

    Attributes:
        attribute: What the ORM calls it.
        python_type: The type of a value, or of a key, with any constraints that pydantic reads.
        keywords: Further JSON Schema keywords, such as `title` and `maxLength`.
        is_required: Whether a new row must have a value, as there is no default.
        written_by: Who may set it. The "server" does so for a timestamp or a version.
        target: For a key, the ORM's own account of the objects that it may name.
        target_table: The name of their table.
    """

    attribute: str
    python_type: Any
    keywords: Mapping[str, Any] = field(default_factory=dict)
    is_nullable: bool = False
    is_required: bool = False
    written_by: Literal["user", "server", "nobody"] = "user"
    default: Any = MISSING
    target: Any = None
    target_table: str = ""
    is_many: bool = False

    @cached_property
    def adapter(self) -> TypeAdapter[Any]:
        return TypeAdapter(self.python_type)

    def from_json(self, value: Json) -> Any:
        """One value or key for the ORM. Raises `ValueError`, with words for an editor."""
        if value is None and self.is_nullable:
            return None
        try:
            converted = self.adapter.validate_python(value)
        except ValidationError as error:
            reason = "This needs a value" if is_blank(value) else error.errors()[0]["msg"]
            raise ValueError(reason) from None
        if isinstance(converted, str) and "\0" in converted:
            raise ValueError("A text cannot hold the character NUL")
        if self.python_type is int and converted.bit_length() > 63:
            raise ValueError(TOO_LARGE)
        return converted


def to_json(value: Any) -> Json:
    return value if type(value) in SCALAR_TYPES else to_jsonable_python(value)


class OneToMany(NamedTuple):
    """The model of the rows, and their attribute that holds the parent's key.

    If the ORM numbers them itself, `numbering` has the name of that column, and its first number.
    """

    model: type
    parent_attribute: str
    title: str | None = None
    numbering: tuple[str, int] | None = None


class Describer(ABC):
    """Reads models. Each method raises `SchemaError` for what is not supported."""

    @abstractmethod
    def table_name(self, model: type) -> str: ...

    @abstractmethod
    def key(self, model: type) -> tuple[str, Column]:
        """The name and the column of the primary key. If the server writes it, it is assigned."""

    @abstractmethod
    def names(self, model: type) -> Collection[str]:
        """All that `member` knows."""

    @abstractmethod
    def member(self, model: type, name: str) -> Column | OneToMany: ...


class Database(ABC):
    """The rows and drafts that one instance of a model leads to. That instance is the *root*."""

    root: Any

    @abstractmethod
    def root_key(self) -> Any:
        """The root's primary key, or None while it is not stored."""

    @abstractmethod
    def locked(self) -> AbstractContextManager[None]:
        """An atomic block within the caller's transaction, with the root's row locked."""

    @abstractmethod
    def select(
        self, model: type, attributes: Sequence[str], by: str, values: Collection[Any]
    ) -> Iterable[Sequence[Any]]:
        """In one query, the attributes of the rows whose attribute `by` is among `values`."""

    @abstractmethod
    def links(self, model: type, column: Column, keys: Collection[Any]) -> Iterable[Sequence[Any]]:
        """In one query, each key of a row with each key that its many-to-many `column` has."""

    @abstractmethod
    def targets(self, column: Column, keys: Collection[Any]) -> dict[Any, Any]:
        """Those of the objects with these keys that exist, by key."""

    @abstractmethod
    def allowed(self, column: Column, keys: Collection[Any], choices: Any) -> Collection[Any]:
        """Those keys that may be chosen. `choices` is the caller's own query, or None."""

    @abstractmethod
    def instances(self, model: type, keys: Collection[Any]) -> dict[Any, Any]:
        """The rows with these keys as they are stored now, by key."""

    def zone(self) -> tzinfo | None:
        """The zone in which the application's forms show times, if it has one."""
        return None

    def problems(self, rows: "Sequence[Trial]") -> Iterable[tuple["Trial", str | None, str]]:
        """What the models' own validation finds: the row, the attribute if any, and a message."""
        return ()

    @abstractmethod
    def insert(self, model: type, values: Mapping[str, Any], *, is_root: bool) -> tuple[Any, Any]:
        """Store a new row, and give its instance and its key."""

    @abstractmethod
    def update(self, instance: Any, values: Mapping[str, Any]) -> None: ...

    @abstractmethod
    def relink(self, instance: Any, column: Column, added: set[Any], removed: set[Any]) -> None: ...

    @abstractmethod
    def shift(self, model: type, attribute: str, keys: Collection[Any], by: int) -> None:
        """Add to a column of some rows, without running any hook."""

    @abstractmethod
    def delete(self, instance: Any) -> None: ...

    @abstractmethod
    def refresh(self) -> None:
        """After a write, let the caller's instances show what is stored."""

    @abstractmethod
    def draft(
        self, name: "DraftName", make: Callable[[], Engine]
    ) -> AbstractContextManager[Engine]:
        """A stored draft, made if there is none, and stored again if the block changes it."""

    @abstractmethod
    def delete_draft(self, name: "DraftName") -> bool: ...


@dataclass(eq=False)
class Trial:
    """A row as it would be written. A new one has no `key`, and the root no `parent`."""

    model: type
    key: Any
    values: dict[str, Any]
    attributes: Collection[str]  # All those that the document has.
    is_root: bool
    parent: "tuple[str, Trial] | None" = None  # If the parent is new: its attribute, and it.


class DraftName(NamedTuple):
    """`record` is the root's key as text, and empty while the root is not stored."""

    form: str
    record: str
    owner: str
