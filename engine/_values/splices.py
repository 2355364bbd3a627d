"""Keep only the part of a long string that an edit changed."""

from collections.abc import Iterable

from draftwork._values.edits import Edit, spliced

_LONG_STRING = 64


def shared_length(one: str, i: int, other: str, j: int) -> int:
    """How many characters two texts have in common from these indexes on."""
    length, size = 0, 1
    while one.startswith(part := other[j + length : j + length + size], i + length):
        length += len(part)
        if len(part) < size:
            return length
        size *= 8
    size = len(part)
    while size > 1:
        half = size // 2
        if one.startswith(other[j + length : j + length + half], i + length):
            length, size = length + half, size - half
        else:
            size = half
    return length


def as_splice(edit: Edit) -> Edit:
    """The replacement of a long string without what stays at its two ends. Others are kept."""
    old, new = edit.old, edit.new
    if edit.kind != "replace" or type(old) is not str or type(new) is not str:
        return edit
    if min(len(old), len(new)) < _LONG_STRING:
        return edit
    head = shared_length(old, 0, new, 0)
    old, new = old[head:], new[head:]
    tail = shared_length(old[::-1], 0, new[::-1], 0)
    return Edit("splice", edit.path, old[: len(old) - tail], new[: len(new) - tail], head)


def joined(groups: Iterable[list[Edit]]) -> list[Edit]:
    """The edits in turn, with a run of keystrokes in one field as one."""
    first, *rest = list(groups) or [[]]
    edits = list(first)
    for edit in (edit for group in rest for edit in group):
        both = _as_one(edits[-1], edit) if edits and edits[-1].path == edit.path else None
        if both:
            edits.pop()
        edits.append(both or edit)
    return edits


def _as_one(first: Edit, second: Edit) -> Edit | None:
    kinds = first.kind, second.kind
    if kinds == ("replace", "replace"):
        return second._replace(old=first.old)
    if kinds == ("replace", "splice"):
        return first._replace(new=spliced(first.new, second))
    if kinds != ("splice", "splice"):
        return None
    # In the text between the two: where the first one's insert and the second one's removal lie.
    start, stop = (
        second.position - first.position,
        second.position - first.position + len(second.old),
    )
    if stop < 0 or start > len(first.new):
        return None
    before, after = second.old[: max(-start, 0)], second.old[len(first.new) - start :]
    new = first.new[: max(start, 0)] + second.new + first.new[stop:]
    return Edit("splice", first.path, before + first.old + after, new, first.position - len(before))
