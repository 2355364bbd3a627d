"""`Changeset`: a thin facade over the algebra."""

from typing import Any

from draftwork._merging.conflicts import OnConflict, require_policy
from draftwork._merging.merge import merge_snapshots
from draftwork._reparenting.finding import find_parent_changes
from draftwork._schema.schema import Schema, SchemaLike, as_schema, schema_for, shape_of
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
    """A change to a document that names elements by identity. `Changeset()` is the empty one."""

    __slots__ = ("_change", "_ends", "_schema")

    def __init__(self) -> None:
        self._change: Change | None = None
        self._schema: Schema | None = None
        # The snapshots that it leads from and to, if known. They settle what a change cannot say
        # alone, such as which of two swapped neighbours moved.
        self._ends: tuple[Json, Json] | None = None

    @classmethod
    def between(cls, base: object, draft: object, schema: SchemaLike | None = None) -> "Changeset":
        """The changeset that turns `base` into exactly `draft`."""
        ends, compiled = (freeze(base), freeze(draft)), schema_for(schema, base, draft)
        return cls._of(Between().change(*ends, shape_of(compiled)), compiled, ends)

    @classmethod
    def from_json(cls, data: object, schema: SchemaLike | None = None) -> "Changeset":
        """The changeset that `to_json` wrote. Raises `InvalidValueError` if it is malformed."""
        return cls._of(_wire.read(_wire.freeze_changeset(data)), as_schema(schema))

    @classmethod
    def from_compact(
        cls, data: object, document: object, schema: SchemaLike | None = None
    ) -> "Changeset":
        """A changeset in which a plain value means `set`, and `document` gives each previous."""
        compact, base, compiled = _wire.freeze_changeset(data), freeze(document), as_schema(schema)
        shape = shape_of(compiled)
        if isinstance(compact, dict) and isinstance(base, dict):
            compact = ["patch", compact]
        change = _wire.read(_wire.spell_out(compact, base, shape))
        change = Normalizer(finest=False).change(change, shape)
        return cls._of(change, compiled, (base, apply(change, base, shape)))

    def to_json(self) -> Any:
        """Plain JSON: an object of changes by member, or a bare change for another root."""
        return _wire.write(self._change)

    def apply(self, document: object) -> Json:
        """The changed document. Raises `StaleError` if what the changeset expects is not there."""
        old, shape = freeze(document), shape_of(self._schema)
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
        """One changeset that does this and then `later`. `StaleError` if that does not follow."""
        schema = self._schema_with(later)
        if self._ends and later._ends and equal(self._ends[1], later._ends[0]):
            return self.between(self._ends[0], later._ends[1], schema)
        combined = combine(self._change, later._change, shape_of(schema))
        return self._of(Normalizer(finest=False).change(combined, shape_of(schema)), schema)

    def rebase(self, onto: "Changeset", on_conflict: OnConflict = "raise") -> "Changeset":
        """This changeset ("ours") rewritten to run after `onto`, which has the same base."""
        schema = self._schema_with(onto)
        shape = shape_of(schema)
        if self._ends and onto._ends and equal(self._ends[0], onto._ends[0]):
            merged, _ = merge_snapshots((*self._ends, onto._ends[1]), shape, on_conflict)
            return self.between(onto._ends[1], merged, schema)
        if self._change is None or onto._change is None:
            require_policy(on_conflict)
            return self
        from draftwork.changeset._stand_in_base import rebase_blind

        return self._of(rebase_blind(self._change, onto._change, shape, on_conflict), schema)

    def canonical(self) -> "Changeset":
        """The same change in its one normal form: net effects only, members sorted."""
        change = Normalizer(finest=True).change(self._change, shape_of(self._schema))
        return self._of(change, self._schema, self._ends)

    def digest(self) -> str:
        """The SHA-256, in hex, of the canonical form without its signs, as canonical JSON."""
        from hashlib import sha256

        normalizer = Normalizer(finest=True, for_digest=True)
        change = normalizer.change(self._change and unsigned(self._change), shape_of(self._schema))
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
