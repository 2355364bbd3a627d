"""Read a caller's documents in place. This is the one module that knows they may not be JSON.

Checking two large documents costs more than comparing them. So `diff` and `merge` start on the
caller's own objects. Whatever compares, hashes or keeps a value refuses one that is not plain
JSON, and then the reader runs again on converted copies, which gives the right result or error.
"""

from collections.abc import Callable
from typing import TypeVar

from draftwork._values.errors import DraftworkError
from draftwork._values.frozen import Missing, NotPlainError
from draftwork._values.intake import freeze, read_only
from draftwork._values.places import Place

Result = TypeVar("Result")

# How code that expects JSON stumbles over something else, such as a cycle or a NumPy array.
_STUMBLES = (
    ArithmeticError,
    AttributeError,
    DraftworkError,
    LookupError,
    RecursionError,
    TypeError,
    ValueError,
)


def read_in_place(
    reader: Callable[..., Result], *inputs: object, secrets: list[Place], may_repeat: bool = True
) -> Result:
    """Call `reader(*inputs)`, on copies only if the inputs are not plain JSON.

    Without `may_repeat`, the reader calls the caller's code, and so gets copies at once.
    `secrets` is as for `freeze`.
    """
    if may_repeat and Missing not in map(type, inputs):
        try:
            return reader(*inputs)
        except NotPlainError:
            pass
        except _STUMBLES:
            if all(map(_is_plain, inputs)):
                raise
    return reader(*(freeze(value, secrets=secrets) for value in inputs))


def _is_plain(value: object) -> bool:
    try:
        read_only(value, 0)
    except NotPlainError:
        return False
    return True
