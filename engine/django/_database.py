"""Read and write rows and drafts through Django's ORM."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from datetime import tzinfo
from typing import Any

from django.apps import apps
from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import connections, router, transaction
from django.db.models import F
from django.utils import timezone

from draftwork._engine.engine import Engine
from draftwork._engine.packing import Packed, change_count, may_be_dirty, pack, unpack
from draftwork._records.orm import SQLITE_LOCK, Column, Database, DraftName, Trial
from draftwork._schema.schema import Schema
from draftwork._values.errors import SchemaError, about


class DjangoDatabase(Database):
    def __init__(self, root: Any, schema: Schema) -> None:
        self.root, self._schema = root, schema
        self._alias = router.db_for_write(type(root), instance=root)
        self._written: set[str] = set()  # The attributes of the root that `refresh` must read.

    def root_key(self) -> Any:
        return None if self.root._state.adding else self.root._meta.pk.to_python(self.root.pk)

    @contextmanager
    def locked(self) -> Iterator[None]:
        unsaved = dict(vars(self.root)) if self.root._state.adding else None
        try:
            with transaction.atomic(using=self._alias):
                self._lock()
                yield
        except BaseException:
            if unsaved is not None:  # Django leaves it the key of a row that is gone.
                vars(self.root).update(unsaved)
                self.root._state.adding = True
            raise

    def _lock(self) -> None:
        connection = connections[self._alias]
        if connection.vendor == "sqlite":
            with connection.cursor() as cursor:
                cursor.execute(SQLITE_LOCK)
        elif (key := self.root_key()) is not None:
            no_key = connection.features.has_select_for_no_key_update
            locking = self._rows(type(self.root)).select_for_update(no_key=no_key)
            list(locking.filter(pk=key).order_by().values_list("pk"))

    def _rows(self, model: Any) -> Any:
        return model._base_manager.using(self._alias)

    def select(
        self, model: Any, attributes: Sequence[str], by: str, values: Collection[Any]
    ) -> Iterable[Sequence[Any]]:
        # A parent's own rows come from the default manager, which may hide some.
        is_root = by == model._meta.pk.attname
        rows = self._rows(model) if is_root else model._default_manager.using(self._alias)
        distinct = list(dict.fromkeys(attributes))
        indexes = list(map(distinct.index, attributes))
        found = rows.filter(**{f"{by}__in": values}).order_by().values_list(*distinct)
        return [[row[index] for index in indexes] for row in found]

    def links(self, model: Any, column: Column, keys: Collection[Any]) -> Iterable[Sequence[Any]]:
        pairs = (
            self._rows(model).filter(pk__in=keys).order_by().values_list("pk", column.target.name)
        )
        return [pair for pair in pairs if pair[1] is not None]

    def targets(self, column: Column, keys: Collection[Any]) -> dict[Any, Any]:
        return self.instances(column.target.related_model, keys)

    def allowed(self, column: Column, keys: Collection[Any], choices: Any) -> Collection[Any]:
        field = column.target
        if choices is None:
            choices = field.related_model._default_manager.using(self._alias)
        limit = {} if field.auto_created else field.get_limit_choices_to()
        return set(choices.complex_filter(limit).filter(pk__in=keys).values_list("pk", flat=True))

    def instances(self, model: Any, keys: Collection[Any]) -> dict[Any, Any]:
        return dict(self._rows(model).in_bulk(list(keys)))

    def zone(self) -> tzinfo | None:
        return timezone.get_current_timezone() if settings.USE_TZ else None

    def problems(self, rows: Sequence[Trial]) -> Iterator[tuple[Trial, str | None, str]]:
        stored = {
            model: self.instances(model, [row.key for row in rows if row.model is model])
            for model in {row.model for row in rows}
        }

        def instance_of(row: Trial) -> Any:
            if row.key is None:
                instance = copy(self.root) if row.is_root else row.model()
            else:
                instance = stored[row.model].get(row.key) or row.model(pk=row.key)
            _assign(instance, row.values)
            if row.parent:
                attribute, parent = row.parent
                setattr(instance, instance._meta.get_field(attribute).name, instance_of(parent))
            return instance

        for row in rows:
            instance = instance_of(row)
            fields = instance._meta.concrete_fields
            # Keys were checked in bulk. Here each would cost a query.
            skipped = [f.name for f in fields if f.attname not in row.attributes or f.is_relation]
            try:
                instance.full_clean(skipped, validate_unique=False, validate_constraints=False)
            except ValidationError as error:
                attributes = {field.name: field.attname for field in fields}
                for name, messages in error.message_dict.items():
                    yield from ((row, attributes.get(name), message) for message in messages)

    def insert(self, model: Any, values: Mapping[str, Any], *, is_root: bool) -> tuple[Any, Any]:
        instance = self.root if is_root else model()
        _assign(instance, values)
        instance.save(force_insert=True, using=self._alias)
        return instance, instance.pk

    def update(self, instance: Any, values: Mapping[str, Any]) -> None:
        _assign(instance, values)
        fields = instance._meta.concrete_fields
        names = [*values, *(field.attname for field in fields if getattr(field, "auto_now", False))]
        instance.save(update_fields=names, using=self._alias)
        if instance == self.root:
            self._written.update(names)

    def relink(self, instance: Any, column: Column, added: set[Any], removed: set[Any]) -> None:
        manager = getattr(instance, column.attribute)
        if removed:
            manager.remove(*removed)
        if added:
            manager.add(*added)

    def shift(self, model: Any, attribute: str, keys: Collection[Any], by: int) -> None:
        self._rows(model).filter(pk__in=keys).update(**{attribute: F(attribute) + by})

    def delete(self, instance: Any) -> None:
        instance.delete()

    def refresh(self) -> None:
        vars(self.root).pop("_prefetched_objects_cache", None)
        if self._written:
            self.root.refresh_from_db(self._alias, fields=list(self._written))
            self._written.clear()

    @contextmanager
    def draft(self, name: DraftName, make: Callable[[], Engine]) -> Iterator[Engine]:
        drafts = self._drafts()
        found = (
            drafts.select_for_update()
            .filter(**name._asdict())
            .values_list("state", "pages")
            .first()
        )
        packed = found and Packed(found[0], bytes(found[1]))
        with about(f"the draft of {name.owner!r}"):
            engine = unpack(packed, self._schema) if packed else make()
        count = change_count(engine)
        yield engine
        if packed and change_count(engine) == count:
            return
        head, pages = pack(engine)
        values: dict[str, Any] = {"state": head, "is_dirty": may_be_dirty(engine)}
        if not packed or pages != packed.pages:
            values["pages"] = pages
        drafts.defer("state", "pages").update_or_create(values, **name._asdict())

    def delete_draft(self, name: DraftName) -> bool:
        return bool(self._drafts().filter(**name._asdict()).delete()[0])

    def _drafts(self) -> Any:
        if not apps.is_installed("draftwork.django"):
            raise SchemaError(
                "to keep drafts, add 'draftwork.django' to INSTALLED_APPS, and migrate"
            )
        return self._rows(apps.get_model("draftwork", "Draft"))


def _assign(instance: Any, values: Mapping[str, Any]) -> None:
    for attribute, value in values.items():
        setattr(instance, attribute, value)
