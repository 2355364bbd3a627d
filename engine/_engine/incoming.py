"""Work out what a rebase or a save brings to an engine, before the engine takes any of it."""

from collections import Counter
from collections.abc import Callable, Container, Iterator

from draftwork._diff.address import Address
from draftwork._diff.rebuild import exact_edits, unshared_edits
from draftwork._engine.given_keys import is_new, require_stored_once
from draftwork._history.history import History
from draftwork._history.keyless import with_keys_carried
from draftwork._history.local import rebase_arrival
from draftwork._history.steps import Step
from draftwork._keyless.for_saves import assigned_identities, with_their_keys
from draftwork._keyless.for_secrets import unmasked
from draftwork._matching.sameness import has_gained_its_key, is_another, is_same
from draftwork._merging.conflicts import Conflict, Resolver, Three
from draftwork._merging.merge import Merger, merge_snapshots
from draftwork._new_rows.aliases import with_more_aliases
from draftwork._new_rows.renaming import Renames, is_plain_key, renamed, renames_between
from draftwork._new_rows.rows import Cursor, KeyedRow, RowName, keyed_rows, names_in, with_keys
from draftwork._reparenting.scopes import rows_within
from draftwork._schema.provisional import is_provisional, provisional_key
from draftwork._schema.shape import Shape
from draftwork._state.notes import Notes
from draftwork._values.edits import Workspace
from draftwork._values.equality import equal
from draftwork._values.frozen import MISSING, Json, both
from draftwork._values.places import Place


