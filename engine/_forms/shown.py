"""The `fields` of `update_form` and `update`: which places a form shows."""

from collections.abc import Iterable
from typing import NamedTuple

from draftwork._paths.plain import Pattern, parse_pattern
from draftwork._schema.shape import Shape
from draftwork._values.errors import PathError
from draftwork._values.places import Segment, preview

# What a Django formset adds to each row, and what Rails does.
DELETE, ORDER, DESTROY = "DELETE", "ORDER", "_destroy"
ROW_CONTROLS = (DELETE, ORDER, DESTROY)


class Shown(NamedTuple):
    """What is left of each pattern at one place. None if the caller listed no fields."""

    patterns: tuple[Pattern, ...] | None

    @classmethod
    def parse(cls, fields: Iterable[str] | None) -> "Shown":
        if fields is None:
            return cls(None)
        patterns = []
        for field in [fields] if isinstance(fields, str) else fields:
            pattern = parse_pattern(field) if isinstance(field, str) else None
            if pattern is None:
                raise PathError(f"a field is named like 'lines[*].qty', not {preview(field)}")
            patterns.append(pattern)
        return cls(tuple(patterns))

    def checked(self, shape: Shape) -> "Shown":
        """These fields under the names that the document has. An undeclared one is refused."""
        return Shown(self.patterns and tuple(_checked(one, shape) for one in self.patterns))

    @property
    def picks_elements(self) -> bool:
        """Whether the form shows only certain elements of an array here."""
        return self.is_listed and all(p and isinstance(p[0], int) for p in self.patterns or ())

    @property
    def is_listed(self) -> bool:
        """Whether this place, or one below it, is among the fields."""
        return bool(self.patterns)

    @property
    def is_whole(self) -> bool:
        """Whether all of this place is among the fields."""
        return () in (self.patterns or ())

    @property
    def is_writable(self) -> bool:
        return self.patterns is None or self.is_listed

    def names(self) -> list[str]:
        """The members that the patterns name next."""
        return [p[0] for p in self.patterns or () if p and isinstance(p[0], str)]

    def below(self, segment: Segment) -> "Shown":
        """A pattern that has run out shows all that lies below."""
        if self.patterns is None:
            return self
        return Shown(tuple(p[1:] for p in self.patterns if not p or p[0] in (segment, ...)))


def _checked(pattern: Pattern, shape: Shape) -> Pattern:
    segments, of_rows = [], set(ROW_CONTROLS)
    for segment in pattern:
        if isinstance(segment, str):
            segment = shape.aliases.get(segment, segment)
            if shape.declared_names and shape.child(segment).is_empty and segment not in of_rows:
                raise PathError(
                    f"fields names {preview(segment)}, which the schema does not declare"
                )
        segments.append(segment)
        keys = (node.key or node.kubernetes_key for node in shape.all_nodes)
        of_rows |= {str(name) for key in keys if key for part in key.parts for name in part}
        shape = shape.child(0 if segment is ... else segment)
    return tuple(segments)
