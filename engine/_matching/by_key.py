"""Align the rows of a keyed array by their identities.

This runs on every diff, so it has a short cut: if the draft only overwrote some rows and kept
their keys, no other row is read. Keyless rows match equal ones in turn, and so do a set's repeats.
"""

from collections import Counter
from collections.abc import Hashable, Sequence
from contextlib import suppress
from itertools import count, repeat
from types import NoneType

from draftwork._matching.alignment import REPEAT, Alignment, indexes_of
from draftwork._schema.rule import KeySpec
from draftwork._values.equality import equal, identical, token, unequal_indexes
from draftwork._values.errors import IdentityError
from draftwork._values.frozen import MISSING, FrozenList, Json
from draftwork._values.lineage import overwritten_between
from draftwork._values.loops import align_rows
from draftwork._values.places import Place, format_path, preview
from draftwork._values.python_loops import AlignedRows, edited_rows, pair_tokens

_OWN_TOKENS = {str, int, NoneType}  # What a null or absent key means is for the key to say.


def align_by_key(
    base: list[Json], draft: list[Json], key: KeySpec, at: Place, *, collapse: bool, trusted: bool
) -> Alignment:
    """With `collapse`, the repeats in a set are left out. Without, they match in turn.

    A key that no row has is refused as misspelt, unless it is `trusted`.
    """
    if (alignment := _edited_only(base, draft, key)) is not None:
        return alignment
    if found := _by_plain_keys(base, draft, key):
        _remember_distinct(key, base, draft)
        origins, removed, added, edited = found
        return Alignment(
            range(len(base)) if origins is None else origins, len(base), removed, added, edited
        )
    old, new = _tokens_of_both(base, draft, key, at)
    index = dict(zip(old, count()))
    same = old == new
    if len(index) == len(old) and MISSING not in index and (same or _all_distinct(new)):
        _remember_distinct(key, base, draft)
        alignment = Alignment(range(len(old)), len(old)) if same else _by_tokens(index, new)
    else:  # Some rows are keyless or repeated.
        old, new = _numbered(base, old, key, at), _numbered(draft, new, key, at)
        alignment = _by_tokens(dict(zip(old, count())), new)
        if not trusted and _looks_misspelt(key, base, draft, alignment):
            raise IdentityError(
                f"no element has the key {preview(key.written)}; check how x-key is spelt",
                path=format_path(at),
            )
        if collapse and key.is_set:
            return _collapsed(alignment, old, new)
    if base and (key.likenesses or not key.is_set):
        alignment.edited = _edited_rows(base, draft, alignment)
    return alignment


def _by_plain_keys(base: list[Json], draft: list[Json], key: KeySpec) -> AlignedRows | None:
    """The quick way, for the usual rows: each has a string or an integer of its own as its key."""
    if key.member is None or key.likenesses:
        return None
    return align_rows(base, draft, key.member)


def _edited_rows(base: list[Json], draft: list[Json], alignment: Alignment) -> list[int]:
    if alignment.in_place:
        return unequal_indexes(base, draft)
    return edited_rows(base, draft, alignment.origins, alignment.added, unequal_indexes)


def _looks_misspelt(key: KeySpec, base: list[Json], draft: list[Json], found: Alignment) -> bool:
    """Whether no row has the key, and with one an edit might not read as a remove and an add."""
    if key.assigned or key.scope is not None:  # There it is usual for all the rows to be new.
        return False
    is_needed = bool(found.removed and found.added)
    return is_needed and not key.appears_in(base) and not key.appears_in(draft)


def identity_tokens(elements: list[Json], key: KeySpec, at: Place) -> list[Hashable]:
    """Each element's identity in hashable form, or MISSING where it has none."""
    if (found := _written_keys(elements, key)) is not None:
        kinds = set(map(type, found))
        if key.likenesses and kinds == {str}:
            return key.likenesses[0].normal_texts(found)
        if kinds <= _OWN_TOKENS and not (key.likenesses and str in kinds):
            for index in indexes_of(None, found) if NoneType in kinds else ():
                found[index] = key.token(elements[index])
            return found
    if not key.is_set or key.takes_containers:
        return list(map(key.token, elements))
    for index, element in enumerate(elements):
        if isinstance(element, dict | list):
            raise IdentityError(
                f"element {index} is {preview(element)}, but a '$self' set holds only strings, "
                "numbers, booleans and null; name a member as its x-key",
                path=format_path(at),
                indexes=(index,),
            )
    return list(map(key.token, elements))


def first_indexes(elements: list[Json], key: KeySpec, at: Place) -> dict[Hashable, int]:
    """The first index of each identity's token. A frozen array remembers them."""
    known_key, indexes = getattr(elements, "_indexes", (None, {}))
    if known_key is not key:
        tokens = identity_tokens(elements, key, at)
        indexes = dict(zip(reversed(tokens), range(len(tokens) - 1, -1, -1), strict=True))
        if type(elements) is FrozenList:
            elements._indexes = key, indexes
    return indexes


def _written_keys(elements: list[Json], key: KeySpec) -> list[Json] | None:
    """The key of each element as it is written, if that can be read in bulk."""
    if key.is_set:
        return list(elements)
    if key.member is not None:
        with suppress(TypeError):  # An element is no object.
            return list(map(dict.get, elements, repeat(key.member)))
    return None


