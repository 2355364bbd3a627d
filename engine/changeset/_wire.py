"""The JSON form of a changeset, its compact notation, and the bytes that its digest is of."""

import json

from draftwork._keyless.signs import Signs
from draftwork._schema.shape import Shape
from draftwork._values.errors import InvalidValueError, LimitError
from draftwork._values.frozen import MAX_DEPTH, MISSING, Json, is_index, thaw
from draftwork._values.intake import freeze_record, require_depth
from draftwork._values.places import Place, child_of, format_path, preview
from draftwork._values.utf16 import sort_key
from draftwork.changeset._changes import (
    Change,
    Delete,
    Insert,
    MoveElement,
    Mutation,
    Patch,
    PatchElement,
    Seq,
    Set,
    Subject,
)

_BY_TAG: dict[str, type[Insert | Delete]] = {"insert": Insert, "remove": Delete}
_MAX_EXACT_FLOAT = 2**53
# Each level of a document takes up to three levels of a changeset.
_NESTING_OVERHEAD = 2 * MAX_DEPTH + 4


def write(change: Change | None) -> Json:
    """A change at the root, or inside an element: an object's is bare of its `patch` tag."""
    if change is None:
        return {}
    if isinstance(change, Patch):
        return {name: _tagged(inner) for name, inner in change.members.items()}
    return _tagged(change)


def _tagged(change: Change) -> Json:
    if isinstance(change, Patch):
        return ["patch", write(change)]
    if isinstance(change, Seq):
        return ["seq", list(map(write_mutation, change.mutations))]
    if change.new is MISSING:
        return ["clear", thaw(change.old)]
    if change.old is MISSING:
        return ["set", thaw(change.new)]
    return ["set", thaw(change.new), thaw(change.old)]


def write_mutation(mutation: Mutation) -> Json:
    if isinstance(mutation, PatchElement):
        written = ["patch", thaw(mutation.ref), write(mutation.change)]
        return [*written, _write_subject(mutation.subject)] if mutation.subject else written
    if isinstance(mutation, MoveElement):
        return ["move", thaw(mutation.ref), mutation.source, mutation.target]
    written = ["insert" if isinstance(mutation, Insert) else "remove", thaw(mutation.value)]
    if mutation.position is not None:
        written.append(mutation.position)
        if mutation.signs:
            written.append(str(mutation.signs))
    return written


def _write_subject(subject: Subject) -> Json:
    signs = {"was": subject.was, "now": subject.now}
    values = {"old": subject.old, "new": subject.new}
    return {name: str(one) for name, one in signs.items() if one} | {
        name: thaw(value) for name, value in values.items() if value is not MISSING
    }


def _read_subject(data: dict[str, Json], at: Place) -> Subject:
    was, now = (Signs.parse(data[name]) if name in data else None for name in ("was", "now"))
    old, new = (_depth_checked(data.get(name, MISSING), at) for name in ("old", "new"))
    return Subject(was, now, old, new)


def freeze_changeset(data: object) -> Json:
    return freeze_record(data, "the changeset", _NESTING_OVERHEAD)


def read(data: Json, at: Place = ()) -> Change | None:
    """The inverse of `write`, for frozen JSON."""
    change = _read_tagged(["patch", data] if isinstance(data, dict) else data, at)
    if isinstance(change, Set) and (change.new is MISSING or change.old is MISSING):
        raise _malformed(data, at, "a root or an element is replaced by ['set', new, previous]")
    return change


