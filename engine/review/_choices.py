"""Arrange conflicts as choices between two versions, under the names that people know."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any, get_args

from draftwork._diff.address import Row, parse_address
from draftwork._diff.ops import for_review
from draftwork._diff.report import Options, report
from draftwork._history.steps import Credit
from draftwork._merging.conflicts import Conflict, Kind, setting_of
from draftwork._schema.secrets import redact
from draftwork._schema.shape import NO_SHAPE, Shape
from draftwork._values.errors import (
    IdentityError,
    InvalidValueError,
    SchemaError,
    require_choice,
)
from draftwork._values.frozen import MISSING, Json, are_one_kind, both, is_index
from draftwork._values.intake import freeze
from draftwork._values.places import preview
from draftwork._values.printable import printable
from draftwork.review._entries import EntryWriter, entries_of, name_parents
from draftwork.review._masking import shape_at
from draftwork.review._showing import Shown, show_apart, show_edit
from draftwork.review._site import Site
from draftwork.review._words import Words

_VERSIONS = ("base", "ours", "theirs")


def as_conflict(data: object) -> Conflict:
    if isinstance(data, Conflict):
        return data
    if not isinstance(data, Mapping) or not isinstance(data.get("path"), str):
        raise InvalidValueError(f"a conflict is a Conflict or its to_dict(), not {preview(data)}")
    require_choice("a conflict's 'kind'", data.get("kind"), *get_args(Kind))
    base, ours, theirs = (freeze(data[name]) if name in data else MISSING for name in _VERSIONS)
    return Conflict(data["path"], base, ours, theirs, data["kind"])


class Chooser:
    """Describes conflicts. A `shape` that is given names things in place of the merge's own."""

    def __init__(self, words: Words, shape: Shape | None) -> None:
        self._words, self._shape = words, shape
        self._roots: dict[tuple[int, ...], Site] = {}

    def choices(self, conflicts: Iterable[Conflict]) -> list[dict[str, Any]]:
        """One choice for each path, since that is what `on_conflict` goes by."""
        by_path: dict[str, dict[str, Any]] = {}
        for conflict in conflicts:
            root, site, three = self._locate(conflict)
            *trail, label = [_crumb(one) for one in site.lineage() or [site]]
            choice = {"path": printable(conflict.path), "trail": trail, "label": label}
            if conflict.kind == "move":
                shown = self._places(three, site, root)
            else:
                shown = _versions(three, site)
            issue = {"kind": conflict.kind, "note": self._words(f"conflict_{conflict.kind}")}
            issues = by_path.setdefault(conflict.path, choice | {"issues": []})["issues"]
            issues.append(issue | dict(zip(_VERSIONS, shown, strict=True)))
        return list(by_path.values())

    def hiding(self, conflict: Conflict) -> Conflict:
        """A conflict without what a review hides."""
        base, ours, theirs = self._locate(conflict)[2]
        return Conflict(conflict.path, base, ours, theirs, conflict.kind)

    def _locate(self, conflict: Conflict) -> tuple[Site, Site, list[Json]]:
        """The root, the conflict's site, and its three values without what a review hides."""
        setting = setting_of(conflict)
        address, documents, own = setting or (parse_address(conflict.path), (), NO_SHAPE)
        shape, versions = self._shape or own, tuple(map(id, documents))
        if versions not in self._roots:
            masked = tuple(redact(document, own, "hidden") for document in documents)
            self._roots[versions] = Site(self._words, shape, masked)
        root, three = self._roots[versions], [conflict.base, conflict.ours, conflict.theirs]
        if conflict.kind == "move":
            return root, root.at(address), three
        for marked in (own, shape):
            three = [redact(value, shape_at(marked, address), "hidden") for value in three]
        return root, root.at(address, tuple(three)), three

    def _places(self, places: list[Json], site: Site, root: Site) -> list[Shown]:
        if not all(isinstance(place, dict) and is_index(place.get("index")) for place in places):
            raise InvalidValueError(f"a move conflict has three places, not {preview(places)}")
        if not all(isinstance(place.get("parent"), str) for place in places):
            return [{"text": self._position(place, site.parent or site, site)} for place in places]
        arrays = [root.at(parse_address(place["parent"])) for place in places]
        listed = zip(places, arrays, name_parents(*arrays), strict=True)
        return [
            {"text": self._words("place_in", parent=name, place=self._position(place, array, site))}
            for place, array, name in listed
        ]

    def _position(self, place: dict[str, Json], array: Site, row: Site) -> str:
        position, after = place["index"] + 1, place.get("after")
        if position == 1:
            return self._words("place_first")
        if after is None:
            return self._words("position", position=position)
        before = array.down(array.with_identity(after, row.segment), index=place["index"] - 1)
        return self._words("place_after", position=position, row=before.name.label)


def _crumb(site: Site) -> str:
    """A key that is worth showing tells a row from its namesakes, which are not in view here."""
    label, key, shows_key = site.name
    return f"{label} ({key})" if shows_key and isinstance(site.segment, Row) else label


def _versions(three: list[Json], site: Site) -> list[Shown]:
    """The base, and what each side made of it: its changes if that is shorter, else its value."""
    base, *sides = three
    shown = show_apart(three, site)
    for number, side in enumerate(sides, 1):
        if side is MISSING and base is not MISSING:
            shown[number]["text"] = site.words("removed")
        elif are_one_kind(base, side):
            shown[number] = _changes(base, side, site) or shown[number]
        elif both(str, base, side) and "passage" in (edit := show_edit(base, side, site)):
            shown[number] = edit
    if all("passage" in side for side in shown[1:]):
        shown[0] = {"passage": _as_it_was(shown[1]["passage"])}
    return shown


def _as_it_was(stretches: list[dict[str, str]]) -> list[dict[str, str]]:
    listed = (stretch for stretch in stretches if stretch["state"] != "added")
    return [one | {"state": "kept"} if one["state"] == "removed" else one for one in listed]


def _changes(base: Json, side: Json, site: Site) -> Shown | None:
    with suppress(IdentityError, SchemaError):  # Then the value is shown whole.
        ops = [for_review(op) for op in report(base, side, site.stated, Options(moves="minimal"))]
        top = Site(site.words, site.stated, (side, base))
        writer = EntryWriter(top, lambda _: Credit(), rows_travel=False)
        if changes := [writer.write(entry, with_ops=False) for entry in entries_of(ops, top)]:
            return {"changes": changes}
    return None
