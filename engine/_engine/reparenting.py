"""What a post means for rows that may change parent, such as the cards of a board.

A post may speak of only part of the document. If it lists card 7 under "Done" and says nothing of
"To do", the card would be in both columns. So after the post, the copy under the old parent is
removed. The moved row also keeps the secrets that the post had only as masks.
"""

from functools import partial

from draftwork._diff.address import home_of
from draftwork._keyless.for_secrets import unmasked
from draftwork._matching.sameness import is_same
from draftwork._reparenting.finding import find_parent_changes
from draftwork._reparenting.scopes import (
    Located,
    ScopedId,
    ScopedRows,
    has_scopes,
    index_of,
    rewritten,
    rows_within,
)
from draftwork._schema.secrets import secret_places
from draftwork._schema.shape import Shape
from draftwork._values.edits import Workspace
from draftwork._values.errors import IdentityError
from draftwork._values.frozen import MISSING, FrozenDict, Json
from draftwork._values.places import Place, value_at


def scoped_rows_of(draft: Json, shape: Shape) -> ScopedRows:
    """The draft's scoped rows, which are indexed only if they are asked for."""
    return lambda: index_of(draft, shape)


def with_secrets_of_moved_rows(posted: Json, shape: Shape, rows: ScopedRows) -> Json:
    """`posted`, in which each scoped row has the secrets that it had under any parent."""
    if not has_scopes(shape) or "secret" not in shape.marks_within:
        return posted
    return rewritten(posted, shape, partial(_with_own_secrets, rows()))


def _with_own_secrets(rows: dict[ScopedId, Located], found: ScopedId, row: Json) -> Json:
    """A row's masked members, apart from the rows within it, are those that it had anywhere."""
    if found not in rows:
        return row
    old = rows[found]
    own = {name: value for name, value in row.items() if not has_scopes(old.shape.child(name))}
    return FrozenDict({**row, **unmasked(own, old.value, old.shape, old.place)})


def secrets_of_moved_rows(old: Json, new: Json, shape: Shape) -> list[Place]:
    """Where `new` has the secrets of the rows that stood elsewhere in `old`."""
    if not has_scopes(shape) or "secret" not in shape.marks_within:
        return []
    before = index_of(old, shape)
    return [
        place
        for row in rows_within(new, shape)
        if row.id in before and before[row.id].shape is not row.shape
        for place in secret_places(row.value, before[row.id].shape, row.place)
    ]


def leave_old_parents(workspace: Workspace, draft: Json, shape: Shape) -> None:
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
        if not kept:
            continue
        holders = {kept[:depth] for depth in range(len(kept) + 1)}
        if holders.isdisjoint(left):
            needed |= holders
            left.update(place for place in stale if place not in needed)
    return left


def _is_edited(row: Located, now: Json) -> bool:
    """Whether a row has changed, apart from the scoped rows within it."""
    old, new = (rewritten(value, row.shape, lambda *_: MISSING) for value in (row.value, now))
    return not is_same(old, new, row.shape)
