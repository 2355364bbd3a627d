"""Say what the fields of Django's models are."""

import datetime as dt
from collections.abc import Collection
from dataclasses import replace
from decimal import Decimal
from typing import Annotated, Any
from uuid import UUID

from django.conf import settings
from django.db import models
from django.utils import timezone
from django.utils.text import capfirst
from pydantic import AfterValidator, Field, NaiveDatetime

from draftwork._records.orm import Column, Describer, OneToMany, to_json
from draftwork._values.errors import SchemaError
from draftwork._values.frozen import MISSING

# A subclass comes before its parent.
_TYPES: dict[Any, Any] = {
    models.BooleanField: bool,
    models.IntegerField: int,
    models.FloatField: Annotated[float, Field(allow_inf_nan=False)],
    models.DecimalField: Decimal,
    models.DateTimeField: dt.datetime,
    models.DateField: dt.date,
    models.TimeField: dt.time,
    models.DurationField: dt.timedelta,
    models.UUIDField: UUID,
    models.JSONField: Any,
    models.CharField: str,
    models.TextField: str,
    models.GenericIPAddressField: str,
}


class DjangoDescriber(Describer):
    def table_name(self, model: Any) -> str:
        if not isinstance(model, models.base.ModelBase):
            raise SchemaError(f"{model!r} is no Django model")
        return str(model._meta.db_table)

    def key(self, model: Any) -> tuple[str, Column]:
        own = field = model._meta.pk
        while field.is_relation and field.remote_field.parent_link:
            field = field.target_field
        python_type = _type_of(field)
        if python_type not in (int, str, UUID):
            raise SchemaError(f"the key of {model.__name__} must be one integer, text or UUID")
        is_assigned = field.db_returning or field.has_default()
        key = Column(
            own.attname, python_type, {"title": _title_of(field)}, is_required=not is_assigned
        )
        return own.name, replace(key, written_by="server") if is_assigned else key

    def names(self, model: Any) -> Collection[str]:
        return _fields_of(model)

    def member(self, model: Any, name: str) -> Column | OneToMany:
        field = _fields_of(model)[name]
        if field.one_to_many and field.auto_created:
            _require_primary(field.field)
            return OneToMany(field.related_model, field.field.attname)
        if field.many_to_many:
            return _many_to_many(name, field)
        if not field.concrete or (field.is_relation and field.remote_field.parent_link):
            raise SchemaError(
                "a reverse one-to-one or a generic relation is not supported; "
                "edit it as its own record"
            )
        if field.is_relation:
            _require_primary(field)
        return _column(field)


def _fields_of(model: Any) -> dict[str, Any]:
    """The fields, by the names that an instance has them under."""
    return {
        field.get_accessor_name()
        if field.auto_created and not field.concrete
        else field.name: field
        for field in model._meta.get_fields()
    }


def _require_primary(foreign_key: Any) -> None:
    if not foreign_key.concrete or not foreign_key.target_field.primary_key:
        raise SchemaError("only a foreign key to a primary key is supported")


def _many_to_many(name: str, field: Any) -> Column:
    declared = field.field if field.auto_created else field
    if not declared.remote_field.through._meta.auto_created:
        raise SchemaError("it has a model of its own in between; name the relation to that model")
    keywords = {} if field.auto_created else {"title": _title_of(field)}
    key_type = _type_of(field.related_model._meta.pk)
    return Column(name, key_type, keywords, target=field, is_many=True)


def _column(field: Any) -> Column:
    keywords: dict[str, Any] = {"title": _title_of(field)}
    python_type = _type_of(field)
    if python_type is str and field.max_length:
        keywords["maxLength"] = field.max_length
    if field.choices:
        blanks = [None] * field.null + [""] * (field.blank and python_type is str)
        choices = [
            {"const": to_json(value), "title": str(text)} for value, text in field.flatchoices
        ]
        keywords["anyOf"] = [*({"const": blank} for blank in blanks), *choices]
    is_stamped = getattr(field, "auto_now", False) or getattr(field, "auto_now_add", False)
    is_blank_text = field.blank and field.empty_strings_allowed
    has_default = field.has_default() or field.has_db_default() or field.null or is_blank_text
    column = Column(
        field.attname,
        python_type,
        keywords,
        is_nullable=field.null,
        is_required=not has_default,
        default=field.default if field.has_default() and not callable(field.default) else MISSING,
        target=field if field.is_relation else None,
        target_table=field.related_model._meta.db_table if field.is_relation else "",
    )
    if is_stamped or field.generated:
        return replace(column, written_by="server", is_required=False, is_nullable=True)
    return column if field.editable else replace(column, written_by="nobody", is_required=False)


def _type_of(field: Any) -> Any:
    while field.is_relation:
        field = field.target_field
    field = field.output_field if field.generated else field
    python_type = next((own for kind, own in _TYPES.items() if isinstance(field, kind)), None)
    if python_type is None:
        raise SchemaError(f"a {type(field).__name__} is not supported; set it in your own code")
    if python_type is dt.datetime:
        return Annotated[dt.datetime, AfterValidator(_aware)] if settings.USE_TZ else NaiveDatetime
    return python_type


def _aware(moment: dt.datetime) -> dt.datetime:
    """A time without a zone is in the current one, as it is for Django's own forms."""
    return moment if timezone.is_aware(moment) else timezone.make_aware(moment)


def _title_of(field: Any) -> str:
    return str(capfirst(field.verbose_name))
