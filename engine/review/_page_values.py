"""Values as the page shows them, in the form that `Review.to_dict` hands out.

A shown value is `{"text": ...}`, or `{"fields": [...]}` with a `label` on each shown value in it.
On its way to a template, a text may come with the `markup` that the caller's function gave.
"""

from typing import Any, TypeAlias

from draftwork._diff.address import Row, segment_to
from draftwork._schema.provisional import is_made_here
from draftwork._schema.secrets import MASK
from draftwork._values.errors import shorten
from draftwork._values.frozen import MISSING, Json, both
from draftwork._values.printable import printable
from draftwork.review._page_formats import Formats
from draftwork.review._page_places import NamedPlace, is_opaque
from draftwork.review._page_rich_text import formatting_note, read_html
from draftwork.review._page_scalars import exactly, is_empty, look_of, plainly, readable
from draftwork.review._passages import is_long, is_rewritten, passage
from draftwork.review._provisional import provisional_key_member

Shown: TypeAlias = dict[str, Any]

_MAX_JOINED = 30
_MAX_UNCHANGED = 120


def show_value(value: Json, place: NamedPlace) -> Shown:
    if value is MISSING:
        return {"text": place.words("absent"), "isBlank": True}
    if formatted := place.formats.show(value, place.words):
        return formatted
    if is_empty(value):
        return {"text": plainly(value, place.declared_shape, place.words), "isBlank": True}
    if not isinstance(value, dict | list):
        return {"text": plainly(value, place.declared_shape, place.words)}
    place = place.holding(value)
    fields = _members(value, place) if isinstance(value, dict) else _elements(value, place)
    if not fields:
        return show_value({}, place)
    if isinstance(value, list) and all(map(_is_a_word, fields)):
        return {"text": ", ".join(field["text"] for field in fields)}
    return {"fields": fields}


def show_edit(old: Json, new: Json, place: NamedPlace) -> Shown:
    """A `passage` with the words that changed, or else the `old` and the `new` value."""
    if both(str, old, new) and not place.formats.applies and MASK not in (old, new):
        if place.declared_shape.is_html:
            return _html_edit(old, new, place)
        if place.declared_shape.text or is_long(old, new):
            stretches = passage(old, new)
            if not is_rewritten(stretches):
                return {"passage": [_stretch(state, text) for state, text in stretches]}
    if old == new == MASK:
        return {"new": show_value(new, place)}
    shown = dict(zip(("old", "new"), show_apart([old, new], place), strict=True))
    return {} if old is MISSING else shown


def show_apart(values: list[Json], place: NamedPlace) -> list[Shown]:
    """Several versions of a value, in such a way that those which differ do not read alike."""
    shown = [show_value(value, place) for value in values]
    looks = [look_of(one.get("markup") or one["text"]) if "text" in one else None for one in shown]
    for number, (value, look) in enumerate(zip(values, looks, strict=True)):
        if look is not None and looks.count(look) > 1 and value is not MISSING and value != MASK:
            shown[number] = _spelt_out(value, shown[number], place)
    return shown


def _spelt_out(value: Json, shown: Shown, place: NamedPlace) -> Shown:
    """A value that reads like another, in a way that does not."""
    if isinstance(value, str) and value and place.declared_shape.is_html:
        return shown
    if isinstance(value, dict | list) and value:
        bare = place.holding(value)
        bare.formats = Formats()
        fields = _members(value, bare) if isinstance(value, dict) else _elements(value, bare)
        return {"fields": fields} if fields else shown
    exact = exactly(value, place.words)
    if place.formats.applies and value is not None:
        return {"text": f"{shown['text']} ({exact})"}
    return shown | {"text": exact}


def _html_edit(old: str, new: str, place: NamedPlace) -> Shown:
    before, after = read_html(old, place.words), read_html(new, place.words)
    if before.text == after.text:
        stretches = [_stretch("kept", shorten(after.text, _MAX_UNCHANGED))]
    else:
        stretches = [_stretch(state, text) for state, text in passage(before.text, after.text)]
    note = formatting_note(before, after, place.words) if old != new else ""
    return {"passage": stretches} | ({"note": note} if note else {})


def count_values(shown: Shown) -> int:
    return sum(map(count_values, shown["fields"])) if "fields" in shown else 1


def _stretch(state: str, text: str) -> dict[str, str]:
    if state == "skipped":
        return {"state": state, "text": " … " if "\n" not in text else "…\n"}
    if state != "kept" and text.isspace():  # Else a change of only these could not be seen.
        return {"state": state, "text": printable(text.replace("\n", "↵\n"), keep="\n\t")}
    return {"state": state, "text": readable(text)}


def _members(value: dict[str, Json], place: NamedPlace) -> list[Shown]:
    row = place.segment
    unshown = row.key.member if isinstance(row, Row) and is_opaque(row.identity) else None
    provisional = provisional_key_member(row)
    fields = []
    for name, member in value.items():
        if is_made_here(member) or name == provisional:
            continue
        if name != unshown or len(value) == 1:
            below = place.down(name)
            fields.append({"label": below.name.label, **show_value(member, below)})
    return fields


def _elements(value: list[Json], place: NamedPlace) -> list[Shown]:
    fields, key = [], place.key
    for index, element in enumerate(value):
        segment = segment_to(element, index, key) if isinstance(element, dict) else index
        below = place.down(segment, (element,), index)
        fields.append({"label": below.name.label, **show_value(element, below)})
    return fields


def _is_a_word(field: Shown) -> bool:
    if "markup" in field:
        return False
    text = field.get("text", ",")
    return len(text) <= _MAX_JOINED and "," not in text and not field.get("isBlank")
