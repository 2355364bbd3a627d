"""The older steps of a long history, packed in pages that are read only when they are needed."""

import json
import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple

from draftwork._values.frozen import Json

# Before each page: how many own steps it has, and its length in bytes.
_HEADER = struct.Struct(">II")


class Archive(NamedTuple):
    """Pages, oldest first. `size` own steps are in reach, after `dropped` that are forgotten."""

    pages: bytes = b""
    size: int = 0
    dropped: int = 0
    had_credits: bool = False  # Whether a step with a label or an author was ever put in.

    def with_page(self, steps: list[Json], own: int) -> "Archive":
        page = zlib.compress(json.dumps(steps, separators=(",", ":")).encode())
        pages = self.pages + _HEADER.pack(own, len(page)) + page
        had_credits = self.had_credits or any("label" in one or "author" in one for one in steps)
        return Archive(pages, self.size + own, self.dropped, had_credits)

    def without_oldest(self, count: int) -> "Archive":
        dropped = self.dropped + count
        for start, own, _ in self._listed():
            if dropped < own:
                return Archive(self.pages[start:], self.size - count, dropped, self.had_credits)
            dropped -= own
        return Archive()

    def opened(self, count: int) -> tuple["Archive", list[Json]]:
        """What stays packed, and the steps of the last `count` pages. Forgotten ones are too."""
        listed = list(self._listed())[-count:]
        steps = [step for _, _, page in listed for step in json.loads(zlib.decompress(page))]
        start, size = listed[0][0], self.size - sum(own for _, own, _ in listed)
        return self._replace(pages=self.pages[:start], size=size) if start else Archive(), steps

    def _listed(self) -> Iterator[tuple[int, int, bytes]]:
        start = 0
        while start < len(self.pages):
            own, length = _HEADER.unpack_from(self.pages, start)
            end = start + _HEADER.size + length
            yield start, own, self.pages[end - length : end]
            start = end
