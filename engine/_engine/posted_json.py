"""Merge posted JSON into the value that it is about.

A client often posts only some members. `{"rows": [{"id": 2, "qty": 5}]}` says nothing of row 2's
name, so the name stays. Rows are paired by identity, and their members merged in the same way.

A pydantic model comes in two versions: `posted` has the fields that were set, and `whole` has the
defaults too. For plain JSON, `whole` is `MISSING`.
"""

from typing import NamedTuple

from draftwork._engine.stored_values import as_stored
from draftwork._matching.alignment import ABSENT, Alignment
from draftwork._matching.matcher import match
from draftwork._matching.sameness import is_another
from draftwork._new_rows.posting import Post, with_repeats_keyed
from draftwork._new_rows.rows import keyed_rows
from draftwork._reparenting.scopes import (
    ScopedRows,
    has_scopes,
    scoped_id,
)
from draftwork._schema.provisional import is_provisional
from draftwork._schema.rule import KeySpec
from draftwork._schema.secrets import redact
from draftwork._schema.shape import Shape
from draftwork._values.equality import equal
from draftwork._values.frozen import MISSING, FrozenDict, FrozenList, Json, both
from draftwork._values.places import Place, child_of


class Options(NamedTuple):
    """Those of `Engine.update`, where `whole_objects` is called `replace_sub_objects`."""

    merge: bool
    whole_objects: bool
    coerce: bool
    keep_rows: bool


def merge_patched(current: Json, patch: Json, shape: Shape) -> Json:
    """`current` after a JSON Merge Patch (RFC 7396). A keyed object with another key is new."""
    if not isinstance(patch, dict):
        return patch
    members = dict(current) if isinstance(current, dict) else {}
    if is_another(members, members | patch, shape):
        members = {}
    shape = shape.narrow(members | patch)
    for name, member in patch.items():
        if member is None:
            members.pop(name, None)
        else:
            members[name] = merge_patched(members.get(name), member, shape.child(name))
    return FrozenDict(members)


def with_keys_and_tags(posted: Json, whole: Json, shape: Shape, key: tuple[Place, ...]) -> Json:
    """The set fields of models, and those that say which row or which branch each model is."""
    if () in key:
        return whole
    if both(list, posted, whole) and len(posted) == len(whole):
        shape = shape.narrow(whole)
        rule = shape.array_rule.key
        parts = rule.parts if rule else ()
        pairs = enumerate(zip(posted, whole, strict=True))
        return FrozenList(with_keys_and_tags(*pair, shape.child(i), parts) for i, pair in pairs)
    if not both(dict, posted, whole):
        return posted
    if own_key := shape.object_key:
        key = (*key, *own_key.parts)
    needed = {*shape.tags(), *(part[0] for part in key)}
    shape, members = shape.narrow(whole), dict(posted)
    for name, member in whole.items():
        if name in posted:
            below = tuple(part[1:] for part in key if part[0] == name)
            members[name] = with_keys_and_tags(posted[name], member, shape.child(name), below)
        elif name in needed:
            members[name] = member
    return FrozenDict({name: members[name] for name in {**whole, **members} if name in members})


class Merger(NamedTuple):
    """Fills in what a post leaves out. `scoped_rows` finds a row that had another parent."""

    options: Options
    scoped_rows: ScopedRows

    def with_repeats(self, posted: Json, current: Json, post: Post) -> Json:
        """`posted`, in which a row that only repeats a pending new one has that row's key."""
        keys = (row.identity for row in keyed_rows(posted, post.cursor, "assigned"))
        post = post._replace(named=set(filter(is_provisional, keys)))
        return with_repeats_keyed(posted, current, post, self._is_no_edit)

    def _is_no_edit(self, posted: Json, row: Json, shape: Shape) -> bool:
        if self.options.keep_rows:  # Such a post adds to the rows, and repeats none.
            return False
        new = as_stored(self.merged(row, posted, MISSING, shape, ()), row, shape)
        return equal(new, row) or equal(new, redact(row, shape))

    def merged(
        self,
        current: Json,
        posted: Json,
        whole: Json,
        shape: Shape,
        at: Place,
        is_top: bool = False,
    ) -> Json:
        """`posted`, with what it leaves out taken from `current`. `whole` has its unset fields."""
        if not self.options.merge and not self.options.keep_rows:
            return posted
        is_container = isinstance(posted, dict | list)
        if has_scopes(shape) and is_container and type(current) is not type(posted):
            current = type(posted)()  # Rows that moved into it still have their members.
        is_shallow = is_top and self.options.whole_objects
        if both(list, current, posted) and not is_shallow:
            return self._elements(current, posted, whole, shape.narrow(current, posted), at)
        if not both(dict, current, posted):
            return posted
        members = {**current, **posted} if self.options.merge else dict(posted)
        is_switch = shape.switches(current, members if whole is MISSING else whole)
        is_switch = is_switch or shape.is_meant_for_another(current, posted)
        if current and (is_switch or is_another(current, members, shape)):
            # It picks another branch of a union or another object, to which no old member belongs.
            return posted if whole is MISSING else whole
        if is_shallow:
            return FrozenDict(members)
        shape = shape.narrow(members)
        for name in posted:
            versions = current.get(name), posted[name], child_of(whole, name)
            members[name] = self.merged(*versions, shape.child(name), (*at, name))
        return FrozenDict(members)

    def _elements(self, current: Json, posted: Json, whole: Json, shape: Shape, at: Place) -> Json:
        key = shape.array_rule.key
        if key is None or key.is_set:
            return posted
        alignment, elements = match(current, posted, shape, at), list(posted)
        for index in alignment.edited:
            versions = current[alignment.origins[index]], posted[index], child_of(whole, index)
            elements[index] = self.merged(*versions, shape.child(index), (*at, index))
        if has_scopes(shape):
            for index in alignment.added:
                old = self._under_another_parent(posted[index], key)
                versions = old, posted[index], child_of(whole, index)
                elements[index] = self.merged(*versions, shape.child(index), (*at, index))
        if self.options.keep_rows:
            elements = _with_unposted(elements, current, alignment)
        return FrozenList(elements)

    def _under_another_parent(self, row: Json, key: KeySpec) -> Json:
        found = scoped_id(row, key)
        old = self.scoped_rows().get(found) if found else None
        return old.value if old else None


def _with_unposted(posted: list[Json], current: list[Json], alignment: Alignment) -> list[Json]:
    """Rows that were not posted stay where they are. The rest fill the other places in turn."""
    known = iter([posted[index] for _, index in alignment.pairs()])
    pairs = zip(current, alignment.targets, strict=True)
    kept = [row if index == ABSENT else next(known) for row, index in pairs]
    return kept + [posted[index] for index in alignment.added]
