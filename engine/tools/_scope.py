"""The part of a document that a model may see, masked, and the paths that it names places by.

Every query runs on this copy, so no filter can probe a secret or look outside. A path that misses
is followed as far as it goes, so that the refusal can say what is there.
"""

import re
from collections.abc import Iterable

from draftwork._diff.address import Row, address_of, spelt_address
from draftwork._paths.path import parse_path
from draftwork._paths.plain import as_place, parse_pattern
from draftwork._paths.segments import Found, segments_of
from draftwork._schema.secrets import redact
from draftwork._schema.shape import Shape
from draftwork._values.errors import PathError, shorten
from draftwork._values.frozen import Json
from draftwork._values.places import Place, format_name, format_path, preview, value_at
from draftwork.tools._definitions import RefusalError, nearest

_MAX_LISTED = 12
_INDEXES = re.compile(r"(\.\.)?\[[-0-9, ]+\]")
_INDEXES_OR_SLICES = re.compile(r"(\.\.)?\[[-0-9,: ]+\]")
_HOW_TO_WRITE = "Write a path like $.title, $['odd name'] or $.lines[?@.id==7].qty"


def split(path: str) -> list[str]:
    """The segments of a model's path, which may lack its `$` and have `.odd-names`."""
    segments = segments_of(path.strip() or "$")
    if segments is None or path.startswith("/"):
        raise RefusalError(f"{preview(path)} is no path. {_HOW_TO_WRITE}")
    return [format_name(one[1:]) if re.fullmatch(r"\.[^.*\[]+", one) else one for one in segments]


def plain_segment(segment: str) -> str | int | None:
    """The name or the index that a segment is, if it is only that."""
    place = as_place(parse_pattern(f"${segment}"))
    return place[0] if place else None


class Scope:
    """Places are relative to the part. `unmasked` is only for what a model never gets to see."""

    def __init__(self, value: Json, shape: Shape) -> None:
        self.unmasked, self.shape = value, shape
        self.value = redact(value, shape, "hidden")

    def shape_at(self, place: Place) -> Shape:
        return self.shape.at(self.unmasked, place).narrow(value_at(self.unmasked, place))

    def address(self, place: Place) -> str:
        return spelt_address(place, self.value, self.shape)

    def listed(self, places: Iterable[Place]) -> str:
        return _first_few([self.address(place) for place in places])

    def search(self, segments: list[str], *, may_slice: bool = False) -> Found:
        """Each match once. Raises `RefusalError` if a row that has a key is named by index."""
        by_index = _INDEXES if may_slice else _INDEXES_OR_SLICES
        for length, segment in enumerate(segments, 1):
            if by_index.fullmatch(segment):
                self._refuse_index(segments[:length], "".join(segments[length:]))
        return self._run(segments)

    def require(self, segments: list[str], *, may_slice: bool = False) -> Found:
        """Like `search`, but no match is a refusal."""
        if found := self.search(segments, may_slice=may_slice):
            return found
        raise RefusalError(self.why_nothing(segments))

    def why_nothing(self, segments: list[str]) -> str:
        length = len(segments) - 1
        while not (found := self._run(segments[:length])):
            length -= 1
        place, value = found[0]
        missed, start = segments[length], f"${''.join(segments)} matches nothing"
        where = self.address(place)
        if missed.startswith(".."):
            return f"{start}, at any depth in {where}"
        if isinstance(value, list):
            return f"{start}: {where} is an array {self._elements(place, value, missed)}"
        if not isinstance(value, dict):
            return f"{start}: {where} is {preview(value)}, which has no parts"
        names = [*value, *self.shape_at(place).declared_names]
        if close := nearest(plain_segment(missed), names):
            return f"{start}: the nearest names in {where} are {_first_few(map(preview, close))}"
        return f"{start}: {where} has the members {_first_few(map(preview, value)) or '(none)'}"

    def _elements(self, place: Place, array: list[Json], missed: str) -> str:
        """Those elements that are most like the text of a filter, or else the first."""
        key = self.shape_at(place).row_key
        if key is None:
            return f"of {len(array)} elements, such as {preview(array)}"
        by_name = {str(key.identity(row)): index for index, row in enumerate(array)}
        wanted = missed.rpartition("=")[2].strip("'\")] ")
        indexes = [by_name[name] for name in nearest(wanted, by_name) or by_name]
        listed = self.listed((*place, index) for index in indexes[:_MAX_LISTED])
        return f"of {len(array)} rows, such as {listed}"

    def _run(self, segments: list[str]) -> Found:
        try:
            return list(dict(parse_path("$" + "".join(segments)).find(self.value)).items())
        except PathError as error:
            raise RefusalError(f"{error}. {_HOW_TO_WRITE}") from None

    def _refuse_index(self, segments: list[str], rest: str) -> None:
        for place, _ in self._run(segments):
            if isinstance(address_of(place, self.value, self.shape)[-1], Row):
                raise RefusalError(
                    f"{format_path(place)} names a row by its index, which may shift. The row "
                    f"that is there now has this address: {self.address(place)}{rest}"
                )


def _first_few(texts: Iterable[str]) -> str:
    listed = [shorten(text, 300) for text in texts]
    more = [f"and {len(listed) - _MAX_LISTED} more"] if len(listed) > _MAX_LISTED else []
    return ", ".join([*listed[:_MAX_LISTED], *more])
