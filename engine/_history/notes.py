"""What an engine knows of its document that neither the document nor the schema says."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from draftwork._values.fingerprint import fingerprint
from draftwork._values.frozen import Json, is_index, thaw
from draftwork._values.places import Place

_MAX_SAVED_ROWS = 1000


@dataclass
class Notes:
    # Where secrets of pydantic's came in that the schema does not mark. Each index is 0, for any.
    secrets: list[Place] = field(default_factory=list)
    # Where the model that the engine began with differs from what its document gives back, and
    # the hash of what the document has there.
    lost: list[tuple[Place, str]] = field(default_factory=list)
    # The hash of each new row that was saved, and the identity that it got.
    saved_rows: list[tuple[str, Json]] = field(default_factory=list)

    def remember_saved(self, rows: Iterable[tuple[Json, Json]]) -> None:
        self.saved_rows += [(fingerprint(row), identity) for row, identity in rows]
        del self.saved_rows[:-_MAX_SAVED_ROWS]

    def to_json(self) -> dict[str, Any]:
        written = {
            "secrets": [list(place) for place in self.secrets],
            "lost": [[list(place), value] for place, value in self.lost],
            "saved_rows": [[row, thaw(identity)] for row, identity in self.saved_rows],
        }
        return {name: listed for name, listed in written.items() if listed}

    @classmethod
    def from_json(cls, data: Json) -> "Notes":
        """Raises `ValueError` or `TypeError` if it is malformed."""
        members = dict(data)
        return cls(
            [_place(place) for place in members.get("secrets", ())],
            [(_place(place), str(value)) for place, value in members.get("lost", ())],
            [(str(row), identity) for row, identity in members.get("saved_rows", ())],
        )


def _place(written: Json) -> Place:
    if not isinstance(written, list) or not all(isinstance(s, str) or is_index(s) for s in written):
        raise ValueError("no place")
    return tuple(written)
