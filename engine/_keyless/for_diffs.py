"""The alignment that a diff shows to people.

A reader is better served by "this element was edited" than by a remove and an add, so in a
sequence the diff guesses. But a guess gives way wherever the policy knows better.
"""

from collections.abc import Hashable

from draftwork._keyless.pairing import Pairing, joined
from draftwork._keyless.signs import Siblings
from draftwork._matching.alignment import ABSENT, Alignment
from draftwork._matching.matcher import match
from draftwork._matching.subsequence import extended_run
from draftwork._schema.shape import Shape
from draftwork._values.equality import token
from draftwork._values.frozen import MISSING, Json
from draftwork._values.places import Place


def label(base: list[Json], draft: list[Json], shape: Shape, at: Place) -> Alignment:
    """Align two versions of the array at `at`, for a person to read."""
    guess = match(base, draft, shape, at)
    if "scoped" in shape.marks_within and guess.added and guess.removed:
        guess = _with_keyless_parents(base, draft, shape, guess)
    if not guess.edited or not shape.array_rule.sequence:
        return guess
    edited = [(guess.origins[j], j) for j in guess.edited]
    containers = [(i, j) for i, j in edited if isinstance(draft[j], dict | list)]
    if not containers or len(edited) + len(guess.added) + len(guess.removed) == 1:
        return guess
    equal_only = guess.without(guess.edited)
    certain = (
        Pairing(Siblings(base, shape), Siblings(draft, shape), shape, equal_only)
        .recognise()
        .alignment
    )
    wrong = {
        (i, j)
        for i, j in containers
        if certain.origins[j] not in (i, ABSENT) or certain.targets[i] not in (j, ABSENT)
    }
    if not wrong:
        return guess
    in_order = extended_run(list(equal_only.pairs()), certain.pairs())
    in_order = extended_run(in_order, set(edited) - wrong)
    return joined(equal_only, set(in_order).difference(equal_only.pairs()), base, draft)


def _with_keyless_parents(
    base: list[Json], draft: list[Json], shape: Shape, alignment: Alignment
) -> Alignment:
    """A row without its key stays one row when rows of a scope enter or leave it.

    As a remove and an add, it could never be the parent that an accepted move needs.
    """
    key, element = shape.array_rule.key, shape.child(0)
    if key is None or key.is_set:
        return alignment
    old, new = (
        [i for i in indexes if isinstance(rows[i], dict) and key.identity(rows[i]) is MISSING]
        for rows, indexes in ((base, alignment.removed), (draft, alignment.added))
    )

    def own_part(row: Json) -> Hashable:
        return token(
            {n: v for n, v in row.items() if "scoped" not in element.child(n).marks_within}
        )

    waiting: dict[Hashable, list[int]] = {}
    for origin in reversed(old):
        waiting.setdefault(own_part(base[origin]), []).append(origin)
    pairs = [(alike.pop(), j) for j in new if (alike := waiting.get(own_part(draft[j])))]
    return joined(alignment, pairs, base, draft) if pairs else alignment
