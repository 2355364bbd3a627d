"""What the page calls each field and row.

A reader knows `steps[1].unit_price` as "Steps › Bake › Unit price". Those names come from the
schema's titles and from the rows' own values, so a `NamedPlace` carries both down an address.
"""

import json
import re
from collections import Counter
from collections.abc import Hashable, Iterable
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

from draftwork._diff.address import Address, AddressSegment, Row
from draftwork._keyless.for_ops import Keyless
from draftwork._paths.plain import as_place, parse_pattern
from draftwork._schema.rule import KeySpec
from draftwork._schema.secrets import MASK
from draftwork._schema.shape import BY_POSITION, Shape
from draftwork._values.errors import SchemaError, shorten
from draftwork._values.frozen import MISSING, SCALAR_TYPES, Json
from draftwork._values.places import Place, child_of, value_at, values_at
from draftwork._values.printable import printable
from draftwork.review._page_formats import Formats
from draftwork.review._page_phrases import Words
from draftwork.review._page_scalars import is_empty, plainly
from draftwork.review._page_titles import element_title, field_title, in_words
from draftwork.review._provisional import is_new_row

_NAME_LIKE = (
    *("name", "title", "label", "display name", "full name", "heading", "headline", "caption"),
    *("subject", "summary", "question", "text", "description", "email"),
)
_NAME_ENDINGS = (" name", " title", " label")
# UUIDs, hashes and random tokens, which nobody knows a row by.
_OPAQUE = re.compile(r"[0-9a-f-]{12,}|(?=.*\d.*\d)(?=.*[a-z]\d+[a-z])[\w-]{16,}", re.IGNORECASE)
_MAX_LABEL = 80
_KEY_DIGITS = 6


class Name(NamedTuple):
    """What a place is called. `key` tells it from a namesake, and may be worth showing always."""

    label: str
    key: str = ""
    shows_key: bool = False


