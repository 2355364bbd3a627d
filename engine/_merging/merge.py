"""The one three-way merge, behind `merge`, `Engine.rebase` and `Changeset.rebase`.

`Merger` walks down the base and both sides together, and goes deeper only where both changed a
value. It merges objects member by member, and hands arrays to `arrays` and `x-text` strings to
`text`. Any other value that the sides changed differently is a conflict for the `Resolver`.
"""

from draftwork._diff.address import Address
from draftwork._keyless.pairing import PairFunction, pair
from draftwork._keyless.saved_in_merges import SavedRows
from draftwork._matching.alignment import Alignment
from draftwork._matching.sameness import is_another, is_derived, is_same, is_same_element
from draftwork._merging.arrays import ArrayMerge
from draftwork._merging.conflicts import Conflict, Kind, OnConflict, Resolver, Three
from draftwork._merging.html import TextMerge, merge_html
from draftwork._merging.reparenting import merge_with_reparenting
from draftwork._merging.text import merge_text
from draftwork._reparenting.scopes import has_scopes
from draftwork._schema.schema import SchemaLike, schema_for, shape_of
from draftwork._schema.shape import NO_SHAPE, Shape
from draftwork._values.equality import equal, require_plain_names
from draftwork._values.errors import InvalidValueError
from draftwork._values.frozen import MISSING, FrozenDict, FrozenList, Json, both
from draftwork._values.intake import freeze
from draftwork._values.places import Place
from draftwork._values.sides import OURS, THEIRS
from draftwork._values.unchecked import read_in_place


def merge(
    base: object,
    ours: object,
    theirs: object,
    *,
    schema: SchemaLike | None = None,
    on_conflict: OnConflict = "raise",
) -> Json:
    """Combine two edited versions of one document. The arguments stay as they are.

    Args:
        base: The version that both sides started from.
        ours: One edited version.
        theirs: The other.
        schema: Says which arrays have keys, and which strings merge word by word.
        on_conflict: What to do where the sides changed one place differently: "raise"; "ours" or
            "theirs"; a mapping from each `Conflict.path` to one of those two; or a function that
            gets each `Conflict` and returns the value to keep, or `MISSING` to delete it.

    Returns:
        `base` with the edits of both sides, as a read-only snapshot.

    Raises:
        ConflictError: There are conflicts that `on_conflict` does not settle.
        IdentityError: Two rows of an array that both sides changed have one identity.
        InvalidValueError: A document is not JSON, or `on_conflict` or its answer is not valid.

    >>> from draftwork import merge
    >>> base = {"qty": 1, "tags": ["a"]}
    >>> merge(base, {"qty": 2, "tags": ["a"]}, {"qty": 1, "tags": ["a", "b"]})
    {'qty': 2, 'tags': ['a', 'b']}
    """
    shape = shape_of(schema_for(schema, base, ours, theirs))
    secrets: list[Place] = []

    def read(base: Json, ours: Json, theirs: Json) -> tuple[Json, Resolver]:
        resolver = Resolver(on_conflict)
        three, marked = (base, ours, theirs), shape.with_secrets(secrets)
        if on_conflict not in ("ours", "theirs"):  # Else no conflict is seen, so spare the copies.
            resolver.note_setting(three, marked)
        merged = Merger(resolver).documents(three, marked)
        return freeze(merged), resolver

    merged, resolver = read_in_place(
        read, base, ours, theirs, secrets=secrets, may_repeat=not callable(on_conflict)
    )
    resolver.raise_unsettled()
    return merged


def merge_snapshots(
    three: Three,
    shape: Shape,
    on_conflict: OnConflict | Resolver,
    pair: PairFunction = pair,
    saved_rows: SavedRows = (),
    merger: "type[Merger] | None" = None,
    *,
    are_real: bool = True,
) -> tuple[Json, list[Conflict]]:
    """The merged document, and the conflicts that were settled on the way.

    Without `are_real`, the snapshots are stand-ins, by which no conflict may be labelled.
    """
    resolver = on_conflict if isinstance(on_conflict, Resolver) else Resolver(on_conflict)
    if are_real:
        resolver.note_setting(three, shape)
    merged = (merger or Merger)(resolver, pair, saved_rows).documents(three, shape)
    resolver.raise_unsettled()
    return _frozen(merged), resolver.conflicts


