"""What an engine and all its lenses share: the history, the schema and the subscribers."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import tzinfo
from functools import partial
from inspect import signature

from draftwork._diff.pins import StampingWorkspace, Stamps, ends_in_a_row
from draftwork._diff.rebuild import net_edits, unshared_edits
from draftwork._engine.computed import recomputed
from draftwork._engine.given_keys import read_keys
from draftwork._engine.incoming import Incoming
from draftwork._engine.last_post import LastPost
from draftwork._engine.modelling import losses
from draftwork._engine.reparenting import secrets_of_moved_rows
from draftwork._engine.stored_values import with_stored_managed
from draftwork._engine.validation import Checker, FurtherChecks
from draftwork._history import blocks
from draftwork._history.history import History
from draftwork._history.steps import Credit, Step
from draftwork._keyless.for_secrets import unmasked
from draftwork._matching.matcher import has_keyless_array, prepare
from draftwork._merging.conflicts import Conflict, OnConflict, Resolver
from draftwork._new_rows.aliases import Aliases
from draftwork._new_rows.renaming import RenameLog
from draftwork._new_rows.rows import Cursor
from draftwork._reparenting.scopes import index_of
from draftwork._restoring.spot import Spot
from draftwork._schema.schema import Schema, SchemaLike, as_schema, for_engine, shape_of
from draftwork._schema.secrets import displaced_secrets
from draftwork._schema.shape import Shape
from draftwork._state.migration import migrated
from draftwork._state.notes import Notes
from draftwork._values.edits import Edit, Workspace, replay
from draftwork._values.errors import InvalidValueError
from draftwork._values.frozen import MISSING, Json, thaw
from draftwork._values.intake import freeze
from draftwork._values.places import Place, format_path, preview
from draftwork._values.sides import DRAFT


class Core:
    def __init__(
        self, history: History, schema: SchemaLike | None, validates: bool, notes: Notes
    ) -> None:
        self.stamps = notes.stamps or Stamps()
        self.validates, self.notes = bool(validates), notes._replace(stamps=self.stamps)
        self.context: object = None
        self.last_post: LastPost | None = None
        # What a record adds: its own checks, the zone of its forms, and the base and the draft
        # from before it took in others' saves.
        self.further_checks: FurtherChecks | None = None
        self.zone: tzinfo | None = None
        self.overtaken: tuple[Json, Json] | None = None
        compiled = as_schema(schema)
        self._adopt(history, compiled, notes.applied_to(shape_of(compiled)))
        self._subscribers: dict[object, Callable[[], object]] = {}
        self._announced = history.base, history.draft
        self.rename_log = RenameLog()

    def _adopt(self, history: History, schema: Schema | None, shape: Shape) -> None:
        prepare(history.base, shape)
        index_of(history.base, shape)  # Now, so that no later diff has to scan the tree.
        self.history, self.schema, history.shape = history, schema, shape

    @property
    def shape(self) -> Shape:
        return self.history.shape

    @property
    def own_schema(self) -> Schema | None:
        """The schema to validate by. It has the context, and masks all the secrets that we know."""
        return for_engine(self.schema, self.shape, self.context)

    @property
    def checker(self) -> Checker:
        return Checker(
            self.own_schema, self.notes.skipped_times, self.last_post, self.further_checks
        )

    def root(self, target: int = DRAFT) -> Spot:
        """The spot of the whole document, for a transfer to the side `target`."""
        return Spot((self.history.base, self.history.draft), self.shape, target=target)

    def note_secrets(self, places: Sequence[Place]) -> None:
        """Keep masking secrets that came in where the schema marks none."""
        if places and (unmarked := self.shape.unmarked(places)):
            _require_no_key(unmarked, self.shape)
            self._renote(self.notes._replace(secrets=(*self.notes.secrets, *unmarked)))

    def note_edits(self, workspace: Workspace, secrets: Sequence[Place]) -> None:
        """Note what a caller's edits brought, just before the engine takes them."""
        self.note_secrets(secrets)
        if isinstance(workspace, StampingWorkspace):
            self.stamps.stamp(workspace.stamped)
            workspace.stamped = []

    def stamp_secrets_since(self, draft: Json) -> None:
        """For a change of the draft that no caller spelt out, such as an undo."""
        if "hidden" in self.shape.marks_within:
            workspace = StampingWorkspace(draft, self.shape, by_path=True)
            workspace.extend(net_edits(draft, self.history.draft, self.shape))
            self.stamps.stamp(one for one in workspace.stamped if not ends_in_a_row(one))

    def note_losses(self, instance: object, document: Json) -> None:
        """Remember what a model has that its document lacks, so that `to_model` can refuse."""
        if lost := losses(instance, document, self.own_schema, self.shape):
            self.notes = self.notes._replace(lost=tuple(dict.fromkeys([*self.notes.lost, *lost])))

    def _note_keyless(self, base: Json) -> None:
        """Before the engine takes on a base of its own making, see whether its rows have keys."""
        old, shape = self.history.base, self.shape
        if shape.trusts_keys or not has_keyless_array(base, shape, old):
            return
        if not has_keyless_array(old, shape):
            self._renote(self.notes._replace(has_keyless_base=True))

    def _renote(self, notes: Notes) -> None:
        self.notes, self.history.shape = notes, notes.applied_to(shape_of(self.schema))

    @contextmanager
    def keeping_notes(self) -> Iterator[None]:
        """If the block raises, forget what it noted.

        A callback may have edited the engine meanwhile. Such edits stay, and so must the notes,
        or a secret among them would lose its mask.
        """
        before = self.notes, self.shape, self.rename_log
        base, draft = self.history.base, self.history.draft
        try:
            yield
        except BaseException:
            if self.history.base is base and self.history.draft is draft:
                self.notes, self.history.shape, self.rename_log = before
                self.rename_log.next = None
            raise

    def edit_draft(self, workspace: Workspace) -> None:
        self.take(Step(workspace.edits, [], workspace.by_path), self.history.base, workspace.root)

    def edit_base(self, edits: list[Edit]) -> None:
        self._accept(edits, replay(self.history.base, edits))

    def accept_all(self) -> None:
        self._accept(unshared_edits(self.history.base, self.history.draft), self.history.draft)

    def decline_all(self) -> None:
        base = self.history.base
        self.take(Step(unshared_edits(self.history.draft, base)), base, base)

    def to_store(self, document: Json, stored: Json) -> Json:
        """A document as it may replace `stored`: with its managed members, and freshly computed."""
        return recomputed(with_stored_managed(document, stored, self.shape), self.own_schema)

    def _accept(self, edits: list[Edit], accepted: Json) -> None:
        history = self.history
        base = draft = self.to_store(accepted, history.base)
        if accepted is not history.draft:
            draft = self.to_store(history.draft, history.base)
        if base is not accepted:
            edits = unshared_edits(history.base, base)
        if self.validates:
            self.checker.require_valid(history.base, base)
        self._note_keyless(base)
        history.has_accepted |= bool(edits)
        refreshed = unshared_edits(history.draft, draft)
        if refreshed and history.is_local:  # It is nobody's step.
            history.receive([Step(refreshed, origin="save")], base, draft)
            self.announce()
        else:
            self.take(Step(refreshed, edits), base, draft)

    def take(self, step: Step, base: Json, draft: Json) -> None:
        self.history.record(step, base, draft)
        self.announce()

    def document(self, document: object, known: Json) -> Json:
        """A caller's version of the document. A masked secret in it is the one that `known` has."""
        secrets: list[Place] = []
        frozen = freeze(document, secrets=secrets)
        self.note_secrets(secrets)
        if self.notes.secrets:  # No schema will mark them at their new places either.
            self.note_secrets(displaced_secrets(self.history.base, frozen, self.shape))
        self.note_secrets(secrets_of_moved_rows(self.history.draft, frozen, self.shape))
        if "translated" in self.shape.marks_within:
            self.note_losses(document, frozen)
        return frozen if known is MISSING else unmasked(frozen, known, self.shape, ())

    def aliases(self) -> Aliases:
        history = self.history
        return Aliases(self.notes.aliases, self.shape, lambda: (history.base, history.draft))

    def incoming(self) -> Incoming:
        return Incoming(self.history, self.notes)

    def rebase(self, base: Json, on_conflict: OnConflict) -> list[Conflict]:
        incoming, resolver = self.incoming(), Resolver(on_conflict)
        incoming.rename({}, incoming.displaced_by(base))
        settled = incoming.rebase(base, resolver)
        self.take_in(incoming, resolver.secrets)
        return settled

    def mark_saved(self, stored: Json, sent: Json, keys: object) -> None:
        incoming, aliases = self.incoming(), self.aliases()
        given = read_keys(keys, sent, self.shape, aliases.names_in_base if keys else ())
        incoming.mark_saved(stored, aliases.in_value(sent, Cursor(self.shape)), given)
        self.take_in(incoming)

    def take_in(self, incoming: Incoming, secrets: Sequence[Place] = ()) -> None:
        """`secrets` has the places of those that an `on_conflict` gave."""
        if incoming.is_save:
            incoming.refresh(self.to_store)
        self.notes = incoming.notes
        self.note_secrets(secrets)
        if incoming.is_save:
            self._note_keyless(incoming.base)
        before = self.history.draft
        self.history.take_in(incoming.arrivals, incoming.base, incoming.draft)
        self.stamp_secrets_since(before)
        for renames in (arrival.renames for arrival in incoming.arrivals if arrival.renames):
            self.rename_log = self.rename_log.extended(renames)
        self.announce()

    def migrate(self, function: Callable[[Json], object], schema: SchemaLike | None) -> None:
        if not callable(function):
            raise InvalidValueError(f"migrate takes a function, not {preview(function)}")
        compiled = self.schema if schema is None else as_schema(schema)
        shape, secrets = self.notes.applied_to(shape_of(compiled)), list[Place]()

        def convert(snapshot: Json) -> Json:
            document = thaw(snapshot)
            result = function(document)
            new = freeze(document if result is None else result, secrets=secrets)
            if isinstance(snapshot, dict | list) and not isinstance(new, dict | list):
                raise InvalidValueError(
                    f"migrate's function gave a {type(new).__name__}; return the document, or None"
                )
            if self.notes.secrets:
                secrets.extend(displaced_secrets(snapshot, new, shape))
            return new

        history = migrated(self.history, convert, shape)
        history.change_count = self.history.change_count + 1
        self._adopt(history, compiled, shape)
        self.note_secrets(secrets)
        self.announce()

    def start_over(self, base: Json, draft: Json) -> None:
        """Begin a new history, in which nothing can be undone."""
        self.history.clear()
        self.history.advance(base, draft)
        self.history.start, self.history.has_forgotten = base, draft is not base
        self.announce()

    @contextmanager
    def transaction(self, credit: Credit, coalesce: Json, undoable: bool) -> Iterator[None]:
        history, depth = self.history, len(self.history.blocks)
        if not isinstance(undoable, bool):
            raise InvalidValueError(f"undoable is True or False, not {preview(undoable)}")
        if not undoable and not history.is_local:
            raise InvalidValueError("undoable=False needs an engine with undo='local'")
        stamped = len(self.stamps.unsettled)
        with self.keeping_notes():
            blocks.begin(history, "transaction", credit)
            try:
                yield
                blocks.commit(history, "transaction", coalesce, undoable=undoable)
            except BaseException:
                del self.stamps.unsettled[stamped:]
                raise
            finally:
                blocks.roll_back_to(history, depth)
        self.announce()

    def subscribe(self, callback: Callable[..., object], engine: object) -> Callable[[], None]:
        if not callable(callback):
            raise InvalidValueError(f"a subscriber must be callable, not {preview(callback)}")
        ticket = object()
        self._subscribers[ticket] = partial(callback, engine) if _takes_one(callback) else callback

        def unsubscribe() -> None:
            self._subscribers.pop(ticket, None)

        return unsubscribe

    def announce(self) -> None:
        """Tell the subscribers of a change, unless a transaction may still take it back."""
        if self.history.blocks and self.history.is_in("transaction"):
            return
        base, draft = self.history.base, self.history.draft
        self.stamps.settle(is_clean=base is draft)
        if base is self._announced[0] and draft is self._announced[1]:
            return
        self._announced = base, draft
        for ticket, callback in list(self._subscribers.items()):
            try:
                if ticket in self._subscribers:
                    callback()
            except Exception:  # The change has happened, and a call that raises must not have.
                import logging

                logging.getLogger("draftwork").exception("a subscriber raised")


def _require_no_key(secrets: list[Place], shape: Shape) -> None:
    for place in secrets:
        for depth in (depth for depth, segment in enumerate(place) if isinstance(segment, int)):
            keys = (node.key for node in shape.at(MISSING, place[:depth]).all_nodes)
            rest, parts = place[depth + 1 :], (part for key in keys if key for part in key.parts)
            if any(rest[: len(part)] == part[: len(rest)] for part in parts):
                raise InvalidValueError(
                    "a secret cannot be a key, since ops show those", path=format_path(place)
                )


def _takes_one(callback: Callable[..., object]) -> bool:
    try:
        signature(callback).bind(None)
    except TypeError:
        return False
    except ValueError:  # Some built-ins have no signature.
        pass
    return True
