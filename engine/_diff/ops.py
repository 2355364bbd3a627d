"""The ops that a diff reports, and their form as dicts.

An op has two parts. Its fields say what changed, and are public. Its `Locator` finds the place
again after the document has changed; the rest of the package reaches it through the functions here.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypeVar

from draftwork._diff.address import format_address
from draftwork._diff.locator import Locator
from draftwork._diff.reading import in_full, read_attributes, read_locator
from draftwork._values.equality import equal
from draftwork._values.errors import InvalidValueError, LimitError, require_choice
from draftwork._values.frozen import MAX_DEPTH, MISSING, Json, thaw
from draftwork._values.places import ends_in_index, last_index, preview

if TYPE_CHECKING:
    from draftwork.text import TextChangeset

AnyOp = TypeVar("AnyOp", bound="_Op")


class _Op:
    """What all ops share. The locator is no field, so it is neither compared nor shown."""

    op: str
    path: str
    identity: Json
    absolute_path: str | None

    _locator = Locator()

    @property
    def address(self) -> str:
        """The place by identity, as an RFC 9535 query from the root of the document.

        Unlike `path`, it names the same keyed row after rows shift: `$['rows'][?@['id']==2]`.
        An op that was parsed from a dict without an address gives its path instead.
        """
        if self._locator.address is None:
            return self.absolute_path or self.path
        return format_address(self._locator.address)

    def to_dict(self, *, address: bool = False, reveal: bool = False) -> dict[str, Any]:
        """Plain JSON, which `parse_op` and `restore` take back. Absent fields stay absent.

        Args:
            address: Add what finds the op's place after rows have shifted. Use it for an op that
                will come back to `restore` or `accept`.
            reveal: Write secrets as they are, instead of masked.

        Returns:
            A new dict, with its names in camel case.

        >>> from draftwork import diff
        >>> diff({"n": 1}, {"n": 2})[0].to_dict()
        {'op': 'replace', 'path': "$['n']", 'value': 2, 'oldValue': 1}
        """
        shown = self if reveal else _with_masks(self, in_review=False)
        data = shown._report(lambda change: change.to_dict(address=address, reveal=reveal))
        return data | self._locating_members(address or self._is_brief or self._locator.is_pinned)

    @property
    def _is_brief(self) -> bool:
        """Whether it came from a button without its values, and so cannot do without an address."""
        return self.op != "move" and vars(self)["value"] is MISSING

    def _locating_members(self, address: bool) -> dict[str, Any]:
        """The means to find its place again."""
        data: dict[str, Any] = {}
        if address:
            data["address"] = self.address
            is_displaced = isinstance(self, Move | Replace) and self.displacement != 0
            if is_displaced and self._locator.passes_unreported is not None:
                data["passes"] = self._locator.passes_unreported
            if self._locator.objects:
                data["objects"] = thaw(list(map(list, self._locator.objects)))
            if self._locator.is_pinned and self._locator.pin:
                data["pin"] = self._locator.pin.to_json()
        if seen := self._locator.seen(all_of_them=address):
            data["seen"] = seen
        if self._locator.hashes:
            data["hashes"] = list(self._locator.hashes)
        return data

    def _report(self, write_change: "Callable[[Op], Json]") -> dict[str, Any]:
        """What the op says, without the means to find its place again."""
        data: dict[str, Any] = {"op": self.op, **self._places()}
        if is_row(self):
            data["identity"] = thaw(self.identity)
        data.update(self._details(write_change))
        if self.absolute_path is not None:
            data["absolutePath"] = self.absolute_path
        return data

    def _places(self) -> dict[str, Json]:
        return {"path": self.path}

    def _details(self, write_change: "Callable[[Op], Json]") -> dict[str, Any]:
        value = getattr(self, "value")  # noqa: B009 - each subclass declares its own
        return {} if value is MISSING else {"value": thaw(value)}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Op) and equal(_reported(self), _reported(other))

    def __hash__(self) -> int:
        return hash((self.op, self.path))

    def __repr__(self) -> str:
        names = ("path", "from_path", "identity", "old_value", "value", "displacement", "changes")
        attributes = vars(_with_masks(self, in_review=False))
        shown = (f"{name}={attributes[name]!r}" for name in names if name in attributes)
        return f"{type(self).__name__}({', '.join(shown)})"

    @classmethod
    def __get_pydantic_core_schema__(cls, _source: Any, _handler: Any) -> Any:
        from draftwork._diff.op_schema import core_schema_for

        return core_schema_for(cls, parse_op)


@dataclass(frozen=True, eq=False, repr=False)
class Add(_Op):
    """A member or element that only the draft has.

    Attributes:
        op: `"add"`.
        path: Its place in the draft.
        value: What was added.
        identity: The value of the key, if this is a keyed row. Else None.
        absolute_path: In the diff of a lens, the path from the document's root. Else None.

    >>> from draftwork import diff
    >>> diff({}, {"n": 1})
    [Add(path="$['n']", value=1)]
    """

    op: Literal["add"] = field(default="add", init=False)
    path: str
    value: Json
    identity: Json = None
    absolute_path: str | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Remove(_Op):
    """A member or element that only the base has.

    Attributes:
        op: `"remove"`.
        path: Its place. An element's ends in the index that it has in the base.
        value: What was removed.
        identity: The value of the key, if this is a keyed row. Else None.
        absolute_path: In the diff of a lens, the path from the document's root. Else None.

    >>> from draftwork import diff
    >>> diff([{"id": 1}, {"id": 2}], [{"id": 2}], key="id")
    [Remove(path='$[0]', identity=1, value={'id': 1})]
    """

    op: Literal["remove"] = field(default="remove", init=False)
    path: str
    value: Json
    identity: Json = None
    absolute_path: str | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Replace(_Op):
    """A value that differs. A keyed row that was edited is one `Replace`, even if it also moved.

    Attributes:
        op: `"replace"`.
        path: Its place in the draft.
        value: What the draft has.
        old_value: What the base has.
        identity: The value of the key, if this is a keyed row. Else None.
        displacement: For a row that moved in an ordered array, its draft index minus its base
            index. Else 0.
        changes: For a keyed row, the ops inside it. Each can be restored or accepted alone.
        text: For an `x-text` string, the change within the text. Else None.
        from_path: For a row that also changed parent, its place in the base. Else None.
        absolute_path: In the diff of a lens, the path from the document's root. Else None.

    >>> from draftwork import diff
    >>> (row,) = diff([{"id": 1, "n": 5}], [{"id": 1, "n": 6}], key="id")
    >>> row.identity, row.changes
    (1, (Replace(path="$[0]['n']", old_value=5, value=6),))
    """

    op: Literal["replace"] = field(default="replace", init=False)
    path: str
    value: Json
    old_value: Json
    identity: Json = None
    displacement: int = 0
    changes: "tuple[Op, ...]" = ()
    text: "TextChangeset | None" = None
    absolute_path: str | None = None
    from_path: str | None = None

    def _places(self) -> dict[str, Json]:
        return {"path": self.path} | ({} if self.from_path is None else {"from": self.from_path})

    def _details(self, write_change: "Callable[[Op], Json]") -> dict[str, Any]:
        values = {"value": self.value, "oldValue": self.old_value}
        details = {name: thaw(value) for name, value in values.items() if value is not MISSING}
        if is_row(self):
            details["displacement"] = self.displacement
        if self._locator.moved_in_place:
            details["moved"] = True
        if self.changes:
            details["changes"] = list(map(write_change, self.changes))
        if self.text is not None:
            details["text"] = str(self.text)
        return details


@dataclass(frozen=True, eq=False, repr=False)
class Move(_Op):
    """A row that is unchanged but for its index in an ordered array, or its parent.

    Attributes:
        op: `"move"`.
        from_path: Its place in the base.
        path: Its place in the draft.
        identity: The value of its key.
        value: The row, if the diff has `include_unchanged`. Else `MISSING`.
        absolute_path: In the diff of a lens, the path from the document's root. Else None.

    >>> from draftwork import diff
    >>> schema = {"x-key": "id", "x-ordered": True}
    >>> a, b, c = {"id": "a"}, {"id": "b"}, {"id": "c"}
    >>> diff([a, b, c], [c, a, b], schema=schema, moves="minimal")
    [Move(path='$[0]', from_path='$[2]', identity='c')]
    """

    op: Literal["move"] = field(default="move", init=False)
    from_path: str
    path: str
    identity: Json = None
    value: Json = MISSING
    absolute_path: str | None = None

    @property
    def to_path(self) -> str:
        """The same as `path`."""
        return self.path

    @property
    def displacement(self) -> int:
        """Its draft index minus its base index, or 0 if it changed parent."""
        if changed_parent(self):
            return 0
        return last_index(self.path) - last_index(self.from_path)

    def _places(self) -> dict[str, Json]:
        places: dict[str, Json] = {"from": self.from_path, "to": self.path}
        # Two parents can have one path, if they changed places themselves.
        if self._locator.changed_parent and _have_one_parent(self.from_path, self.path):
            places["changedParent"] = True
        return places


@dataclass(frozen=True, eq=False, repr=False)
class Unchanged(_Op):
    """A row of a keyed array with nothing to report, listed for `include_unchanged`.

    Restoring or accepting it does nothing.

    Attributes:
        op: `"unchanged"`.
        path: Its place in the draft.
        value: The row, as the draft has it.
        identity: The value of its key.
        displacement: 0, since a row that counts as moved is a `Move`.
        absolute_path: In the diff of a lens, the path from the document's root. Else None.

    >>> from draftwork import diff
    >>> diff([{"id": 1}], [{"id": 1}], key="id", include_unchanged=True)
    [Unchanged(path='$[0]', identity=1, value={'id': 1})]
    """

    op: Literal["unchanged"] = field(default="unchanged", init=False)
    path: str
    value: Json
    identity: Json = None
    displacement: int = 0
    absolute_path: str | None = None

    def _details(self, write_change: "Callable[[Op], Json]") -> dict[str, Any]:
        return {"value": thaw(self.value), "displacement": self.displacement}


Op: TypeAlias = Add | Remove | Replace | Move | Unchanged
_KINDS: dict[str, type[Op]] = {kind.op: kind for kind in (Add, Remove, Replace, Move, Unchanged)}


def _reported(op: _Op) -> Json:
    return op._report(_reported)


def _with_masks(op: AnyOp, *, in_review: bool) -> AnyOp:
    masked = op._locator.masked
    if masked is None:
        return op
    attributes = {**vars(op), **(masked.reviewed if in_review else masked.public)}
    return make_op(type(op), attributes, op._locator._replace(masked=None))


def for_review(op: Op) -> Op:
    """An op without its secrets, nor its `writeOnly` values and passwords."""
    shown = _with_masks(op, in_review=True)
    if not isinstance(shown, Replace) or shown is op:
        return shown
    return altered(shown, changes=tuple(map(for_review, shown.changes)), text=None)


def altered(op: AnyOp, **attributes: object) -> AnyOp:
    """An op with other attributes, which still knows its place."""
    return make_op(type(op), {**vars(op), **attributes}, op._locator)


def pinned(op: Op) -> Op:
    """An op that is refused unless its row's place and its secrets are as they were in its diff."""
    attributes = dict(vars(op))
    if isinstance(op, Replace) and op.changes:
        attributes["changes"] = tuple(map(pinned, op.changes))
    locator = op._locator
    return make_op(type(op), attributes, locator._replace(is_pinned=locator.pin is not None))


