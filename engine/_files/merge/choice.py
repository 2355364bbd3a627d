"""The three-way merge of something that has no parts, and is not worth a conflict."""

from typing import TypeVar

_Choice = TypeVar("_Choice")


def changed_one(base: object, ours: _Choice, theirs: _Choice) -> _Choice:
    """Theirs if only they changed it, and else ours."""
    return theirs if ours == base else ours
