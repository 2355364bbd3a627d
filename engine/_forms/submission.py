"""One post of a form: its options, and what is learnt about it while it is read."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

from draftwork._forms.conventions import PLAIN, Conventions
from draftwork._forms.entries import Entries, is_template
from draftwork._reparenting.scopes import ScopedRows
from draftwork._values.errors import InvalidValueError
from draftwork._values.places import Place, Segment, format_path, preview

_SEGMENTS = re.compile(r"[^.\[\]-]+")


@dataclass
class Submission:
    """A row is read more than once while its old version is sought. Here the last reading counts.

    Its places have the indexes that were posted, which may have gaps.
    """

    conventions: Conventions = PLAIN
    strip: bool = False
    keep_rows: bool = False
    scoped_rows: ScopedRows = dict
    # By name, what Django says that an input with a computed default showed at first.
    initial: dict[str, object] = field(default_factory=dict)

    # The name under which each place was posted.
    names: dict[Place, str] = field(default_factory=dict)
    # For each array, the posted index of each element that it has afterwards, if it was posted.
    indexes: dict[Place, list[int | None]] = field(default_factory=dict)
    # The entries that name no member of the object at a place.
    unknown: dict[Place, Entries] = field(default_factory=dict)
    # The listed arrays for which nothing was posted, and which members their rows have.
    emptied: dict[Place, Callable[[str], bool]] = field(default_factory=dict)
    # The times that the zone's clocks skip, and JSON that is none, as they were typed.
    skipped_times: dict[Place, str] = field(default_factory=dict)

    def name_of(self, place: Place) -> str | None:
        """The posted name of a place in the result, if it was posted."""
        posted: list[Segment] = []
        for segment in place:
            indexes = self.indexes.get(tuple(posted))
            if indexes is not None and isinstance(segment, int):
                if segment >= len(indexes) or (index := indexes[segment]) is None:
                    return None
                segment = index
            posted.append(segment)
        return self.names.get(tuple(posted))

    def require_no_stray_rows(self) -> None:
        """Refuse to empty an array whose rows seem to have come under another prefix."""
        strays = [e.name for own in self.unknown.values() for e in own if not is_template(e.name)]
        for place, has_member in self.emptied.items():
            for name in strays:
                if _is_of_a_row(_SEGMENTS.findall(name), place, has_member):
                    raise InvalidValueError(
                        f"no row was posted for this list, but {preview(name)} looks like one; "
                        "give the inputs the list's own name as their prefix",
                        path=format_path(place),
                    )


def _is_of_a_row(segments: list[str], array: Place, has_member: Callable[[str], bool]) -> bool:
    if array and array[-1] in segments[1:]:
        return True
    pairs = pairwise(segments[1:])
    return any(index.isdigit() and has_member(member) for index, member in pairs)
