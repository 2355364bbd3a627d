"""Teach pydantic to read and write an op as its `to_dict()`, so that ops can be response models."""

from collections.abc import Callable
from typing import Any

from pydantic_core import core_schema

from draftwork._diff.reading import is_brief, required_members
from draftwork._values.errors import DraftworkError

_TEXT, _ANY, _NUMBER = core_schema.str_schema(), core_schema.any_schema(), core_schema.int_schema()
_CHANGES = core_schema.list_schema(core_schema.dict_schema(_TEXT, _ANY))
_TYPES = {"path": _TEXT, "from": _TEXT, "to": _TEXT, "value": _ANY, "oldValue": _ANY}
_OPTIONAL: dict[str, dict[str, Any]] = {
    "move": {"value": _ANY, "changedParent": core_schema.bool_schema()},
    "replace": {
        "displacement": _NUMBER,
        "moved": core_schema.bool_schema(),
        "from": _TEXT,
        "changes": _CHANGES,
        "text": _TEXT,
    },
    "unchanged": {"displacement": _NUMBER},
}


def core_schema_for(kind: Any, parse_op: Callable[[Any], Any]) -> Any:
    required = {
        "op": core_schema.literal_schema([kind.op]),
        **{name: _TYPES[name] for name in required_members(kind.op)},
    }
    optional = {"identity": _ANY, "absolutePath": _TEXT, "address": _TEXT}
    optional |= {"seen": core_schema.dict_schema(_TEXT, _ANY), "passes": core_schema.bool_schema()}
    optional |= {"pin": core_schema.dict_schema(_TEXT, _ANY), "objects": core_schema.list_schema()}
    members = core_schema.typed_dict_schema(
        {
            name: core_schema.typed_dict_field(schema, required=name in required)
            for name, schema in (required | optional | _OPTIONAL.get(kind.op, {})).items()
        }
    )

    def read(data: Any, check_members: Any) -> Any:
        try:
            if isinstance(data, dict) and data.get("op") == kind.op and is_brief(data):
                return parse_op(data)
            return data if isinstance(data, kind) else parse_op(check_members(data))
        except DraftworkError as error:
            raise ValueError(str(error)) from None

    def write(op: Any) -> Any:
        return op.to_dict(address=op._locator.address is not None)

    return core_schema.no_info_wrap_validator_function(
        read,
        members,
        serialization=core_schema.plain_serializer_function_ser_schema(write),
        ref=f"draftwork.{kind.__name__}",
    )
