"""Write a value as JSON within a number of characters, and say where to read what was cut.

    {"title":"Menu","rows":[{"id":1},"<cut: read $['rows'][1:]>"]}

The slice of an object counts its members, and that of a string its characters.
"""

from collections.abc import Callable
from itertools import islice

from draftwork._values.frozen import Json
from draftwork._values.places import Place, children_of
from draftwork._values.serializing import as_json

CUT = "<cut: read $"
_GLIMPSE = 200  # What a long member gets at least, so that its siblings can be seen too.


def written(value: Json) -> str:
    return as_json(value, is_ascii=False)


class Cutter:
    def __init__(self, address_of: Callable[[Place], str]) -> None:
        self._address_of = address_of

    def fit(self, value: Json, place: Place, room: int, start: int = 0, stop: str = "") -> str:
        """`value` may be a slice of what is at `place`, from `start` and up to the text `stop`."""
        whole = written(value)
        if len(whole) <= room or not isinstance(value, str | list | dict):
            return whole
        address = self._address_of(place)[1:]

        def mark(shown: int) -> str:
            return f"{CUT}{address}[{start + shown}:{stop}]>"

        room -= len(written(mark(len(value)))) + 8
        if isinstance(value, str):
            length = max(room, 0)
            while length and len(written(value[:length])) > room:  # Escapes take more.
                length = length * 3 // 4
            return min(whole, written(value[:length] + mark(length)), key=len)
        parts = self._parts(value, place, room, start)
        if len(parts) < len(value):
            parts.append(('"…":' if isinstance(value, dict) else "") + written(mark(len(parts))))
        joined = ",".join(parts)
        return min(whole, f"{{{joined}}}" if isinstance(value, dict) else f"[{joined}]", key=len)

    def _parts(self, value: Json, place: Place, room: int, start: int) -> list[str]:
        """As many members or elements as there is room for. The long ones share it equally."""
        children = list(islice(children_of(value), max(room, 0) // 2))
        labels = [f"{written(name)}:" if isinstance(name, str) else "" for name, _ in children]
        sizes = [len(written(child)) for _, child in children]
        share = _share(sizes, room - sum(map(len, labels)) - len(labels))
        # An array is more use with a few whole rows than with a glimpse of many.
        share = max(share, room // 3 if isinstance(value, list) else _GLIMPSE)
        parts: list[str] = []
        for label, (segment, child) in zip(labels, children, strict=True):
            below = (*place, segment if isinstance(segment, str) else start + segment)
            own = share if parts else min(share, room - len(label) - 1)
            part = label + self.fit(child, below, own)
            room -= len(part) + 1
            if room < 0:
                break
            parts.append(part)
        return parts


def _share(sizes: list[int], room: int) -> int:
    """The most that each may take, so that all fit if the short ones are whole."""
    for done, size in enumerate(sorted(sizes)):
        if size * (len(sizes) - done) > room:
            return room // (len(sizes) - done)
        room -= size
    return max(sizes, default=0)


def lines_within(lines: list[str], total: int, room: int, advice: str) -> str:
    """The first lines of `total`, as many as fit, and then how to get the rest."""
    room -= len(advice) + 30
    kept: list[str] = []
    for line in lines:
        room -= len(line) + 1
        if room < 0 and kept:
            break
        kept.append(line)
    if len(kept) < total:
        kept.append(f"… and {total - len(kept)} more. {advice}")
    return "\n".join(kept)
