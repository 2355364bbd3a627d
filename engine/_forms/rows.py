"""What posted rows have to be told by: their keys as text, and whether anyone filled them in."""

import json
from collections.abc import Hashable, Sequence

from draftwork._forms.conversion import typed
from draftwork._matching.sameness import is_same
from draftwork._schema.rule import KeySpec
from draftwork._schema.shape import Shape
from draftwork._values.equality import equal
from draftwork._values.frozen import MISSING, Json, is_blank
from draftwork._values.places import value_at

_MAX_EXAMPLES = 50


def example_of(elements: Json) -> Json:
    """One element that has the members of several, to say what a new one is like."""
    listed = elements[:_MAX_EXAMPLES] if isinstance(elements, list) else []
    if not any(isinstance(element, dict) for element in listed):
        return next((element for element in listed if element is not None), MISSING)
    example: dict[str, Json] = {}
    for element in listed:
        if isinstance(element, dict):
            example |= {n: value for n, value in element.items() if example.get(n) in (None, [])}
    return example


class RowFinder:
    """Finds the rows of a keyed array by the text of their keys."""

    def __init__(self, rows: Sequence[Json], key: KeySpec, shape: Shape) -> None:
        self._key, self._example = key, example_of(rows)
        self._shapes = [shape.at(MISSING, (0, *part)) for part in key.parts]
        self._by_text: dict[Hashable, list[int]] = {}
        for index, row in enumerate(rows):
            if key.identity(row) is not MISSING:
                parts = [value_at(row, part) for part in key.parts]
                self._by_text.setdefault(self._spelling(parts), []).append(index)

    def take(self, posted: Sequence[Json]) -> int | None:
        """The index of the row with these parts of a key. A row is found only once."""
        converted = [
            typed(part, MISSING, value_at(self._example, place), shape)
            if isinstance(part, str)
            else part
            for part, place, shape in zip(posted, self._key.parts, self._shapes, strict=True)
        ]
        for parts in (posted, converted):
            if found := self._by_text.get(self._spelling(parts)):
                return found.pop(0)
        return None

    def _spelling(self, parts: Sequence[Json]) -> tuple[Hashable, ...]:
        texts: list[Hashable] = []
        for number, part in enumerate(parts):
            if is_blank(part) and self._key.defaults:
                part = self._key.defaults[number]
            if part is MISSING or part is None:
                part = ""
            text = part if isinstance(part, str) else json.dumps(part)
            texts.append(self._shapes[number].likeness.normal(text))
        return tuple(texts)


def is_unfilled(value: Json, shape: Shape) -> bool:
    """Whether a value has only what untouched fields give: blanks, defaults and first choices."""
    if isinstance(value, dict):
        shape = shape.narrow(value)
        return all(is_unfilled(member, shape.child(name)) for name, member in value.items())
    is_empty = value is False or value == [] or is_blank(value)
    is_first_choice = bool(shape.options) and equal(value, shape.options[0])
    return is_empty or is_first_choice or is_same(value, shape.default, shape)
