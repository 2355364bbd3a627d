"""A place named by identity: an address, and the RFC 9535 query that spells it.

The path `$['rows'][1]['v']` names another row once the rows shift. The address
`$['rows'][?@['id']==2]['v']` goes on naming the same one.
"""

import json
import re
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

from draftwork._keyless.for_ops import Keyless
from draftwork._paths.plain import STRING, as_place, parse_pattern, unquote
from draftwork._schema.rule import KeySpec
from draftwork._schema.shape import Shape
from draftwork._values.equality import equal
from draftwork._values.errors import PathError, SchemaError, shorten
from draftwork._values.frozen import MISSING, Json
from draftwork._values.intake import freeze
from draftwork._values.places import Place, child_of, children_of, format_name, format_path, quote


class Row(NamedTuple):
    """The segment to the element that has an identity."""

    key: KeySpec
    identity: Json

    @property
    def values(self) -> list[Json]:
        """The value of each part of the key."""
        return list(self.identity) if self.key.composite else [self.identity]


AddressSegment: TypeAlias = str | int | Row | Keyless
Address: TypeAlias = tuple[AddressSegment, ...]

_INDEX = r"0|[1-9][0-9]{0,14}"
_PLACE = rf"@(?:\[(?:-?(?:{_INDEX})|{STRING})\])*+"
_LITERAL = rf"{STRING}|true|false|null|-?[0-9][0-9.eE+-]*+"
_CONDITION = rf"(\(!{_PLACE} \|\| )?({_PLACE})==({_LITERAL})\)?"
# Compiled on first use, by the cache of `re`.
_SEGMENT = rf"\[(?:({_INDEX})|({STRING})|\?((?:{_CONDITION}(?: && )?)++))\]"


def segment_to(element: Json, index: int, key: KeySpec | None) -> Row | int:
    """The segment to an element by its identity, if it has one."""
    if key is None:
        return index
    identity = key.identity(element)
    return index if identity is MISSING else Row(key, freeze(identity))


def address_of(place: Place, value: Json, shape: Shape, last: list[Json] | None = None) -> Address:
    """The address of a place. `last` holds the element at its end, if that is not there."""
    address: list[AddressSegment] = []
    for depth, segment in enumerate(place, 1):
        shape = shape.narrow(value)
        if "secret" in shape.marks:
            break
        value = last[0] if last and depth == len(place) else child_of(value, segment)
        address.append(_by_identity(segment, value, shape))
        shape = shape.child(segment)
    return tuple(address)


def spelt_address(place: Place, value: Json, shape: Shape) -> str:
    """The address of a place, as text. Within a secret, it goes on by index."""
    address = address_of(place, value, shape) if "keyed" in shape.marks_within else ()
    return format_address((*address, *place[len(address) :]))


def _by_identity(segment: str | int, child: Json, parent: Shape) -> AddressSegment:
    if isinstance(segment, str):
        return segment
    try:
        return segment_to(child, segment, parent.array_rule.key)
    except SchemaError:
        return segment


def format_address(address: Address) -> str:
    return "$" + "".join(map(_format_segment, address))


def parse_address(text: str) -> Address:
    """The address that `format_address` spelt."""
    segments: list[AddressSegment] = []
    position = 1
    syntax = re.compile(_SEGMENT)
    try:
        while text.startswith("$") and (found := syntax.match(text, position)):
            segments.append(_parse_segment(*found.group(1, 2, 3)))
            position = found.end()
    except ValueError:
        position = 0
    if position != len(text) or not text.startswith("$"):
        raise PathError(f"{shorten(text, 200)!r} is not an op's address; pass it back unchanged")
    return tuple(segments)


def _parse_segment(index: str | None, name: str | None, selector: str) -> AddressSegment:
    if index:
        return int(index)
    if name:
        return unquote(name)
    return _row(selector)


def _format_segment(segment: AddressSegment) -> str:
    if isinstance(segment, str):
        return format_name(segment)
    if not isinstance(segment, Row):
        return f"[{segment.position if isinstance(segment, Keyless) else segment}]"
    conditions: list[str] = []
    for number, (part, value) in enumerate(zip(segment.key.parts, segment.values, strict=True)):
        may_be_absent = bool(segment.key.defaults) and equal(segment.key.defaults[number], value)
        for place, leaf in _leaves(part, value):
            member = format_path(place, "@")
            test = f"{member}=={quote(leaf) if isinstance(leaf, str) else json.dumps(leaf)}"
            conditions.append(f"(!{member} || {test})" if may_be_absent else test)
    # A query has no way to spell an empty object or array.
    conditions = conditions or [f"length({format_path(segment.key.parts[0], '@')})==0"]
    return f"[?{' && '.join(conditions)}]"


def _leaves(place: Place, value: Json) -> Iterator[tuple[Place, Json]]:
    """A query compares only with scalars, so a structured identity is spelt leaf by leaf."""
    if isinstance(value, dict | list):
        for segment, child in children_of(value):
            yield from _leaves((*place, segment), child)
    else:
        yield place, value


def _row(selector: str) -> Row:
    parts, values, defaults = [], [], []
    for optional, place, literal in re.findall(_CONDITION, selector):
        parts.append(as_place(parse_pattern("$" + place[1:])) or ())
        values.append(unquote(literal) if literal[0] in "'\"" else freeze(json.loads(literal)))
        defaults.append(values[-1] if optional else None)
    written = tuple(map(format_path, parts))
    if len(parts) == 1 and defaults == [None]:
        return Row(KeySpec(written[0], tuple(parts)), values[0])
    return Row(KeySpec(written, tuple(parts), True, tuple(defaults)), values)


def home_of(place: Place, document: Json, shape: Shape) -> str:
    """A row's array, named from the nearest scoped row around it, wherever that may be."""
    address = address_of(place, document, shape)[:-1]
    scoped = [i for i, one in enumerate(address) if isinstance(one, Row) and one.key.scope]
    return format_address(address[scoped[-1] :] if scoped else address)
