"""A path as callers give it: parsed once, whatever its dialect, and resolved on any snapshot."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any, Protocol, TypeAlias

from draftwork._paths.plain import as_place, find_pattern, parse_pattern
from draftwork._paths.segments import address_finder
from draftwork._values.errors import LimitError, PathError, shorten
from draftwork._values.frozen import Json
from draftwork._values.places import Place, preview

MAX_PATH_LENGTH = 10_000
_APPEND = "[-]"

Finder: TypeAlias = Callable[[Json], list[tuple[Place, Json]]]


class CompiledPath(Protocol):
    """An expression compiled by jsonpath-ng."""

    def find(self, data: Any, /) -> list[Any]: ...


PathLike: TypeAlias = str | CompiledPath


@dataclass(frozen=True, slots=True)
class Match:
    """A value that a path found, and where.

    Attributes:
        path: The normalized path of that one place, such as `$['rows'][0]`.
        value: The value there, which is read-only.
        address: The same place with its rows named by identity, as in an op's `address`. It goes
            on naming that place when rows shift.
    """

    path: str
    value: Json
    address: str = field(default="", compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class ParsedPath:
    """A parsed path. `segments` is set if it is plain, that is, only names and indexes.

    If it ends in `[-]`, `appends` is set and the rest describes the array.
    """

    text: str
    finder: Finder
    segments: Place | None = None
    appends: bool = False

    def __str__(self) -> str:
        return repr(shorten(self.text, 200))

    def find(self, document: Json) -> list[tuple[Place, Json]]:
        """Every match with its value, repeats included. The place after the end has none."""
        return [] if self.appends else self.finder(document)

    def places(self, document: Json) -> list[Place]:
        """Every place that matches, once."""
        return list(dict.fromkeys(place for place, _ in self.find(document)))

    def only_place(self, document: Json, purpose: str) -> Place:
        """The one place that matches, else a `PathError`."""
        places = self.places(document)
        if len(places) != 1:
            raise self.not_one(len(places), purpose)
        return places[0]

    def not_one(self, count: int, purpose: str) -> PathError:
        found = f"{count} places" if count else "nothing"
        return PathError(f"{self} names {found}, and {purpose} needs exactly one place")


def parse_path(path: PathLike, *, any_length: bool = False) -> ParsedPath:
    """Parse a path. `any_length` lifts the length limit for plain paths that we wrote."""
    if isinstance(path, str):
        if len(path) <= MAX_PATH_LENGTH:
            return _parse_cached(path)
        if any_length and as_place(parse_pattern(path)) is not None:
            return _parse(path)
        raise LimitError(f"a path may have {MAX_PATH_LENGTH:,} characters, not {len(path):,}")
    from draftwork._paths import form_dialect

    if not form_dialect.is_compiled(path):
        raise PathError(f"a path is a string or a jsonpath-ng expression, not {preview(path)}")
    return ParsedPath(str(path), form_dialect.finder_for(path))


def _parse(text: str) -> ParsedPath:
    appends = text.endswith(_APPEND)
    body = (text.removesuffix(_APPEND) or "$") if appends else text
    pattern = parse_pattern(body)
    if pattern is not None:
        return ParsedPath(text, partial(find_pattern, pattern), as_place(pattern), appends)
    if body.startswith("$") and (finder := address_finder(body)):
        return ParsedPath(text, finder, None, appends)
    if body.lstrip().startswith("$"):
        from draftwork._paths.rfc_dialect import compile_query
    else:
        from draftwork._paths.form_dialect import compile_query
    return ParsedPath(text, compile_query(body), None, appends)


_parse_cached = lru_cache(maxsize=2048)(_parse)
