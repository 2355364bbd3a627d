"""A review of conflicts: takes them or their dicts, and gives the page's data or the text."""

from collections.abc import Iterable, Mapping
from typing import Any, get_args

from draftwork._diff.ops import Op
from draftwork._merging.conflicts import Conflict, Kind
from draftwork._schema.shape import Shape
from draftwork._values.errors import InvalidValueError, require_choice
from draftwork._values.frozen import MISSING
from draftwork._values.intake import freeze, is_listing
from draftwork._values.places import preview
from draftwork._values.printable import printable
from draftwork.review._page_conflicts import VERSIONS, ConflictWriter
from draftwork.review._page_formats import Formats
from draftwork.review._page_phrases import Words


class ConflictsReview:
    def __init__(
        self, conflicts: Iterable[Conflict | Mapping[str, Any]], words: Words, shape: Shape | None
    ) -> None:
        if not is_listing(conflicts):
            raise InvalidValueError(
                f"pass a list of conflicts, such as error.conflicts, not {preview(conflicts)}"
            )
        self._conflicts = list(map(_as_conflict, conflicts))
        self._words, self._shape = words, shape
        self.ops: list[Op] = []

    def page_data(self, formats: Formats, *, with_ops: bool) -> dict[str, Any]:
        choices = ConflictWriter(self._words, self._shape, formats).choices(self._conflicts)
        summary = self._words("to_settle" if choices else "no_conflicts", count=len(choices))
        return {"summary": summary, "conflicts": choices}

    def text(self, *, color: bool, whole: bool) -> str:
        writer = ConflictWriter(self._words, self._shape, Formats())
        lines = [printable(str(writer.masked(conflict))) for conflict in self._conflicts]
        return "\n".join(lines or ["No conflicts"]) + "\n"


def _as_conflict(data: object) -> Conflict:
    if isinstance(data, Conflict):
        return data
    if not isinstance(data, Mapping) or not isinstance(data.get("path"), str):
        raise InvalidValueError(f"a conflict is a Conflict or its to_dict(), not {preview(data)}")
    require_choice("a conflict's 'kind'", data.get("kind"), *get_args(Kind))
    base, ours, theirs = (freeze(data[name]) if name in data else MISSING for name in VERSIONS)
    return Conflict(data["path"], base, ours, theirs, data["kind"])
