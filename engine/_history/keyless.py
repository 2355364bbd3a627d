"""Carry the keys that a save gave to keyless rows over to another version of the draft.

A keyless row has no name that a rename could go by. So the other version's rows are recognised by
their content, or by standing in the same place.
"""

from collections import Counter
from collections.abc import Container, Hashable

from draftwork._history.steps import Step
from draftwork._keyless.pairing import Pairing, pair
from draftwork._merging.conflicts import Conflict, Three
from draftwork._merging.merge import merge_snapshots
from draftwork._new_rows.rows import Cursor, KeyedRow, keyed_rows, with_keys
from draftwork._schema.shape import NO_SHAPE, Shape
from draftwork._values.equality import equal, token, unequal_indexes
from draftwork._values.errors import IdentityError
from draftwork._values.frozen import MISSING, Json
from draftwork._values.lineage import descent_of
from draftwork._values.places import Place, value_at


def with_keys_carried(three: Three, shape: Shape, strangers: Container[Hashable] = ()) -> Json:
    """The second of three drafts, with the keys that the first has in the third.

    `strangers` has the tokens of rows of the second that are known to be none of the first.
    """

    def pair_known(old: list[Json], new: list[Json], shape: Shape, at: Place) -> Pairing:
        pairing = _pair_in_place(old, new, shape, at)
        if strangers:
            edited = pairing.alignment.edited
            pairing.alignment = pairing.alignment.without(
                j for j in edited if token(new[j]) in strangers
            )
        return pairing

    def settle(conflict: Conflict) -> Json:
        return conflict.ours if token(conflict.ours) in strangers else _with_its_key(conflict)

    try:
        return merge_snapshots(_with_moved_rows_keyed(three, shape), shape, settle, pair_known)[0]
    except IdentityError:  # A draft may pass through duplicates, and undo must get past them.
        return merge_snapshots(three, NO_SHAPE, "ours")[0]


def rows_put_by(step: Step, result: Json, shape: Shape) -> set[Hashable]:
    """The tokens of the rows that a step which deletes by path puts in, and did not only move."""
    if not step.deletes:
        return set()
    of_elements = [edit for edit in step.draft if edit.path and isinstance(edit.path[-1], int)]
    removed = {token(edit.old) for edit in of_elements if edit.kind == "remove"}
    put = [e.new for e in of_elements if e.kind == "add" and token(e.new) not in removed]
    lines = set(map(descent_of, put))  # The step may go on to edit them.
    edited = [
        row.value for row in keyed_rows(result, Cursor(shape)) if descent_of(row.value) in lines
    ]
    return set(map(token, put + edited))


def _with_moved_rows_keyed(three: Three, shape: Shape) -> Three:
    """Key a row of a scope that is just the same in the first two, whatever parent it has there."""
    before, other, after = three
    if "scoped" not in shape.marks_within:
        return three
    old_rows, other_rows = (_keyless_scoped_rows(draft, shape) for draft in (before, other))
    old_counts, other_counts = (Counter(map(_content, rows)) for rows in (old_rows, other_rows))
    keys = {
        _content(row): key
        for row in old_rows
        if old_counts[_content(row)] == other_counts[_content(row)] == 1
        and (key := value_at(after, (*row.place, row.member))) is not None
    }

    def key_of(row: KeyedRow) -> Json:
        return keys.get(_content(row), MISSING) if row.identity is MISSING else MISSING

    before, other = (with_keys(draft, Cursor(shape), key_of).root for draft in (before, other))
    return before, other, after


def _keyless_scoped_rows(draft: Json, shape: Shape) -> list[KeyedRow]:
    rows = keyed_rows(draft, Cursor(shape), "scoped")
    return [r for r in rows if r.identity is MISSING and r.cursor.key and r.cursor.key.scope]


def _content(row: KeyedRow) -> Hashable:
    return row.cursor.home, token(row.value)


def _pair_in_place(old: list[Json], new: list[Json], shape: Shape, at: Place) -> Pairing:
    """Rows that were only given their keys stand where they stood, and so does one edited row."""
    pairing, key = pair(old, new, shape, at), shape.array_rule.key
    if key is None or key.is_set or len(old) != len(new):
        return pairing
    changed = list(unequal_indexes(old, new))
    rekeyed = [i for i in changed if key.token(old[i]) != key.token(new[i])]
    before, after = ({key.token(row) for row in rows} - {MISSING} for rows in (old, new))
    fresh = after - before
    if (rekeyed or len(changed) == 1) and all(
        key.token(old[i]) not in after and key.token(new[i]) in fresh for i in rekeyed
    ):
        in_place = rekeyed if len(changed) > max(len(rekeyed), 1) else range(len(old))
        pairing.join((index, index) for index in in_place)
    return pairing


def _with_its_key(conflict: Conflict) -> Json:
    versions = base, ours, theirs = conflict.base, conflict.ours, conflict.theirs
    if conflict.kind == "move" or not all(isinstance(version, dict) for version in versions):
        return ours
    return {**ours, **{n: v for n, v in theirs.items() if not equal(v, base.get(n, MISSING))}}
