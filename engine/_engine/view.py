"""The reads and edits that an engine offers for the document, and a lens for a part of it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext
from datetime import tzinfo
from typing import get_args

from draftwork._diff.address import Address, spelt_address
from draftwork._diff.differ import Documents
from draftwork._diff.ops import Op
from draftwork._diff.report import Moves, Options, as_paths, report
from draftwork._engine import update
from draftwork._engine.core import Core
from draftwork._engine.editor import Editor
from draftwork._engine.last_post import LastPost
from draftwork._engine.overtaken import as_the_form_saw_it
from draftwork._engine.posted_json import Options as PostOptions
from draftwork._forms.arrays import FormField
from draftwork._forms.conventions import Conventions
from draftwork._forms.drawing import Drawing, Style
from draftwork._forms.entries import read_entries
from draftwork._forms.shown import Shown
from draftwork._forms.submission import Submission
from draftwork._history.history import History
from draftwork._new_rows.minting import workspace_for
from draftwork._new_rows.posting import Post
from draftwork._new_rows.rows import Cursor
from draftwork._paths.path import Match, ParsedPath, PathLike, parse_path
from draftwork._reparenting.scopes import has_scopes
from draftwork._restoring.restore import Ops, parse_ops, plan_ops
from draftwork._restoring.revert import plan_revert
from draftwork._restoring.spot import Spot
from draftwork._restoring.transfer import Transfer
from draftwork._schema.secrets import redact
from draftwork._schema.shape import Shape
from draftwork._values.collector import CollectorPaused
from draftwork._values.edits import Workspace
from draftwork._values.errors import IdentityError, require_choice
from draftwork._values.frozen import MISSING, Json
from draftwork._values.intake import freeze
from draftwork._values.models import has_fields
from draftwork._values.places import Place, format_path, value_at
from draftwork._values.sides import BASE, DRAFT


class View(ABC):
    """What `Engine` and `Lens` have in common.

    A path that starts with `$` is JSONPath (RFC 9535), such as `$.users[?@.id==2].name`. Any other
    is written as a form names its fields, such as `users[0].name`. A last step `[-]` appends. A
    path of only names and indexes is *plain*; any other is a *query*, and may match many places.

    Each edit is one undo step, and a call that raises changes nothing. Any call raises `PathError`
    for a malformed path, and `InvalidValueError` for a value that is not JSON.
    """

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
        """The state with the pending edits: a read-only snapshot, which later edits leave alone.

        `copy.deepcopy` gives plain dicts and lists.
        """
        return value_at(self._core.history.draft, self._top())

    def redact(self) -> Json:
        """The draft for a browser: read-only, with each secret that the engine knows of masked.

        That includes those that the schema cannot see, such as a `SecretStr` in an `Any`.

        Example:
            >>> from pydantic import SecretStr
            >>> from draftwork import Engine
            >>> Engine({"user": "ada", "token": SecretStr("abc")}).redact()
            {'user': 'ada', 'token': '**********'}
        """
        return redact(self.draft, self._core.shape.at(self._core.history.draft, self._top()))

    @property
    def is_dirty(self) -> bool:
        """Whether `diff()` has anything to report. A draft with duplicate identities is dirty."""
        try:
            return bool(self._diff(Options(extent="first")))
        except IdentityError:
            return True

    @property
    def can_undo(self) -> bool:
        """Whether `undo` has a step to take back."""
        return self._core.history.can_undo_or_redo(back=True)

    @property
    def can_redo(self) -> bool:
        """Whether `redo` has a step to take again."""
        return self._core.history.can_undo_or_redo(back=False)

    def get(self, path: PathLike) -> list[Match]:
        """Every match of `path` in the draft, each with its `path`, `value` and `address`.

        Example:
            >>> from draftwork import Engine
            >>> engine = Engine({"tags": ["rye", "sour"]})
            >>> [(match.path, match.value) for match in engine.get("tags[*]")]
            [("$['tags'][0]", 'rye'), ("$['tags'][1]", 'sour')]
        """
        found, draft = self._find(self._parse(path)), self._core.history.peek()
        top = self._top()
        return _matches(found, value_at(draft, top), self._core.shape.at(draft, top))

    def get_base(self, path: PathLike) -> list[Match]:
        """Like `get`, in the base."""
        shape = self._spot(self._core.root()).shape
        return _matches(self._find_in_base(self._parse(path)), self.base, shape)

    def get_value(self, path: PathLike, default: object = ...) -> Json:
        """The value of the one match of `path` in the draft, or `default` if there is none.

        Raises:
            PathError: There are several matches, or none and no `default`.

        Example:
            >>> from draftwork import Engine
            >>> engine = Engine({"oven": 200})
            >>> engine.get_value("oven"), engine.get_value("minutes", default=None)
            (200, None)
        """
        return _only_value(self._parse(path), self._find, default)

    def get_value_base(self, path: PathLike, default: object = ...) -> Json:
        """Like `get_value`, in the base."""
        return _only_value(self._parse(path), self._find_in_base, default)

    def add(self, path: PathLike, value: object) -> int:
        """Insert `value` into an array, or set it on an object.

        A plain path makes those of its parents that are missing or null. So does the plain
        end of a query whose start matches once, as in `$.lines[?@.id==7].note`.

        Returns:
            How many places got the value.

        Raises:
            PathError: An index is past the end, or a parent cannot hold such a child.

        Example:
            >>> from draftwork import Engine
            >>> engine = Engine({"tags": ["rye"]})
            >>> engine.add("tags[-]", "sour"), engine.add("oven.degrees", 220)
            (1, 1)
            >>> engine.draft
            {'tags': ['rye', 'sour'], 'oven': {'degrees': 220}}
        """
        return self._edit(lambda editor: editor.add(self._parse(path), value))

    def replace(self, path: PathLike, value: object) -> int:
        """Overwrite every match of `path` with `value`.

        Returns:
            How many places were overwritten. A query may match none.

        Raises:
            PathError: A plain path names nothing.

        Example:
            >>> from draftwork import Engine
            >>> engine = Engine({"steps": [{"done": False}, {"done": False}]})
            >>> engine.replace("steps[*].done", True)
            2
        """
        return self._edit(lambda editor: editor.replace(self._parse(path), value))

    def delete(self, path: PathLike) -> int:
        """Remove every match of `path`.

        Returns:
            How many places were removed: 0 if nothing is there.

        Example:
            >>> from draftwork import Engine
            >>> engine = Engine({"grams": [500, 0, 10, 0]})
            >>> engine.delete("$.grams[?@==0]"), engine.draft
            (2, {'grams': [500, 10]})
        """
        return self._edit(lambda editor: editor.delete(self._parse(path)))

    def move(self, source: PathLike, target: PathLike) -> int:
        """Remove the one match of `source`, and add it at every place that `target` names.

        Nothing in an array is overwritten. An element that moves within its array ends up at the
        target's index.

        Returns:
            How many places got the value.

        Raises:
            PathError: `source` does not name exactly one place, or `target` names none, or one
                within the source.

        Example:
            >>> from draftwork import Engine
            >>> engine = Engine({"steps": ["bake", "mix", "prove"]})
            >>> engine.move("steps[0]", "steps[2]"), engine.draft
            (1, {'steps': ['mix', 'prove', 'bake']})
        """
        return self._edit(lambda editor: editor.move(self._parse(source), self._parse(target)))

    def copy(self, source: PathLike, target: PathLike) -> int:
        """Add the one match of `source` at every place that `target` names, as `add` would.

        Returns:
            How many places got the value.

        Raises:
            PathError: `source` does not name exactly one place, or `add` would refuse `target`.
        """
        return self._edit(lambda editor: editor.copy(self._parse(source), self._parse(target)))

    def revert(self, path: PathLike) -> int:
        """Reset what `path` names to what the base has. Rows are paired by identity.

        Returns:
            How many places changed.

        Example:
            >>> from draftwork import Engine
            >>> engine = Engine({"oven": 200, "minutes": 40})
            >>> _ = engine.update({"oven": 230, "minutes": 30})
            >>> engine.revert("oven"), engine.draft
            (1, {'oven': 200, 'minutes': 30})
        """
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
        fields: Iterable[str] | None = None,
    ) -> int:
        """Take posted JSON or a model by the smallest edits. If nothing differs, it is no step.

        Args:
            value: The new value. When a pydantic model is merged, only its set fields count.
            path: Where it goes.
            merge: Members that `value` lacks stay. If false, they are deleted.
            replace_sub_objects: Merge only the top level, and take each nested object whole.
            coerce: Convert text to the type of its field, as `update_form` does.
            keep_rows: Rows of a keyed array that are not posted stay. By default they are deleted.
            fields: What this post may write, as for `update_form`. Any other member stays, and so
                does a `readOnly` one, or one that the post lacks.

        Returns:
            The number of edits.

        Raises:
            IdentityError: Rows that must be paired cannot be told apart.

        Example:
            >>> from draftwork import Engine
            >>> engine = Engine({"title": "Bread", "oven": {"degrees": 200, "fan": True}})
            >>> engine.update({"title": "Bread", "oven": {"degrees": 220}})
            1
            >>> engine.draft
            {'title': 'Bread', 'oven': {'degrees': 220, 'fan': True}}
        """
        options = PostOptions(merge, replace_sub_objects, coerce, keep_rows)
        count = self._take(update.update, path, value, options, fields)
        is_whole_model = path == "$" and not self._is_lens and has_fields(value)
        if is_whole_model and "translated" in self._core.shape.marks_within:
            self._core.note_losses(value, freeze(value))
        return count

    def update_form(
        self,
        data: object,
        path: PathLike = "$",
        *,
        fields: Iterable[str] | None = None,
        keep_rows: bool = False,
        strip: bool = False,
        tz: str | tzinfo | None = None,
        locale: object = None,
    ) -> int:
        """Take what a browser posted by the smallest edits. An untouched field changes nothing.

        Text is converted to the type that the schema gives its field, or else the old value has.

        Args:
            data: The form object of Django, Flask or Starlette, a mapping, or pairs. The names
                spell places, as in `lines[0].qty` or `lines-0-qty`.
            path: The place that the names start at.
            fields: What the form shows. Only those are written, and among them an absent
                checkbox is false and an absent list is empty.
            keep_rows: Keyed rows that are not posted stay, as for a form that shows one page.
            strip: Take the white space off the ends of what was typed, except from a secret.
            tz: The zone in which the form shows times: a name or a `tzinfo`.
            locale: The locale in which it shows numbers and dates, such as "de". It needs Babel.

        Returns:
            The number of edits.

        Raises:
            InvalidValueError: `data` is not a parsed form, has a file, or betrays a broken
                template. Or the zone or the locale is unknown.
            StaleError: The form was drawn for a keyed object that has since been swapped.
            LimitError: There are too many fields, or a name is too long or too deep.

        Example:
            >>> from draftwork import Engine
            >>> engine = Engine({"oven": 200, "fan": True, "owner": "ann"})
            >>> engine.update_form({"oven": "220", "owner": "bo"}, fields=["oven", "fan"])
            2
            >>> engine.draft
            {'oven': 220, 'fan': False, 'owner': 'ann'}
        """
        core = self._core
        conventions = Conventions.given(core.zone if tz is None else tz, locale)
        submission, entries, shown = (
            Submission(conventions, strip, keep_rows),
            read_entries(data),
            Shown.parse(fields),
        )

        def count_edits(draft: Json) -> int:
            editor = Editor(workspace_for(draft, core.shape, by_path=False), (), core.shape)
            setting = core.shape, core.aliases(), self._parse(path)
            trial = Submission(conventions, strip, keep_rows)
            return update.update_form(editor, *setting, entries, shown, trial)

        with nullcontext() if self._is_lens else as_the_form_saw_it(core, count_edits):
            count = self._take(update.update_form, path, entries, shown, submission)
        core.notes = core.notes.with_skipped_times(submission.skipped_times.values())
        core.last_post = LastPost(submission, core.history.draft)
        return count

    def to_form(
        self,
        path: PathLike = "$",
        *,
        fields: Iterable[str] | None = None,
        style: Style = "dots",
        tz: str | tzinfo | None = None,
        locale: object = None,
    ) -> list[tuple[str, str]]:
        """What a browser would post for the untouched form. Posting it back makes no edit.

        Args:
            path: The one place that the names start at.
            fields: What the form shows, as for `update_form`. Keys come with their rows.
            style: "dots" for `lines[0].qty`, "brackets" for `lines[0][qty]`, or "dashes" for
                `lines-0-qty`.
            tz: As for `update_form`.
            locale: As for `update_form`.

        Returns:
            Pairs of a name and a text. A secret is blank, and an unticked checkbox is left out.

        Raises:
            PathError: `path` does not name one place, or a field is not declared.
            InvalidValueError: The style, the zone or the locale is unknown.

        Example:
            >>> from draftwork import Engine
            >>> Engine({"oven": 200, "fan": True, "tags": ["a", "b"]}).to_form()
            [('oven', '200'), ('fan', 'on'), ('tags', 'a'), ('tags', 'b')]
        """
        require_choice("style", style, *get_args(Style))
        core, draft = self._core, self._core.history.draft
        core.overtaken = None  # What is posted next may be this very form.
        place = self._top() + self._parse(path).only_place(self.draft, "a form")
        cursor, submission = (
            Cursor(core.shape).at(draft, place),
            Submission(Conventions.given(core.zone if tz is None else tz, locale)),
        )
        shown, post = Shown.parse(fields).checked(cursor.shape), Post(core.aliases(), cursor)
        field = FormField([], value_at(draft, place), cursor.shape, shown, place, post, submission)
        return list(Drawing(style).pairs(field))

    def apply_merge_patch(self, patch: object) -> None:
        """Apply a JSON Merge Patch (RFC 7396): null deletes a member, and an array is taken whole.

        Example:
            >>> from draftwork import Engine
            >>> engine = Engine({"oven": 200, "fan": True})
            >>> engine.apply_merge_patch({"oven": 220, "fan": None})
            >>> engine.draft
            {'oven': 220}
        """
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
        """The pending changes: the ops that lead from the base to the draft.

        Args:
            path: Report only what it names, in the base or in the draft.
            key: The member, or members, that identify the rows of the arrays at `path`, in place
                of what the schema says.
            include_unchanged: Give an op for every row, with `Unchanged` for those that are.
            cascade: If false, leave out changes in keyed arrays that are nested in a row, unless
                `path` names them.
            ignore: Paths whose changes are left out.
            moves: In an ordered array, "all" reports each row whose index changed, and "minimal"
                only the fewest moves that give the new order.

        Raises:
            IdentityError: Two rows have one identity.

        Example:
            >>> from draftwork import Engine
            >>> engine = Engine({"users": [{"id": 1}, {"id": 2}]})
            >>> _ = engine.delete("users[0]")
            >>> [(op.op, op.identity) for op in engine.diff("users", key="id")]
            [('remove', 1)]
        """
        ignored = list(map(self._with_keys_of_today, as_paths(ignore)))
        return self._diff(Options(path, key, include_unchanged, cascade, ignored, moves))

    def _diff(self, options: Options) -> list[Op]:
        if options.path is not None:
            options = options._replace(path=self._with_keys_of_today(options.path))
        if not self._is_lens:
            return report(
                self.base, self.draft, self._core.shape, options, now=self._core.stamps.now
            )
        root = self._core.root()
        spot = self._spot(root)
        documents = Documents(
            *root.values, self._core.shape, root.parent_changes, self._core.stamps.now
        )
        return report(*spot.values, spot.shape, options, (spot.place, spot.address(), documents))

    def restore(self, op_or_ops: Ops) -> None:
        """Take back just what some ops report. The other changes stay pending.

        Args:
            op_or_ops: One op from `diff` or several, or their dicts.

        Raises:
            StaleError: An op is no longer pending.

        Example:
            >>> from draftwork import Engine
            >>> engine = Engine({"oven": 200, "minutes": 40})
            >>> _ = engine.update({"oven": 230, "minutes": 30})
            >>> engine.restore(engine.diff("oven"))
            >>> engine.draft
            {'oven': 200, 'minutes': 30}
        """
        self._carry_ops(op_or_ops, BASE)

    def accept(self, op_or_ops: Ops | None = None) -> None:
        """Make the base take pending changes. The draft stays as it is, and nothing is stored.

        Args:
            op_or_ops: One op from `diff` or several, or their dicts. By default, all.

        Raises:
            StaleError: An op is no longer pending.
            InvalidDraftError: With `validate=True`, the new base would be invalid.

        Example:
            >>> from draftwork import Engine
            >>> engine = Engine({"oven": 200, "minutes": 40})
            >>> _ = engine.update({"oven": 230, "minutes": 30})
            >>> engine.accept(engine.diff("oven"))
            >>> engine.base, engine.is_dirty
            ({'oven': 230, 'minutes': 40}, True)
        """
        if op_or_ops is None:
            self._carry_all(DRAFT)
        else:
            self._carry_ops(op_or_ops, DRAFT)

    def decline(self) -> None:
        """Drop all pending changes, so that the draft is the base again. Undo brings them back."""
        self._carry_all(BASE)

    def undo(self) -> bool:
        """Take back the last step, and say whether there was one.

        Within a transaction or an ephemeral block, it stops at the block's start.

        Example:
            >>> from draftwork import Engine
            >>> engine = Engine({"oven": 200})
            >>> _ = engine.replace("oven", 220)
            >>> engine.undo(), engine.undo(), engine.draft
            (True, False, {'oven': 200})
            >>> engine.redo(), engine.draft
            (True, {'oven': 220})
        """
        return self._undo_or_redo(back=True)

    def redo(self) -> bool:
        """Take the last undone step again, and say whether there was one. A new step ends redo."""
        return self._undo_or_redo(back=False)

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
        editor = Editor(workspace, self._top(), self._core.shape)
        with CollectorPaused():
            touched = run(editor)
        self._core.note_edits(workspace, editor.secrets)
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
            return plan_ops(listed, root, self._spot(root), source, self._core.stamps)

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

    def _undo_or_redo(self, *, back: bool) -> bool:
        before = self._core.history.draft
        moved = self._core.history.undo_or_redo(back=back)
        self._core.stamp_secrets_since(before)
        self._core.announce()
        return moved


def _matches(found: Iterable[tuple[Place, Json]], document: Json, shape: Shape) -> list[Match]:
    return [
        Match(format_path(place), value, spelt_address(place, document, shape))
        for place, value in found
    ]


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


def ops_to_review(view: View, path: PathLike | None) -> list[Op]:
    """The pending changes, with enough unchanged rows to show where they are."""
    return view._diff(Options(path, include_unchanged=True, moves="minimal", extent="folded"))
