"""Markers for `typing.Annotated` that put rules into a pydantic model's JSON Schema."""

from collections import abc
from dataclasses import dataclass
from typing import Annotated, Any

from draftwork._schema.rule import KeySpec
from draftwork._values.errors import SchemaError


@dataclass(frozen=True, init=False)
class Key:
    """`x-key`: `Annotated[list[Step], Key("id", ordered=True)]`.

    Name the Python field; its alias is followed. Several fields make a composite key, and
    `Key("$self")` a set. Arrays with one `scope` share their identities, so rows can change parent.
    `label` names the field that a review calls each row by. With `assigned`, the database gives
    each row its key, and a new row has a provisional one until it is saved.
    """

    key: str | tuple[str, ...]
    ordered: bool
    scope: str | None
    label: str | None
    assigned: bool

    def __init__(
        self,
        key: str | abc.Sequence[str],
        *more: str,
        ordered: bool = False,
        scope: str | None = None,
        label: str | None = None,
        assigned: bool = False,
    ) -> None:
        object.__setattr__(self, "key", KeySpec.parse((key, *more) if more else key).written)
        object.__setattr__(self, "ordered", ordered)
        object.__setattr__(self, "scope", scope)
        if label is not None and not isinstance(KeySpec.parse(label, "label").written, str):
            raise SchemaError(f"label must name one field, not {label!r}")
        object.__setattr__(self, "label", label)
        if assigned and KeySpec.parse(self.key).member is None:
            raise SchemaError(f"assigned=True needs a key of one field, not {self.key!r}")
        object.__setattr__(self, "assigned", assigned)

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        # Only this hook sees the annotated type, and a recursive model is not complete yet.
        return handler(Annotated[source, _KeyOfType(self, source)])


@dataclass(frozen=True, eq=False)
class _KeyOfType:
    marker: Key
    annotated: Any

    def __get_pydantic_json_schema__(self, core_schema: Any, handler: Any) -> dict[str, Any]:
        from draftwork._schema.aliases import aliased_key

        keywords = {"x-key": aliased_key(self.marker.key, self.annotated, handler.mode)}
        if self.marker.ordered:
            keywords["x-ordered"] = True
        if self.marker.scope is not None:
            keywords["x-key-scope"] = self.marker.scope
        if self.marker.assigned:
            keywords["x-key-assigned"] = True
        if self.marker.label is not None:
            keywords["x-label"] = aliased_key(self.marker.label, self.annotated, handler.mode)
        return {**handler(core_schema), **keywords}


@dataclass(frozen=True)
class Sequence:
    """`x-sequence`: `Annotated[list[Paragraph], Sequence()]`."""

    @classmethod
    def __get_pydantic_json_schema__(cls, core_schema: Any, handler: Any) -> dict[str, Any]:
        return {**handler(core_schema), "x-sequence": True}


@dataclass(frozen=True)
class Text:
    """`x-text`: `Annotated[str, Text()]`."""

    @classmethod
    def __get_pydantic_json_schema__(cls, core_schema: Any, handler: Any) -> dict[str, Any]:
        return {**handler(core_schema), "x-text": True}
