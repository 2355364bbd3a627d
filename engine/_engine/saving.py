"""`save`: the whole round trip between an engine and the record that it edits.

The engine takes nothing in until the record is written and read again. So a call that fails
leaves it as it was, and edits that are made while `write` runs stay pending.
"""

from collections import Counter
from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any, Protocol

from draftwork._diff.report import Options, report
from draftwork._engine.core import Core
from draftwork._engine.given_keys import is_new, read_keys
from draftwork._engine.incoming import Incoming
from draftwork._matching.sameness import is_same
from draftwork._merging.conflicts import Conflict, OnConflict, Resolver
from draftwork._merging.merge import merge_snapshots
from draftwork._new_rows.renaming import renamed
from draftwork._new_rows.rows import Cursor, KeyedRow, RowName, keyed_rows, names_in, with_keys
from draftwork._schema.provisional import is_provisional, provisional_key
from draftwork._schema.shape import Shape
from draftwork._values.equality import equal
from draftwork._values.errors import HistoryError, InvalidValueError, about
from draftwork._values.frozen import MISSING, Json
from draftwork._values.places import preview


class Record(Protocol):
    """Where a document is stored, such as an order with its lines.

    Any object with these two methods is one. `Engine.save` takes it, and has an example.
    """

    def read(self) -> Any:
        """The document, or a model of it, as it is stored now.

        A save calls it first, and again after `write`, to learn what the database filled in.
        """

    def write(self, before: Any, after: Any) -> Mapping[Any, Any] | None:
        """Store the difference between two read-only documents.

        Args:
            before: What `read` gave, as JSON.
            after: What is to be stored. Each new row of an `assigned` array has a provisional key
                that no other row has.

        Returns:
            The real key that each of those rows was given, by its provisional one. With None,
            the new rows are found by their content.
        """


def save(core: Core, record: Record, chosen: Json, on_conflict: OnConflict) -> list[Conflict]:
    """Write `chosen`, which is the base with some or all of the pending changes."""
    if not all(callable(getattr(record, name, None)) for name in ("read", "write")):
        raise InvalidValueError(
            f"a record has the methods read and write, unlike {preview(record)}"
        )
    resolver = Resolver(on_conflict)
    # The ORMs' records keep others out from the first read to the last.
    with getattr(record, "_locked", nullcontext)():
        settled, incoming = _round_trip(core, record, chosen, resolver, on_conflict)
    if incoming:
        core.take_in(incoming, resolver.secrets)
    return settled


def _round_trip(
    core: Core, record: Record, chosen: Json, resolver: Resolver, on_conflict: OnConflict
) -> tuple[list[Conflict], Incoming | None]:
    """The conflicts that were settled, and what the engine is to take in, if anything."""
    trial = core.incoming()
    base, is_whole = trial.base, chosen is trial.draft
    before = core.document(record.read(), base)
    if core.history.has_accepted and not equal(base, before):
        raise HistoryError(
            "accept() gave the base changes that the record may lack, and a save would drop them; "
            "use save(record, ops) in its place, or if they are stored, call rebase first"
        )
    displaced = trial.displaced_by(before)
    trial.rename({}, displaced)
    settled, sent = trial.rebase(before, resolver), trial.draft
    if not is_whole:
        three = base, renamed(chosen, core.shape, displaced).root, before
        sent, _ = merge_snapshots(three, core.shape, resolver.again(on_conflict))

    has_ops = bool(report(before, sent, core.shape, Options()))
    has_changes = has_ops and not is_same(before, sent, core.shape)  # Computed fields are none.
    has_changes = has_changes or getattr(record, "_is_unsaved", False)
    if has_changes:
        sent = core.to_store(sent, before)
        if core.validates:
            core.checker.require_valid(before, sent)
        stored_names = names_in(before, core.shape)
        after = _with_unique_provisional_keys(sent, core.shape, stored_names)
        keys = record.write(before, after)
        with about("what write returned"):
            given = read_keys(keys, after, core.shape, stored_names)
        stored = core.document(record.read(), MISSING)
    elif not has_ops and equal(base, before):
        return settled, None

    # The draft may have been edited meanwhile. It is too late to ask about conflicts of that.
    incoming = core.incoming()
    incoming.rename({}, displaced)
    incoming.rebase(before, resolver.again("ours"))
    if has_changes:
        incoming.mark_saved(stored, sent, given)
    elif has_ops:
        incoming.refresh(core.to_store)
    return settled, incoming


def _with_unique_provisional_keys(sent: Json, shape: Shape, stored_names: set[RowName]) -> Json:
    """What `write` gets. It never has to trust an id that a client sent for a new row."""
    rows = list(keyed_rows(sent, Cursor(shape), "assigned"))
    holders = Counter(row.identity for row in rows if is_provisional(row.identity))
    new_places = {row.place for row in rows if row.is_assigned and is_new(row, stored_names)}

    def choose(row: KeyedRow) -> Json:
        is_fit = is_provisional(row.identity) and holders[row.identity] == 1
        return provisional_key() if row.place in new_places and not is_fit else MISSING

    return with_keys(sent, Cursor(shape), choose, "assigned").root
