"""`Toolset`: one call of a model, from its arguments to the text that it gets back."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from copy import deepcopy
from dataclasses import dataclass
from hashlib import sha256
from typing import Any

from draftwork._diff.address import spelt_address
from draftwork._diff.ops import Op
from draftwork._diff.reading import place_of
from draftwork._diff.report import Options, report
from draftwork._engine.engine import Engine
from draftwork._engine.packing import core_of
from draftwork._history.listing import authors_behind, steps_behind
from draftwork._paths.path import parse_path
from draftwork._values.errors import DraftworkError, InvalidValueError, StaleError, shorten
from draftwork._values.frozen import Json, is_index
from draftwork._values.places import format_path, preview, value_at
from draftwork._values.printable import printable
from draftwork.tools import _reading
from draftwork.tools._cutting import lines_within, written
from draftwork.tools._definitions import TOOLS, RefusalError, checked_arguments
from draftwork.tools._editing import Edit, Editing, Part
from draftwork.tools._guards import added_violations

_FEWEST_CHARS = 100
_MAX_SUMMARY = 200


@dataclass(frozen=True, slots=True)
class ToolResult:
    """What to send back to the model.

    Attributes:
        text: At most `max_chars` characters.
        is_error: Whether the call was refused. Then it changed nothing, and `text` says why.
    """

    text: str
    is_error: bool = False


class Toolset:
    """The tools `read`, `find`, `changes` and `edit`, on one draft. None accepts, saves or undoes.

    Args:
        engine: An engine. Or a function that opens one for each call, such as
            `lambda: store.edit(id)`.
        author: Whose steps the edits are.
        path: The one place that the model may see and edit. To the model it is `$`.
        max_chars: The length of the longest result.

    Raises:
        InvalidValueError: An argument is of the wrong kind, or `max_chars` is below 100.
        PathError: `path` is malformed.

    >>> from draftwork import Engine
    >>> from draftwork.tools import Toolset
    >>> engine = Engine({"oven": 200})
    >>> edit = {"op": "set", "path": "$.oven", "value": "220"}
    >>> Toolset(engine).call("edit", {"summary": "Hotter", "edits": [edit]}).is_error
    False
    >>> engine.draft, engine.undo_steps[0].label
    ({'oven': 220}, 'Hotter')
    """

    def __init__(
        self,
        engine: Engine | Callable[[], AbstractContextManager[Engine] | Engine],
        *,
        author: str = "assistant",
        path: str = "$",
        max_chars: int = 8000,
    ) -> None:
        if not isinstance(engine, Engine) and not callable(engine):
            raise InvalidValueError(f"pass an engine or a function, not {preview(engine)}")
        if not isinstance(author, str) or not author:
            raise InvalidValueError(f"author is a name, not {preview(author)}")
        if not is_index(max_chars) or max_chars < _FEWEST_CHARS:
            raise InvalidValueError(f"max_chars is at least 100, not {preview(max_chars)}")
        parse_path(path)
        self._engine, self._author, self._path, self._room = engine, author, path, max_chars
        if isinstance(engine, Engine):
            self._part_of(engine)

    @property
    def tools(self) -> list[dict[str, Any]]:
        """The `name`, `description` and `input_schema` of each tool, fit for strict modes."""
        return deepcopy(TOOLS)

    def call(self, name: str, arguments: object = None, call_id: str | None = None) -> ToolResult:
        """Run one call of a model. Its mistakes, like all draftwork errors, are error results.

        Args:
            name: The tool.
            arguments: Its arguments, as a mapping or as JSON text.
            call_id: The provider's id of the call. An edit that is repeated under it is made once.
        """
        try:
            checked = checked_arguments(name, arguments)
            opened = self._engine if isinstance(self._engine, Engine) else self._engine()
            with nullcontext(opened) if isinstance(opened, Engine) else opened as engine:
                text, is_error = self._run(self._part_of(engine), name, checked, call_id), False
        except DraftworkError as error:
            outcome = " Nothing was changed." if name == "edit" else ""
            again = " Try it again." * (isinstance(error, StaleError) and error.reason == "saved")
            text, is_error = f"Refused: {error}.{outcome}{again}", True
        return ToolResult(shorten(printable(text, keep="\n"), self._room), is_error)

    def _part_of(self, engine: Engine) -> Part:
        found = engine.get(self._path)
        if len(found) != 1:
            raise parse_path(self._path).not_one(len(found), "a toolset")
        self._path = found[0].address  # So it stays with its row.
        return Part(engine, place_of(found[0].path), self._author)

    def _run(self, part: Part, name: str, arguments: dict[str, Any], call_id: object) -> str:
        if name == "edit":
            return self._edit_once(part, arguments, call_id)
        if name == "changes":
            return self._changes(part)
        run: Callable[..., str] = _reading.read if name == "read" else _reading.find
        return run(part.scope(), self._room, **arguments)

    def _changes(self, part: Part) -> str:
        history = core_of(part.engine).history
        ops = part.engine.get_node_engine(format_path(part.top)).diff(moves="minimal")

        def authors(op: Op) -> str:
            names = ", ".join(map(preview, authors_behind(history, op))) or "an unnamed author"
            labels = dict.fromkeys(step.credit.label for step in steps_behind(history, op))
            return f" (by {names})" + "".join(f" in {preview(one)}" for one in labels if one)

        listed = _reading.listed_ops(ops, history.shape, len(part.top), self._room, authors)
        return listed or "No changes are pending."

    def _edit_once(self, part: Part, arguments: dict[str, Any], call_id: object) -> str:
        if call_id is None:
            return self._edit(part, None, **arguments)
        history = core_of(part.engine).history
        meta = {"call_id": str(call_id), "digest": sha256(ascii(arguments).encode()).hexdigest()}
        for step in (*history.all_done(), *history.undone):
            known = step.credit.meta if step.credit.author == self._author else None
            if known == meta:
                return "This call was drafted before, and was not repeated."
            if isinstance(known, dict) and known.get("call_id") == meta["call_id"]:
                raise RefusalError("another edit had this call's id; send it as a new call")
        return self._edit(part, meta, **arguments)

    def _edit(self, part: Part, meta: Json, summary: str, edits: list[dict[str, Any]]) -> str:
        engine, before = part.engine, part.engine.draft
        label = shorten(summary.strip(), _MAX_SUMMARY) or None
        with engine.transaction(label, author=self._author, meta=meta):
            for number, edit in enumerate(edits):
                try:
                    # Each is credited at once, so that the next may overwrite it.
                    with engine.transaction(author=self._author):
                        Editing(part, Edit(**edit)).run()
                except DraftworkError as error:
                    raise RefusalError(f"edits[{number}]: {error}") from None
            self._require_valid(part, before)
            return self._outcome(part, before)

    def _require_valid(self, part: Part, before: Json) -> None:
        if not (added := added_violations(core_of(part.engine), before)):
            return
        scope, depth, lines = part.scope(), len(part.top), []
        for violation in added:
            place = place_of(violation.path)
            is_within = place[:depth] == part.top
            said = f"{scope.address(place[depth:])}: {violation.message}"
            lines.append(said if is_within else "a rule outside the part that you can see")
        listed = lines_within(lines, len(lines), self._room - 100, "")
        raise RefusalError(f"the result would break these rules:\n{listed}")

    def _outcome(self, part: Part, before: Json) -> str:
        after, shape = part.engine.draft, core_of(part.engine).shape
        if spelt_address(part.top, after, shape) != spelt_address(part.top, before, shape):
            raise RefusalError("the key of the part that you work on must stay as it is")
        own = shape.at(after, part.top)
        ops = report(
            value_at(before, part.top), value_at(after, part.top), own, Options(moves="minimal")
        )
        if not ops:
            raise RefusalError("the document is like that already")
        heading = f"Drafted as {written(self._author)}, for a person to review:\n"
        return heading + _reading.listed_ops(ops, own, 0, self._room - len(heading), lambda _: "")