class Incoming:
    """An engine's snapshots and notes as they will be, and the `arrivals` that lead there."""

    def __init__(self, history: History, notes: Notes) -> None:
        self.base, self.draft, self.shape = history.base, history.draft, history.shape
        self.notes, self.arrivals = notes, list[Step]()
        self._is_local, self.is_save = history.is_local, False

    def displaced_by(self, base: Json, own: Container[RowName] = ()) -> dict[RowName, Json]:
        """Provisional keys for any rows of ours under the keys that a new base gives to others.

        A database may give the id of a deleted row to the next one, and undo can bring the deleted
        row back. The two must not be taken for one. `own` names the rows that are ours.
        """
        if "assigned" not in self.shape.marks_within or equal(base, self.base):
            return {}
        known, ours = names_in(self.base, self.shape), self._rows_of(self.draft)
        saved = _new_names(self.notes.aliases)

        def is_another(row: KeyedRow) -> bool:
            if row.name not in ours:  # A linear history brings no row back without its base.
                return self._is_local
            is_our_undone_save = not self._is_local and row.name in saved
            return not is_our_undone_save and not equal(ours[row.name].value, row.value)

        gained = (
            r for r in _stored_rows(base, self.shape) if r.name not in known and r.name not in own
        )
        return {row.name: provisional_key() for row in gained if is_another(row)}

    def rename(self, saved: Renames, displaced: Renames) -> None:
        """Give rows the keys under which they were `saved`, and take others' keys away."""
        if renames := {**displaced, **saved}:
            self._arrive(
                renamed(self.draft, self.shape, renames), Step([], origin="keys", renames=renames)
            )
            aliases = with_more_aliases(self.notes.aliases, saved, displaced)
            self.notes = self.notes._replace(aliases=aliases)

    def rebase(self, base: Json, resolver: Resolver) -> list[Conflict]:
        three, saved_rows = (self.base, self.draft, base), self.notes.saved_rows
        draft, settled = merge_snapshots(three, self.shape, resolver, saved_rows=saved_rows)
        if self._is_local:
            self.arrivals.append(
                rebase_arrival(three, draft, self.shape, had_conflicts=bool(settled))
            )
        self.base, self.draft = base, draft
        return settled

    def mark_saved(self, stored: Json, sent: Json, given: dict[Place, Json]) -> None:
        """`given` has the real keys of rows of `sent` by place. The rest are searched for."""
        keyed = self._with_real_keys(sent, stored, given)
        stored = unmasked(stored, keyed, self.shape, ())
        if given:
            require_stored_once(given, keyed, stored, self.shape)
        renames = self._renames(sent, keyed)
        self._drop_echoes(renames, sent)
        displaced = self.displaced_by(stored, names_in(keyed, self.shape))
        held = names_in(sent, self.shape) if renames else ()
        displaced |= {name: provisional_key() for name in _new_names(renames) if name not in held}
        self.rename(renames, displaced)
        self._key_keyless_rows(renamed(sent, self.shape, renames).root, keyed)
        draft, _ = merge_snapshots(
            (keyed, self.draft, stored), self.shape, "ours", merger=_AfterSave
        )
        if self._is_local:
            self.arrivals.append(Step(exact_edits(self.draft, draft, self.shape), origin="save"))
        self.base, self.draft, self.is_save = stored, draft, True

    def refresh(self, to_store: Callable[[Json, Json], Json]) -> None:
        """After a save, leave no managed or computed member of the draft behind the base's."""
        if self.shape.marks_within.isdisjoint(("managed", "computed")):
            return
        is_saved = is_same(self.base, self.draft, self.shape)
        draft = self.base if is_saved else to_store(self.draft, self.base)
        if self._is_local:
            self.arrivals.append(Step(exact_edits(self.draft, draft, self.shape), origin="save"))
        self.draft = draft

    def _with_real_keys(self, sent: Json, stored: Json, given: dict[Place, Json]) -> Json:
        top = Cursor(self.shape)
        if given:
            sent = with_keys(sent, top, lambda row: given.get(row.place, MISSING)).root
        # A new row is recognised by its content, which its old key would only blur.
        searched = sent
        if "assigned" in self.shape.marks_within:
            in_use = names_in(self.base, self.shape) | names_in(stored, self.shape)

            def blank(row: KeyedRow) -> Json:
                is_sought = row.is_assigned and row.place not in given and is_new(row, in_use)
                return None if is_sought else MISSING

            searched = with_keys(sent, top, blank, "assigned").root
        found = [
            a for a in assigned_identities(searched, stored, self.shape) if a.place not in given
        ]
        keyless = (a for a in found if not a.key.assigned and a.key.identity(a.row) is MISSING)
        self.notes = self.notes.with_saved_rows((a.row, a.key.identity(a.saved)) for a in keyless)
        return with_their_keys(sent, found).root

    def _renames(self, sent: Json, keyed: Json) -> Renames:
        """The renames of those rows whose old key named just them."""
        if keyed is sent:
            return {}
        old_keys = {row.place: row.name[1] for row in keyed_rows(sent, Cursor(self.shape))}
        rows = keyed_rows(keyed, Cursor(self.shape))
        holders = Counter((row.cursor.home, old_keys[row.place]) for row in rows)
        renames = renames_between(sent, keyed, self.shape)
        return {name: key for name, key in renames.items() if holders[name] == 1}

    def _drop_echoes(self, renames: Renames, sent: Json) -> None:
        """A rebase during the save may have brought our new rows already, as another's."""
        in_base = self._rows_of(self.base) if renames else {}
        echoes = _new_names(renames) & in_base.keys()
        if not echoes:
            return
        echoes -= names_in(sent, self.shape)
        new_keys, workspace = {key for _, key in echoes}, Workspace(self.draft)
        for row in reversed(list(keyed_rows(self.draft, Cursor(self.shape)))):
            if row.name in echoes and equal(row.value, in_base[row.name].value):
                inner = rows_within(row.value, row.cursor.shape)
                if all(one.id[1] in new_keys for one in inner):  # Else a stored row would go too.
                    workspace.remove(row.place)
        self._arrive(workspace, Step([], origin="save"))

    def _key_keyless_rows(self, sent: Json, keyed: Json) -> None:
        """Give the draft the keys that no rename could carry."""
        if not equal(sent, keyed):
            draft = with_keys_carried((sent, self.draft, keyed), self.shape)
            self.arrivals.append(Step(unshared_edits(self.draft, draft), origin="keys"))
            self.draft = draft

    def _arrive(self, workspace: Workspace, arrival: Step) -> None:
        arrival.draft, self.draft = workspace.edits, workspace.root
        self.arrivals.append(arrival)

    def _rows_of(self, document: Json) -> dict[RowName, KeyedRow]:
        return {row.name: row for row in keyed_rows(document, Cursor(self.shape))}


class _AfterSave(Merger):
    """A keyed object that the save gave its key is still the one that was typed in since."""

    def merge(self, three: Three, shape: Shape, at: Place, address: Address) -> Json:
        sent, draft, stored = three
        is_kept = both(dict, sent, draft) and not is_another(sent, draft, shape)
        if is_kept and has_gained_its_key(sent, stored, shape):
            return self.members(three, shape.narrow(draft, stored), at, address)
        return super().merge(three, shape, at, address)


def _new_names(renames: Renames) -> set[RowName]:
    return {(home, key) for (home, _), key in renames.items()}


def _stored_rows(document: Json, shape: Shape) -> Iterator[KeyedRow]:
    for row in keyed_rows(document, Cursor(shape), "assigned"):
        if row.is_assigned and is_plain_key(row.identity) and not is_provisional(row.identity):
            yield row
