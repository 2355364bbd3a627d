"""Put elements back into an array: between their neighbours, and there near their old index.

The elements come from a *source* version of the array. Their neighbours are the *unmoved*
elements, which have the same order in both versions.
"""

from bisect import bisect_left
from collections.abc import Collection, Container, Iterable, Mapping
from typing import NamedTuple

from draftwork._matching.alignment import ABSENT
from draftwork._values.frozen import Json


class Element(NamedTuple):
    """A value, and its index in the source, which is ABSENT if the source lacks it."""

    source_index: int
    value: Json


class _Arrival(NamedTuple):
    """An element that may go in at any position from `first` to `last`."""

    element: Element
    first: int
    last: int


def place(
    present: list[Element],
    unmoved: Container[int],
    returning: Mapping[int, Json],
    shifted: Collection[int] = (),
    aims: Mapping[int, int] | None = None,
) -> list[Json]:
    """The array once the `returning` values are back. All numbers are indexes in the source.

    `shifted` names unmoved elements that go back towards their index too. They pass only
    elements that the source lacks, so no order changes that either version has. `aims` has the
    index that an element had when it was shown, if it should go near that and not its present one.
    """
    positions = [at for at, element in enumerate(present) if element.source_index in unmoved]
    neighbours = [present[at].source_index for at in positions]
    bounds = [-1, *positions, len(present)]
    arrivals = []
    for index in sorted(returning):
        gap = bisect_left(neighbours, index)
        arrivals.append(
            _Arrival(Element(index, returning[index]), bounds[gap] + 1, bounds[gap + 1])
        )
    placed = _with_arrivals(present, arrivals, aims or {})
    if shifted:
        placed = _with_arrivals(*_lifted(placed, shifted), aims or {})
    return [element.value for element in placed]


def _lifted(
    elements: list[Element], shifted: Container[int]
) -> tuple[list[Element], list[_Arrival]]:
    """The elements that stay, and the shifted ones with the room that each has."""
    staying: list[Element] = []
    arrivals: list[_Arrival] = []
    waiting: list[Element] = []
    first = 0
    for element in elements:
        if element.source_index in shifted:
            waiting.append(element)
            continue
        if element.source_index != ABSENT:
            arrivals += [_Arrival(one, first, len(staying)) for one in waiting]
            waiting, first = [], len(staying) + 1
        staying.append(element)
    return staying, arrivals + [_Arrival(one, first, len(staying)) for one in waiting]


def _with_arrivals(
    staying: list[Element], arrivals: Iterable[_Arrival], aims: Mapping[int, int]
) -> list[Element]:
    result: list[Element] = []
    copied = 0
    for arrived, (element, first, last) in enumerate(arrivals):
        aim = aims.get(element.source_index, element.source_index)
        at_old_index = aim - arrived  # The earlier arrivals take up indexes too.
        position = min(max(at_old_index, first, copied), last)
        result += staying[copied:position]
        result.append(element)
        copied = position
    return result + staying[copied:]
