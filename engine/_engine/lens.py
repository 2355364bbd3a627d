"""A lens: an engine's reads and edits, confined to one part of the document.

A lens is not told of edits. It remembers the snapshot in which it last saw its element, and on
each call follows the element from there into the current draft.
"""

from draftwork._engine.core import Core
from draftwork._engine.following import Follower
from draftwork._engine.view import View
from draftwork._paths.path import PathLike
from draftwork._restoring.spot import Spot
from draftwork._values.edits import Workspace
from draftwork._values.errors import PathError, StaleError
from draftwork._values.frozen import Json
from draftwork._values.lineage import now
from draftwork._values.places import Place, format_path
from draftwork._values.sides import BASE, DRAFT


class GoneError(PathError, StaleError):
    """What a lens was opened on is no longer in the draft."""


class Lens(View):
    """One part of an engine's document, made by `get_node_engine`.

    Its paths start at that part, and `diff`, `accept` and `decline` reach no further. It shares
    the engine's history, so `undo` takes back the last step wherever that was. Its `base` is
    `MISSING` if the element is new.

    While its element is not in the draft, reading or editing the draft through it raises an error
    that is both a `PathError` and a `StaleError`.

    Example:
        >>> from draftwork import Engine
        >>> schema = {"properties": {"users": {"type": "array", "x-key": "id"}}}
        >>> engine = Engine({"users": [{"id": 1}, {"id": 2}]}, schema=schema)
        >>> user = engine.get_node_engine("users[1]")
        >>> _ = engine.delete("users[0]")
        >>> user.path
        "$['users'][0]"
        >>> user.add("name", "Bo"), engine.draft
        (1, {'users': [{'id': 2, 'name': 'Bo'}]})
    """

    _is_lens = True

    def __init__(self, core: Core, place: Place) -> None:
        self._core = core
        self._seen_in, self._place = self._opened_on = core.history.draft, place
        self._opened_at = now()
        self._log_when_seen = self._log_when_opened = core.rename_log

    @property
    def path(self) -> str:
        """The normalized path at which the element is in the engine's draft now."""
        return format_path(self._top())

    def get_node_engine(self, path: PathLike) -> "Lens":
        """A lens on one place within this one, which follows it when rows shift.

        Raises:
            PathError: `path` does not name exactly one place.
        """
        return Lens(self._core, self._place_for_lens(path))

    def __repr__(self) -> str:
        return f"<Lens last at {format_path(self._place)}>"

    def _top(self) -> Place:
        draft = self._core.history.draft
        place = self._follow_into(draft)
        if place is None:
            raise GoneError(
                "the lens's element is no longer in the draft; undo or restore brings it back",
                path=format_path(self._place),
                reason="gone",
            )
        self._seen_in, self._place, self._log_when_seen = draft, place, self._core.rename_log
        return place

    def _spot(self, root: Spot) -> Spot:
        try:
            return root.descend_paired(DRAFT, self._top())
        except GoneError:
            place = self._follow_into(root.values[BASE])
            if place is None:
                raise
            return root.descend_paired(BASE, place)

    def _keep(self, workspace: Workspace) -> None:
        # After its own edit the element is where it was, even if it has a new key or is all new.
        if not any(edit.kind == "remove" and edit.path == self._place for edit in workspace.edits):
            self._seen_in = workspace.root
        super()._keep(workspace)

    def _follow_into(self, snapshot: Json) -> Place | None:
        shape = self._core.shape
        self._seen_in, self._log_when_seen = self._log_when_seen.caught_up(self._seen_in, shape)
        place = self._follow(self._seen_in, self._place, snapshot)
        if place is not None:
            return place
        # An undo can give the element back a key that the lens itself had changed.
        first, first_place = self._opened_on
        return self._follow(self._log_when_opened.caught_up(first, shape)[0], first_place, snapshot)

    def _follow(self, old: Json, old_place: Place, new: Json) -> Place | None:
        return Follower(self._core.shape, self._opened_at).follow(old, old_place, new)
