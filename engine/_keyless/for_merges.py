"""Choose among guesses for a merge, where a side changed an element beyond recognition.

If we turned `{"size": 3}` into `{"size": 4}` and they into `{"size": 5}`, each side seems to have
removed it and added another. Guessing that both are the old one makes that a conflict to show.
"""

from itertools import product

from draftwork._keyless.guesses import Guesses
from draftwork._matching.alignment import ABSENT
from draftwork._values.equality import equal
from draftwork._values.frozen import MISSING


def settle_guesses(ours: Guesses, theirs: Guesses) -> None:
    """Leave each such element with one guess on each side that lost it, or with none."""
    for side, other in ((ours, theirs), (theirs, ours)):
        _keep_identities_single(side, other)
    lost = [set(side.origins) for side in (ours, theirs)]
    for origin in sorted(lost[0] & lost[1]):
        _lost_by_both(origin, ours, theirs)
    for side, other, only_here in (
        (ours, theirs, lost[0] - lost[1]),
        (theirs, ours, lost[1] - lost[0]),
    ):
        if only_here:
            kept = other.pairing.alignment
            touched = {kept.origins[target] for target in (*kept.edited, *kept.moved)}
            for origin in sorted(only_here & touched):
                side.claim_likeliest(origin)


def _lost_by_both(origin: int, ours: Guesses, theirs: Guesses) -> None:
    one, other = ours.candidates(origin), theirs.candidates(origin)
    pairs = [*product(one, other + theirs.nearby(origin)), *product(ours.nearby(origin), other)]
    agreed = ((i, j) for i, j in pairs if equal(ours.new[i], theirs.new[j]))
    likeliest = one[0] if one else ABSENT, other[0] if other else ABSENT
    our_target, their_target = next(agreed, likeliest)
    ours.claim(origin, our_target)
    theirs.claim(origin, their_target)


def _keep_identities_single(side: Guesses, other: Guesses) -> None:
    """A keyless row that gained a key is a new row, if the other side gave that key to another."""
    key, alignment = side.pairing.shape.array_rule.key, side.pairing.alignment
    if key is None:
        return
    gained = [j for j in alignment.edited if key.token(side.old[alignment.origins[j]]) is MISSING]
    if gained:
        holders = dict(zip(map(key.token, other.new), other.pairing.alignment.origins, strict=True))
        holders.pop(MISSING, None)
        origins = alignment.origins
        taken = [j for j in gained if holders.get(key.token(side.new[j]), origins[j]) != origins[j]]
        side.pairing.alignment = alignment.without(taken)
