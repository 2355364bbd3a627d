"""One edit of the tool `edit`: find its places, ask the guards, and make it on the engine."""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from itertools import chain
from typing import Any, NamedTuple

from draftwork._diff.selecting import single_changes
from draftwork._engine.engine import Engine
from draftwork._engine.packing import core_of
from draftwork._values.errors import shorten
from draftwork._values.frozen import MISSING, Json
from draftwork._values.intake import freeze
from draftwork._values.places import Place, format_path, preview, value_at
from draftwork.tools import _guards
from draftwork.tools._cutting import CUT, written
from draftwork.tools._definitions import RefusalError, nearest
from draftwork.tools._scope import Scope, plain_segment, split

# For each op, the members that it needs, and those that it may have besides.
_MEMBERS = {
    "set": (["value"], ["count"]),
    "insert": (["value"], ["count", "position"]),
    "remove": ([], ["count"]),
    "move": (["to"], ["position"]),
    "copy": (["to"], ["position", "value"]),
    "rename": (["new"], ["count"]),
    "replace_text": (["old", "new"], ["count"]),
    "revert": ([], ["count"]),
}


@dataclass(frozen=True)
class Edit:
    """As a model gave it. `_definitions` says what each member means."""

    op: str
    path: str
    value: Any
    to: Any
    position: str | None
    old: Any
    new: Any
    count: int | None

    def __post_init__(self) -> None:
        needed, allowed = _MEMBERS[self.op]
        for name, given in vars(self).items():
            if given is None and name in needed:
                raise RefusalError(f"{self.op} needs `{name}`")
            is_idle = given is None or (name, given) == ("count", 1)
            if not is_idle and name not in ("op", "path", *needed, *allowed):
                raise RefusalError(
                    f"{self.op} takes no `{name}`, and acts on all that is at `path`. Make that "
                    "null, and to name one element use a filter, such as $.tags[?@=='a']"
                )

    @property
    def json(self) -> Json:
        if CUT in self.value:
            raise RefusalError("`value` has the mark of a cut; edit the parts one by one instead")
        try:
            return freeze(json.loads(self.value, parse_float=_exact_float))
        except (ValueError, RecursionError):
            quoted = shorten(written(self.value))
            raise RefusalError(
                "`value` is not JSON text, which has true, false, null and double quotes. If it "
                f"is meant as a string, it needs its own quotes: {quoted}"
            ) from None


class Part(NamedTuple):
    """Where a model works: in which engine, at which place, and under which name."""

    engine: Engine
    top: Place
    author: str

    def scope(self, document: Json = MISSING) -> Scope:
        document = self.engine.draft if document is MISSING else document
        shape = core_of(self.engine).shape.at(document, self.top)
        return Scope(value_at(document, self.top), shape)


