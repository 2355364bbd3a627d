"""The reads and edits that an engine offers for the document, and a lens for a part of it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence

from draftwork._diff.address import Address
from draftwork._diff.differ import Documents
from draftwork._diff.ops import Op
from draftwork._diff.report import Moves, Options, as_paths, report
from draftwork._engine import update
from draftwork._engine.core import Core
from draftwork._engine.editor import Editor
from draftwork._history.history import History
from draftwork._new_rows.minting import workspace_for
from draftwork._new_rows.rows import Cursor
from draftwork._paths.path import Match, ParsedPath, PathLike, parse_path
from draftwork._reparenting.scopes import has_scopes
from draftwork._restoring.restore import Ops, parse_ops, plan_ops
from draftwork._restoring.revert import plan_revert
from draftwork._restoring.spot import BASE, DRAFT, Spot
from draftwork._restoring.transfer import Transfer
from draftwork._values.collector import CollectorPaused
from draftwork._values.edits import Workspace
from draftwork._values.errors import IdentityError
from draftwork._values.frozen import MISSING, Json
from draftwork._values.places import Place, format_path, value_at


class View(ABC):
    """A call that raises changes nothing. Each edit is one undo step."""

    _core: Core
    _is_lens = False

    @abstractmethod
    def _top(self) -> Place:
        """The place in the draft that paths start at."""

    @abstractmethod
    def _spot(self, root: Spot) -> Spot:
        """What is at that place, in both snapshots."""

    @property
    def base(self) -> Json:
        """The accepted state: a read-only snapshot."""
        return self._spot(self._core.root()).values[BASE]

    @property
    def draft(self) -> Json:
        """The state with the pending edits: a read-only snapshot."""
        return value_at(self._core.history.draft, self._top())

    @property
    def is_dirty(self) -> bool:
        """Whether `diff()` has anything to report."""
        try:
            return bool(self.diff())
        except IdentityError:
            return True

    @property
    def can_undo(self) -> bool:
        return self._core.history.can_travel(back=True)

    @property
    def can_redo(self) -> bool:
        return self._core.history.can_travel(back=False)

    def get(self, path: PathLike) -> list[Match]:
        """Every match in the draft."""
        return _matches(self._find(self._parse(path)))

    def get_base(self, path: PathLike) -> list[Match]:
        """Every match in the base."""
        return _matches(self._find_in_base(self._parse(path)))

    def get_value(self, path: PathLike, default: object = ...) -> Json:
        """The one match in the draft, or `default` if there is none. Else a `PathError`."""
        return _only_value(self._parse(path), self._find, default)

    def get_value_base(self, path: PathLike, default: object = ...) -> Json:
        """Like `get_value`, in the base."""
        return _only_value(self._parse(path), self._find_in_base, default)

    def add(self, path: PathLike, value: object) -> int:
        """Insert into an array or set on an object. A plain path makes its missing parents."""
        return self._edit(lambda editor: editor.add(self._parse(path), value))

    def replace(self, path: PathLike, value: object) -> int:
        """Overwrite every match. A plain path that names nothing is a `PathError`."""
        return self._edit(lambda editor: editor.replace(self._parse(path), value))

    def delete(self, path: PathLike) -> int:
        """Remove every match."""
        return self._edit(lambda editor: editor.delete(self._parse(path)))

    def move(self, source: PathLike, target: PathLike) -> int:
        """Move the one match of `source` to every target. In its array it ends up at that index."""
        return self._edit(lambda editor: editor.move(self._parse(source), self._parse(target)))

    def copy(self, source: PathLike, target: PathLike) -> int:
        """Add the one match of `source` at `target`."""
        return self._edit(lambda editor: editor.copy(self._parse(source), self._parse(target)))

    def revert(self, path: PathLike) -> int:
        """Reset what `path` names to the base, by identity. Returns how many places changed."""
        root = self._core.root()
        transfer, changed = plan_revert(self._parse(path), self._spot(root))
        self._carry(transfer, root)
        return changed

    def update(
        self,
        value: object,
        path: PathLike = "$",
        *,
        merge: bool = True,
        replace_sub_objects: bool = False,
        coerce: bool = False,
        keep_rows: bool = False,
    ) -> int:
        """Take posted JSON or a model by the smallest edits, and return their number.

        With `merge`, absent members stay. `replace_sub_objects` takes each nested object whole.
        `coerce` converts text as `update_form` does. `keep_rows` keeps rows that are not posted.
        """
        options = update.Options(merge, replace_sub_objects, coerce, keep_rows)
        return self._take(update.update, path, value, options)

    def update_form(
        self, data: object, path: PathLike = "$", *, fields: Iterable[str] | None = None
    ) -> int:
        """Take what a browser posted by the smallest edits, and return their number.

        `fields` lists what the form shows. Only those are written, and among them an absent
        checkbox is false and an absent list is empty.
        """
        return self._take(update.update_form, path, data, fields)

    def apply_merge_patch(self, patch: object) -> None:
        """Apply RFC 7396 to the draft: null deletes a member, and an array is taken whole."""
        self._take(update.apply_merge_patch, "$", patch)

    def diff(
        self,
        path: PathLike | None = None,
        *,
        key: str | Sequence[str] | None = None,
        include_unchanged: bool = False,
        cascade: bool = True,
        ignore: Iterable[PathLike] = (),
        moves: Moves = "all",
    ) -> list[Op]:
        """The pending changes, by identity. Raises `IdentityError` for duplicate identities."""
        path = None if path is None else self._with_keys_of_today(path)
        ignored = list(map(self._with_keys_of_today, as_paths(ignore)))
        options = Options(path, key, include_unchanged, cascade, ignored, moves)
        if not self._is_lens:
            return report(self.base, self.draft, self._core.shape, options)
        root = self._core.root()
        spot, documents = (
            self._spot(root),
            Documents(*root.values, self._core.shape, root.parent_changes),
        )
        return report(*spot.values, spot.shape, options, (spot.place, spot.address(), documents))

    def restore(self, op_or_ops: Ops) -> None:
        """Undo just what the ops report. Raises `StaleError` if one is no longer pending."""
        self._carry_ops(op_or_ops, BASE)

    def accept(self, op_or_ops: Ops | None = None) -> None:
        """Make the base take all pending changes, or just these. The rest stay pending."""
        if op_or_ops is None:
            self._carry_all(DRAFT)
        else:
            self._carry_ops(op_or_ops, DRAFT)

    def decline(self) -> None:
        """Drop all pending changes."""
        self._carry_all(BASE)

    def undo(self) -> bool:
        """Take back the last step, and say whether there was one."""
        return self._travel(back=True)

    def redo(self) -> bool:
        """Take the last undone step again, and say whether there was one."""
        return self._travel(back=False)

    def _parse(self, path: PathLike) -> ParsedPath:
        parsed = parse_path(path)
        today = self._with_keys_of_today(path)
        return parsed if today is path else parse_path(today)

    def _with_keys_of_today(self, path: PathLike) -> PathLike:
        """A path that names a saved row by its old key still finds it."""
        if not self._core.notes.aliases or not isinstance(path, str) or "?" not in path:
            return path
        draft, top = self._core.history.draft, self._top()
        cursor = Cursor(self._core.shape).at(draft, top)
        return self._core.aliases().in_path(path, cursor, value_at(draft, top))

    def _place_for_lens(self, path: PathLike) -> Place:
        return self._top() + self._parse(path).only_place(self.draft, "a lens")

    def _edit(self, run: Callable[[Editor], int], *, by_path: bool = True) -> int:
        history = self._core.history
        if history.blocks and history.is_in("transaction") and self._may_edit_in_place(by_path):
            with history.editing(by_path=by_path) as workspace:
                return self._run(run, workspace)
        workspace = workspace_for(history.draft, history.shape, by_path=by_path)
        touched = self._run(run, workspace)
        if by_path or workspace.edits:
            self._keep(workspace)
        else:
            history.advance(history.base, history.draft)
        return touched

    def _may_edit_in_place(self, by_path: bool) -> bool:
        """A lens keeps the snapshot in which it saw its element, and an update of scoped rows the
        one that it began with."""
        return not self._is_lens and (by_path or not has_scopes(self._core.shape))

    def _run(self, run: Callable[[Editor], int], workspace: Workspace) -> int:
        editor = Editor(workspace, self._top())
        with CollectorPaused():
            touched = run(editor)
        self._core.note_secrets(editor.secrets)
        return touched

    def _take(self, run: Callable[..., int], path: PathLike, *arguments: object) -> int:
        """Take something that was posted. If it changes nothing, it is no step."""
        setting = self._core.shape, self._core.aliases(), self._parse(path)
        return self._edit(lambda editor: run(editor, *setting, *arguments), by_path=False)

    def _find(self, path: ParsedPath) -> Iterable[tuple[Place, Json]]:
        return path.find(self.draft) if self._is_lens else self._core.history.find(path.find)

    def _find_in_base(self, path: ParsedPath) -> Iterable[tuple[Place, Json]]:
        base = self.base
        return [] if base is MISSING else path.find(base)

    def _keep(self, workspace: Workspace) -> None:
        self._core.edit_draft(workspace)

    def _carry(self, transfer: Transfer, root: Spot) -> None:
        if transfer.target == BASE:
            self._core.edit_base(transfer.edits(root))
        else:
            workspace = Workspace(root.values[DRAFT])
            workspace.extend(transfer.edits(root))
            self._core.edit_draft(workspace)

    def _carry_ops(self, ops: Ops, source: int) -> None:
        root = self._core.root(1 - source)
        self._carry(self._plan(ops, root, source), root)

    def _plan(self, ops: Ops, root: Spot, source: int) -> Transfer:
        listed = parse_ops(ops)
        if aliases := self._core.aliases():
            listed = map(aliases.in_op, listed)
        with CollectorPaused():
            return plan_ops(listed, root, self._spot(root), source)

    def _carry_all(self, source: int) -> None:
        root = self._core.root(1 - source)
        spot = self._spot(root)
        if spot is root and source == DRAFT:
            self._core.accept_all()
        elif spot is root:
            self._core.decline_all()
        else:
            transfer = Transfer(source)
            transfer.take_with_rows(spot)
            self._carry(transfer, root)

    def _travel(self, *, back: bool) -> bool:
        moved = self._core.history.travel(back=back)
        self._core.announce()
        return moved


def _matches(found: Iterable[tuple[Place, Json]]) -> list[Match]:
    return [Match(format_path(place), value) for place, value in found]


def _only_value(
    parsed: ParsedPath, find: Callable[[ParsedPath], Iterable[tuple[Place, Json]]], default: object
) -> Json:
    found = dict(find(parsed))
    if len(found) == 1:
        return found.popitem()[1]
    if found or default is ...:
        raise parsed.not_one(len(found), "get_value")
    return default


def setting_of_view(view: View) -> tuple[History, Address]:
    """The whole document with its history, and the address in it that a view starts at."""
    return view._core.history, view._spot(view._core.root()).address()