class NamedPlace:
    """A place, with its `name` on the page and its value in each version where that is known.

    An index refers to the first version. No version may hold what a review hides.
    `declared_shape` leaves the unions here open, and in `shape` the value has picked a branch.
    """

    def __init__(
        self, words: Words, declared_shape: Shape, versions: tuple[Json, ...], formats: Formats
    ) -> None:
        self.formats = formats
        self.words, self.declared_shape, self.versions = words, declared_shape, versions
        self.parent: NamedPlace | None = None
        self.segment: AddressSegment = ""
        self.index: int | None = None
        self._members: dict[str, NamedPlace] = {}
        self._rows: dict[KeySpec, list[dict[Hashable, int]]] = {}

    @cached_property
    def shape(self) -> Shape:
        return self.declared_shape.narrow(
            next((v for v in self.versions if v is not MISSING), MISSING)
        )

    @property
    def is_element(self) -> bool:
        return not isinstance(self.segment, str)

    def down(
        self, segment: AddressSegment, known: tuple[Json, ...] = (), index: int | None = None
    ) -> "NamedPlace":
        """The place one segment down. `known` are its versions, if the caller has them."""
        if isinstance(segment, str) and not known:
            # It is kept, since an array works out where its rows are only once.
            if segment not in self._members:
                self._members[segment] = self.down(
                    segment, self._versions_at(segment) or (MISSING,)
                )
            return self._members[segment]
        if isinstance(segment, Keyless):
            index = segment.position
        elif isinstance(segment, int):
            index = segment
        elif isinstance(segment, Row) and index is None:
            index = next((i for i in self._indexes_of(segment) if i is not None), None)
        shape = self.shape.child(segment if isinstance(segment, str) else index or 0)
        formats = self.formats.below(segment if isinstance(segment, str) else index)
        place = NamedPlace(self.words, shape, known or self._versions_at(segment), formats)
        place.parent, place.segment, place.index = self, segment, index
        return place

    def at(self, address: Address, known: tuple[Json, ...] = ()) -> "NamedPlace":
        place = self
        for depth, segment in enumerate(address, 1):
            place = place.down(segment, known if depth == len(address) else ())
        return place

    def lineage(self) -> list["NamedPlace"]:
        """The places from below the root down to this one."""
        places, place = [], self
        while place.parent is not None:
            places.append(place)
            place = place.parent
        return places[::-1]

    def holding(self, value: Json) -> "NamedPlace":
        """The same place, in just one version."""
        place = NamedPlace(self.words, self.declared_shape, (value,), self.formats)
        place.parent, place.segment, place.index = self.parent, self.segment, self.index
        return place

    def with_identity(self, identity: Json, sibling: AddressSegment | None = None) -> Row:
        """The segment to a row of the array here, of which only the identity is known."""
        key = sibling.key if isinstance(sibling, Row) else self.key
        if key is None or (key.composite and not _fits(identity, key)):
            key = KeySpec("", (("",),))
        return Row(key, identity)

    @property
    def key(self) -> KeySpec | None:
        """The key of the array here."""
        try:
            return self.shape.array_rule.key
        except SchemaError:  # Only a value could pick the branch, and none is known.
            return None

    def _versions_at(self, segment: AddressSegment) -> tuple[Json, ...]:
        if isinstance(segment, str):
            return tuple(child_of(version, segment) for version in self.versions)
        if isinstance(segment, Row):
            found = zip(self.versions, self._indexes_of(segment), strict=True)
            return tuple(MISSING if index is None else array[index] for array, index in found)
        if isinstance(segment, int):
            return tuple(child_of(version, segment) for version in self.versions[:1])
        return segment.versions()

    def _indexes_of(self, row: Row) -> list[int | None]:
        if row.key not in self._rows:
            arrays = (version if isinstance(version, list) else [] for version in self.versions)
            self._rows[row.key] = [
                {row.key.token(element): index for index, element in enumerate(array)}
                for array in arrays
            ]
        return [indexes.get(row.key.token_of(row.identity)) for indexes in self._rows[row.key]]

    @cached_property
    def name(self) -> Name:
        if self.parent is None:
            return Name(self.words("document"))
        if isinstance(self.segment, str):
            title = field_title(self.parent.shape, self.segment)
            return Name(_as_label(title) or self.words("empty"), _as_label(self.segment))
        position = "" if self.index is None else self.index + 1
        numbered = self.words("item", position=position).strip()
        if isinstance(self.segment, Row):
            return self._row_name(self.segment, numbered)
        title_of_place = element_title(self.parent.shape, self.index or 0)
        label = "" if self.parent.has_shifted_elements else self._own_label()
        return Name(_as_label(title_of_place or label or numbered), numbered)

    @cached_property
    def has_shifted_elements(self) -> bool:
        """Whether an array here goes by position, and has a name at two positions.

        A place is then not about any one row, and to call it by one would blame the wrong row.
        """
        with suppress(SchemaError):
            if self.shape.array_rule != BY_POSITION:
                return False
        arrays = [self.holding(version) for version in self.versions if isinstance(version, list)]
        places = [
            {array.down(index)._own_label(): index for index in range(len(array.versions[0]))}
            for array in arrays
        ]
        return any(
            label and other.get(label, index) != index
            for other in places[1:]
            for label, index in places[0].items()
        )

    def _row_name(self, row: Row, numbered: str) -> Name:
        label = _as_label(self._own_label())
        if is_new_row(row):
            return Name(label or numbered, numbered if label else "")
        parts = list(zip(row.key.parts, row.values, strict=True))
        key = _as_label(" · ".join(self._part(*part) for part in parts if part[1] is not None))
        if row.key.is_set:
            return Name(label or key or self.words("empty"))
        if is_opaque(row.identity):
            is_nameless = not label and self.index is None
            return Name(label or numbered, f"…{key[-_KEY_DIGITS:]}", shows_key=is_nameless)
        if not label:
            return Name(key or numbered)
        return Name(label, key, shows_key=key != label and not row.key.assigned)

    def _part(self, place: Place, value: Json) -> str:
        """One part of an identity. A bare number could be taken for a position."""
        if formatted := self._formatted(place, value):
            return formatted
        if isinstance(value, dict | list) and value:
            return " ".join(map(str, _leaves(value)))
        shown = plainly(value, self.shape.at(MISSING, place), self.words)
        if isinstance(value, str) or not place or not isinstance(place[-1], str):
            return shown
        return f"{field_title(self.shape.at(MISSING, place[:-1]), place[-1])} {shown}".strip()

    def _own_label(self) -> str:
        """What an element calls itself."""
        if self._labelling is None:
            return ""
        place, value, shape = self._labelling
        return self._formatted(place, value) or plainly(value, shape, self.words)

    def with_namesakes(self, rows: Iterable["NamedPlace"]) -> set["NamedPlace"]:
        """Those of some rows of this array whose label another row has too."""
        labels = {row: row._labelling for row in rows if isinstance(row.segment, Row)}
        wanted: dict[Place, set[Json]] = {}
        for place, value, _ in filter(None, labels.values()):
            wanted.setdefault(place, set()).add(value)
        array = next((one for one in self.versions[:1] if isinstance(one, list)), [])
        counts = {place: _count_at(place, values, array) for place, values in wanted.items()}
        return {
            row
            for row, label in labels.items()
            if label and counts[label[0]][label[1]] > row._is_among(array, *label[:2])
        }

    def _is_among(self, array: list[Json], place: Place, label: Json) -> bool:
        """Whether an array has this row with this label. A removed row is not in the draft's."""
        assert isinstance(self.segment, Row)
        (key, identity), found = self.segment, child_of(array, self.index or 0)
        return key.token(found) == key.token_of(identity) and value_at(found, place) == label

    @cached_property
    def _labelling(self) -> tuple[Place, Json, Shape] | None:
        """Where an element has its label, in the first version that says, and what is there."""
        assert self.parent is not None
        nodes = (*self.parent.shape.all_nodes, *self.shape.all_nodes)
        stated = [_label_place(node.label) for node in nodes if node.label]
        rows = [version for version in self.versions if isinstance(version, dict)]
        candidates = [(row, place) for row in rows for place in stated]
        candidates += [(row, (name,)) for row in rows for name in _name_like(row)]
        for row, place in candidates:
            value, shape = value_at(row, place), self.shape.at(row, place)
            is_scalar = isinstance(value, str | int | float) and not is_empty(value)
            if is_scalar and value != MASK and "hidden" not in shape.marks and str(value).strip():
                return place, value, shape
        return None

    def _formatted(self, place: Place, value: Json) -> str:
        """What the caller's function calls a value at a place within this one, if it has one."""
        shown = self.formats.below(*place).show(value, self.words)
        return shown["text"] if shown else ""


