"""Names for the versions of a document, as indexes into the tuples that hold them.

An engine compares a pair, `(base, draft)`. A merge takes a triple, `(base, ours, theirs)`.
"""

from typing import Final

BASE: Final = 0
DRAFT: Final = 1
OURS: Final = 1
THEIRS: Final = 2


def other_side(side: int) -> int:
    """`THEIRS` for `OURS`, and `OURS` for `THEIRS`."""
    return THEIRS if side == OURS else OURS
