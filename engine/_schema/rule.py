"""What a schema says about one place, and how an `x-key` reads an element's identity."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property

from draftwork._paths.plain import as_place, parse_pattern
from draftwork._schema.likeness import Likeness
from draftwork._values.equality import token
from draftwork._values.errors import SchemaError
from draftwork._values.frozen import MISSING, Json
from draftwork._values.places import Place, preview, value_at

SELF = "$self"
# The members that name a row where no schema says which does.
NAMING_MEMBERS = ("id", "uuid", "key", "slug", "name")


@dataclass(frozen=True)
class Rule:
    """What a schema says about one place, as `Schema.rule_at` reports it.

    An array with neither `key` nor `sequence` is matched by position.

    Attributes:
        key: The `x-key` as written, with a composite one as a tuple, or None.
        ordered: Whether the order of the keyed rows matters (`x-ordered`).
        sequence: Whether the elements are matched by content (`x-sequence`).
        text: Whether the string is prose (`x-text`).
        read_only: Whether the value is `readOnly`.
        scope: The name under which arrays share their identities (`x-key-scope`), or None.
        assigned: Whether the database gives each row its key (`x-key-assigned`).
        alike: The words of the `x-alike` that holds here, which may be that of a place above.
        tolerance: Likewise the `x-tolerance`, or 0.
        managed: Whether the application writes the value (`x-managed`).
    """

    key: str | tuple[str, ...] | None = None
    ordered: bool = False
    sequence: bool = False
    text: bool = False
    read_only: bool = False
    scope: str | None = None
    assigned: bool = False
    alike: frozenset[str] = frozenset()
    tolerance: float = 0
    managed: bool = False


@dataclass(frozen=True)
class KeySpec:
    """An `x-key`, ready to read identities. A set (`$self`) has one part: the empty path."""

    written: str | tuple[str, ...] = field(compare=False)
    parts: tuple[Place, ...]
    composite: bool = False
    defaults: tuple[Json, ...] = ()
    scope: str | None = None  # The arrays that share one space of identities have one.
    assigned: bool = False  # Whether a row gets its key when it is stored.
    # In Kubernetes, a set may hold objects, and a lone key may be left to its default.
    takes_containers: bool = field(default=False, compare=False)
    takes_default: bool = field(default=False, compare=False)
    # For each part, which spellings are one identity. Empty if only equal ones are.
    likenesses: tuple[Likeness, ...] = field(default=(), compare=False)

    @classmethod
    def parse(cls, written: object, where: str = "key") -> "KeySpec":
        if isinstance(written, str):
            return cls(written, (() if written == SELF else _parse_part(written, where),))
        names = written if isinstance(written, list | tuple) else ()
        if not names or not all(isinstance(name, str) and name != SELF for name in names):
            raise SchemaError(
                f"{where} must be a member name, a path, '$self', or a list of names and paths, "
                f"not {preview(written)}"
            )
        parts = tuple(_parse_part(name, where) for name in names)
        if len(set(parts)) < len(parts):
            raise SchemaError(f"{where} names one part twice: {preview(written)}")
        return cls(tuple(names), parts, True, (None,) * len(parts))

    def with_defaults(self, defaults: tuple[Json, ...]) -> "KeySpec":
        return replace(self, defaults=defaults)

    @cached_property
    def is_set(self) -> bool:
        return self.parts == ((),)

    @cached_property
    def member(self) -> str | None:
        """The member's name, if the key is just that."""
        (first, *_), single = self.parts, not self.composite
        return first[0] if single and len(first) == 1 and isinstance(first[0], str) else None

    def identity(self, element: Json) -> Json:
        """An element's identity, or MISSING if its key is null or absent."""
        if self.member is not None and isinstance(element, dict):
            found = element.get(self.member)
            if found is not None:
                return found
        if self.is_set:
            return element
        if not self.composite:
            found = value_at(element, self.parts[0])
            if found is MISSING and self.defaults and isinstance(element, dict):
                found = self.defaults[0]
            return MISSING if found is None else found
        values = [value_at(element, part) for part in self.parts]
        if all(value is None or value is MISSING for value in values):
            return MISSING
        return [d if v is MISSING else v for v, d in zip(values, self.defaults, strict=True)]

    def token(self, element: Json) -> Hashable:
        """The identity in hashable form, or MISSING."""
        identity = self.identity(element)
        return self.token_of(identity) if self.likenesses else token(identity)

    def token_of(self, identity: Json) -> Hashable:
        """A token that all the spellings of an identity share."""
        if not self.likenesses or identity is MISSING:
            return token(identity)
        if not self.composite:
            return token(self.likenesses[0].normal(identity))
        if not isinstance(identity, list) or len(identity) != len(self.parts):
            return token(identity)
        return token(list(map(Likeness.normal, self.likenesses, identity)))

    def appears_in(self, elements: list[Json]) -> bool:
        """Whether any element has the key at all, even as null."""
        if not self.composite and self.defaults:
            return True
        return any(value_at(e, part) is not MISSING for e in elements for part in self.parts)


def _parse_part(written: str, where: str) -> Place:
    if not written:
        raise SchemaError(f"{where} is empty; name the member that identifies an element")
    if not written.startswith(("$.", "$[")):
        return (written,)
    segments = as_place(parse_pattern(written))
    if segments is None:
        raise SchemaError(f"{where} {preview(written)} must be a path of names and indexes only")
    return segments