def move_alone(op: Replace) -> Move:
    """The move of a row that was edited too, without its edits."""
    from_path = op.from_path or (
        f"{op.path.rpartition('[')[0]}[{last_index(op.path) - op.displacement}]"
    )
    places = {"from_path": from_path, "path": op.path, "absolute_path": op.absolute_path}
    locator = op._locator._replace(masked=None, hashes=None)
    return make_op(Move, {**places, "identity": op.identity, "value": MISSING}, locator)


def values_of(op: Op) -> tuple[Json, Json]:
    """What an op says that the base and the draft have at its place."""
    if isinstance(op, Replace):
        return op.old_value, op.value
    if isinstance(op, Add):
        return MISSING, op.value
    if isinstance(op, Remove):
        return op.value, MISSING
    return op.value, op.value


def locator_of(op: Op) -> Locator:
    return op._locator


def has_moved(op: Replace) -> bool:
    """Whether a row that was edited also moved, within its array or to another."""
    is_elsewhere = op.displacement != 0 or changed_parent(op) or op._locator.moved_in_place
    return is_elsewhere and ends_in_index(op.path)


def changed_parent(op: Op) -> bool:
    """Whether an op is of a row that went to another array of its scope."""
    if isinstance(op, Move):
        return op._locator.changed_parent or not _have_one_parent(op.from_path, op.path)
    return isinstance(op, Replace) and op.from_path is not None


