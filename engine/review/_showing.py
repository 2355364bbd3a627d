"""Values as people read them, in the form that `Review.to_dict` hands out.

A shown value is `{"text": ...}`, or `{"fields": [...]}` with a `label` on each shown value in it.
"""

from typing import Any, TypeAlias

from draftwork._diff.address import Row, segment_to
from draftwork._schema.provisional import is_made_here
from draftwork._schema.secrets import MASK
from draftwork._values.frozen import MISSING, Json
from draftwork._values.printable import printable
from draftwork.review._passages import is_long, is_rewritten, passage
from draftwork.review._provisional import is_new_row
from draftwork.review._scalars import exactly, is_empty, look_of, plainly, readable
from draftwork.review._site import Site, is_opaque

Shown: TypeAlias = dict[str, Any]

_MAX_JOINED = 30


def show_value(value: Json, site: Site) -> Shown:
    if value is MISSING:
        return {"text": site.words("absent"), "isBlank": True}
    if is_empty(value):
        return {"text": plainly(value, site.stated, site.words), "isBlank": True}
    if not isinstance(value, dict | list):
        return {"text": plainly(value, site.stated, site.words)}
    site = site.holding(value)
    fields = _members(value, site) if isinstance(value, dict) else _elements(value, site)
    if not fields:
        return show_value({}, site)
    if isinstance(value, list) and all(map(_is_a_word, fields)):
        return {"text": ", ".join(field["text"] for field in fields)}
    return {"fields": fields}


def show_edit(old: Json, new: Json, site: Site) -> Shown:
    """A `passage` with the words that changed, or else the `old` and the `new` value."""
    if isinstance(old, str) and isinstance(new, str) and (site.stated.text or is_long(old, new)):
        stretches = passage(old, new)
        if not is_rewritten(stretches):
            return {"passage": [_stretch(state, text) for state, text in stretches]}
    if old == new == MASK:
        return {"new": show_value(new, site)}
    shown = dict(zip(("old", "new"), show_apart([old, new], site), strict=True))
    return {} if old is MISSING else shown


def show_apart(values: list[Json], site: Site) -> list[Shown]:
    """Several versions of a value, in such a way that those which differ do not read alike."""
    shown = [show_value(value, site) for value in values]
    looks = [look_of(one["text"]) if "text" in one else None for one in shown]
    for number, (value, look) in enumerate(zip(values, looks, strict=True)):
        if look is not None and looks.count(look) > 1 and value is not MISSING and value != MASK:
            if isinstance(value, list) and value:
                shown[number] = {"fields": _elements(value, site.holding(value))}
            else:
                shown[number]["text"] = exactly(value, site.words)
    return shown


def count_values(shown: Shown) -> int:
    return sum(map(count_values, shown["fields"])) if "fields" in shown else 1


def _stretch(state: str, text: str) -> dict[str, str]:
    if state == "skipped":
        return {"state": state, "text": " … " if "\n" not in text else "…\n"}
    if state != "kept" and text.isspace():  # Else a change of only these could not be seen.
        return {"state": state, "text": printable(text.replace("\n", "↵\n"), keep="\n\t")}
    return {"state": state, "text": readable(text)}


def _members(value: dict[str, Json], site: Site) -> list[Shown]:
    row = site.segment
    unshown = row.key.member if isinstance(row, Row) and is_opaque(row.identity) else None
    fields = []
    for name, member in value.items():
        if is_made_here(member) or (
            isinstance(row, Row) and is_new_row(row) and name == row.key.member
        ):
            continue
        if name != unshown or len(value) == 1:
            below = site.down(name)
            fields.append({"label": below.name.label, **show_value(member, below)})
    return fields


def _elements(value: list[Json], site: Site) -> list[Shown]:
    fields, key = [], site.key
    for index, element in enumerate(value):
        segment = segment_to(element, index, key) if isinstance(element, dict) else index
        below = site.down(segment, (element,), index)
        fields.append({"label": below.name.label, **show_value(element, below)})
    return fields


def _is_a_word(field: Shown) -> bool:
    text = field.get("text", ",")
    return len(text) <= _MAX_JOINED and "," not in text and not field.get("isBlank")
