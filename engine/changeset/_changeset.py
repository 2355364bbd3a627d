"""`Changeset`, the public class. Each method calls the module that does the work.

`_changes` defines the parts of a change. `_between` makes one and `_apply` runs it. `_combine` and
`_normal` squash, `_stand_in_base` rebases without documents, and `_wire` reads and writes JSON.
"""

from typing import Any

from draftwork._merging.conflicts import OnConflict, require_policy
from draftwork._merging.merge import merge_snapshots
from draftwork._reparenting.finding import find_parent_changes
from draftwork._schema.schema import Schema, SchemaLike, as_schema, schema_for, shape_of
from draftwork._schema.shape import Shape
from draftwork._values.equality import equal
from draftwork._values.errors import IdentityError, InvalidValueError, StaleError
from draftwork._values.frozen import Json
from draftwork._values.intake import freeze
from draftwork._values.places import preview
from draftwork.changeset import _wire
from draftwork.changeset._apply import apply
from draftwork.changeset._between import Between
from draftwork.changeset._changes import Change, unsigned
from draftwork.changeset._combine import combine
from draftwork.changeset._normal import Normalizer


class Changeset:
    """An immutable change to a document, which can be stored, inverted, squashed and rebased.

    It names the rows of keyed arrays by identity, and holds the old values as well as the new. So
    it still applies after rows have shifted, and refuses to overwrite what it has not seen.
    `Changeset()` is the empty one, and is false.

    >>> from draftwork import Changeset
    >>> change = Changeset.between({"qty": 1}, {"qty": 2})
    >>> change.to_json()
    {'qty': ['set', 2, 1]}
    >>> change.apply({"qty": 1, "note": "rush"})
    {'qty': 2, 'note': 'rush'}
    """

    __slots__ = ("_change", "_ends", "_schema")

    def __init__(self) -> None:
        self._change: Change | None = None
        self._schema: Schema | None = None
        # The snapshots that it leads from and to, if known. They settle what a change cannot say
        # alone, such as which of two swapped neighbours moved.
        self._ends: tuple[Json, Json] | None = None

    @classmethod
    def between(cls, base: object, draft: object, schema: SchemaLike | None = None) -> "Changeset":
        """The changeset that turns `base` into exactly `draft`.

        Args:
            base: The document before.
            draft: The document after.
            schema: Says which arrays have keys. The changeset keeps it for its other methods.

        Raises:
            InvalidValueError: A document is not JSON.
            IdentityError: Two rows of a changed array have one identity.
        """
        ends, compiled = (freeze(base), freeze(draft)), schema_for(schema, base, draft)
        return cls._of(Between().change(*ends, _exact_shape(compiled)), compiled, ends)

    @classmethod
    def from_json(cls, data: object, schema: SchemaLike | None = None) -> "Changeset":
        """The changeset that `to_json` wrote.

        Args:
            data: The JSON, already parsed.
            schema: The one that the changeset was made with. The JSON does not hold it.

        Raises:
            InvalidValueError: `data` is malformed.
            LimitError: It is nested too deeply.
        """
        return cls._of(_wire.read(_wire.freeze_changeset(data)), as_schema(schema))

    @classmethod
    def from_compact(
        cls, data: object, document: object, schema: SchemaLike | None = None
    ) -> "Changeset":
        """A changeset from the short notation, in which a plain value means `set`.

        Args:
            data: As for `from_json`, but old values may be left out.
            document: The document to change, which supplies those old values.
            schema: As for `between`.

        Raises:
            InvalidValueError: `data` is malformed.
            StaleError: It does not apply to `document`.

        >>> from draftwork import Changeset
        >>> Changeset.from_compact({"qty": 2}, {"qty": 1}).to_json()
        {'qty': ['set', 2, 1]}
        """
        compact, base, compiled = _wire.freeze_changeset(data), freeze(document), as_schema(schema)
        shape = _exact_shape(compiled)
        if isinstance(compact, dict) and isinstance(base, dict):
            compact = ["patch", compact]
        change = _wire.read(_wire.spell_out(compact, base, shape))
        change = Normalizer(finest=False).change(change, shape)
        return cls._of(change, compiled, (base, apply(change, base, shape)))

    def to_json(self) -> Any:
        """Plain JSON for `from_json`. It has the real values of secrets, since it must apply.

        Returns:
            An object with a change for each changed member, or a single change if the document is
            no object or is replaced whole.
        """
        return _wire.write(self._change)

    def apply(self, document: object) -> Json:
        """The changed document, as a read-only snapshot. `document` stays as it is.

        Raises:
            StaleError: A value or row is not as the changeset expects, or a row that it adds is
                there already.
            InvalidValueError: It names rows by identity, but lacks the schema that has their key.
        """
        old, shape = freeze(document), _exact_shape(self._schema)
        new = apply(self._change, old, shape)
        try:
            find_parent_changes(old, new, shape)
        except IdentityError as error:
            raise StaleError(
                "the changeset adds a row that its scope has already", path=error.path
            ) from None
        return new

    def inverse(self) -> "Changeset":
        """The changeset that undoes this one."""
        ends = self._ends and (self._ends[1], self._ends[0])
        return self._of(self._change and self._change.inverse(), self._schema, ends)

    def squash(self, later: "Changeset") -> "Changeset":
        """One changeset that does this and then `later`. Edits that cancel out are dropped.

        Raises:
            StaleError: `later` expects other values than this one leaves.

        >>> from draftwork import Changeset
        >>> first = Changeset.between({"qty": 1}, {"qty": 2})
        >>> first.squash(Changeset.between({"qty": 2}, {"qty": 3})).to_json()
        {'qty': ['set', 3, 1]}
        """
        schema = self._schema_with(later)
        if self._ends and later._ends and equal(self._ends[1], later._ends[0]):
            return self.between(self._ends[0], later._ends[1], schema)
        combined = combine(self._change, later._change, _exact_shape(schema))
        return self._of(Normalizer(finest=False).change(combined, _exact_shape(schema)), schema)

    def rebase(self, onto: "Changeset", on_conflict: OnConflict = "raise") -> "Changeset":
        """This changeset, rewritten to run after another that was made on the same base.

        Args:
            onto: The changeset that runs first. In a conflict it is "theirs", and this is "ours".
            on_conflict: As for `merge`.

        Raises:
            ConflictError: Both changed the same values, and `on_conflict` does not settle them.
            StaleError: The two disagree on what the base holds.
            InvalidValueError: Their array mutations cannot be rebased without the document. Use
                `merge` on the documents.

        >>> from draftwork import Changeset
        >>> ours = Changeset.between({"qty": 1}, {"qty": 2})
        >>> theirs = Changeset.between({"qty": 1}, {"qty": 5})
        >>> ours.rebase(theirs, on_conflict="ours").to_json()
        {'qty': ['set', 2, 5]}
        """
        schema = self._schema_with(onto)
        shape = shape_of(schema)
        if self._ends and onto._ends and equal(self._ends[0], onto._ends[0]):
            merged, _ = merge_snapshots((*self._ends, onto._ends[1]), shape, on_conflict)
            return self.between(onto._ends[1], merged, schema)
        if self._change is None or onto._change is None:
            require_policy(on_conflict)
            return self
        from draftwork.changeset._stand_in_base import rebase_without_base

        return self._of(rebase_without_base(self._change, onto._change, shape, on_conflict), schema)

    def canonical(self) -> "Changeset":
        """The same change in its one normal form: net effects only, members sorted."""
        change = Normalizer(finest=True).change(self._change, _exact_shape(self._schema))
        return self._of(change, self._schema, self._ends)

    def digest(self) -> str:
        """A name for the change, such as for an approval to refer to. Equal changesets share it.

        Returns:
            The SHA-256, in hex, of the canonical form as canonical JSON. The hints by which
            elements without identity are found again do not count.
        """
        from hashlib import sha256

        normalizer = Normalizer(finest=True, for_digest=True)
        change = normalizer.change(
            self._change and unsigned(self._change), _exact_shape(self._schema)
        )
        return sha256(_wire.canonical_bytes(_wire.write(change and unsigned(change)))).hexdigest()

    def __bool__(self) -> bool:
        return self._change is not None

    def __eq__(self, other: object) -> bool:
        """Whether the two have one canonical form."""
        return isinstance(other, Changeset) and self.digest() == other.digest()

    def __hash__(self) -> int:
        return hash(self.digest())

    def __deepcopy__(self, _memo: object) -> "Changeset":
        return self

    def __repr__(self) -> str:
        if "secret" in shape_of(self._schema).marks_within:
            return "<Changeset that may hold secrets>"
        return f"Changeset.from_json({self.to_json()!r})"

    @classmethod
    def _of(
        cls, change: Change | None, schema: Schema | None, ends: tuple[Json, Json] | None = None
    ) -> "Changeset":
        changeset = cls()
        changeset._change, changeset._schema, changeset._ends = change, schema, ends
        return changeset

    def _schema_with(self, other: object) -> Schema | None:
        if not isinstance(other, Changeset):
            raise InvalidValueError(f"pass Changeset.from_json(...), not {preview(other)}")
        return self._schema or other._schema


def _exact_shape(schema: Schema | None) -> Shape:
    """A changeset must give the very document, so it overlooks nothing. Only `rebase` merges."""
    return shape_of(schema).exactly
