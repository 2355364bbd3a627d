"""The one matcher, which picks the way to align two arrays from the schema's rule."""

from collections.abc import Iterable
from contextlib import suppress

from draftwork._matching.alignment import ABSENT, Alignment
from draftwork._matching.by_content import align_by_content, shared_ends
from draftwork._matching.by_key import align_by_key, has_distinct_identities
from draftwork._matching.sameness import align_as_bag, comparable
from draftwork._schema.shape import NO_SHAPE, Shape
from draftwork._values.equality import equal, unequal_indexes
from draftwork._values.errors import IdentityError, SchemaError
from draftwork._values.frozen import MISSING, Json
from draftwork._values.lineage import overwritten_between
from draftwork._values.loops import align_rows
from draftwork._values.places import Place, Segment, child_of

_LONG_ARRAY = 256


def match(
    base: list[Json], draft: list[Json], shape: Shape, at: Place, *, to_rebuild: bool = False
) -> Alignment:
    """Align two versions of the array at `at`.

    A report follows the rule to the letter. An alignment `to_rebuild` the draft from the base
    accounts for the repeats in a set too, and sees a run inserted into an array without a rule.
    """
    try:
        key, _, sequence, is_bag = shape.array_rule
        if key is not None:
            trusted = shape.trusts_keys
            return align_by_key(base, draft, key, at, collapse=not to_rebuild, trusted=trusted)
    except (IdentityError, SchemaError):
        if not equal(base, draft):
            raise
        return Alignment(range(len(base)), len(base))
    if is_bag:
        return align_as_bag(base, draft, shape)
    if not sequence and (not to_rebuild or shape.is_tuple):
        return _by_position(base, draft)
    if len(base) != len(draft):
        return _by_content(base, draft, shape)
    positional = _by_position(base, draft)
    if len(positional.edited) < 2 or (not sequence and _none_can_have_shifted(base, draft)):
        return positional
    aligned = _by_content(base, draft, shape)
    shifting_helps = len(aligned.added) + len(aligned.edited) < len(positional.edited)
    return aligned if shifting_helps or sequence else positional


def match_anyhow(base: list[Json], draft: list[Json], shape: Shape, at: Place) -> Alignment:
    """An alignment to rebuild the draft, by content if identities are broken at the moment."""
    try:
        return match(base, draft, shape, at, to_rebuild=True)
    except (IdentityError, SchemaError):
        return match(base, draft, NO_SHAPE, at, to_rebuild=True)


def is_in_place(base: list[Json], draft: list[Json], shape: Shape, index: int) -> bool:
    """Whether `match` is certain to pair the rows at one index, by their key."""
    with suppress(SchemaError, IndexError):
        key = shape.array_rule.key
        if key is None or key.member is None:
            return False
        identity = key.token(base[index])
        if identity is not MISSING and identity == key.token(draft[index]):
            return has_distinct_identities(base, key) and has_distinct_identities(draft, key)
    return False


def prepare(document: Json, shape: Shape) -> None:
    """Check the identities of long outer arrays now, so that no later diff has to scan them."""
    if isinstance(document, dict) and not shape.is_empty:
        shape = shape.narrow(document)
        for name, member in document.items():
            if isinstance(member, dict | list):
                prepare(member, shape.child(name))
    elif isinstance(document, list) and len(document) > _LONG_ARRAY:
        with suppress(SchemaError):
            if key := shape.narrow(document).array_rule.key:
                has_distinct_identities(document, key)


def has_keyless_array(value: Json, shape: Shape, known: Json = MISSING) -> bool:
    """Whether a value holds a keyed array in which no row has the key.

    What it shares with the snapshot `known` is passed over.
    """
    if value is known or "keyed" not in shape.marks_within or not isinstance(value, dict | list):
        return False
    shape = shape.narrow(value)
    segments: Iterable[Segment] = value
    if isinstance(value, list):
        with suppress(SchemaError):
            if value and (key := shape.array_rule.key) and not key.appears_in(value):
                return True
        if not shape.is_tuple and "keyed" not in shape.child(0).marks_within:
            return False
        overwritten = overwritten_between(known, value)
        segments = range(len(value)) if overwritten is None else overwritten
    return any(
        has_keyless_array(child_of(value, s), shape.child(s), child_of(known, s)) for s in segments
    )


def _none_can_have_shifted(base: list[Json], draft: list[Json]) -> bool:
    """Whether the rows' first member, often an id, shows that no row equals one elsewhere."""
    name = next(iter(base[0]), None) if isinstance(base[0], dict) else None
    aligned = align_rows(base, draft, name) if isinstance(name, str) else None
    return aligned is not None and aligned[0] is None


def _by_content(base: list[Json], draft: list[Json], shape: Shape) -> Alignment:
    """Align by content, in which alike elements count as equal."""
    if "alike" not in shape.child(0).marks_within:
        return align_by_content(base, draft)
    head, tail = shared_ends(base, draft, by_value=True)
    old, new = list(base), list(draft)
    old_middle, new_middle = slice(head, len(old) - tail), slice(head, len(new) - tail)
    old[old_middle], new[new_middle] = comparable(old[old_middle], new[new_middle], shape)
    alignment = align_by_content(old, new)
    origins = ((alignment.origins[j], j) for j in range(head, len(new) - tail))
    alignment.edited = [j for i, j in origins if i != ABSENT and not equal(base[i], draft[j])]
    return alignment


def _by_position(base: list[Json], draft: list[Json]) -> Alignment:
    shared = min(len(base), len(draft))
    overwritten = overwritten_between(base, draft)
    if overwritten is None:
        edited = unequal_indexes(base, draft)
    else:
        edited = [i for i in overwritten if not equal(base[i], draft[i])]
    added = range(shared, len(draft))
    origins = [*range(shared), *[ABSENT] * len(added)] if added else range(shared)
    return Alignment(origins, len(base), range(shared, len(base)), added, edited)
