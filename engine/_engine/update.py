"""Take what was posted, as JSON, a model, a form or a merge patch, by the smallest edits."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

from draftwork._diff.address import home_of
from draftwork._diff.rebuild import smallest_edits
from draftwork._engine.editor import Editor
from draftwork._forms.aliases import under_written_names
from draftwork._forms.coercion import coerced
from draftwork._forms.entries import read_entries
from draftwork._forms.form import Field
from draftwork._forms.meaning import respelt, with_known_keys
from draftwork._forms.shown import Shown
from draftwork._keyless.for_secrets import unmasked
from draftwork._matching.alignment import ABSENT, Alignment
from draftwork._matching.matcher import match
from draftwork._new_rows.aliases import Aliases
from draftwork._new_rows.posting import Post, with_keys_of_today, with_repeats_keyed
from draftwork._new_rows.rows import Cursor, keyed_rows
from draftwork._paths.path import ParsedPath
from draftwork._reparenting.finding import find_parent_changes
from draftwork._reparenting.scopes import (
    Located,
    ScopedId,
    ScopedRows,
    has_scopes,
    index_of,
    rewritten,
    rows_within,
    scoped_id,
)
from draftwork._schema.provisional import is_provisional
from draftwork._schema.schema import schema_for, shape_of
from draftwork._schema.secrets import redact
from draftwork._schema.shape import Shape
from draftwork._values.edits import Workspace
from draftwork._values.equality import encode, equal
from draftwork._values.errors import IdentityError
from draftwork._values.frozen import MISSING, FrozenDict, FrozenList, Json, both, is_blank
from draftwork._values.intake import freeze
from draftwork._values.places import Place, child_of, value_at


class Options(NamedTuple):
    merge: bool
    whole_objects: bool
    coerce: bool
    keep_rows: bool


def update(
    editor: Editor,
    shape: Shape,
    aliases: Aliases,
    path: ParsedPath,
    value: object,
    options: Options,
) -> int:
    """Returns the number of edits."""
    matches = places = editor.places(path)
    if not places and path.segments is not None:
        places = editor.targets(path)
    whole = posted = editor.frozen(value, places)
    if options.merge and encode(value) is None:  # It may hold models, which have unset fields.
        posted = freeze(value, set_fields_only=True)

    merger = _Merger(options, _rows_of(editor, shape))

    def target(current: Json, post: Post, at: Place) -> Json:
        here = post.cursor.shape
        if posted is whole:
            new = under_written_names(posted, here, at)
        else:
            guide = shape_of(schema_for(None, value)) if here.is_empty else here
            new = _with_keys_and_tags(posted, whole, guide, ())
        new = with_keys_of_today(new, post)
        if options.coerce:
            new = coerced(new, current, MISSING, here)
        new = merger.with_repeats(new, current, post)
        model = MISSING if posted is whole else whole
        return merger.merged(current, new, model, here, at, is_top=True)

    return _take(editor, shape.with_secrets(editor.secrets), aliases, path, matches, target)


def update_form(
    editor: Editor,
    shape: Shape,
    aliases: Aliases,
    path: ParsedPath,
    data: object,
    fields: Iterable[str] | None,
) -> int:
    entries, shown = read_entries(data), Shown.parse(fields)
    elsewhere = _rows_of(editor, shape)
    named = {entry.value for entry in entries if is_provisional(entry.value)}

    def target(current: Json, post: Post, at: Place) -> Json:
        here, post = post.cursor.shape, post._replace(named=named)
        field = Field(entries, current, here, shown.checked(here), at, post, scoped_rows=elsewhere)
        return aliases.in_value(field.result(), post.cursor)

    return _take(editor, shape, aliases, path, editor.places(path), target)


def apply_merge_patch(
    editor: Editor, shape: Shape, aliases: Aliases, path: ParsedPath, patch: object
) -> int:
    matches = editor.places(path)
    frozen = editor.frozen(patch, matches)
    merger = _Merger(Options(False, False, False, False), dict)  # It takes an array whole.

    def target(current: Json, post: Post, at: Place) -> Json:
        new = with_keys_of_today(under_written_names(frozen, post.cursor.shape, at), post)
        return _patched(current, merger.with_repeats(new, current, post))

    return _take(editor, shape, aliases, path, matches, target)


def _take(
    editor: Editor,
    shape: Shape,
    aliases: Aliases,
    path: ParsedPath,
    places: list[Place],
    target: Callable[[Json, Post, Place], Json],
) -> int:
    """Make the path's `places` what `target` gives. A plain path that has none yet is added."""
    workspace, draft = editor.workspace, editor.workspace.root
    if not places and path.segments is not None:
        (place,) = editor.targets(path)
        cursor = Cursor(shape).at(workspace.root, place)
        new = unmasked(target(MISSING, Post(aliases, cursor), place), MISSING, cursor.shape, place)
        return 0 if new is MISSING else editor.add(path, new)
    for place in sorted(places, key=len, reverse=True):
        current, cursor = workspace.read(place), Cursor(shape).at(workspace.root, place)
        here, new = cursor.shape, target(current, Post(aliases, cursor), place)
        new = respelt(_with_own_key(new, current, cursor), current, here, place)
        if has_scopes(here) and "secret" in here.marks_within:
            new = rewritten(new, here, partial(_with_own_secrets, index_of(draft, shape)))
        workspace.enter(smallest_edits(current, unmasked(new, current, here, place), here, place))
    if has_scopes(shape) and workspace.edits:
        _leave_old_parents(workspace, draft, shape)
    return len(workspace.edits)


def _with_own_key(new: Json, current: Json, cursor: Cursor) -> Json:
    """A post to the path of one row is about that row, even if its assigned key is blank."""
    member = cursor.assigned_member
    if member is not None and both(dict, new, current) and is_blank(new.get(member)):
        return FrozenDict({**new, member: current[member]}) if member in current else new
    return new


