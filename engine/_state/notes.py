"""What an engine knows of its document that neither the document nor the schema says."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from draftwork._diff.pins import Stamps
from draftwork._new_rows.renaming import Renames, read_renames, write_renames
from draftwork._schema.shape import Shape
from draftwork._values.fingerprint import fingerprint
from draftwork._values.frozen import Json, is_index, thaw
from draftwork._values.places import Place

_MAX_KEPT = 1000


class Notes(NamedTuple):
    """They never change in place, so a call that fails can simply put the old ones back."""

    # Where secrets of pydantic's came in that the schema does not mark. Each index is 0, for any.
    secrets: tuple[Place, ...] = ()
    # Where the model that the engine began with differs from what its document gives back, and
    # the hash of what the document has there.
    lost: tuple[tuple[Place, str], ...] = ()
    # The hash of each keyless row that was saved, and the identity that it got.
    saved_rows: tuple[tuple[str, Json], ...] = ()
    # Whether the engine itself gave its base an array in which no row has the key. Such an array
    # is then no sign of a misspelt key.
    has_keyless_base: bool = False
    # The key that each saved row has now, by the name that it had before the save.
    aliases: Renames = {}  # noqa: RUF012 - it never changes in place
    # What forms posted as times that their zone's clocks skip.
    skipped_times: tuple[str, ...] = ()
    stamps: Stamps | None = None  # The one note that changes in place, once a call has succeeded.

    def applied_to(self, shape: Shape) -> Shape:
        """A schema's shape, with what these notes add to it."""
        shape = shape.with_secrets(self.secrets)
        return shape.trusting_keys() if self.has_keyless_base else shape

    def with_saved_rows(self, rows: Iterable[tuple[Json, Json]]) -> "Notes":
        saved = (*self.saved_rows, *((fingerprint(row), identity) for row, identity in rows))
        return self._replace(saved_rows=saved[-_MAX_KEPT:])

    def with_skipped_times(self, texts: Iterable[str]) -> "Notes":
        skipped = tuple(dict.fromkeys([*self.skipped_times, *texts]))
        return self._replace(skipped_times=skipped[-_MAX_KEPT:])

    def to_json(self) -> dict[str, Any]:
        written = {
            "secrets": [list(place) for place in self.secrets],
            "lost": [[list(place), value] for place, value in self.lost],
            "saved_rows": [[row, thaw(identity)] for row, identity in self.saved_rows],
            "keyless": self.has_keyless_base,
            "aliases": write_renames(self.aliases),
            "skipped_times": list(self.skipped_times),
            "stamps": self.stamps.to_json() if self.stamps and self.stamps.now else None,
        }
        return {name: note for name, note in written.items() if note}

    @classmethod
    def from_json(cls, data: Json) -> "Notes":
        """Raises `ValueError` or `TypeError` if it is malformed."""
        members = dict(data)
        return cls(
            tuple(_place(place) for place in members.get("secrets", ())),
            tuple((_place(place), str(value)) for place, value in members.get("lost", ())),
            tuple((str(row), identity) for row, identity in members.get("saved_rows", ())),
            members.get("keyless") is True,
            read_renames(members.get("aliases", ())),
            tuple(map(str, members.get("skipped_times", ()))),
            Stamps.from_json(members["stamps"]) if "stamps" in members else None,
        )


def _place(written: Json) -> Place:
    if not isinstance(written, list) or not all(isinstance(s, str) or is_index(s) for s in written):
        raise ValueError("no place")
    return tuple(written)