def _tokens_of_both(
    base: list[Json], draft: list[Json], key: KeySpec, at: Place
) -> tuple[list[Hashable], list[Hashable]]:
    old = identity_tokens(base, key, at)
    if key.likenesses and MISSING not in old:  # Normal forms are costly, so share them if we can.
        written = _written_keys(base, key)
        if written is not None and identical(written, _written_keys(draft, key)):
            return old, old
    return old, identity_tokens(draft, key, at)


def duplicates(tokens: list[Hashable]) -> list[tuple[int, int]]:
    """For each element that repeats an identity, the index of the first with it, and its own."""
    first: dict[Hashable, int] = {}
    pairs = ((first.setdefault(t, i), i) for i, t in enumerate(tokens) if t is not MISSING)
    return [(earlier, later) for earlier, later in pairs if earlier != later]


def require_distinct(elements: list[Json], key: KeySpec, at: Place) -> list[Hashable]:
    """The `identity_tokens`, unless one is repeated. A set may repeat its members."""
    tokens = identity_tokens(elements, key, at)
    _refuse_repeats(elements, tokens, key, at)
    return tokens


def _refuse_repeats(elements: list[Json], tokens: list[Hashable], key: KeySpec, at: Place) -> None:
    if not key.is_set and _has_repeats(tokens):
        first, later = duplicates(tokens)[0]
        raise duplicate_error(key.identity(elements[first]), (first, later), at)


def duplicate_error(identity: Json, indexes: tuple[int, int], at: Place) -> IdentityError:
    return IdentityError(
        f"elements {indexes[0]} and {indexes[1]} have the same identity {preview(identity)}; "
        "change or delete one",
        path=format_path(at),
        identity=identity,
        indexes=indexes,
    )


def has_distinct_identities(elements: list[Json], key: KeySpec) -> bool:
    """Whether no two elements have one identity. A frozen array remembers a yes."""
    if getattr(elements, "_distinct_by", None) is not key:
        try:
            is_plain = _by_plain_keys(elements, elements, key) is not None
            if not is_plain and _has_repeats(identity_tokens(elements, key, ())):
                return False
        except IdentityError:
            return False
        _remember_distinct(key, elements)
    return True


def overwritten_rows(
    base: list[Json], draft: list[Json], key: KeySpec, at_most: int | None = None
) -> list[int] | None:
    """The indexes at which the arrays differ, if every identity is known to be where it was."""
    overwritten = overwritten_between(base, draft)
    if overwritten is None or (at_most is not None and len(overwritten) > at_most):
        return None
    if any(key.token(base[i]) != key.token(draft[i]) for i in overwritten):
        return None
    return overwritten


def _edited_only(base: list[Json], draft: list[Json], key: KeySpec) -> Alignment | None:
    """The alignment without a scan, if the draft only overwrote rows and kept their identities."""
    at_most = 4 + len(base) // 20 if key.member else None  # With more, a scan is quicker.
    overwritten = overwritten_rows(base, draft, key, at_most)
    if overwritten is None or not has_distinct_identities(base, key):
        return None
    if any(key.identity(base[i]) is MISSING for i in overwritten):
        return None  # A keyless row goes by its content.
    _remember_distinct(key, draft)
    edited = [i for i in overwritten if not equal(base[i], draft[i])]
    return Alignment(range(len(base)), len(base), edited=edited)


def _all_distinct(tokens: list[Hashable]) -> bool:
    distinct = set(tokens)
    return len(distinct) == len(tokens) and MISSING not in distinct


def _has_repeats(tokens: list[Hashable]) -> bool:
    distinct = set(tokens)
    spare = tokens.count(MISSING) - 1 if MISSING in distinct else 0
    return len(distinct) + spare < len(tokens)


def _remember_distinct(key: KeySpec, *arrays: list[Json]) -> None:
    for array in arrays:
        if type(array) is FrozenList:
            array._distinct_by = key


def _by_tokens(index: dict[Hashable, int], new: list[Hashable]) -> Alignment:
    base_length = len(index)
    origins, removed, added = pair_tokens(index, new)
    return Alignment(origins, base_length, removed, added)


def _numbered(
    elements: list[Json], tokens: list[Hashable], key: KeySpec, at: Place
) -> list[Hashable]:
    """Make tokens distinct: repeats in a set, and equal keyless elements, by their turn."""
    _refuse_repeats(elements, tokens, key, at)
    turns: Counter[Hashable] = Counter()
    numbered = list(tokens)
    for index in range(len(tokens)) if key.is_set else indexes_of(MISSING, tokens):
        name = (MISSING, token(elements[index])) if tokens[index] is MISSING else tokens[index]
        numbered[index] = name, turns[name]
        turns[name] += 1
    return numbered


def _collapsed(alignment: Alignment, old: Sequence[Json], new: Sequence[Json]) -> Alignment:
    origins = [REPEAT if turn else i for i, (_, turn) in zip(alignment.origins, new, strict=True)]
    removed = [i for i in alignment.removed if not old[i][1]]
    return Alignment(origins, len(old), removed, [i for i in alignment.added if not new[i][1]])