def _read_tagged(data: Json, at: Place) -> Change | None:
    if len(at) > MAX_DEPTH:
        raise LimitError(f"the changeset reaches more than {MAX_DEPTH} levels deep")
    match data:
        case ["set", new]:
            return Set(_depth_checked(new, at), MISSING)
        case ["set", new, old]:
            return Set(_depth_checked(new, at), _depth_checked(old, at))
        case ["clear", old]:
            return Set(MISSING, _depth_checked(old, at))
        case ["patch", dict(members)]:
            changes = {name: _read_tagged(inner, (*at, name)) for name, inner in members.items()}
            kept = {name: change for name, change in changes.items() if change}
            return Patch(kept) if kept else None
        case ["seq", list(listed)]:
            read_ones = [_read_mutation(m, (*at, number)) for number, m in enumerate(listed)]
            mutations = tuple(filter(None, read_ones))
            return Seq(mutations) if mutations else None
    forms = "['set', new, previous?], ['clear', previous], ['seq', [...]] or ['patch', {...}]"
    raise _malformed(data, at, f"a change is {forms}")


def _read_mutation(data: Json, at: Place) -> Mutation | None:
    match data:
        case ["insert" | "remove" as tag, value]:
            return _BY_TAG[tag](_depth_checked(value, at), None)
        case ["insert" | "remove" as tag, value, position] if is_index(position):
            return _BY_TAG[tag](_depth_checked(value, at), position)
        case ["insert" | "remove" as tag, value, position, str(signs)] if is_index(position):
            return _BY_TAG[tag](_depth_checked(value, at), position, Signs.parse(signs))
        case ["patch", ref, inner, dict(subject)] if is_index(ref):
            change = read(inner, at)
            return PatchElement(ref, change, _read_subject(subject, at)) if change else None
        case ["patch", ref, inner]:
            change = read(inner, at)
            return PatchElement(_depth_checked(ref, ()), change) if change else None
        case ["move", ref, source, target] if is_index(source) and is_index(target):
            return MoveElement(_depth_checked(ref, ()), source, target)
    raise _malformed(
        data,
        at,
        "a mutation is ['insert', value, position?], ['remove', value, position?], "
        "['patch', ref, changeset] or ['move', ref, from, to]",
    )


def _depth_checked(value: Json, at: Place) -> Json:
    if isinstance(value, dict | list):
        require_depth(value, at)
    return value


def _malformed(data: Json, at: Place, expected: str) -> InvalidValueError:
    return InvalidValueError(f"{expected}, not {preview(data)}", path=format_path(at))


def spell_out(compact: Json, value: Json, shape: Shape) -> Json:
    """The full notation for a compact change of `value`, with each `previous` filled in."""
    previous = [] if value is MISSING else [value]
    # Where an array belongs, ["set", "go"] is two strings, and not an order to set one.
    holds_array = isinstance(value, list) or shape.holds_array
    match compact:
        case ["set", new, *given] if len(given) < 2 and (isinstance(new, list) or not holds_array):
            return ["set", new, *(given or previous)]
        case ["clear"] if not holds_array or previous:
            return ["clear", value] if previous else ["patch", {}]
        case ["clear", old] if isinstance(old, list) or not holds_array:
            return compact
        case ["seq", list()]:
            return compact
        case ["patch", dict(members)]:
            shape = shape.narrow(value)
            spelt = {
                n: spell_out(c, child_of(value, n), shape.child(n)) for n, c in members.items()
            }
            return ["patch", spelt]
    return ["set", compact, *previous]


def canonical_bytes(value: Json) -> bytes:
    """RFC 8785, extended to what it refuses: numbers from 2**53 up are written out exactly."""
    if isinstance(value, dict):
        names = sorted(value, key=sort_key)
        members = [canonical_bytes(name) + b":" + canonical_bytes(value[name]) for name in names]
        return b"{" + b",".join(members) + b"}"
    if isinstance(value, list):
        return b"[" + b",".join([canonical_bytes(element) for element in value]) + b"]"
    if isinstance(value, float) and abs(value) < _MAX_EXACT_FLOAT:
        import rfc8785

        return rfc8785.dumps(value)
    exact = int(value) if isinstance(value, float) else value
    return json.dumps(exact, ensure_ascii=False).encode("utf-8", "surrogatepass")
