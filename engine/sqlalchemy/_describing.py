"""Say what the attributes of SQLAlchemy's mapped classes are."""

import datetime as dt
from collections.abc import Collection
from dataclasses import replace
from decimal import Decimal
from enum import Enum
from typing import Annotated, Any, Literal, NamedTuple
from uuid import UUID

import sqlalchemy as sql
from pydantic import AfterValidator, AwareDatetime, Field, NaiveDatetime
from sqlalchemy.ext.orderinglist import OrderingList
from sqlalchemy.orm import MANYTOMANY, MANYTOONE, Mapper

from draftwork._records.orm import Column, Describer, OneToMany
from draftwork._values.errors import SchemaError
from draftwork._values.frozen import MISSING

_PLAIN_TYPES = (bool, int, str, dt.date, dt.time, dt.timedelta, UUID)
# SQLite keeps a time's digits and drops its offset.
_IN_UTC = Annotated[AwareDatetime, AfterValidator(lambda moment: moment.astimezone(dt.UTC))]
_UUID_AS_TEXT = Annotated[UUID, AfterValidator(str)]


class Target(NamedTuple):
    """What a key refers to: a column, and its model unless the key has no relationship."""

    key: Any
    model: type | None = None


def mapper_of(model: Any) -> "Mapper[Any]":
    mapper = sql.inspect(model, raiseerr=False)
    if not isinstance(mapper, Mapper):
        raise SchemaError(f"{model!r} is no mapped class")
    return mapper


def key_of(model: Any) -> Any:
    """The attribute of a model's primary key."""
    mapper = mapper_of(model)
    if len(mapper.primary_key) != 1:
        raise SchemaError(f"the key of {model.__name__} must be one integer, text or UUID")
    return getattr(model, mapper.get_property_by_column(mapper.primary_key[0]).key)


def has_zone(column: Any) -> bool:
    kind = _stored_type(column)
    return isinstance(kind, sql.DateTime) and kind.timezone


class MapperDescriber(Describer):
    def table_name(self, model: type) -> str:
        return str(mapper_of(model).local_table)

    def key(self, model: type) -> tuple[str, Column]:
        name, column = key_of(model).key, mapper_of(model).primary_key[0]
        python_type = _type_of(column)
        if python_type not in (int, str, UUID, _UUID_AS_TEXT):
            raise SchemaError(f"the key of {model.__name__} must be one integer, text or UUID")
        if column is column.table.autoincrement_column or column.default or column.server_default:
            return name, Column(name, python_type, written_by="server")
        return name, Column(name, python_type, is_required=True)

    def names(self, model: type) -> Collection[str]:
        return mapper_of(model).attrs.keys()

    def member(self, model: type, name: str) -> Column | OneToMany:
        mapper = mapper_of(model)
        if name in mapper.relationships:
            return _relation(mapper, mapper.relationships[name])
        column = mapper.columns.get(name)
        if not isinstance(column, sql.Column):
            raise SchemaError("it is neither a column of the table nor a relationship")
        keys = [key for key in column.foreign_keys if len(key.constraint.elements) == 1]  # type: ignore[union-attr]
        if not keys:
            return _column(mapper, column)
        target = keys[0].column
        return replace(
            _column(mapper, column), target=Target(target), target_table=str(target.table)
        )


def _relation(mapper: "Mapper[Any]", relation: Any) -> Column | OneToMany:
    other, is_many = relation.mapper, relation.direction is MANYTOMANY
    joins = [relation.primaryjoin, *([relation.secondaryjoin] if is_many else [])]
    is_plain = all(isinstance(join, sql.BinaryExpression) for join in joins)
    is_by_key = all(key.primary_key for key, _ in relation.synchronize_pairs)
    if relation.viewonly or not is_plain or not is_by_key:
        raise SchemaError("only a relationship by one foreign key to a primary key is supported")
    target = Target(key_of(other.class_), other.class_)
    if is_many:
        return Column(relation.key, _type_of(other.primary_key[0]), target=target, is_many=True)
    ((_, foreign_key),) = relation.synchronize_pairs
    if relation.direction is MANYTOONE:
        return replace(
            _column(mapper, foreign_key), target=target, target_table=str(other.local_table)
        )
    if not relation.uselist:
        raise SchemaError("a reverse one-to-one is not supported; edit it as its own record")
    parent_attribute = other.get_property_by_column(foreign_key).key
    return OneToMany(other.class_, parent_attribute, numbering=_numbering(relation))


def _numbering(relation: Any) -> tuple[str, int] | None:
    """An `ordering_list` gives a new row its index, so it needs positions without gaps."""
    collection = relation.collection_class() if relation.collection_class else None
    if not isinstance(collection, OrderingList):
        return None
    first, second = (collection.ordering_func(index, collection) for index in (0, 1))
    if not isinstance(first, int) or second != first + 1:
        raise SchemaError("only an ordering_list that counts in ones is supported")
    return str(collection.ordering_attr), first


def _column(mapper: "Mapper[Any]", column: Any) -> Column:
    kind, python_type = _stored_type(column), _type_of(column)
    keywords = {"title": column.info["title"]} if "title" in column.info else {}
    if python_type is str and getattr(kind, "length", None):
        keywords["maxLength"] = kind.length
    is_stamped = column.onupdate or column.server_onupdate or column is mapper.version_id_col
    has_default = column.nullable or column.default or column.server_default or is_stamped
    return Column(
        mapper.get_property_by_column(column).key,
        python_type,
        keywords,
        is_nullable=bool(column.nullable),
        is_required=not has_default,
        written_by="server" if is_stamped else "user",
        default=column.default.arg if column.default and column.default.is_scalar else MISSING,
    )


def _stored_type(column: Any) -> Any:
    """SQLModel wraps its strings, as applications wrap other types."""
    kind = column.type
    while isinstance(kind, sql.TypeDecorator) and not isinstance(kind, sql.Interval):
        kind = kind.impl_instance
    return kind


def _type_of(column: Any) -> Any:
    kind = _stored_type(column)
    if isinstance(kind, sql.JSON):
        return Any
    if isinstance(kind, sql.Enum):
        return kind.enum_class or Literal[tuple(kind.enums)]
    if isinstance(kind, sql.DateTime):
        return _IN_UTC if kind.timezone else NaiveDatetime
    if isinstance(kind, sql.Uuid) and not kind.as_uuid:
        return _UUID_AS_TEXT
    python_type = _own_type(column.type) or _own_type(kind)
    if python_type is Decimal:  # A database would round what has too many digits.
        return Annotated[Decimal, Field(max_digits=kind.precision, decimal_places=kind.scale)]
    if python_type is float:
        return Annotated[float, Field(allow_inf_nan=False)]
    if python_type not in _PLAIN_TYPES and not (python_type and issubclass(python_type, Enum)):
        raise SchemaError(
            f"a {type(column.type).__name__} is not supported; set it in your own code"
        )
    return python_type


def _own_type(kind: Any) -> Any:
    try:
        python_type = kind.python_type
    except NotImplementedError:
        return None
    return None if python_type is object else python_type
