"""Give each row that enters the draft without its assigned key a provisional one."""

from collections.abc import Iterable

from draftwork._diff.pins import StampingWorkspace, needs_stamps
from draftwork._new_rows.rows import Cursor, KeyedRow, with_keys
from draftwork._schema.provisional import provisional_key
from draftwork._schema.shape import Shape
from draftwork._values.edits import Edit, Workspace
from draftwork._values.frozen import MISSING, Json, is_blank
from draftwork._values.places import Place


def workspace_for(draft: Json, shape: Shape, *, by_path: bool) -> Workspace:
    """A workspace for a caller's edits of the draft."""
    if "assigned" in shape.marks_within:
        return _MintingWorkspace(draft, shape, by_path)
    if needs_stamps(shape):
        return StampingWorkspace(draft, shape, by_path)
    return Workspace(draft, by_path=by_path)


def with_provisional_keys(value: Json, cursor: Cursor, *, for_all: bool = False) -> Json:
    """A value in which each assigned row has a key. With `for_all`, none keeps the one it had."""

    def choose(row: KeyedRow) -> Json:
        needs_one = row.is_assigned and (for_all or is_blank(row.identity))
        return provisional_key() if needs_one else MISSING

    return with_keys(value, cursor, choose, "assigned").read(())


class _MintingWorkspace(StampingWorkspace):
    """Keys the rows that a caller puts in. Edits that are only replayed stay as they are."""

    def __init__(self, draft: Json, shape: Shape, by_path: bool) -> None:
        super().__init__(draft, shape, by_path)
        self._top = Cursor(shape)

    def add(self, path: Place, value: Json) -> None:
        super().add(path, self._keyed(path, value))

    def replace(self, path: Place, value: Json) -> None:
        super().replace(path, self._keyed(path, value))

    def remove(self, path: Place) -> None:
        if self._is_assigned_key(path):
            self.replace(path, None)
        else:
            super().remove(path)

    def enter(self, edits: Iterable[Edit]) -> None:
        for edit in edits:
            puts_a_value = edit.kind in ("add", "replace")
            self.apply(
                edit._replace(new=self._keyed(edit.path, edit.new)) if puts_a_value else edit
            )

    def copy_for(self, path: Place, value: Json) -> Json:
        """The copy of a row is a new row, and so is each row within it."""
        return with_provisional_keys(value, self._cursor(path), for_all=True)

    def _keyed(self, path: Place, value: Json) -> Json:
        if isinstance(value, dict | list):
            return with_provisional_keys(value, self._cursor(path))
        return provisional_key() if is_blank(value) and self._is_assigned_key(path) else value

    def _is_assigned_key(self, path: Place) -> bool:
        return bool(path) and self._cursor(path[:-1]).assigned_member == path[-1]

    def _cursor(self, path: Place) -> Cursor:
        return self._top.at(self.peek(()), path)
