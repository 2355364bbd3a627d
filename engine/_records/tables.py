"""The tree of tables that some `fields` name, and the JSON Schema of its documents."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

from draftwork._paths.plain import parse_pattern
from draftwork._records.orm import Column, Describer, OneToMany, to_json
from draftwork._values.errors import SchemaError, about
from draftwork._values.frozen import MISSING
from draftwork._values.places import preview


@dataclass(eq=False)
class Table:
    """One model at one place of the document. `path` is that of its rows, such as `lines[*].`"""

    model: type
    name: str
    path: str
    key_name: str
    key: Column
    relation: OneToMany | None = None  # How its parent holds it.
    position: Column | None = None
    members: "dict[str, Column | Table]" = field(default_factory=dict)

    @property
    def columns(self) -> dict[str, Column]:
        return {name: one for name, one in self.members.items() if isinstance(one, Column)}

    @property
    def children(self) -> "dict[str, Table]":
        return {name: one for name, one in self.members.items() if isinstance(one, Table)}

    @property
    def is_assigned(self) -> bool:
        return self.key.written_by == "server"

    def walk(self) -> "Iterator[Table]":
        yield self
        for child in self.children.values():
            yield from child.walk()


def tables_of(
    describer: Describer, model: type, fields: Iterable[str], order_by: Mapping[str, str]
) -> Table:
    """Raises `SchemaError` for a name that is unknown, or of a kind that is not supported."""
    root = Table(model, describer.table_name(model), "", *describer.key(model))
    for written in fields:
        with about(f"the field {preview(written)}"):
            _add_field(describer, root, _names_in(written))
    for written, name in order_by.items():
        with about(f"order_by[{preview(written)}]"):
            _add_order(describer, root, _names_in(written), name)
    for table in root.walk():
        if table.relation and table.relation.numbering and table.position is None:
            with about(f"the field {preview(table.path[:-4])}"):
                _add_order(describer, table, [], table.relation.numbering[0])
    return root


def plain_path(written: str) -> str:
    """A field's name as `Table.path` spells it."""
    return "[*].".join(_names_in(written))


def _names_in(written: str) -> list[str]:
    pattern = parse_pattern(written) if isinstance(written, str) else None
    if not pattern or any(isinstance(segment, int) for segment in pattern):
        raise SchemaError("name it like 'customer' or 'lines[*].qty'")
    return [segment for segment in pattern if isinstance(segment, str)]


def _described(describer: Describer, model: type, name: str) -> Column | OneToMany:
    known = list(describer.names(model))
    if name not in known:
        nearest = get_close_matches(str(name), known, 3, 0.4) or known
        raise SchemaError(f"{model.__name__} has no {name!r}; it has {', '.join(nearest)}")
    return describer.member(model, name)


def _add_field(describer: Describer, table: Table, names: list[str]) -> None:
    name, *below = names
    if name == table.key_name and not below:
        if table.relation is None:  # A row has its key anyway.
            table.members[name] = Column(
                table.key.attribute, table.key.python_type, written_by="nobody"
            )
        return
    member = table.members.get(name) or _described(describer, table.model, name)
    if isinstance(member, Column):
        if below:
            raise SchemaError(f"{name!r} is no one-to-many relation, so nothing lies below it")
        if table.relation and member.attribute == table.relation.parent_attribute:
            raise SchemaError("it holds the parent's key, which a row's place in the document says")
        table.members[name] = member
        return
    if not below:
        raise SchemaError(f"name the columns of its rows too, as in '{table.path}{name}[*].name'")
    if isinstance(member, OneToMany):
        model, path = member.model, f"{table.path}{name}[*]."
        member = Table(model, describer.table_name(model), path, *describer.key(model), member)
        table.members[name] = member
    _add_field(describer, member, below)


def _add_order(describer: Describer, table: Table, names: list[str], column: str) -> None:
    for name in names:
        if name not in table.children:
            raise SchemaError(f"fields names no one-to-many relation {name!r}")
        table = table.children[name]
    position = _described(describer, table.model, column)
    if not isinstance(position, Column) or position.python_type is not int or position.target:
        raise SchemaError(f"{column!r} must be an integer column")
    if column in table.members:
        raise SchemaError(f"{column!r} is the order of the rows, so take it out of fields")
    table.position = position


def schema_of(root: Table) -> dict[str, Any]:
    uses = Counter(table.name for table in root.walk() if table is not root)

    def of_row(table: Table) -> dict[str, Any]:
        columns = table.columns
        if table is not root:
            columns = {table.key_name: table.key, **columns}
        properties = {name: _of_column(column) for name, column in columns.items()}
        if table is not root:  # It is assigned, which is not the same as managed.
            properties[table.key_name].pop("x-managed", None)
        properties |= {name: of_rows(child, table) for name, child in table.children.items()}
        in_order = {
            name: properties[name] for name in (*columns.keys() - table.members, *table.members)
        }
        required = [name for name, column in columns.items() if column.is_required]
        return {"type": "object", "properties": in_order, "required": required}

    def of_rows(table: Table, parent: Table) -> dict[str, Any]:
        rules = {"x-key": table.key_name, "x-key-assigned": table.is_assigned}
        if parent is not root or uses[table.name] > 1:
            rules["x-key-scope"] = table.name
        if table.relation and table.relation.title:
            rules["title"] = table.relation.title
        if label := _label_of(table):
            rules["x-label"] = label
        is_ordered = table.position is not None
        return {"type": "array", "items": of_row(table), "x-ordered": is_ordered, **rules}

    return of_row(root)


def _label_of(table: Table) -> str | None:
    """The first field that could name a row: a text, or an object that it refers to."""
    columns = (item for item in table.columns.items() if not item[1].is_many)
    return next((name for name, one in columns if one.python_type is str or one.target), None)


def _of_column(column: Column) -> dict[str, Any]:
    schema = _of_type(column)
    if column.is_many:
        schema = {"type": "array", "x-key": "$self", "items": schema}
    elif column.is_nullable and "type" in schema:
        schema["type"] = [*schema["type"], "null"]
        if "enum" in schema:
            schema["enum"] = [None, *schema["enum"]]
    if column.default is not MISSING:
        schema["default"] = to_json(column.default)
    marks = {"server": {"x-managed": True}, "nobody": {"readOnly": True}, "user": {}}
    return {**schema, **column.keywords, **marks[column.written_by]}


def _of_type(column: Column) -> dict[str, Any]:
    if column.adapter.core_schema["type"] == "decimal":
        return {"type": ["string", "number"], "format": "decimal"}
    if column.python_type is Any:
        return {"format": "json"}
    written = column.adapter.json_schema(mode="serialization")
    schema: dict[str, Any] = {name: written[name] for name in ("format", "enum") if name in written}
    return {"type": [written["type"]], **schema} if "type" in written else schema