class Editing:
    """Places are relative to the part. It holds for one edit, which `run` makes."""

    def __init__(self, part: Part, edit: Edit) -> None:
        self._part, self._engine, self._edit, self._scope = part, part.engine, edit, part.scope()
        self._others = _guards.OthersChanges(core_of(part.engine), part.author)
        self._segments = split(edit.path)

    def run(self) -> None:
        removed = self._others.removed_rows()
        getattr(self, f"_{self._edit.op}")()
        for address, author in removed.items():
            if self._engine.get(address):
                raise _guards.in_the_way(author)

    def _set(self) -> None:
        value, places = self._edit.json, self._counted(self._places_to_set())
        for place in places:
            self._require_writable(place, value)
        for place in places:
            is_there = value_at(self._scope.value, place) is not MISSING
            (self._engine.replace if is_there else self._engine.add)(self._path(place), value)
        self._require_secrets_covered(places)

    def _insert(self) -> None:
        value, places = self._edit.json, self._counted(self._slots(self._segments))
        for place in places:
            self._require_writable(place, value, is_new=True)
        for place in places:
            self._engine.add(self._path(place), value)
        self._require_secrets_covered(places)

    def _remove(self) -> None:
        places = self._existing()
        if () in places:
            raise RefusalError("the whole document cannot be removed; name a part of it")
        for place in places:
            self._require_writable(place, MISSING)
        for place in places:
            self._engine.delete(self._path(place))
        self._require_secrets_covered(places)

    def _move(self) -> None:
        (source,), target = self._existing(), self._only_target()
        if source and isinstance(source[-1], int) and source[:-1] == target[:-1]:
            rule = self._scope.shape_at(source[:-1]).array_rule
            if rule.bag or (rule.key and not rule.ordered):
                raise RefusalError("that array has no order, so a move within it would not be kept")
            index = int(target[-1])
            target = (*target[:-1], index - (index > source[-1]))
        self._require_movable(source, target)
        self._engine.move(self._path(source), self._path(target))

    def _copy(self) -> None:
        (source,), target = self._existing(), self._only_target()
        changed = {} if self._edit.value is None else self._edit.json
        if not isinstance(changed, dict):
            raise RefusalError('for copy, `value` is null or an object such as {"id": 9}')
        self._require_writable(target, changed, is_new=True)
        self._require_same_masks(source, target)
        self._engine.copy(self._path(source), self._path(target))
        copied = self._part.scope()
        for name, value in changed.items():
            self._engine.add(self._path((*target, name)), value)
        self._require_secrets_covered([(*target, name) for name in changed], copied)

    def _rename(self) -> None:
        pairs = [(place, (*place[:-1], self._edit.new)) for place in self._existing()]
        for source, target in pairs:
            if not source or isinstance(source[-1], int):
                raise RefusalError("only a member has a name; to rename a row, set its member")
            if value_at(self._scope.value, target) is not MISSING:
                raise RefusalError(f"{self._scope.address(target)} exists; remove it first")
            self._require_writable(source, MISSING)
            self._require_movable(source, target)
        for source, target in pairs:
            self._engine.move(self._path(source), self._path(target))
        self._require_secrets_covered([place for pair in pairs for place in pair])

    def _replace_text(self) -> None:
        old, texts = self._edit.old, {}
        for place in self._existing():
            text, address = value_at(self._scope.value, place), self._scope.address(place)
            if not isinstance(text, str) or "hidden" in self._scope.shape_at(place).marks:
                raise RefusalError(f"{address} is no text that you can read; use set")
            _require_once(old, text, address)
            texts[place] = text.replace(old, self._edit.new)
            self._require_writable(place, texts[place], words=old)
        for place, text in texts.items():
            self._engine.replace(self._path(place), text)
        self._require_secrets_covered(list(texts))

    def _revert(self) -> None:
        """What was removed is found in the base. An address names it in both."""
        part, scope = self._part, self._scope
        top = self._engine.get(format_path(part.top))[0].address
        if not scope.search(self._segments) and (was := self._engine.get_base(top)):
            scope = Scope(was[0].value, scope.shape)
        places = self._counted(place for place, _ in scope.require(self._segments))
        for address in (top + scope.address(place)[1:] for place in places):
            ops = self._engine.diff(address, moves="minimal")
            if not ops:
                raise RefusalError("nothing is pending there; `changes` lists what is")
            for op in single_changes(ops):
                self._others.spare_op(op)
            self._engine.revert(address)

    def _path(self, place: Place) -> str:
        return format_path(self._part.top + place)

    def _existing(self) -> list[Place]:
        return self._counted(place for place, _ in self._scope.require(self._segments))

    def _counted(self, found: "Iterator[Place] | list[Place]") -> list[Place]:
        """The places, in an order in which no edit shifts a later one."""
        places, wanted = list(found), 1 if self._edit.count is None else self._edit.count
        if len(places) != wanted:
            may_count = "count" in _MEMBERS[self._edit.op][1]
            raise RefusalError(
                f"the path matches {len(places)}, not {preview(wanted)}: "
                f"{self._scope.listed(places)}. Narrow it"
                + f", or if you mean all of those, give count {len(places)}"
                * may_count
            )
        return sorted(places, key=lambda place: (len(place), _index_of(place)), reverse=True)

    def _places_to_set(self) -> list[Place]:
        """Those that exist, or else a member that is absent, unless it looks like a slip."""
        scope, segments = self._scope, self._segments
        if found := scope.search(segments):
            return [place for place, _ in found]
        places = self._new_members(segments)
        for *parent, name in places:
            shape, members = scope.shape_at(tuple(parent)), value_at(scope.value, tuple(parent))
            known = {*members, *shape.declared_names}
            is_complete = shape.declared_names and known == shape.declared_names.keys()
            is_unlikely = nearest(name, known, 0.75) or (is_complete and shape.child(name).is_empty)
            if name not in known and is_unlikely:
                raise RefusalError(f"{scope.why_nothing(segments)}. For a new member, use insert")
        return places

    def _new_members(self, segments: list[str]) -> list[Place]:
        """The places of a path whose last name no object has yet."""
        name, parents = plain_segment(segments[-1]), self._scope.search(segments[:-1])
        if isinstance(name, str) and parents and all(isinstance(one, dict) for _, one in parents):
            return [(*place, name) for place, _ in parents]
        raise RefusalError(self._scope.why_nothing(segments))

    def _slots(self, segments: list[str]) -> list[Place]:
        """Where a new value goes, by a path and the edit's position."""
        scope, position = self._scope, self._edit.position
        is_append = segments[-1:] == ["[-]"]
        segments = segments[:-1] if is_append else segments
        found = scope.search(segments)
        if not found and (position or is_append):
            raise RefusalError(scope.why_nothing(segments))
        if not found:
            places = self._new_members(segments)
            is_element = self._edit.op != "insert" or not isinstance(self._edit.json, list)
            return [
                (*place, 0) if scope.shape_at(place).holds_array and is_element else place
                for place in places
            ]
        return [self._slot(place, value) for place, value in found]

    def _slot(self, place: Place, value: Json) -> Place:
        position, address = self._edit.position, self._scope.address(place)
        is_element = bool(place) and isinstance(place[-1], int)
        if position in ("before", "after"):
            if is_element:
                return (*place[:-1], _index_of(place) + (position == "after"))
            raise RefusalError(f"{address} is no element of an array, so nothing is {position} it")
        if isinstance(value, list):
            return (*place, 0 if position == "first" else len(value))
        if value is None and self._scope.shape.at(self._scope.unmasked, place).holds_array:
            return (*place, 0)
        cure = "give the position before or after" if is_element else "use set to replace it"
        raise RefusalError(f"{address} exists and is no array; name an array in it, or {cure}")

    def _only_target(self) -> Place:
        places = self._slots(split(self._edit.to))
        if len(places) > 1:
            raise RefusalError(f"`to` matches {len(places)} places; narrow it to one")
        return places[0]

    def _require_writable(
        self, place: Place, value: Json, *, is_new: bool = False, words: str | None = None
    ) -> None:
        scope, is_row = self._scope, is_new and isinstance(place[-1], int)
        self._require_unprotected(place[:-1])
        if is_row:
            old, shape = MISSING, scope.shape_at(place[:-1]).child(place[-1])
            found = _guards.unwritable_in_row(old, value, scope.shape_at(place[:-1]), place)
        else:
            old, shape = value_at(scope.unmasked, place), scope.shape.at(scope.unmasked, place)
            found = _guards.unwritable(old, value, shape, place)
        has_masks = "hidden" in scope.shape.marks_within
        for at, reason in chain(found, _guards.slips(old, value, shape, place, has_masks)):
            raise RefusalError(f"{format_path(at[len(place) :], scope.address(place))} {reason}")
        if not is_row:
            self._others.spare(self._part.top + place, words)
        if (row := self._row_keyed_by(place)) is not None:
            self._others.spare(self._part.top + row)

    def _row_keyed_by(self, place: Place) -> Place | None:
        """With another key a row is a new one, and the changes in it are no longer anyone's."""
        for depth, segment in enumerate(place[:-1]):
            key = self._scope.shape_at(place[:depth]).row_key if isinstance(segment, int) else None
            rest = place[depth + 1 :]
            if key and any(part[: len(rest)] == rest for part in key.parts):
                return place[: depth + 1]
        return None

    def _require_unprotected(self, place: Place) -> None:
        """Also what lies around it, even outside the part."""
        whole, draft = self._part.top + place, self._engine.draft
        shape = core_of(self._engine).shape
        around = (shape.at(draft, whole[:depth]) for depth in range(len(whole) + 1))
        if any(map(_guards.is_protected, around)):
            raise RefusalError(f"{self._scope.address(place)} is read-only, with all within it")

    def _require_movable(self, source: Place, target: Place) -> None:
        if not source:
            raise RefusalError("the whole document cannot move; name a part of it")
        for place in (source, target):
            self._require_unprotected(place)
        self._require_same_masks(source, target)
        self._others.spare_move(self._part.top + source)
        if isinstance(target[-1], str):
            self._others.spare(self._part.top + target)

    def _require_same_masks(self, source: Place, target: Place) -> None:
        scope = self._scope
        value, (old, new) = (
            value_at(scope.unmasked, source),
            (scope.shape.at(scope.unmasked, place) for place in (source, target)),
        )
        if _guards.uncovers(value, old, value, new):
            raise RefusalError("that would take a secret to where it is not masked")

    def _require_secrets_covered(self, places: list[Place], before: Scope | None = None) -> None:
        """A changed member may pick another branch of a union, which masks other members."""
        before = before or self._scope
        if "hidden" not in before.shape.marks_within:
            return
        draft = value_at(self._engine.draft, self._part.top)
        for place in {at[:-1] for at in places if at and isinstance(at[-1], str)}:
            old, new = (
                (value_at(one, place), before.shape.at(one, place))
                for one in (before.unmasked, draft)
            )
            if _guards.uncovers(*old, *new):
                raise RefusalError("that would unmask a secret; set the whole object instead")


def _exact_float(text: str) -> float:
    number = float(text)
    with suppress(ArithmeticError):
        if Decimal(repr(number)) == Decimal(text):
            return number
    raise RefusalError(
        f"{shorten(text)} would be stored as {number}; round it, or make it a string"
    )


def _index_of(place: Place) -> int:
    return place[-1] if place and isinstance(place[-1], int) else 0


def _require_once(old: str, text: str, address: str) -> None:
    from rapidfuzz.fuzz import partial_ratio_alignment

    if old and old in text and text.find(old) == text.rfind(old):
        return
    if old in text:
        count = max(text.count(old), 2)
        raise RefusalError(f"`old` occurs {count} times in {address}; add the words around it")
    best = partial_ratio_alignment(old[:300], text)
    near = text[max(best.dest_start - 10, 0) : best.dest_end + 10] if best else text[:300]
    raise RefusalError(f"`old` does not occur in {address}; the nearest words are {written(near)}")
