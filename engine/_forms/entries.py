"""The entries of a posted form, and how their names spell places.

A name is read from the left, a segment at a time, since only the schema can say whether
`unit-price` is one member or two.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from itertools import islice
from typing import Any, Final, NamedTuple, TypeAlias

from draftwork._values.errors import InvalidValueError, LimitError
from draftwork._values.intake import is_listing
from draftwork._values.places import Place, preview

MAX_FIELDS: Final = 100_000
MAX_NAME_LENGTH: Final = 1_000

_BRACKETED = re.compile(r"""\[(['"]?)([^\]]*)\1\]""")
_INDEX = re.compile(r"(?:\[([0-9]+)\]|[.-]([0-9]+))(?=$|[.\[-])")
# A name, or none, where a row's number belongs, and then a member of that row.
_UNNUMBERED = re.compile(r"(?:\[[^\]]*\]|[.-][^.\[-]+)[.\[-]")
_BOUNDARY = re.compile(r"[.\[-]|\Z")


class PostedValue(NamedTuple):
    """A posted value, and what is left of its name: empty, or starting with a separator."""

    rest: str
    value: Any


Entries: TypeAlias = list[PostedValue]


def read_entries(data: Any) -> Entries:
    """The entries of a framework's form object, a mapping or some pairs, repeats included."""
    entries = []
    for pair in islice(_pairs(data), MAX_FIELDS + 1):
        if not isinstance(pair, list | tuple) or len(pair) != 2 or not isinstance(pair[0], str):
            raise InvalidValueError("a form is a mapping, or pairs of a name and a value")
        name, value = pair
        if len(name) > MAX_NAME_LENGTH:
            raise LimitError(
                f"a field's name may have {MAX_NAME_LENGTH:,} characters: {preview(name)}"
            )
        entries.append(PostedValue(name if name.startswith("[") else f".{name}", value))
    if len(entries) > MAX_FIELDS:
        raise LimitError(f"a form may have {MAX_FIELDS:,} fields")
    return entries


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


def by_index(entries: Entries) -> dict[int, Entries]:
    """The entries of each element, in the order of their indexes."""
    elements: dict[int, Entries] = {}
    for rest, value in entries:
        if found := _INDEX.match(rest):
            index = int(found[1] or found[2])
            elements.setdefault(index, []).append(PostedValue(rest[found.end() :], value))
    return dict(sorted(elements.items()))


def has_unnumbered_rows(entries: Entries) -> bool:
    """Whether some row of an array cannot be read. A formset's empty template is no row."""
    names = (rest for rest, _ in entries if "__prefix__" not in rest)
    return any(_UNNUMBERED.match(rest) and not _INDEX.match(rest) for rest in names)


def by_member(
    entries: Entries, is_known: Callable[[str], bool], holds_more: Callable[[str], bool]
) -> dict[str, Entries]:
    """The entries of each member. A known name may have separators in it, and the longest wins."""
    members: dict[str, Entries] = {}
    for rest, value in entries:
        if found := _BRACKETED.match(rest):
            name, end = found[2], found.end()
        elif rest[:1] in (".", "-"):
            ends = [boundary.start() for boundary in _BOUNDARY.finditer(rest, 1)]
            known = (end for end in reversed(ends) if is_known(rest[1:end]))
            first = (e for e in ends if e == len(rest) or rest[e] == "[" or holds_more(rest[1:e]))
            end = next(known, None) or next(first)
            name = rest[1:end]
        else:
            continue
        members.setdefault(name, []).append(PostedValue(rest[end:], value))
    return members


def field_name(place: Place) -> str:
    """A place as a form names it, such as `lines[0].qty`."""
    parts = (f"[{s}]" if isinstance(s, int) or re.search(r"[.\[]", s) else f".{s}" for s in place)
    return "".join(parts).removeprefix(".")
