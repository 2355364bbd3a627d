"""`Engine`: a thin facade. Each method calls the module whose job it is."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Self, TypeVar

from draftwork._diff.ops import parse_op
from draftwork._engine import exchange, whole_steps
from draftwork._engine.core import Core
from draftwork._engine.lens import Lens
from draftwork._engine.modelling import to_model
from draftwork._engine.saving import Record, save
from draftwork._engine.validation import Violation
from draftwork._engine.view import View
from draftwork._history import blocks, listing
from draftwork._history.history import History, UndoMode
from draftwork._history.listing import UndoStep
from draftwork._history.steps import Credit
from draftwork._new_rows.minting import workspace_for
from draftwork._patch.applying import apply_patch
from draftwork._patch.writing import write_patch
from draftwork._paths.path import PathLike
from draftwork._restoring.restore import OpLike, Ops
from draftwork._restoring.spot import Spot
from draftwork._schema.schema import Schema, SchemaLike, reshaped, schema_for, shape_of
from draftwork._schema.shape import NO_SHAPE
from draftwork._state.notes import Notes
from draftwork._state.saved_form import dump_state, load_state, number_steps
from draftwork._values.collector import CollectorPaused
from draftwork._values.edits import replay
from draftwork._values.errors import IdentityError, InvalidValueError
from draftwork._values.frozen import MISSING, Json, thaw
from draftwork._values.intake import freeze
from draftwork._values.places import Place
from draftwork._values.sides import BASE, DRAFT
from draftwork.changeset import Changeset, Conflict, OnConflict

AnyEngine = TypeVar("AnyEngine", bound="Engine")


class Engine(View):
    """A base and a draft of one JSON document, and the history of edits to them.

    Edits go to the draft. `diff` lists them, `restore` takes some back, and `accept` or `save`
    moves them into the base. A call that raises changes nothing. An engine is not thread-safe;
    the snapshots that it hands out are.

    Args:
        document: Any JSON value, a pydantic model or a dataclass. It is neither kept nor changed.
        schema: A `Schema`, a JSON Schema or a pydantic model class, which says what identifies
            the rows of each array. By default, a document that is a model brings its class.
        validate: Make `accept` and `save` refuse a result that `validate()` finds fault with.
        history_limit: How many undo steps to keep. By default, all.
        undo: With "linear", every change is a step, even `accept` or `rebase`. With "local",
            undo takes back this engine's own edits, and leaves the base and others' edits alone.

    Raises:
        InvalidValueError: The document is not JSON, or an option is malformed.
        SchemaError: The schema is malformed.

    Example:
        >>> from draftwork import Engine
        >>> engine = Engine({"title": "Bread", "oven": 200})
        >>> engine.replace("oven", 220)
        1
        >>> [(op.path, op.old_value, op.value) for op in engine.diff()]
        [("$['oven']", 200, 220)]
        >>> engine.accept()
        >>> engine.base
        {'title': 'Bread', 'oven': 220}
    """

    def __init__(
        self,
        document: object,
        *,
        schema: SchemaLike | None = None,
        validate: bool = False,
        history_limit: int | None = None,
        undo: UndoMode = "linear",
    ) -> None:
        secrets: list[Place] = []
        history = History(freeze(document, secrets=secrets), history_limit, undo)
        core = self._core = Core(history, schema_for(schema, document), validate, Notes())
        core.note_secrets(secrets)
        core.note_losses(document, history.base)

    @classmethod
    def load(cls, state: Mapping[str, Any], *, schema: SchemaLike | None = None) -> Self:
        """The engine that `dump` saved, with its history.

        Args:
            state: What `dump` returned, perhaps after a round trip through JSON text.
            schema: The engine's schema, which the state does not hold.

        Raises:
            InvalidValueError: The state is damaged.
        """
        history, validate, notes = load_state(state)
        number_steps(history)
        return engine_on(Core(history, schema, validate, notes), cls)

    def dump(self) -> dict[str, Any]:
        """The base, the draft, the history and the options as plain JSON, for `load`.

        The schema and the subscribers are not in it. Secrets are, unmasked.

        Raises:
            HistoryError: A transaction is open. An open ephemeral block is saved with the rest.

        Example:
            >>> import json
            >>> from draftwork import Engine
            >>> engine = Engine({"oven": 200})
            >>> _ = engine.replace("oven", 220)
            >>> later = Engine.load(json.loads(json.dumps(engine.dump())))
            >>> later.undo(), later.draft
            (True, {'oven': 200})
        """
        state = dump_state(self._core.history, self._core.validates, self._core.notes)
        with CollectorPaused():
            return state | {"base": thaw(state["base"])}

    def migrate(self, function: Callable[[Any], object], schema: SchemaLike | None = None) -> None:
        """Convert the base, the draft and all that undo or redo can reach. It is no undo step.

        Args:
            function: Gets a mutable copy of each version. It changes that, or returns another.
                What it raises is passed on.
            schema: The new schema. By default the old one stays.

        Raises:
            InvalidValueError: `function` gave something that is not a JSON document.
            HistoryError: A transaction is open.

        Example:
            >>> from draftwork import Engine
            >>> engine = Engine({"oven": 200})
            >>> _ = engine.replace("oven", 220)
            >>> engine.migrate(lambda old: {"celsius": old["oven"]})
            >>> engine.base, engine.draft
            ({'celsius': 200}, {'celsius': 220})
        """
        self._core.migrate(function, schema)

    @property
    def base(self) -> Json:
        """The accepted state: a read-only snapshot."""
        return self._core.history.base

    @property
    def schema(self) -> Schema | None:
        """The compiled schema, or None if the engine has none."""
        return self._core.schema

    @property
    def context(self) -> Any:
        """What a model's validators get as `info.context`. Set it freely; it is not saved."""
        return self._core.context

    @context.setter
    def context(self, context: Any) -> None:
        self._core.context = context

    def get_node_engine(self, path: PathLike) -> Lens:
        """A `Lens` on one place of the draft, which follows it when rows shift.

        Raises:
            PathError: `path` does not name exactly one place.
        """
        return Lens(self._core, self._place_for_lens(path))

    def begin_ephemeral(self, label: str | None = None, *, author: str | None = None) -> None:
        """Start a block of edits, such as a drag, that will be one undo step or none.

        Unlike a transaction, it may span calls and `dump`, and subscribers hear of each edit.
        Within it, undo stops at its start. End it with `commit_ephemeral` or `discard_ephemeral`.

        Args:
            label: What `undo_steps` calls the step.
            author: Who made it.

        Raises:
            HistoryError: An ephemeral block is already open.

        Example:
            >>> from draftwork import Engine
            >>> engine = Engine({"oven": 200})
            >>> engine.begin_ephemeral("Turn the dial")
            >>> for degrees in (210, 220, 230):
            ...     _ = engine.replace("oven", degrees)
            >>> engine.commit_ephemeral()
            >>> engine.undo(), engine.draft
            (True, {'oven': 200})
        """
        blocks.begin(self._core.history, "ephemeral block", Credit.given(label, author))

    def commit_ephemeral(self) -> None:
        """End the ephemeral block, and keep its edits as one step.

        Raises:
            HistoryError: None is open, or a transaction within it still is.
        """
        blocks.commit(self._core.history, "ephemeral block")
        self._core.announce()

    def discard_ephemeral(self) -> None:
        """End the ephemeral block, and take back its edits. Redo cannot bring them again.

        With `undo="local"`, a save or a rebase that was made during the block stays.

        Raises:
            HistoryError: None is open, or a transaction within it still is.
        """
        before = self.draft
        blocks.discard(self._core.history, "ephemeral block")
        self._core.stamp_secrets_since(before)
        self._core.announce()

    @contextmanager
    def transaction(
        self,
        label: str | None = None,
        *,
        author: str | None = None,
        coalesce: object = None,
        meta: object = None,
        undoable: bool = True,
    ) -> Iterator[Self]:
        """Make the edits of a `with` block one undo step, or take them all back if it raises.

        Transactions nest. Subscribers are called once, when the outermost one ends.

        Args:
            label: What `undo_steps` calls the step.
            author: Who made it.
            coalesce: Any JSON value. Transactions in a row that have an equal one are one step,
                as the keystrokes in one field should be.
            meta: Any JSON to keep with the step, such as the selection. It is saved.
            undoable: If false, the edits are no step: they stay through undo, and keep redo.

        Raises:
            InvalidValueError: `meta` is not JSON, or `undoable` is false without `undo="local"`.
            HistoryError: The block began an ephemeral block, and left it open.

        Example:
            >>> from draftwork import Engine
            >>> engine = Engine({"oven": 200, "minutes": 40})
            >>> with engine.transaction("Bake faster", author="ann"):
            ...     _ = engine.replace("oven", 230)
            ...     _ = engine.replace("minutes", 30)
            >>> [(step.label, step.author) for step in engine.undo_steps]
            [('Bake faster', 'ann')]
        """
        with self._core.transaction(Credit.given(label, author, meta), freeze(coalesce), undoable):
            yield self

    @property
    def undo_steps(self) -> list[UndoStep]:
        """What `undo` can take back, the next step first."""
        return listing.listed(self._core.history, back=True)

    @property
    def redo_steps(self) -> list[UndoStep]:
        """What `redo` can take again, the next step first."""
        return listing.listed(self._core.history, back=False)

    @property
    def last_change(self) -> list[str]:
        """The addresses that the last call, undo or redo changed, in the draft or the base."""
        return listing.last_change(self._core.history)

    @property
    def last_patch(self) -> list[dict[str, Any]]:
        """The JSON Patch (RFC 6902) from the draft before the last call to the draft now.

        Like any patch, it has secrets in clear.
        """
        before, draft = self._core.history.previous[1], self.draft
        try:
            return write_patch(before, draft, self._core.shape, guard=False)
        except IdentityError:  # A draft may pass through duplicates.
            return write_patch(before, draft, NO_SHAPE, guard=False)

    def accept_step(self, id: int | str) -> None:
        """Make the base take what is still pending of one step. Other steps stay pending.

        Args:
            id: The `id` of an `UndoStep`, perhaps as text, or what the button of its card posted.

        Raises:
            StaleError: There is no such step, or it needs an earlier one, which the error names.
                Or its card would no longer show the same changes.
            InvalidDraftError: With `validate=True`, the new base would be invalid.

        Example:
            >>> from draftwork import Engine
            >>> engine = Engine({"oven": 200, "minutes": 40})
            >>> _ = engine.replace("oven", 230), engine.replace("minutes", 30)
            >>> engine.accept_step(engine.undo_steps[0].id)
            >>> engine.base
            {'oven': 200, 'minutes': 30}
        """
        whole_steps.accept_step(self._core, id)

    def restore_step(self, id: int | str) -> None:
        """Take what is still pending of one step out of the draft. That is a step of its own.

        Args:
            id: The `id` of an `UndoStep`, perhaps as text, or what the button of its card posted.

        Raises:
            StaleError: There is no such step, or a later one needs it, which the error names.
                Or its card would no longer show the same changes.
        """
        whole_steps.restore_step(self._core, id)

    def blame(self, op: OpLike) -> UndoStep | None:
        """The latest step behind a pending op, or None if the history does not have it.

        Args:
            op: An op from `diff`, or its dict.

        Raises:
            InvalidValueError: `op` is malformed.

        Example:
            >>> from draftwork import Engine
            >>> engine = Engine({"oven": 200})
            >>> with engine.transaction(author="ann"):
            ...     _ = engine.replace("oven", 220)
            >>> engine.blame(engine.diff()[0]).author
            'ann'
        """
        parsed, aliases = parse_op(op), self._core.aliases()
        return listing.blame(self._core.history, aliases.in_op(parsed) if aliases else parsed)

    def clear_history(self) -> None:
        """Forget every step. The base and the draft stay.

        Raises:
            HistoryError: A transaction or an ephemeral block is open.
        """
        self._core.history.clear()

    def subscribe(
        self, callback: Callable[[Self], object] | Callable[[], object]
    ) -> Callable[[], None]:
        """Call `callback` after each change to the draft or the base.

        Args:
            callback: Takes the engine, or no argument. What it raises is logged to the logger
                "draftwork", and undoes nothing.

        Returns:
            The function that unsubscribes.

        Raises:
            InvalidValueError: `callback` is not callable.

        Example:
            >>> from draftwork import Engine
            >>> engine = Engine({"oven": 200})
            >>> unsubscribe = engine.subscribe(lambda engine: print(engine.last_change))
            >>> _ = engine.replace("oven", 220)
            ["$['oven']"]
            >>> unsubscribe()
        """
        return self._core.subscribe(callback, self)

    def validate(self) -> list[Violation]:
        """The draft's schema violations, duplicate identities and edits to `readOnly` values.

        Edits are never checked as they are made, so a draft may be invalid on the way. Without a
        schema the list is empty.

        Example:
            >>> from draftwork import Engine
            >>> engine = Engine({"oven": 200}, schema={"properties": {"oven": {"maximum": 250}}})
            >>> _ = engine.replace("oven", 900)
            >>> [violation.field for violation in engine.validate()]
            ['oven']
        """
        return self._core.checker.violations(self.base, self.draft)

    def export_changes(self) -> list[dict[str, Any]]:
        """The edits so far as plain JSON, which `import_changes` replays on the starting document.

        They name rows by index. To change a document that may differ, use `changeset`.

        Example:
            >>> from draftwork import Engine
            >>> engine, other = Engine({"oven": 200}), Engine({"oven": 200})
            >>> _ = engine.replace("oven", 220)
            >>> engine.export_changes()
            [{'op': 'replace', 'path': "$['oven']", 'value': 220}]
            >>> other.import_changes(engine.export_changes()), other.draft
            (1, {'oven': 220})
        """
        return exchange.export_changes(self._core.history)

    def import_changes(self, ops: Iterable[Mapping[str, Any]]) -> int:
        """Replay the entries of `export_changes` on the draft, all or none, as one step.

        Returns:
            How many places they touched.

        Raises:
            InvalidValueError: An entry is malformed.
            PathError: An entry does not fit the draft.
        """
        shape = self._core.shape
        return self._edit(lambda editor: exchange.import_changes(editor, ops, self.base, shape))

    def to_json_patch(self, guard: bool = False) -> list[dict[str, Any]]:
        """The JSON Patch (RFC 6902) that leads from the base to the draft.

        Args:
            guard: Add tests of identities and old values, so that the patch fails on a document
                in which those differ.

        Example:
            >>> from draftwork import Engine
            >>> engine = Engine({"oven": 200})
            >>> _ = engine.replace("oven", 220)
            >>> engine.to_json_patch()
            [{'op': 'replace', 'path': '/oven', 'value': 220}]
        """
        return write_patch(self.base, self.draft, self._core.shape, guard=guard)

    def apply_json_patch(self, patch: Sequence[Mapping[str, Any]]) -> None:
        """Apply a JSON Patch (RFC 6902) to the draft, all or nothing, as one step.

        Raises:
            InvalidValueError: The patch is malformed.
            PathError: A pointer does not name what its operation needs.
            StaleError: A `test` failed.
        """
        workspace = workspace_for(self.draft, self._core.shape, by_path=True)
        self._core.note_edits(workspace, apply_patch(workspace, patch, self._core.shape))
        self._core.edit_draft(workspace)

    def changeset(self) -> Changeset:
        """The pending changes as a `Changeset`, which can be stored and applied elsewhere.

        Raises:
            IdentityError: Two rows have one identity.

        Example:
            >>> from draftwork import Engine
            >>> engine = Engine({"oven": 200})
            >>> _ = engine.replace("oven", 220)
            >>> engine.changeset().apply({"oven": 200, "minutes": 40})
            {'oven': 220, 'minutes': 40}
        """
        schema, shape = self._core.schema, self._core.shape
        if shape is not shape_of(schema):  # The engine knows more, such as where secrets are.
            schema = reshaped(schema, lambda _: shape)
        return Changeset.between(self.base, self.draft, schema)

    def rebase(self, new_base: object, *, on_conflict: OnConflict = "raise") -> list[Conflict]:
        """Carry the pending edits over to a newer base, such as one that someone else saved.

        Args:
            new_base: The document or model that becomes the base.
            on_conflict: What to do where both sides changed one value: "raise", "ours" for the
                draft's, "theirs" for the new base's, or a function that gets each `Conflict` and
                returns the value to keep.

        Returns:
            The conflicts that were settled.

        Raises:
            ConflictError: There are conflicts, and `on_conflict` does not settle them.
            IdentityError: Two rows have one identity.

        Example:
            >>> from draftwork import Engine
            >>> engine = Engine({"oven": 200, "minutes": 40})
            >>> _ = engine.replace("oven", 220)
            >>> engine.rebase({"oven": 200, "minutes": 35})
            []
            >>> engine.draft
            {'oven': 220, 'minutes': 35}
        """
        with self._core.keeping_notes():
            return self._core.rebase(self._core.document(new_base, self.base), on_conflict)

    def preview(self, ops: Ops | None = None) -> Json:
        """What `accept(ops)` would make of the base. Nothing changes.

        Args:
            ops: One op from `diff` or several, or their dicts. By default, all.

        Raises:
            StaleError: An op is no longer pending.

        Example:
            >>> from draftwork import Engine
            >>> engine = Engine({"oven": 200, "minutes": 40})
            >>> _ = engine.update({"oven": 230, "minutes": 30})
            >>> engine.preview(engine.diff("oven"))
            {'oven': 230, 'minutes': 40}
        """
        return self._core.to_store(self._with_only(ops), self.base)

    def _with_only(self, ops: Ops | None) -> Json:
        """The base with just these pending changes, or with all."""
        if ops is None:
            return self.draft
        root = self._core.root(BASE)
        return replay(self.base, self._plan(ops, root, DRAFT).edits(root))

    def mark_saved(
        self,
        stored: object = MISSING,
        *,
        sent: object = MISSING,
        keys: Mapping[Any, Any] | None = None,
        document: object = MISSING,
    ) -> None:
        """Say what a save really stored, new keys included. That becomes the base.

        Args:
            stored: The document or model as it is stored now. `document` is another name for it.
            sent: What was written, by default the draft. All that the draft has beyond it stays
                pending, and wins where the save changed the same value.
            keys: The real key of each new row, by the key that it has in `sent`, or by its address
                where two share a key. Other new rows are found by their content.

        Raises:
            InvalidValueError: `keys` names no new row, or a key that `stored` lacks or has twice.

        Example:
            >>> from draftwork import Engine
            >>> engine = Engine({"title": "Bread", "version": 1})
            >>> _ = engine.replace("title", "Rye")
            >>> engine.mark_saved({"title": "Rye", "version": 2})
            >>> engine.draft, engine.is_dirty
            ({'title': 'Rye', 'version': 2}, False)
        """
        if (stored is MISSING) == (document is MISSING):
            raise TypeError("mark_saved() takes the stored document once")
        if stored is MISSING:
            stored = document
        core, written = self._core, self.draft
        with core.keeping_notes():
            if sent is not MISSING and sent is not None:
                written = core.document(sent, self.draft)
            core.mark_saved(core.document(stored, MISSING), written, keys)

    def save(
        self,
        record: Record,
        ops: Ops | None = None,
        *,
        step: int | str | None = None,
        on_conflict: OnConflict = "raise",
    ) -> list[Conflict]:
        """Take in what others saved, write the pending changes, and mark the result as saved.

        If there is nothing to write, `record.write` is not called. The database's transaction is
        the caller's. Whatever is raised, by the record too, the engine stays as it was.

        Args:
            record: What reads and writes the stored document.
            ops: Write only these. The other changes stay pending.
            step: Or write only what `accept_step` would take of this step.
            on_conflict: As for `rebase`.

        Returns:
            The conflicts that were settled.

        Raises:
            ConflictError: Others changed the same values, and `on_conflict` does not settle them.
            InvalidDraftError: With `validate=True`, what would be written is invalid.
            StaleError: An op is no longer pending, or `accept_step` would refuse the step.
            HistoryError: The base has changes from `accept` that the record may lack.

        Example:
            >>> from draftwork import Engine
            >>> class Recipe:
            ...     stored = {"oven": 200, "minutes": 35}  # Someone has changed the minutes.
            ...     def read(self):
            ...         return self.stored
            ...     def write(self, before, after):
            ...         self.stored = after
            >>> engine, recipe = Engine({"oven": 200, "minutes": 40}), Recipe()
            >>> _ = engine.replace("oven", 220)
            >>> engine.save(recipe)
            []
            >>> recipe.stored, engine.is_dirty
            ({'oven': 220, 'minutes': 35}, False)
        """
        if step is not None and ops is not None:
            raise InvalidValueError("save takes ops or a step, not both")
        core = self._core
        with core.keeping_notes():
            chosen = self._with_only(ops) if step is None else whole_steps.base_with(core, step)
            return save(core, record, chosen, on_conflict)

    def to_model(self) -> Any:
        """The draft as an instance of the schema's pydantic model.

        Raises:
            SchemaError: The schema is not a model class.
            InvalidDraftError: The draft does not fit the model. Its `violations` say where.
        """
        return to_model(self.draft, self._core.checker, self._core.notes)

    def __deepcopy__(self, _memo: object) -> Self:
        twin = self.load(self.dump(), schema=self._core.schema)
        twin.context, twin._core.further_checks = self.context, self._core.further_checks
        return twin

    def _top(self) -> Place:
        return ()

    def _spot(self, root: Spot) -> Spot:
        return root


def engine_on(core: Core, kind: type[AnyEngine]) -> AnyEngine:
    """An engine around a core that is ready."""
    engine = kind.__new__(kind)
    engine._core = core
    return engine
