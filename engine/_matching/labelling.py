"""The alignment that a diff reports. In a sequence it guesses, but never against certainty."""

from draftwork._matching.alignment import ABSENT, Alignment
from draftwork._matching.matcher import match
from draftwork._matching.pairing import Pairing, joined
from draftwork._matching.signs import Siblings
from draftwork._matching.subsequence import extended_run
from draftwork._rules.shape import Shape
from draftwork._values.frozen import Json
from draftwork._values.places import Place


def label(base: list[Json], draft: list[Json], shape: Shape, at: Place) -> Alignment:
    """Align two versions of the array at `at`, for a person to read."""
    guess = match(base, draft, shape, at)
    if not guess.edited or not shape.array_rule.sequence:
        return guess
    edited = [(guess.origins[j], j) for j in guess.edited]
    containers = [(i, j) for i, j in edited if isinstance(draft[j], dict | list)]
    if not containers or len(edited) + len(guess.added) + len(guess.removed) == 1:
        return guess
    equal_only = guess.without(guess.edited)
    certain = Pairing(Siblings(base), Siblings(draft), shape, equal_only).recognise().alignment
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
