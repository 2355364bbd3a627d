"""The `values` of a review: the caller's functions that show the values at some paths."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Self, TypeAlias

from draftwork._paths.plain import Pattern, parse_pattern
from draftwork._schema.secrets import MASK, places_of
from draftwork._values.errors import InvalidValueError, PathError
from draftwork._values.frozen import Json
from draftwork._values.places import Segment, preview
from draftwork.review._page_phrases import Words
from draftwork.review._page_rich_text import read_html
from draftwork.review._page_scalars import readable

Formatter: TypeAlias = Callable[[Any], object]


class Formats(NamedTuple):
    """What is left of each path at one place, with its function."""

    rules: tuple[tuple[Pattern, Formatter], ...] = ()
    keeps_markup: bool = False

    @classmethod
    def parse(cls, values: Mapping[str, Formatter] | None) -> Self:
        if not isinstance(values, Mapping | None):
            raise InvalidValueError(f"values maps paths to functions, not {preview(values)}")
        rules = []
        for path, function in (values or {}).items():
            pattern = parse_pattern(path) if isinstance(path, str) else None
            if pattern is None or any(isinstance(one, int) and one < 0 for one in pattern):
                raise PathError(f"a path of values is like 'lines[*].price', not {preview(path)}")
            if not callable(function):
                raise InvalidValueError(
                    f"values[{path!r}] must be a function, not {preview(function)}"
                )
            rules.append((pattern, function))
        return cls(tuple(rules))

    def starting_at(self, depth: int) -> Self:
        """For a lens, whose paths start that many segments below the root."""
        way_down: Pattern = (...,) * depth
        return self._replace(rules=tuple((way_down + path, show) for path, show in self.rules))

    def below(self, *segments: Segment | None) -> Self:
        """None stands for a row whose index is not known."""
        rules = self.rules
        if not rules:
            return self
        for segment in segments:
            rules = tuple((p[1:], show) for p, show in rules if p and p[0] in (segment, ...))
        return self._replace(rules=rules)

    @property
    def applies(self) -> bool:
        """Whether there is a function for this very place."""
        return any(not path for path, _ in self.rules)

    def show(self, value: Json, words: Words) -> dict[str, Any] | None:
        """What the first function for this place makes of a value whose secrets are masked."""
        function = next((function for path, function in self.rules if not path), None)
        if function is None or value is None or list(places_of({MASK}, value)):
            return None
        result = function(value)
        if result is None:
            return None
        from markupsafe import Markup

        if not isinstance(result, Markup):
            return {"text": readable(str(result))}
        shown = {"text": readable(read_html(str(result), words, with_targets=False).text)}
        return shown | {"markup": result} if self.keeps_markup else shown
