"""Say which row a posted row is, if its key is blank or has since been replaced.

A row with a blank key is new, and inherits nothing. But a page that is posted twice must not add
its rows twice. So such a row *repeats* a pending new row that the post does not name, if posting
it over that row would change nothing.
"""

from collections.abc import Callable, Container, Hashable, Iterator
from itertools import chain, islice, pairwise
from typing import NamedTuple

from draftwork._new_rows.aliases import Aliases, whole_number
from draftwork._new_rows.rows import Cursor, KeyedRow, with_keys
from draftwork._schema.provisional import is_provisional
from draftwork._schema.rule import KeySpec
from draftwork._schema.shape import Shape
from draftwork._values.equality import token
from draftwork._values.frozen import MISSING, FrozenDict, FrozenList, Json, is_blank
from draftwork._values.places import Place, Segment, child_of

# Rows that look alike may differ in a way that only posting shows. Trying all could take long.
_MAX_TRIED = 32
# Whether posting a value over a row, which has this shape, would leave the row as it is.
IsNoEdit = Callable[[Json, Json, Shape], bool]


class Post(NamedTuple):
    """What is known of keys at one place of a post. `named` has its provisional keys."""

    aliases: Aliases
    cursor: Cursor
    named: Container[str] = ()
    secrets: list[Place] | None = None  # As for `freeze`.

    def below(self, container: Json, segment: Segment) -> "Post":
        if "keyed" not in self.cursor.shape.marks_within:
            return self
        return self._replace(cursor=self.cursor.child(container, segment))

    def key_of_today(self, posted: Json) -> Json:
        """What a key that was posted for the row here stands for."""
        key = self.aliases.new_key((self.cursor.home, token(posted)))
        return posted if key is MISSING else key

    def unnamed_new_rows(self, rows: list[Json], taken: Container[int]) -> dict[int, Json]:
        """Those of the draft's rows here that a blank key may repeat, by their index."""
        assert self.cursor.key is not None
        found = {}
        for index, row in enumerate(rows):
            key = self.cursor.key.token(row)
            if index in taken or not isinstance(row, dict):
                continue
            if is_provisional(key):
                is_free = key not in self.named
            else:
                is_free = (
                    key is MISSING or (self.cursor.home, key) not in self.aliases.names_in_base
                )
            if is_free:
                found[index] = row
        return found


def with_keys_of_today(posted: Json, post: Post) -> Json:
    """Posted JSON with no alias in it, and with numbers for assigned keys that came as digits.

    Browsers hold ids as text. Taken as it is, "7" would be a new row beside row 7.
    """

    def as_number(row: KeyedRow) -> Json:
        number = whole_number(row.identity) if row.is_assigned else None
        if number is None or post.aliases.is_in_use(row.name):
            return MISSING
        return number if post.aliases.is_in_use((row.cursor.home, number)) else MISSING

    posted = with_keys(posted, post.cursor, as_number, "assigned").read(())
    return post.aliases.in_value(posted, post.cursor)


def find_repeats(
    posted: dict[int, Json], pending: dict[int, Json], is_no_edit: Callable[[int, int], bool]
) -> dict[int, int]:
    """For each posted row that repeats a pending one, the index of that. Both go by index."""
    repeats: dict[int, int] = {}
    free, lookalikes = dict(pending), _Lookalikes(pending)
    order = list(pending)
    successors, expected = dict(pairwise(order)), order[:1]
    for index, row in posted.items():
        for origin in chain(expected, islice(lookalikes.of(row, free), _MAX_TRIED)):
            if origin in free and is_no_edit(index, origin):
                repeats[index], expected = origin, [origin]
                del free[origin]
                break
        expected = [successors[one] for one in expected if one in successors]
    return repeats


class _Lookalikes:
    """Finds the rows that have the same scalars as a posted one, without trying each."""

    def __init__(self, rows: dict[int, Json]) -> None:
        self._rows = rows
        self._by_members: dict[tuple[str, ...], dict[Hashable, list[int]]] = {}

    def of(self, posted: Json, free: Container[int]) -> Iterator[int]:
        members = posted.items() if isinstance(posted, dict) else ()
        names = tuple(n for n, v in members if not isinstance(v, dict | list) and not is_blank(v))
        if names not in self._by_members:
            by_values = self._by_members[names] = {}
            for index, row in self._rows.items():
                by_values.setdefault(_values_of(row, names), []).append(index)
        found = self._by_members[names].get(_values_of(posted, names), [])
        return (index for index in found if index in free)


def _values_of(row: Json, names: tuple[str, ...]) -> Hashable:
    return tuple(token(child_of(row, name)) for name in names)


def with_repeats_keyed(posted: Json, current: Json, post: Post, is_no_edit: IsNoEdit) -> Json:
    """Posted JSON in which each repeat has the key of its row, and other blank keys are null."""
    if "assigned" not in post.cursor.shape.marks_within:
        return posted
    if isinstance(posted, dict):
        return FrozenDict(
            (
                name,
                with_repeats_keyed(
                    v, child_of(current, name), post.below(posted, name), is_no_edit
                ),
            )
            for name, v in posted.items()
        )
    if not isinstance(posted, list):
        return posted
    return _Rows(posted, current if isinstance(current, list) else [], post, is_no_edit).keyed()


class _Rows:
    """One array of posted JSON, and the draft's version of it."""

    def __init__(self, posted: list[Json], old: list[Json], post: Post, is_no_edit: IsNoEdit):
        self.posted, self.old, self.post, self.is_no_edit = posted, old, post, is_no_edit
        self.key = post.cursor.shape.narrow(posted).row_key

    def keyed(self) -> Json:
        origins = self._origins(self.key) if self.key else {i: i for i in range(len(self.posted))}
        return FrozenList(
            self._over(index, child_of(self.old, origins[index]) if index in origins else MISSING)
            for index in range(len(self.posted))
        )

    def _origins(self, key: KeySpec) -> dict[int, int]:
        indexes = {key.token(row): index for index, row in enumerate(self.old)}
        blank = {i: row for i, row in enumerate(self.posted) if is_blank(key.identity(row))}
        origins = {
            index: indexes[key.token(row)]
            for index, row in enumerate(self.posted)
            if index not in blank and key.token(row) in indexes
        }
        if not key.assigned or not blank:
            return origins
        post = self.post.below(self.posted, 0)

        def is_no_edit(index: int, origin: int) -> bool:
            row = self.old[origin]
            return self.is_no_edit(self._over(index, row), row, post.cursor.shape)

        pending = post.unnamed_new_rows(self.old, set(origins.values()))
        return origins | find_repeats(blank, pending, is_no_edit)

    def _over(self, index: int, current: Json) -> Json:
        row, post = self.posted[index], self.post.below(self.posted, index)
        member = post.cursor.assigned_member
        if member is not None and isinstance(row, dict) and is_blank(row.get(member)):
            key = child_of(current, member)
            if member in row or key is not MISSING:
                row = FrozenDict({**row, member: None if key is MISSING else key})
        return with_repeats_keyed(row, current, post, self.is_no_edit)
