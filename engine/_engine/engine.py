"""`Engine`: a thin facade. Each method calls the module whose job it is."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Self, TypeVar

from draftwork._diff.ops import parse_op
from draftwork._engine import exchange
from draftwork._engine.core import Core
from draftwork._engine.lens import Lens
from draftwork._engine.modelling import losses, to_model
from draftwork._engine.saving import Record, save
from draftwork._engine.validation import Violation, violations
from draftwork._engine.view import View
from draftwork._history import listing
from draftwork._history.history import History, UndoMode
from draftwork._history.listing import UndoStep
from draftwork._history.steps import Credit
from draftwork._new_rows.minting import workspace_for
from draftwork._patch.applying import apply_patch
from draftwork._patch.writing import write_patch
from draftwork._paths.path import PathLike
from draftwork._restoring.restore import OpLike, Ops
from draftwork._restoring.spot import BASE, DRAFT, Spot
from draftwork._schema.schema import SchemaLike, reshaped, schema_for
from draftwork._schema.shape import Shape
from draftwork._state.notes import Notes
from draftwork._state.saved_form import dump_state, load_state
from draftwork._values.collector import CollectorPaused
from draftwork._values.edits import replay
from draftwork._values.frozen import MISSING, Json, thaw
from draftwork._values.intake import freeze
from draftwork._values.places import Place
from draftwork.changeset import Changeset, Conflict, OnConflict

AnyEngine = TypeVar("AnyEngine", bound="Engine")


class Engine(View):
    """A base and a draft of one JSON document, and the history of edits to them.

    A pydantic model brings its class as the schema. With `validate`, `accept` refuses to make an
    invalid base. `history_limit` bounds the number of undo steps. With `undo="local"`, undo takes
    back this engine's own edits and nothing else. An engine is not thread-safe; the snapshots
    that it hands out are.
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
        if lost := losses(document, history.base, core.schema, core.shape):
            core.notes = core.notes._replace(lost=tuple(lost))

    @classmethod
    def load(cls, state: Mapping[str, Any], *, schema: SchemaLike | None = None) -> Self:
        """The engine that `dump` saved. Raises `InvalidValueError` if the state is damaged."""
        history, validate, notes = load_state(state)
        return engine_on(Core(history, schema, validate, notes), cls)

    def dump(self) -> dict[str, Any]:
        """The snapshots, the history and the options as plain JSON. The schema is not in it."""
        state = dump_state(self._core.history, self._core.validates, self._core.notes)
        with CollectorPaused():
            return state | {"base": thaw(state["base"])}

    def migrate(self, function: Callable[[Any], object], schema: SchemaLike | None = None) -> None:
        """Map the base, the draft and every state that undo or redo can reach. It is no step.

        `function` gets a mutable copy, which it changes or replaces. `schema` is the new schema.
        """
        self._core.migrate(function, schema)

    @property
    def base(self) -> Json:
        """The accepted state: a read-only snapshot."""
        return self._core.history.base

    def get_node_engine(self, path: PathLike) -> Lens:
        """A lens on the one place that `path` names, which follows it when rows shift."""
        return Lens(self._core, self._place_for_lens(path))

    def begin_ephemeral(self, label: str | None = None, *, author: str | None = None) -> None:
        """Start a block of edits, such as a drag, that will be one undo step or none."""
        self._core.history.begin("ephemeral block", Credit.given(label, author))

    def commit_ephemeral(self) -> None:
        """End the block, and keep its edits as one step."""
        self._core.history.commit("ephemeral block")
        self._core.announce()

    def discard_ephemeral(self) -> None:
        """End the block, and leave no trace of it."""
        self._core.history.discard("ephemeral block")
        self._core.announce()

    @contextmanager
    def transaction(
        self, label: str | None = None, *, author: str | None = None, coalesce: object = None
    ) -> Iterator[Self]:
        """Make the edits of a `with` block one step, or none if it raises. It nests.

        Transactions in a row that have an equal `coalesce`, which is any JSON value, are one step.
        """
        with self._core.transaction(Credit.given(label, author), freeze(coalesce)):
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

    def blame(self, op: OpLike) -> UndoStep | None:
        """The latest step behind a pending op, or None if the history does not have it."""
        parsed, aliases = parse_op(op), self._core.aliases()
        return listing.blame(self._core.history, aliases.in_op(parsed) if aliases else parsed)

    def clear_history(self) -> None:
        """Forget every step. The base and the draft stay."""
        self._core.history.clear()

    def subscribe(
        self, callback: Callable[[Self], object] | Callable[[], object]
    ) -> Callable[[], None]:
        """Call `callback(engine)` after each change, until the returned function is called.

        A callback may also take no argument. What it raises is logged, and undoes nothing.
        """
        return self._core.subscribe(callback, self)

    def validate(self) -> list[Violation]:
        """The draft's schema violations, duplicate identities and edits to `readOnly` values."""
        return violations(self.base, self.draft, self._core.schema)

    def export_changes(self) -> list[dict[str, Any]]:
        """The edits so far, which `import_changes` replays on the starting document."""
        return exchange.export_changes(self._core.history)

    def import_changes(self, ops: Iterable[Mapping[str, Any]]) -> int:
        """Replay exported edits, all or none, as one step."""
        shape = self._core.shape
        return self._edit(lambda editor: exchange.import_changes(editor, ops, self.base, shape))

    def to_json_patch(self, guard: bool = False) -> list[dict[str, Any]]:
        """RFC 6902 from the base to the draft. `guard` adds tests of identities and old values."""
        return write_patch(self.base, self.draft, self._core.shape, guard=guard)

    def apply_json_patch(self, patch: Sequence[Mapping[str, Any]]) -> None:
        """Apply RFC 6902 to the draft, all or nothing. A failed `test` is a `StaleError`."""
        workspace = workspace_for(self.draft, self._core.shape, by_path=True)
        apply_patch(workspace, patch, self._core.shape)
        self._core.edit_draft(workspace)

    def changeset(self) -> Changeset:
        """The changeset from the base to the draft."""
        schema = self._core.schema
        if self._core.notes.has_keyless_base:
            schema = reshaped(schema, Shape.trusting_keys)
        return Changeset.between(self.base, self.draft, schema)

    def rebase(self, new_base: object, *, on_conflict: OnConflict = "raise") -> list[Conflict]:
        """Carry the pending edits ("ours") over to a newer base. Returns the conflicts settled."""
        with self._core.keeping_notes():
            return self._core.rebase(self._core.document(new_base, self.base), on_conflict)

    def preview(self, ops: Ops | None = None) -> Json:
        """The base with just these ops, or with all. It is what `accept` would make of the base.

        Nothing changes. Raises `StaleError` if an op is no longer pending.
        """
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
        """
        if (stored is MISSING) == (document is MISSING):
            raise TypeError("mark_saved() takes the stored document once")
        core = self._core
        with core.keeping_notes():
            written = (
                self.draft if sent is MISSING or sent is None else core.document(sent, self.draft)
            )
            core.mark_saved(
                core.document(document if stored is MISSING else stored, MISSING), written, keys
            )

    def save(
        self, record: Record, ops: Ops | None = None, *, on_conflict: OnConflict = "raise"
    ) -> list[Conflict]:
        """Take in what others saved, write the pending changes, and mark the result as saved.

        If there is nothing to write, `record.write` is not called. The database's transaction is
        the caller's. Whatever is raised, by the record too, the engine stays as it was.

        Args:
            record: What reads and writes the stored document.
            ops: Write only these. The other changes stay pending.
            on_conflict: As for `rebase`.

        Returns:
            The conflicts that were settled.

        Raises:
            ConflictError: Others changed the same values, and `on_conflict` does not settle them.
            InvalidDraftError: With `validate=True`, what would be written is invalid.
            StaleError: An op is no longer pending.
            HistoryError: The base has changes from `accept` that the record may lack.
        """
        with self._core.keeping_notes():
            return save(self._core, record, self.preview(ops), on_conflict)

    def to_model(self) -> Any:
        """The draft as an instance of the schema's model. Raises `InvalidDraftError`."""
        return to_model(self.draft, self._core.schema, self._core.shape, self._core.notes)

    def __deepcopy__(self, _memo: object) -> Self:
        return self.load(self.dump(), schema=self._core.schema)

    def _top(self) -> Place:
        return ()

    def _spot(self, root: Spot) -> Spot:
        return root


def engine_on(core: Core, kind: type[AnyEngine]) -> AnyEngine:
    """An engine around a core that is ready."""
    engine = kind.__new__(kind)
    engine._core = core
    return engine
