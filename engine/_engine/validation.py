"""What is wrong with a document: by its schema, its identities, and its `readOnly` values."""

import dataclasses
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from draftwork._diff.address import address_of, format_address
from draftwork._engine.last_post import LastPost
from draftwork._forms.coercion import with_typed_keys
from draftwork._forms.conversion import is_typed_as_json
from draftwork._forms.entries import field_name
from draftwork._forms.split_dates import holds_a_time
from draftwork._matching.by_key import duplicates, has_distinct_identities, identity_tokens
from draftwork._matching.matcher import match_anyhow
from draftwork._matching.sameness import is_another, is_derived, is_same
from draftwork._new_rows.validating import violations_but_for_unwritten
from draftwork._paths.plain import as_place, parse_pattern
from draftwork._reparenting.scopes import Located, ScopedId, index_of, rows_within
from draftwork._schema.schema import Schema, model_of, shape_of
from draftwork._schema.secrets import describe, places_of
from draftwork._schema.shape import Shape
from draftwork._values.collector import CollectorPaused
from draftwork._values.errors import DraftworkError, IdentityError, first_few
from draftwork._values.frozen import MISSING, SCALAR_TYPES, Json, both
from draftwork._values.places import Place, children_of, format_path, preview

Finding = tuple[Place, str]
FurtherChecks = Callable[[Json, Json], list[Finding]]  # It takes the base and the document.


@dataclasses.dataclass(frozen=True, slots=True)
class Violation:
    """One problem that `Engine.validate` found.

    Attributes:
        path: The normalized path of the field that a form would show it beside.
        message: What is wrong there.
        field: The same place as a form names it, such as `lines[0].qty`. Empty for the whole form.
        address: The place with its rows named by identity, as in an op's `address`.
        posted_as: The name under which the engine's last form post had that field, whatever
            its index was there. None if the post did not have it.

    Example:
        >>> from draftwork import Violation
        >>> Violation("$['lines'][0]['qty']", "must be 1 or more").field
        'lines[0].qty'
    """

    path: str
    message: str
    field: str = dataclasses.field(default="", compare=False, repr=False)
    address: str = dataclasses.field(default="", compare=False, repr=False)
    posted_as: str | None = dataclasses.field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "field", field_name(as_place(parse_pattern(self.path)) or ()))
        object.__setattr__(self, "address", self.address or self.path)

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON with all five attributes, under the same names."""
        return dataclasses.asdict(self)

    def __str__(self) -> str:
        return f"{self.path}: {self.message}"


class InvalidDraftError(DraftworkError):
    """The draft is invalid: from `to_model`, or with `validate=True` from `accept` or `save`.

    Attributes:
        violations: Each `Violation` that stands in the way.
    """

    def __init__(self, message: str, *, violations: Sequence[Violation] = ()) -> None:
        super().__init__(message)
        self.violations = list(violations)


class Checker(NamedTuple):
    """What an engine validates by. `skipped_times` has texts that name no moment in their zone."""

    schema: Schema | None
    skipped_times: Collection[str] = ()
    last_post: LastPost | None = None
    further: FurtherChecks | None = None

    def violations(self, base: Json, document: Json) -> list[Violation]:
        if self.schema is None:
            return []
        with CollectorPaused():
            found = [*self.skipped(document), *_findings(base, document, self.schema)]
            if self.further:  # Its words are the application's own, so they win.
                own = self.further(base, document)
                places = {place for place, _ in own}
                found = [*(one for one in found if one[0] not in places), *own]
            return self.placed(found, document)

    def require_valid(self, base: Json, document: Json) -> None:
        if found := self.violations(base, document):
            raise InvalidDraftError(f"mend these first:{first_few(found)}", violations=found)

    def skipped(self, document: Json) -> list[Finding]:
        """Posted text that is no time or no JSON, though its schema would not object to it."""
        places = places_of(self.skipped_times, document) if self.skipped_times else ()
        found = []
        for place in places:
            shape = shape_of(self.schema).at(document, place)
            if holds_a_time(shape):
                found.append((place, "this is no time, or one that the clocks skip"))
            elif is_typed_as_json(shape):
                found.append((place, "this is no valid JSON"))
        return found

    def placed(self, found: Iterable[Finding], document: Json) -> list[Violation]:
        shape, post = shape_of(self.schema), self.last_post
        return [
            Violation(
                format_path(place),
                message,
                address=format_address(address_of(place, document, shape)),
                posted_as=post.name_of(place, document, shape) if post else None,
            )
            for place, message in dict.fromkeys(found)
        ]


def _findings(base: Json, document: Json, schema: Schema) -> list[Finding]:
    shape = shape_of(schema)
    # A model reads "1" as 1, so two such keys would be one.
    as_read = with_typed_keys(document, shape) if model_of(schema) else document
    found = [
        *violations_but_for_unwritten(schema, document),
        *repeated_identities(as_read, shape, ()),
        *_read_only_edits(base, document, shape, ()),
    ]
    first: dict[ScopedId, Located] = {}
    for row in rows_within(document, shape):
        other, old = first.setdefault(row.id, row), index_of(base, shape).get(row.id)
        if other.place[:-1] != row.place[:-1]:
            field = () if row.key.composite else row.key.parts[0]
            identity = preview(row.key.identity(row.value))
            found.append(
                (
                    (*row.place, *field),
                    f"duplicate identity {identity}: {format_path(other.place)} has it too",
                )
            )
        elif old and other is row and old.place != row.place:  # It may have changed parent.
            found += _read_only_edits(old.value, row.value, row.shape, row.place)
    return found


def repeated_identities(value: Json, shape: Shape, at: Place) -> Iterator[Finding]:
    if "keyed" not in shape.marks_within or type(value) in SCALAR_TYPES:
        return
    shape = shape.narrow(value)
    key = shape.array_rule.key if isinstance(value, list) else None
    try:
        is_checked = key is None or has_distinct_identities(value, key)
        pairs = duplicates(identity_tokens(value, key, at)) if key and not is_checked else []
    except IdentityError as error:
        pairs = []
        yield (*at, *error.indexes), "a set holds only strings, numbers, booleans and null"
    for first, later in pairs:
        if key and not key.is_set:
            field = () if key.composite else key.parts[0]
            identity = preview(key.identity(value[later]))
            yield (*at, later, *field), f"duplicate identity {identity}: element {first} has it too"
    if (
        isinstance(value, list)
        and not shape.is_tuple
        and "keyed" not in shape.child(0).marks_within
    ):
        return
    for segment, child in children_of(value):
        if type(child) not in SCALAR_TYPES:
            yield from repeated_identities(child, shape.child(segment), (*at, segment))


def _read_only_edits(old: Json, new: Json, shape: Shape, at: Place) -> Iterator[Finding]:
    """To add or remove an element, or swap a keyed object, is no edit of the values in it."""
    if old is new or "read-only" not in shape.marks_within:
        return
    shape = shape.narrow(old, new)
    if is_derived(shape) or (is_another(old, new, shape) and not shape.read_only):
        return
    if shape.read_only:
        if not is_same(old, new, shape):
            yield at, f"this is read-only, and was {describe(old, shape)}"
    elif both(dict, old, new):
        for name in old | new:
            pair = old.get(name, MISSING), new.get(name, MISSING)
            yield from _read_only_edits(*pair, shape.child(name), (*at, name))
    elif both(list, old, new):
        alignment = match_anyhow(old, new, shape, at)
        for target in alignment.edited:
            pair = old[alignment.origins[target]], new[target]
            yield from _read_only_edits(*pair, shape.child(target), (*at, target))