class Merger:
    """Merges one value at a time. What only one side changed is taken over as it is."""

    array_merge = ArrayMerge

    def __init__(
        self, resolver: Resolver, pair: PairFunction = pair, saved_rows: SavedRows = ()
    ) -> None:
        self.resolver, self.pair, self.saved_rows = resolver, pair, saved_rows

    def documents(self, three: Three, shape: Shape) -> Json:
        if not has_scopes(shape):
            return self.merge(three, shape, (), ())

        def align(old: Json, new: Json, shape: Shape, at: Place) -> Alignment:
            return self.pair(old, new, shape, at).alignment

        def merge_frozen(three: Three, shape: Shape, at: Place, address: Address) -> Json:
            return _frozen(self.merge(three, shape, at, address))

        base, ours, theirs = map(freeze, three)
        return merge_with_reparenting(
            (base, ours, theirs), shape, merge_frozen, self.resolver, align
        )

    def merge(self, three: Three, shape: Shape, at: Place, address: Address) -> Json:
        base, ours, theirs = three
        if equal(base, ours):
            return theirs
        if equal(base, theirs) or equal(ours, theirs):
            return ours
        if is_derived(shape):
            return theirs
        merged = MISSING if "secret" in shape.marks else self._by_parts(three, shape, at, address)
        if merged is not MISSING:
            return merged
        # A respelling gives way to a real change, and of two spellings theirs is the stored one.
        same = is_same_element if _is_element(at) else is_same
        if same(base, ours, shape):
            return theirs
        if same(base, theirs, shape):
            return ours
        if same(ours, theirs, shape):
            return theirs
        if shape.text and "secret" not in shape.marks and all(isinstance(v, str) for v in three):
            return self._either(self.texts(merge_text, three, shape), three, address)
        return self._settle(_kind_of_conflict(three, shape), three, shape, address)

    @staticmethod
    def texts(merge: TextMerge, three: Three, shape: Shape) -> tuple[str, str]:
        """A merge of three texts, in which a tag of an HTML text is one piece."""
        return merge_html(merge, *three) if shape.is_html else merge(*three)

    def _by_parts(self, three: Three, shape: Shape, at: Place, address: Address) -> Json:
        """The merge of objects by member, or of arrays by element. MISSING if they are whole."""
        base, ours, theirs = three
        if base is MISSING or base is None:
            base = _implied_base(ours, theirs, shape, is_element=_is_element(at))
        if both(dict, ours, theirs) and isinstance(base, dict):
            if shape.switches(ours, theirs) or is_another(ours, theirs, shape):
                return MISSING
            if is_another(base, ours, shape):  # Both picked the same other object.
                base = {}
            return self.members((base, ours, theirs), shape.narrow(ours, theirs), at, address)
        if both(list, ours, theirs) and isinstance(base, list):
            shape = shape.narrow(ours, theirs)
            keeps_length = len(base) in (len(ours), len(theirs))
            if not shape.is_atomic and (keeps_length or not shape.is_tuple):
                return self.array_merge(self, (base, ours, theirs), shape, at, address).result()
        return MISSING

    def _either(self, winning: tuple[str, str], three: Three, address: Address) -> Json:
        """A merged text, of which `winning` has the result if ours wins and if theirs does."""
        ours_winning, theirs_winning = winning
        if ours_winning == theirs_winning:
            return ours_winning
        chosen = self._settle("text", three, NO_SHAPE, address)
        # A side wins only what clashes.
        if chosen == three[OURS]:
            return ours_winning
        return theirs_winning if chosen == three[THEIRS] else chosen

    def _settle(self, kind: Kind, three: Three, shape: Shape, address: Address) -> Json:
        chosen = self.resolver.settle(kind, address, three, shape)
        if chosen is MISSING and not address:
            raise InvalidValueError("on_conflict cannot delete the whole document", path="$")
        return chosen

    def members(self, three: Three, shape: Shape, at: Place, address: Address) -> Json:
        base, ours, theirs = three
        merged = {}
        for version in three:
            require_plain_names(version)
        for name in ours | theirs:
            values = base.get(name, MISSING), ours.get(name, MISSING), theirs.get(name, MISSING)
            value = self.merge(values, shape.child(name), (*at, name), (*address, name))
            if value is not MISSING:
                merged[name] = value
        return merged


def _is_element(at: Place) -> bool:
    return bool(at) and isinstance(at[-1], int)


def _kind_of_conflict(three: Three, shape: Shape) -> Kind:
    base, ours, theirs = three
    if base is MISSING:
        return "add"
    if ours is MISSING or theirs is MISSING:
        return "delete"
    is_open = "secret" not in shape.marks and both(dict, ours, theirs)
    return "union" if is_open and shape.switches(ours, theirs) else "value"


def _implied_base(ours: Json, theirs: Json, shape: Shape, *, is_element: bool = False) -> Json:
    """A base for a value that both sides created, so that the rows which each added are merged.

    It is their value with its keyed arrays emptied, or MISSING if they differ in more than rows.
    """
    if is_same(ours, theirs, shape):
        return ours
    shape = shape.narrow(ours, theirs)
    if both(list, ours, theirs) and shape.array_rule.key is not None:
        return FrozenList()
    if is_element or not both(dict, ours, theirs) or ours.keys() != theirs.keys():
        return MISSING
    members = {name: _implied_base(ours[name], theirs[name], shape.child(name)) for name in ours}
    return MISSING if any(value is MISSING for value in members.values()) else members


def _frozen(merged: Json) -> Json:
    """A merge of snapshots, with the containers that it built frozen too."""
    if type(merged) is dict:
        return FrozenDict({name: _frozen(member) for name, member in merged.items()})
    return FrozenList(map(_frozen, merged)) if type(merged) is list else merged
