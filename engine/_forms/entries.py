"""The entries of a posted form, and how their names spell places.

A name is read from the left, a segment at a time, since only the schema can say whether
`unit-price` is one member or two.
"""

import json
import re
from collections.abc import Callable, Iterable, Mapping
from itertools import count
from typing import Any, Final, NamedTuple, TypeAlias

from draftwork._values.errors import InvalidValueError, LimitError
from draftwork._values.frozen import MAX_DEPTH
from draftwork._values.intake import is_listing
from draftwork._values.places import Place, format_path, preview

MAX_FIELDS: Final = 100_000
MAX_NAME_LENGTH: Final = 1_000

_BRACKETED = re.compile(r"""\[(?:("(?:[^"\\]|\\.)*")|(['"]?)([^\]]*)\2)\]""")
_INDEX = re.compile(r"(?:\[([0-9]+)\]|[.-]([0-9]+))(?=$|[.\[-])")
# A word, or nothing, where a row's number belongs, and then a member of that row.
_WORD = re.compile(r"(?:\[([^\]]*)\]|[.-]([^.\[-]+))(?=[.\[-])")
_BOUNDARY = re.compile(r"[.\[-]|\Z")
_LEVEL = re.compile(r'\["(?:[^"\\]|\\.)*"\]|[.\[]|-[0-9]+-')


class PostedValue(NamedTuple):
    """A posted value, and what is left of its `name`: empty, or starting with a separator."""

    rest: str
    value: Any
    name: str

    @property
    def name_so_far(self) -> str:
        return self.name.removesuffix(self.rest) if self.rest != "[]" else self.name


Entries: TypeAlias = list[PostedValue]


def read_entries(data: Any) -> Entries:
    """The entries of a framework's form object, a mapping or some pairs, repeats included."""
    entries = []
    for number, pair in enumerate(_pairs(data)):
        if number == MAX_FIELDS:
            raise LimitError(f"a form may have {MAX_FIELDS:,} fields")
        if not isinstance(pair, list | tuple) or len(pair) != 2 or not isinstance(pair[0], str):
            raise InvalidValueError("a form is a mapping, or pairs of a name and a value")
        name, value = pair
        if len(name) > MAX_NAME_LENGTH:
            raise LimitError(
                f"a field's name may have {MAX_NAME_LENGTH:,} characters: {preview(name)}"
            )
        if len(name) > MAX_DEPTH and len(_LEVEL.findall(name)) > MAX_DEPTH:
            raise LimitError(f"a field may lie {MAX_DEPTH} levels deep: {preview(name)}")
        if not _is_empty_upload(value):
            rest = name if name.startswith("[") or not name else f".{name}"
            entries.append(PostedValue(rest, value, name))
    return entries


def is_upload(value: Any) -> bool:
    """Whether a value is what some framework makes of a file input."""
    return isinstance(value, bytes | bytearray) or hasattr(value, "read") or hasattr(value, "file")


def _is_empty_upload(value: Any) -> bool:
    if type(value) is str or not is_upload(value):
        return False
    if isinstance(value, bytes | bytearray):
        return not value
    return not getattr(value, "filename", getattr(value, "name", True))


def is_template(name: str) -> bool:
    """Whether a name is of the blank row that Django or Symfony draws for a script to copy."""
    return "__prefix__" in name or "__name__" in name


def _pairs(data: Any) -> Iterable[Any]:
    if hasattr(data, "multi_items"):  # Starlette
        return list(data.multi_items())
    if hasattr(data, "lists"):  # Django and Werkzeug
        return ((name, value) for name, values in data.lists() for value in values)
    if isinstance(data, Mapping):
        listed = ((n, v if isinstance(v, list | tuple) else [v]) for n, v in data.items())
        # An empty list is posted as browsers do it: by one blank value.
        return ((name, value) for name, values in listed for value in values or [""])
    if not is_listing(data) or isinstance(data, bytes):
        raise InvalidValueError(f"pass the parsed form, not a {type(data).__name__}")
    return data


def own_values(entries: Entries) -> list[Any]:
    """The values that are posted for a place itself, and not for one below it."""
    return [entry.value for entry in entries if entry.rest in ("", "[]")]


def has_index(entries: Entries) -> bool:
    return any(_INDEX.match(entry.rest) for entry in entries)


def by_index(entries: Entries) -> dict[int, Entries]:
    """The entries of each element, in the order of their indexes."""
    elements: dict[int, Entries] = {}
    for rest, value, name in entries:
        if found := _INDEX.match(rest):
            index = int(found[1] or found[2])
            elements.setdefault(index, []).append(PostedValue(rest[found.end() :], value, name))
    return dict(sorted(elements.items()))


def by_row(entries: Entries, at: Place) -> dict[int, Entries]:
    """Like `by_index`, for a known array, where a script may have given a new row a word.

    Such a row gets an index that no other has, and stands behind the one posted before it.
    """
    numbered = by_index(entries)
    if sum(map(len, numbered.values())) == len(entries):
        return numbered
    named: dict[str, Entries] = {}
    followers: dict[int | None, list[str]] = {}
    previous = None
    for rest, value, name in entries:
        if found := _INDEX.match(rest):
            previous = int(found[1] or found[2])
        elif (found := _WORD.match(rest)) and not is_template(found[0]):
            if not (word := found[1] or found[2]):
                raise InvalidValueError(
                    f"{preview(name)} needs a number or a word for its row, as in lines[0].qty",
                    path=format_path(at),
                )
            if word not in named:
                followers.setdefault(previous, []).append(word)
            named.setdefault(word, []).append(PostedValue(rest[found.end() :], value, name))
    rows, fresh = {}, count(max(numbered, default=-1) + 1)
    for index in (None, *numbered):
        if index is not None:
            rows[index] = numbered[index]
        rows.update((next(fresh), named[word]) for word in followers.get(index, ()))
    return rows


def by_member(
    entries: Entries, is_known: Callable[[str], bool], holds_more: Callable[[str], bool]
) -> dict[str, Entries]:
    """The entries of each member. A known name may have separators in it, and the longest wins."""
    members: dict[str, Entries] = {}
    for rest, value, whole_name in entries:
        if rest[:1] == "." and is_known(rest[1:]):
            name, end = rest[1:], len(rest)
        elif found := _BRACKETED.match(rest):
            name, end = _unquoted(found[1]) if found[1] else found[3], found.end()
        elif rest[:1] in (".", "-"):
            end = _end_of_name(rest, is_known, holds_more)
            name = rest[1:end]
        else:
            continue
        members.setdefault(name, []).append(PostedValue(rest[end:], value, whole_name))
    return members


def _end_of_name(
    rest: str, is_known: Callable[[str], bool], holds_more: Callable[[str], bool]
) -> int:
    ends = [boundary.start() for boundary in _BOUNDARY.finditer(rest, 1)]
    for end in reversed(ends):
        if is_known(rest[1:end]):
            return end
    return next(e for e in ends if e == len(rest) or rest[e] == "[" or holds_more(rest[1:e]))


def _unquoted(quoted: str) -> str:
    try:
        return str(json.loads(quoted))
    except ValueError:
        return quoted[1:-1]


def field_name(place: Place) -> str:
    """A place as a form names it, such as `lines[0].qty`."""
    parts = (f"[{s}]" if isinstance(s, int) or re.search(r"[.\[]", s) else f".{s}" for s in place)
    return "".join(parts).removeprefix(".")
