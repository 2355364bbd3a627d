"""Take what was posted, as JSON, a model, a form or a merge patch, by the smallest edits.

Each kind of post has a function that works out the value that a place should have. `_take` does
the rest for all of them: it puts back the secrets that came as masks, compares that value with the
current one, and edits only what differs. Each returns the number of edits.
"""

from collections.abc import Callable, Iterable

from draftwork._diff.rebuild import smallest_edits
from draftwork._engine.editor import Editor
from draftwork._engine.listed_fields import ListedFields
from draftwork._engine.posted_json import Merger, Options, merge_patched, with_keys_and_tags
from draftwork._engine.reparenting import (
    leave_old_parents,
    scoped_rows_of,
    secrets_of_moved_rows,
    with_secrets_of_moved_rows,
)
from draftwork._engine.stored_values import as_stored
from draftwork._forms.aliases import under_written_names
from draftwork._forms.arrays import FormField
from draftwork._forms.coercion import coerced, with_typed_keys
from draftwork._forms.entries import Entries
from draftwork._forms.shown import Shown
from draftwork._forms.submission import Submission
from draftwork._keyless.for_secrets import require_no_mask, unmasked
from draftwork._new_rows.aliases import Aliases
from draftwork._new_rows.posting import Post, with_keys_of_today
from draftwork._new_rows.rows import Cursor
from draftwork._paths.path import ParsedPath
from draftwork._reparenting.scopes import (
    has_scopes,
)
from draftwork._schema.provisional import is_provisional
from draftwork._schema.schema import schema_for, shape_of
from draftwork._schema.shape import Shape
from draftwork._values.equality import encode
from draftwork._values.frozen import MISSING, FrozenDict, Json, both, is_blank
from draftwork._values.intake import freeze
from draftwork._values.places import Place

_AS_POSTED = Options(merge=False, whole_objects=False, coerce=False, keep_rows=False)


def update(
    editor: Editor,
    shape: Shape,
    aliases: Aliases,
    path: ParsedPath,
    value: object,
    options: Options,
    fields: Iterable[str] | None,
) -> int:
    shown = Shown.parse(fields)
    matches = places = editor.places(path)
    if not places and path.segments is not None:
        places = editor.targets(path)
    whole = posted = editor.frozen(value, places)
    if options.merge and encode(value) is None:  # It may hold models, which have unset fields.
        posted = freeze(value, set_fields_only=True)

    merger = Merger(options, scoped_rows_of(editor.workspace.root, shape))

    def target(current: Json, post: Post, at: Place) -> Json:
        here = post.cursor.shape
        if posted is whole:
            new = under_written_names(posted, here, at)
        else:
            guide = shape_of(schema_for(None, value)) if here.is_empty else here
            new = with_keys_and_tags(posted, whole, guide, ())
        new = with_keys_of_today(with_typed_keys(new, here), post)
        if options.coerce:
            new = coerced(new, current, MISSING, here)
        new = merger.with_repeats(new, current, post)
        model = MISSING if posted is whole else whole
        new = merger.merged(current, new, model, here, at, is_top=True)
        if fields is None:
            return new
        return ListedFields(merger.scoped_rows).within(new, current, here, shown.checked(here), at)

    return _take(editor, shape.with_secrets(editor.secrets), aliases, path, matches, target)


def update_form(
    editor: Editor,
    shape: Shape,
    aliases: Aliases,
    path: ParsedPath,
    entries: Entries,
    shown: Shown,
    submission: Submission,
) -> int:
    submission.scoped_rows = scoped_rows_of(editor.workspace.root, shape)
    initial = (entry for entry in entries if entry.name.startswith("initial-"))
    submission.initial = {entry.name.removeprefix("initial-"): entry.value for entry in initial}
    named = {entry.value for entry in entries if is_provisional(entry.value)}

    def target(current: Json, post: Post, at: Place) -> Json:
        here, post = post.cursor.shape, post._replace(named=named, secrets=editor.secrets)
        new = FormField(entries, current, here, shown.checked(here), at, post, submission).result()
        submission.require_no_stray_rows()
        return aliases.in_value(new, post.cursor)

    return _take(editor, shape, aliases, path, editor.places(path), target)


def apply_merge_patch(
    editor: Editor, shape: Shape, aliases: Aliases, path: ParsedPath, patch: object
) -> int:
    matches = editor.places(path)
    frozen = editor.frozen(patch, matches)
    merger = Merger(_AS_POSTED, dict)

    def target(current: Json, post: Post, at: Place) -> Json:
        here = post.cursor.shape
        new = with_keys_of_today(with_typed_keys(under_written_names(frozen, here, at), here), post)
        return merge_patched(current, merger.with_repeats(new, current, post), here)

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
    scoped_rows = scoped_rows_of(draft, shape)
    if not places and path.segments is not None:
        (place,) = editor.targets(path)
        cursor = Cursor(shape).at(workspace.root, place)
        new = target(MISSING, Post(aliases, cursor), place)
        kept = as_stored(new, MISSING, cursor.shape, scoped_rows)
        if kept is not MISSING or isinstance(place[-1], str):  # Even an empty element is one.
            new = kept
        new = unmasked(new, MISSING, cursor.shape, place)
        return 0 if new is MISSING else editor.add(path, new)
    for place in sorted(places, key=len, reverse=True):
        current, cursor = workspace.read(place), Cursor(shape).at(workspace.root, place)
        here, new = cursor.shape, target(current, Post(aliases, cursor), place)
        new = as_stored(_with_own_key(new, current, cursor), current, here, scoped_rows)
        new = with_secrets_of_moved_rows(new, here, scoped_rows)
        new = unmasked(new, current, here, place)
        edits = smallest_edits(current, new, here, place)
        require_no_mask(edits, shape)
        workspace.enter(edits)
    if has_scopes(shape) and workspace.edits:
        leave_old_parents(workspace, draft, shape)
        editor.secrets += secrets_of_moved_rows(draft, workspace.root, shape)
    return len(workspace.edits)


def _with_own_key(new: Json, current: Json, cursor: Cursor) -> Json:
    """A post to the path of one row is about that row, even if its assigned key is blank."""
    member = cursor.assigned_member
    if member is not None and both(dict, new, current) and is_blank(new.get(member)):
        return FrozenDict({**new, member: current[member]}) if member in current else new
    return new
