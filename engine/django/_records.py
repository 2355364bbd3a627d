"""`Records` for Django."""

from collections.abc import Iterable, Mapping
from typing import Any

from draftwork._records.record import BaseRecords, Record
from draftwork.django._database import DjangoDatabase
from draftwork.django._describing import DjangoDescriber


class Records(BaseRecords):
    """The instances of a Django model, each with its rows, as documents.

    Args:
        model: The model's class.
        fields: All that is read and written, such as `["customer", "lines[*].qty"]`. A reverse
            relation goes by the name that an instance has it under.
        order_by: For a relation whose rows have an order, their integer column that holds it.
        name: What its drafts are stored under, by default the table's name. Give one if two
            `Records` have one model.

    Attributes:
        fields: The names, to pass on as the `fields` of `update_form`.
        schema: The `Schema` of the documents.

    Raises:
        SchemaError: A name is unknown, or a field, relation or key is of an unsupported kind.
    """

    def __init__(
        self,
        model: type,
        fields: Iterable[str],
        *,
        order_by: Mapping[str, str] | None = None,
        name: str | None = None,
    ) -> None:
        super().__init__(DjangoDescriber(), model, fields, order_by, name)

    def of(self, instance: Any, *, choices: Mapping[str, Any] | None = None) -> Record:
        """The record of an instance. An unsaved one is inserted by its first save.

        Args:
            instance: An instance of the model.
            choices: For a foreign key or a many-to-many among `fields`, a queryset of the objects
                that this user may choose. `limit_choices_to` counts as well.

        Raises:
            InvalidValueError: `instance` is not of the model.
            SchemaError: `choices` names something else.
        """
        self._require_instance(instance)
        return Record(self, DjangoDatabase(instance, self.schema), choices)
