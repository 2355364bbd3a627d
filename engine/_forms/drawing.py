"""`to_form`: the names and texts that a browser would post for a form that nobody touched.

It is the mirror image of `field` and `arrays`, and posting its result makes no edit. What no input
could carry back, such as an object where the schema wants a number, is left out.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, NamedTuple, TypeAlias

from draftwork._forms.conversion import is_typed_as_json, shown
from draftwork._forms.field import Field
from draftwork._forms.rows import example_of
from draftwork._forms.shown import DESTROY
from draftwork._schema.shape import Shape
from draftwork._values.frozen import MISSING, Json

Style: TypeAlias = Literal["dots", "brackets", "dashes"]
_Pairs: TypeAlias = Iterator[tuple[str, str]]
_NEEDS_QUOTES = re.compile(r"""[\[\]'"\r\n]|__prefix__|__name__|^$""")


class Drawing(NamedTuple):
    style: Style

    def pairs(self, field: Field, name: str = "", unmade: tuple[Shape, ...] = ()) -> _Pairs:
        """`unmade` has the shapes of the objects around it that are null or absent."""
        if not field.shown.is_writable and not field.key:
            return
        value = field.shape.default if field.current is MISSING else field.current
        if isinstance(value, dict | list) and "hidden" in field.shape.marks:
            return
        if is_typed_as_json(field.shape) and "hidden" not in field.shape.marks_within:
            is_absent = field.current is MISSING
            yield name, "" if is_absent else json.dumps(value, ensure_ascii=False)
        elif isinstance(value, list):
            yield from self._elements(replace(field, current=value), name)
        elif isinstance(field.current, dict):
            yield from self._members(field, name, ())
        elif field.types - {"null"} == {"object"} and value in (None, MISSING):
            if field.shape not in unmade:  # A recursive model has no end of blank fields.
                yield from self._members(replace(field, current={}), name, (*unmade, field.shape))
        elif not isinstance(value, dict):
            yield from self._scalar(field, name, value)

    def _scalar(self, field: Field, name: str, value: Json) -> _Pairs:
        is_checkbox = (
            field.types == {"boolean"} and not field.key and "hidden" not in field.shape.marks
        )
        if is_checkbox and (isinstance(value, bool) or value is MISSING):
            if value:
                yield name, "on"
        elif not field.types - {"null"} <= {"array"} or not field.types - {"null"}:
            yield name, shown(value, field.shape, field.conventions)

    def _members(self, field: Field, name: str, unmade: tuple[Shape, ...]) -> _Pairs:
        field = field.with_own_key(field.shape.narrow(field.current or MISSING))
        members = dict.fromkeys([*field.current, *field.shape.declared_names])
        # In `a.b`, a member of that whole name would win over `a`.
        shadowed = {one[: found.start()] for one in members for found in re.finditer("[.-]", one)}
        for member in filter(field.declares, members):
            below = self._member_name(name, member, is_shadowed=member in shadowed)
            yield from self.pairs(field.below(member, []), below, unmade)

    def _elements(self, field: Field, name: str) -> _Pairs:
        if "array" not in field.types:
            return
        field = replace(field, shape=field.shape.narrow(field.current))
        has_parts = any(isinstance(element, dict | list) for element in field.current)
        is_plain = field.types <= {"array", "null"} and not field.shown.picks_elements
        is_member = bool(name) and isinstance(field.at[-1], str)
        repeats_its_name = is_plain and is_member and not has_parts and not field.shape.is_tuple
        example = example_of(field.current)
        for index, value in enumerate(field.current):
            element, own = field.element(index, [], value, example), self._index_name(name, index)
            if not element.shown.is_writable:
                continue
            if not isinstance(value, dict | list):
                repeated = f"{name}[]" if self.style == "brackets" else name
                text = shown(value, element.shape, element.conventions)
                yield repeated if repeats_its_name else own, text
            elif pairs := list(self.pairs(element, own)):
                yield from pairs
            else:  # A row that posts nothing would count as deleted.
                yield self._member_name(own, DESTROY), "0"

    def _index_name(self, name: str, index: int) -> str:
        return f"{name}-{index}" if self.style == "dashes" and name else f"{name}[{index}]"

    def _member_name(self, name: str, member: str, *, is_shadowed: bool = False) -> str:
        if _NEEDS_QUOTES.search(member):
            return f"{name}[{json.dumps(member)}]"
        if is_shadowed or (name and self.style == "brackets"):
            return f"{name}[{member}]"
        return f"{name}{'-' if self.style == 'dashes' else '.'}{member}" if name else member
