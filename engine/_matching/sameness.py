"""The one routine that answers "is this a change?", by the schema's rules.

`equal` asks whether two values are the same data, which is what patches, changesets and the history
need. `is_same` asks whether a person would see a change. It overlooks what `x-alike`, `x-tolerance`
and formats make alike, and the members that the application writes. Where the schema has none of
those, it is `equal`.
"""

from bisect import bisect_left
from collections.abc import Hashable, Iterator
from operator import itemgetter

from draftwork._matching.alignment import ABSENT, Alignment
from draftwork._matching.by_content import stand_ins
from draftwork._schema.likeness import is_number
from draftwork._schema.shape import Shape
from draftwork._values.equality import equal, token, unequal_indexes
from draftwork._values.frozen import MISSING, Json, both
from draftwork._values.places import children_of

# How many numerically nearest elements are tried as the one that is within the tolerance.
_MAX_TRIED = 16
_MAX_SUMMED = 1e300


def is_same(old: Json, new: Json, shape: Shape) -> bool:
    """Whether two values at one place are no change. MISSING stands for an absent member."""
    if equal(old, new):
        return True
    if "alike" not in shape.marks_within:
        return False
    if "managed" in shape.marks:
        return True
    if both(dict, old, new):
        return not is_another(old, new, shape) and _has_same_members(old, new, shape)
    if both(list, old, new):
        return len(old) == len(new) and _has_same_elements(old, new, shape.narrow(old, new))
    has_container = isinstance(old, dict | list) or isinstance(new, dict | list)
    if has_container and "empty" not in shape.likeness.words:  # Spare the walk through it.
        return False
    old, new = normal_form(old, shape), normal_form(new, shape)
    return equal(old, new) or shape.likeness.are_close(old, new)


def is_same_element(old: Json, new: Json, shape: Shape) -> bool:
    """Like `is_same`. But to add or remove an element is a change, even if it is empty."""
    return (old is MISSING) == (new is MISSING) and is_same(old, new, shape)


def is_another(old: Json, new: Json, shape: Shape) -> bool:
    """Whether a keyed object was swapped for one with another key, or with none."""
    if "keyed" not in shape.marks or not both(dict, old, new):
        return False
    key = shape.narrow(old, new).object_key
    return key is not None and key.token(old) != key.token(new)


def has_gained_its_key(old: Json, new: Json, shape: Shape) -> bool:
    """Whether a keyed object had no key before. A save does that to a new one."""
    key = shape.narrow(old, new).object_key if is_another(old, new, shape) else None
    return key is not None and key.identity(old) is MISSING


def is_derived(shape: Shape) -> bool:
    """Whether a member is managed or computed, and so is nobody's edit."""
    return "managed" in shape.marks or "computed" in shape.marks


def normal_form(value: Json, shape: Shape) -> Json:
    """A value that is equal for all that are alike, apart from a tolerance. It is never stored."""
    if "alike" not in shape.marks_within:
        return value
    if isinstance(value, dict):
        value = _normal_members(value, shape.narrow(value))
    elif isinstance(value, list):
        here = shape.narrow(value)
        value = [normal_form(element, here.child(index)) for index, element in enumerate(value)]
        if _is_order_noise(here):
            value.sort(key=lambda element: hash(token(element)))
    elif value is not MISSING:
        return shape.likeness.normal(value)
    return None if not value and "empty" in shape.likeness.words else value


def comparable(old: list[Json], new: list[Json], shape: Shape) -> tuple[list[Json], list[Json]]:
    """The normal forms of two arrays' elements. Close ones get one form, so they are equal too."""
    below = shape.child(0)
    old_forms, new_forms = ([normal_form(one, below) for one in array] for array in (old, new))
    if "tolerant" in below.marks_within:
        origins = _equal_in_turn(old_forms, new_forms)
        left_over = Alignment.of(origins, len(old))
        neighbours = _Neighbours({i: old_forms[i] for i in left_over.removed})
        for target in sorted(left_over.added, key=lambda j: _sum_of(new_forms[j])):
            for origin in neighbours.of(new_forms[target]):
                if is_same(old[origin], new[target], below):
                    neighbours.taken.add(origin)
                    new_forms[target] = old_forms[origin]
                    break
    return old_forms, new_forms


