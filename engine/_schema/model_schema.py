"""A model's JSON Schema, with further keywords for what pydantic leaves out of it."""

import re
from dataclasses import fields, is_dataclass
from functools import lru_cache
from math import isfinite
from typing import Any, NewType

from pydantic import PydanticUndefinedAnnotation, PydanticUserError, TypeAdapter
from pydantic.json_schema import GenerateJsonSchema
from pydantic_core import PydanticOmit

from draftwork._schema.nodes import MODEL_KEYWORD
from draftwork._schema.rule import SELF
from draftwork._values.errors import SchemaError

_SCALAR_TYPES = {"string", "integer", "number", "boolean", "null"}
_MARKER = re.compile(r"\b(Alike|Key|Managed|Sequence|Text)\(")


@lru_cache(maxsize=64)
def adapter(model: type) -> TypeAdapter[Any]:
    if hasattr(model, "__pydantic_core_schema__") or hasattr(model, "__pydantic_config__"):
        return TypeAdapter(model)
    # A plain dataclass or TypedDict takes a configuration only from a type around it.
    around: Any = NewType(model.__name__, model)  # type: ignore[misc, valid-type]
    return TypeAdapter(around, config={"arbitrary_types_allowed": True})


def model_schema(model: type) -> dict[str, Any]:
    """The JSON Schema of what a model writes."""
    try:
        return adapter(model).json_schema(
            mode="serialization", by_alias=True, schema_generator=_Generator
        )
    except (PydanticUserError, PydanticUndefinedAnnotation) as error:
        raise SchemaError(f"pydantic has no JSON Schema for {model.__name__}: {error}") from None


def has_markers(value: Any) -> bool:
    """Whether some dataclass within a value seems to have rules. Its types may be mere strings."""
    if is_dataclass(value):
        if any(_MARKER.search(str(field.type)) for field in fields(value)):
            return True
        value = [getattr(value, field.name, None) for field in fields(value)]
    parts = value.values() if isinstance(value, dict) else value
    return isinstance(value, dict | list | tuple) and any(map(has_markers, parts))


def _noted(schema: dict[str, Any], **notes: Any) -> dict[str, Any]:
    return {**schema, MODEL_KEYWORD: {**schema.get(MODEL_KEYWORD, {}), **notes}}


class _Generator(GenerateJsonSchema):
    # A default that JSON cannot hold, such as a secret, is of no use to us either.
    ignored_warning_kinds = {"skipped-choice", "non-serializable-default", "skipped-discriminator"}  # noqa: RUF012

    def ser_schema(self, schema: Any) -> Any:
        """A wrapping serializer mostly adds to what it wraps, whose rules must not be lost."""
        written = super().ser_schema(schema)
        is_vague = written is not None and written.get("type") in (None, "object", "array")
        is_wrap = schema["type"] == "function-wrap"
        return None if is_wrap and is_vague and "$ref" not in (written or {}) else written

    def generate_inner(self, schema: Any) -> Any:
        listed = _as_listed(schema)
        try:
            written = super().generate_inner(_without_vague_serializer(listed))
        except PydanticOmit:  # A secret that the published schema omits is still one.
            if not _is_secret(schema):
                raise
            written = {}
        # JSON has no infinity, and we need no such default or bound.
        written = {name: value for name, value in written.items() if not _has_infinity(name, value)}
        if listed is not schema and written.get("type") != "null":
            written = _noted(written, is_unlisted=True)
        return {**written, "x-secret": True} if _is_secret(schema) else written

    def handle_invalid_for_json_schema(self, schema: Any, error_info: str) -> Any:
        """A field of a type that JSON Schema cannot describe is any value."""
        return {}

    def field_is_present(self, field: Any) -> bool:
        """A draft may be given an excluded field, and then that must have its rules."""
        return True

    def decimal_schema(self, schema: Any) -> Any:
        return {**super().decimal_schema(schema), "format": "decimal"}

    def json_schema(self, schema: Any) -> Any:
        return _noted(super().json_schema(schema), is_json=True)

    def computed_field_schema(self, schema: Any) -> Any:
        return _noted(super().computed_field_schema(schema), is_computed=True)

    def set_schema(self, schema: Any) -> Any:
        return self._as_set(super().set_schema(schema))

    def frozenset_schema(self, schema: Any) -> Any:
        return self._as_set(super().frozenset_schema(schema))

    def model_fields_schema(self, schema: Any) -> Any:
        return self._object(super().model_fields_schema(schema), schema["fields"])

    def typed_dict_schema(self, schema: Any) -> Any:
        return self._object(super().typed_dict_schema(schema), schema["fields"])

    def dataclass_args_schema(self, schema: Any) -> Any:
        by_name = {field["name"]: field for field in schema["fields"]}
        return self._object(super().dataclass_args_schema(schema), by_name)

    def _object(self, schema: dict[str, Any], by_name: dict[str, Any]) -> dict[str, Any]:
        schema = _with_inputs(schema, by_name)
        for name in schema.get(MODEL_KEYWORD, {}).get("excluded", {}).keys() & schema["properties"]:
            schema["properties"][name] = _noted(schema["properties"][name], is_unlisted=True)
            schema["required"] = [other for other in schema.get("required", ()) if other != name]
        return schema if self._config.extra == "allow" else _noted(schema, is_closed=True)

    def _as_set(self, schema: dict[str, Any]) -> dict[str, Any]:
        if not self._is_scalar(schema.get("items", {})):
            return schema
        return _noted(schema, is_set=True) | {"x-key": SELF}

    def _is_scalar(self, schema: dict[str, Any]) -> bool:
        if "$ref" in schema:
            try:
                schema = self.resolve_ref_schema(schema)
            except (KeyError, RuntimeError):  # A model that is still being described.
                return False
        if "anyOf" in schema:
            return all(map(self._is_scalar, schema["anyOf"]))
        is_listed = "enum" in schema and "type" not in schema
        return (is_listed or str(schema.get("type")) in _SCALAR_TYPES) and "x-secret" not in schema


