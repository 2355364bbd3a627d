"""Arrange conflicts for the page, each as a choice between our version and theirs."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from draftwork._diff.address import Row, parse_address
from draftwork._diff.ops import for_review
from draftwork._diff.report import Options, report
from draftwork._diff.showing import shape_at
from draftwork._merging.conflicts import Conflict, setting_of
from draftwork._schema.secrets import redact
from draftwork._schema.shape import NO_SHAPE, Shape
from draftwork._values.errors import (
    IdentityError,
    InvalidValueError,
    SchemaError,
)
from draftwork._values.frozen import MISSING, Json, are_one_kind, both, is_index
from draftwork._values.places import preview
from draftwork._values.printable import printable
from draftwork.review._credits import Credits
from draftwork.review._page_entries import EntryWriter, entries_of, name_parents
from draftwork.review._page_formats import Formats
from draftwork.review._page_phrases import Words
from draftwork.review._page_places import NamedPlace
from draftwork.review._page_values import Shown, show_apart, show_edit

VERSIONS = ("base", "ours", "theirs")


class ConflictWriter:
    """Describes conflicts. A `shape` that is given names things in place of the merge's own."""

    def __init__(self, words: Words, shape: Shape | None, formats: Formats) -> None:
        self._words, self._shape, self._formats = words, shape, formats
        self._roots: dict[tuple[int, ...], NamedPlace] = {}

    def choices(self, conflicts: Iterable[Conflict]) -> list[dict[str, Any]]:
        """One choice for each path, since that is what `on_conflict` goes by."""
        by_path: dict[str, dict[str, Any]] = {}
        for conflict in conflicts:
            root, place, three = self._locate(conflict)
            *trail, label = [_trail_label(one) for one in place.lineage() or [place]]
            choice = {"path": printable(conflict.path), "trail": trail, "label": label}
            if conflict.kind == "move":
                shown = self._positions(three, place, root)
            else:
                shown = _versions(three, place)
            issue = {"kind": conflict.kind, "note": self._words(f"conflict_{conflict.kind}")}
            issues = by_path.setdefault(conflict.path, choice | {"issues": []})["issues"]
            issues.append(issue | dict(zip(VERSIONS, shown, strict=True)))
        return list(by_path.values())

    def masked(self, conflict: Conflict) -> Conflict:
        """A conflict without what a review hides."""
        base, ours, theirs = self._locate(conflict)[2]
        return Conflict(conflict.path, base, ours, theirs, conflict.kind)

    def _locate(self, conflict: Conflict) -> tuple[NamedPlace, NamedPlace, list[Json]]:
        """The root, the conflict's place, and its three values without what a review hides."""
        setting = setting_of(conflict)
        address, documents, own = setting or (parse_address(conflict.path), (), NO_SHAPE)
        shape, versions = self._shape or own, tuple(map(id, documents))
        if versions not in self._roots:
            masked = tuple(redact(document, own, "hidden") for document in documents)
            self._roots[versions] = NamedPlace(self._words, shape, masked, self._formats)
        root, three = self._roots[versions], [conflict.base, conflict.ours, conflict.theirs]
        if conflict.kind == "move":
            return root, root.at(address), three
        for marked in (own, shape):
            three = [redact(value, shape_at(marked, address), "hidden") for value in three]
        return root, root.at(address, tuple(three)), three

    def _positions(self, positions: list[Json], row: NamedPlace, root: NamedPlace) -> list[Shown]:
        """Where each version of a move conflict has the row, in words."""
        if not all(isinstance(one, dict) and is_index(one.get("index")) for one in positions):
            raise InvalidValueError(f"a move conflict has three places, not {preview(positions)}")
        if not all(isinstance(one.get("parent"), str) for one in positions):
            return [{"text": self._position(one, row.parent or row, row)} for one in positions]
        arrays = [root.at(parse_address(one["parent"])) for one in positions]
        listed = zip(positions, arrays, name_parents(*arrays), strict=True)
        return [
            {"text": self._words("place_in", parent=name, place=self._position(one, array, row))}
            for one, array, name in listed
        ]

    def _position(self, where: dict[str, Json], array: NamedPlace, row: NamedPlace) -> str:
        position, after = where["index"] + 1, where.get("after")
        if position == 1:
            return self._words("place_first")
        if after is None:
            return self._words("position", position=position)
        before = array.down(array.with_identity(after, row.segment), index=where["index"] - 1)
        return self._words("place_after", position=position, row=before.name.label)


def _trail_label(place: NamedPlace) -> str:
    """A key that is worth showing tells a row from its namesakes, which are not in view here."""
    label, key, shows_key = place.name
    return f"{label} ({key})" if shows_key and isinstance(place.segment, Row) else label


def _versions(three: list[Json], place: NamedPlace) -> list[Shown]:
    """The base, and what each side made of it: its changes if that is shorter, else its value."""
    base, *sides = three
    shown = show_apart(three, place)
    for number, side in enumerate(sides, 1):
        if side is MISSING and base is not MISSING:
            shown[number]["text"] = place.words("removed")
        elif are_one_kind(base, side) and not place.formats.applies:
            shown[number] = _changes(base, side, place) or shown[number]
        elif both(str, base, side) and "passage" in (edit := show_edit(base, side, place)):
            shown[number] = edit
    if all("passage" in side for side in shown[1:]):
        shown[0] = {"passage": _as_it_was(shown[1]["passage"])}
    return shown


def _as_it_was(stretches: list[dict[str, str]]) -> list[dict[str, str]]:
    listed = (stretch for stretch in stretches if stretch["state"] != "added")
    return [one | {"state": "kept"} if one["state"] == "removed" else one for one in listed]


def _changes(base: Json, side: Json, place: NamedPlace) -> Shown | None:
    with suppress(IdentityError, SchemaError):  # Then the value is shown whole.
        ops = [
            for_review(op)
            for op in report(base, side, place.declared_shape, Options(moves="minimal"))
        ]
        top = NamedPlace(place.words, place.declared_shape, (side, base), place.formats)
        writer = EntryWriter(place.words, Credits())
        if changes := [writer.write(entry) for entry in entries_of(ops, top)]:
            return {"changes": changes}
    return None