def align_as_bag(base: list[Json], draft: list[Json], shape: Shape) -> Alignment:
    """Match each element with an equal one, or else an alike one, wherever that stands."""
    origins = _equal_in_turn(base, draft)
    alignment = Alignment.of(origins, len(base))
    removed, added = alignment.removed, alignment.added
    if not (removed and added):
        return alignment
    forms = comparable([base[i] for i in removed], [draft[j] for j in added], shape)
    edited = []
    for target, found in zip(added, _equal_in_turn(*forms), strict=True):
        if found != ABSENT:
            origins[target] = removed[found]
            edited.append(target)
    alignment = Alignment.of(origins, len(base))
    alignment.edited = edited
    return alignment


def _has_same_members(old: Json, new: Json, shape: Shape) -> bool:
    shape = shape.narrow(old, new)
    members = ((name, shape.child(name)) for name in old | new)
    return all(
        is_derived(below) or is_same(old.get(name, MISSING), new.get(name, MISSING), below)
        for name, below in members
    )


def _has_same_elements(old: list[Json], new: list[Json], shape: Shape) -> bool:
    key = shape.array_rule.key
    if _is_order_noise(shape):
        origins = align_as_bag(old, new, shape).origins
        if ABSENT in origins:
            return False
        old = [old[origin] for origin in origins]
    return all(
        (key is None or key.token(old[i]) == key.token(new[i]))  # A key knows no tolerance.
        and is_same(old[i], new[i], shape.child(i))
        for i in unequal_indexes(old, new)
    )


def _is_order_noise(shape: Shape) -> bool:
    rule = shape.array_rule
    return rule.bag or (bool(rule.key) and not rule.ordered and "order" in shape.likeness.words)


def _normal_members(members: dict[str, Json], shape: Shape) -> dict[str, Json]:
    kept = {}
    for name, member in members.items():
        below = shape.child(name)
        if not is_derived(below):
            form = normal_form(member, below)
            if form is not None or "empty" not in below.likeness.words:
                kept[name] = form
    return kept


def _equal_in_turn(old: list[Json], new: list[Json]) -> list[int]:
    """For each new element, the index of an equal old one that no earlier one took, or ABSENT."""
    total = len(old) + len(new)
    waiting: dict[Hashable, list[int]] = {}
    for origin, name in reversed(list(enumerate(stand_ins(old, total)))):
        waiting.setdefault(name, []).append(origin)
    found = map(waiting.get, stand_ins(new, total))
    return [origins.pop() if origins else ABSENT for origins in found]


class _Neighbours:
    """Finds the elements that differ from one only in their numbers, and least in the sum."""

    def __init__(self, forms: dict[int, Json]) -> None:
        self.taken: set[int] = set()
        self._by_outline: dict[Hashable, list[tuple[float, int]]] = {}
        for index, form in forms.items():
            self._by_outline.setdefault(_outline(form), []).append((_sum_of(form), index))
        for group in self._by_outline.values():
            group.sort()

    def of(self, form: Json) -> Iterator[int]:
        """Their indexes, the lowest first, so that the higher ones are left for later elements."""
        group = self._by_outline.get(_outline(form), [])
        at = bisect_left(group, _sum_of(form), key=itemgetter(0))
        start, stop = max(at - _MAX_TRIED, 0), at + _MAX_TRIED
        nearest = [entry for entry in group[start:stop] if entry[1] not in self.taken]
        if len(nearest) < len(group[start:stop]):
            group[start:stop] = nearest
        return (index for _, index in nearest)


def _outline(form: Json) -> Hashable:
    if isinstance(form, dict):
        return frozenset((name, _outline(member)) for name, member in form.items())
    if isinstance(form, list):  # It may be a bag, whose order rests on its numbers.
        return len(form), frozenset(map(_outline, form))
    return 0 if is_number(form) else token(form)


def _sum_of(form: Json) -> float:
    if is_number(form):
        return float(max(-_MAX_SUMMED, min(form, _MAX_SUMMED)))
    if isinstance(form, dict | list):
        return sum(_sum_of(child) for _, child in children_of(form))
    return 0