def _as_listed(schema: Any) -> Any:
    """A core schema without its `SkipJsonSchema`, which would take the field's rules with it."""
    metadata = schema.get("metadata") or {}
    hooks = metadata.get("pydantic_js_annotation_functions", ())
    kept = [h for h in hooks if type(getattr(h, "__self__", None)).__name__ != "SkipJsonSchema"]
    if len(kept) == len(hooks):
        return schema
    return {**schema, "metadata": {**metadata, "pydantic_js_annotation_functions": kept}}


def _without_vague_serializer(schema: Any) -> Any:
    """A model's own serializer that only promises a dict mostly writes the model's fields."""
    returned = schema.get("serialization", {}).get("return_schema", {})
    if schema.get("type") == "model" and returned.get("type") in ("dict", "any"):
        return {name: part for name, part in schema.items() if name != "serialization"}
    return schema


def _has_infinity(keyword: str, value: Any) -> bool:
    if isinstance(value, float):
        return not isfinite(value)
    holds_data = keyword in ("default", "examples", "enum") and isinstance(value, dict | list)
    parts = value.values() if isinstance(value, dict) else value
    return holds_data and any(_has_infinity(keyword, part) for part in parts)


def _is_secret(schema: Any) -> bool:
    """Whether a core schema is of a secret type. Only the functions that it calls say so."""
    kind = schema.get("type", "")
    if kind == "lax-or-strict":
        return _is_secret(schema["lax_schema"])
    if kind == "nullable" and "metadata" in schema:
        return _is_secret(schema["schema"])
    # A serializer of the caller's own would keep pydantic from looking inside these.
    if "serialization" in schema and "schema" in schema and kind != "model":
        return _is_secret(schema["schema"])
    if kind != "json-or-python":
        return False
    serializer = schema.get("serialization", {}).get("function")
    validator = schema["python_schema"].get("function", {}).get("function")
    return any(
        getattr(function, "__module__", "") == "pydantic.types" and "secret" in function.__name__
        for function in (serializer, validator)
    )


def _alias_paths(alias: Any) -> list[Any]:
    """A validation alias as a list of paths. pydantic gives a name, a path, or a list of paths."""
    if isinstance(alias, str):
        return [[alias]]
    return alias if isinstance(alias[0], list) else [alias]


def _with_inputs(schema: dict[str, Any], by_name: dict[str, Any]) -> dict[str, Any]:
    """Note where the model reads each field that it writes elsewhere, and which it never writes."""
    inputs, excluded, aliases = {}, {}, dict[str, str]()
    for name, field in by_name.items():
        written, read = field.get("serialization_alias", name), field.get("validation_alias", name)
        choices = _alias_paths(read)
        aliases |= {
            one[0]: written for one in [[name], *choices] if len(one) == 1 and one != [written]
        }
        read = min(choices, key=lambda choice: (choice != [written], len(choice)))  # Any will do.
        if read != [written]:
            inputs[written] = read
        if field.get("serialization_exclude"):
            excluded[written] = field["schema"]["type"] != "default"
    if aliases:
        schema = _noted(schema, aliases=aliases)
    return _noted(schema, inputs=inputs, excluded=excluded) if inputs or excluded else schema