def is_opaque(identity: Json) -> bool:
    if not isinstance(identity, str) or identity.replace("-", "").isdigit():
        return False
    return bool(_OPAQUE.fullmatch(identity))


def _count_at(place: Place, wanted: set[Json], rows: list[Json]) -> Counter[Json]:
    """How many rows have each wanted scalar at a place."""
    values = values_at(rows, place)
    try:
        return Counter(filter(wanted.__contains__, values))
    except TypeError:  # Some row has a container there.
        return Counter(value for value in values if type(value) in SCALAR_TYPES)


def _fits(identity: Json, key: KeySpec) -> bool:
    return isinstance(identity, list) and len(identity) == len(key.parts)


def _as_label(text: str) -> str:
    return printable(shorten(" ".join(text.split()), _MAX_LABEL))


def _label_place(written: str) -> Place:
    is_path = written.startswith(("$.", "$["))
    return (as_place(parse_pattern(written)) if is_path else None) or (written,)


def _name_like(row: dict[str, Json]) -> list[str]:
    """The members that may name a row, the likeliest first."""
    texts = {in_words(name).lower(): name for name, value in row.items() if isinstance(value, str)}
    likely = [texts[words] for words in _NAME_LIKE if words in texts]
    return likely + [name for words, name in texts.items() if words.endswith(_NAME_ENDINGS)]


def _leaves(value: Json) -> list[str]:
    if isinstance(value, dict | list):
        children = value.values() if isinstance(value, dict) else value
        return [leaf for child in children for leaf in _leaves(child)]
    return [value if isinstance(value, str) else json.dumps(value)]