def _rows_of(editor: Editor, shape: Shape) -> ScopedRows:
    draft = editor.workspace.root
    return lambda: index_of(draft, shape)


def _with_own_secrets(rows: dict[ScopedId, Located], found: ScopedId, row: Json) -> Json:
    """A row's masked members, apart from the rows within it, are those that it had anywhere."""
    if found not in rows:
        return row
    old = rows[found]
    own = {name: value for name, value in row.items() if not has_scopes(old.shape.child(name))}
    return FrozenDict({**row, **unmasked(own, old.value, old.shape, old.place)})


def _leave_old_parents(workspace: Workspace, draft: Json, shape: Shape) -> None:
    """A row that was posted under a new parent leaves one that the post did not speak of."""
    try:
        find_parent_changes(draft, workspace.read(()), shape)
    except IdentityError:
        while left := _left_behind(draft, workspace.read(()), shape):
            for place in sorted(left, key=lambda place: (len(place), place[-1]), reverse=True):
                workspace.remove(place)


def _left_behind(old: Json, new: Json, shape: Shape) -> set[Place]:
    """The rows that are still under their old parents, and certainly stay under another too."""
    old_rows, places = index_of(old, shape), dict[ScopedId, list[Place]]()
    for row in rows_within(new, shape):
        places.setdefault(row.id, []).append(row.place)
    left: set[Place] = set()
    needed: set[Place] = set()  # The copies that stay, and all that holds them.
    for found, listed in places.items():
        if len(listed) == 1 or found not in old_rows:
            continue
        home = home_of(old_rows[found].place, old, shape)
        stale = [place for place in listed if home_of(place, new, shape) == home]
        if any(_is_edited(old_rows[found], value_at(new, place)) for place in stale):
            continue  # The post has it there too. It stays a duplicate, so that no edit is lost.
        kept = next((place for place in listed if place not in stale), None)
        holders = {kept[:depth] for depth in range(len(kept) + 1)} if kept else set()
        if holders and holders.isdisjoint(left):
            needed |= holders
            left.update(place for place in stale if place not in needed)
    return left


def _is_edited(row: Located, now: Json) -> bool:
    """Whether a row has changed, apart from the scoped rows within it."""
    old, new = (rewritten(value, row.shape, lambda *_: MISSING) for value in (row.value, now))
    return not equal(old, new)


def _patched(current: Json, patch: Json) -> Json:
    """RFC 7396."""
    if not isinstance(patch, dict):
        return patch
    members = dict(current) if isinstance(current, dict) else {}
    for name, member in patch.items():
        if member is None:
            members.pop(name, None)
        else:
            members[name] = _patched(members.get(name), member)
    return FrozenDict(members)


def _with_keys_and_tags(posted: Json, whole: Json, shape: Shape, key: tuple[Place, ...]) -> Json:
    """The set fields of models, and those that say which row or which branch each model is."""
    if () in key:
        return whole
    shape = shape.narrow(whole) if both(list, posted, whole) else shape
    if both(list, posted, whole) and len(posted) == len(whole):
        rule = shape.array_rule.key
        parts = rule.parts if rule else ()
        pairs = enumerate(zip(posted, whole, strict=True))
        return FrozenList(_with_keys_and_tags(*pair, shape.child(i), parts) for i, pair in pairs)
    if not both(dict, posted, whole):
        return posted
    needed = {*shape.tags(), *(part[0] for part in key)}
    shape, members = shape.narrow(whole), dict(posted)
    for name, member in whole.items():
        if name in posted:
            below = tuple(part[1:] for part in key if part[0] == name)
            members[name] = _with_keys_and_tags(posted[name], member, shape.child(name), below)
        elif name in needed:
            members[name] = member
    return FrozenDict({name: members[name] for name in {**whole, **members} if name in members})


class _Merger(NamedTuple):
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
        new = respelt(self.merged(row, posted, MISSING, shape, ()), row, shape, ())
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
        if (
            has_scopes(shape)
            and isinstance(posted, dict | list)
            and type(current) is not type(posted)
        ):
            current = type(posted)()  # Rows that moved into it still have their members.
        is_shallow = is_top and self.options.whole_objects
        if both(list, current, posted) and not is_shallow:
            return self._elements(current, posted, whole, shape.narrow(current, posted), at)
        if not both(dict, current, posted):
            return posted
        members = {**current, **posted} if self.options.merge else dict(posted)
        if current and shape.switches(current, members if whole is MISSING else whole):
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
        posted = with_known_keys(posted, current, shape)
        alignment, elements = match(current, posted, shape, at), list(posted)
        for index in alignment.edited:
            versions = current[alignment.origins[index]], posted[index], child_of(whole, index)
            elements[index] = self.merged(*versions, shape.child(index), (*at, index))
        for index in alignment.added if has_scopes(shape) else ():
            found = scoped_id(posted[index], key)
            old = self.scoped_rows().get(found) if found else None
            versions = old and old.value, posted[index], child_of(whole, index)
            elements[index] = self.merged(*versions, shape.child(index), (*at, index))
        if self.options.keep_rows:
            elements = _with_unposted(elements, current, alignment)
        return FrozenList(elements)


def _with_unposted(posted: list[Json], current: list[Json], alignment: Alignment) -> list[Json]:
    """Rows that were not posted stay where they are. The rest fill the other places in turn."""
    known = iter([posted[index] for _, index in alignment.pairs()])
    pairs = zip(current, alignment.targets, strict=True)
    kept = [row if index == ABSENT else next(known) for row, index in pairs]
    return kept + [posted[index] for index in alignment.added]