def _have_one_parent(one: str, other: str) -> bool:
    return one.rpartition("[")[0] == other.rpartition("[")[0]


def is_row(op: _Op) -> bool:
    """Whether an op is about an element with an identity."""
    return op._locator.is_row or op.identity is not None


def make_op(kind: type[AnyOp], attributes: dict[str, Any], locator: Locator) -> AnyOp:
    """Build an op several times faster than its constructor does."""
    op = object.__new__(kind)
    own = op.__dict__
    own.update(attributes)
    own["_locator"] = locator
    return op


def parse_op(data: Mapping[str, Any] | Op) -> Op:
    """Read back the op that `op.to_dict()` wrote.

    `restore` and `accept` take dicts as they are, so this is for looking at an op first.

    Args:
        data: The dict. An op is returned as it is.

    Returns:
        An `Add`, `Remove`, `Replace`, `Move` or `Unchanged`. Masked secrets stay masked.

    Raises:
        InvalidValueError: It is no op's dict, or a member is missing or malformed.
        PathError: A path does not name one place, or the address is malformed.
        LimitError: It nests too deeply.

    >>> from draftwork import parse_op
    >>> parse_op({"op": "add", "path": "$.title", "value": "Hello"})
    Add(path="$['title']", value='Hello')
    """
    return _parse(data, 0)


def _parse(data: object, depth: int) -> Op:
    if isinstance(data, Op):
        return data
    if not isinstance(data, Mapping):
        raise InvalidValueError(f"an op is an Op or its to_dict(), not {preview(data)}")
    if depth > MAX_DEPTH:
        raise LimitError(f"an op's changes nest more than {MAX_DEPTH} levels deep")
    require_choice("an op's 'op'", data.get("op"), *_KINDS)
    kind = _KINDS[data["op"]]
    attributes = read_attributes(data, kind.op, kind.__dataclass_fields__)
    if "changes" in attributes:
        changes = [in_full(change, data) for change in attributes["changes"]]
        attributes["changes"] = tuple([_parse(change, depth + 1) for change in changes])
    return make_op(kind, attributes, read_locator(data, attributes["path"]))
