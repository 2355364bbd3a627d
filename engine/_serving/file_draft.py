"""The draft of a file, which lies beside it as `.NAME.draft`. Several processes may use it at once.

Each use holds a lock, and replaces the draft atomically. A save changes two files, so the draft
first notes what is about to be written. If the process dies in between, the next finds that.
"""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

from draftwork._engine.engine import Engine
from draftwork._engine.packing import change_count
from draftwork._files.documents import DataFile, read_data
from draftwork._files.storage import replace_file
from draftwork._merging.conflicts import Conflict, ConflictError
from draftwork._schema.schema import Schema
from draftwork._values.equality import equal
from draftwork._values.errors import InvalidValueError, about
from draftwork._values.frozen import Json
from draftwork._values.serializing import as_json, from_json
from draftwork.files import FileRecord

_FORMAT = 1
_OWNER_ONLY = 0o600
_HISTORY_LIMIT = 1000

# From the options of a command, the file, and further versions of its document, to a schema.
SchemaMaker = Callable[[Mapping[str, Any], DataFile, list[Json]], Schema | None]


class FileDraft:
    """`options` say how rows are matched. They add to those that the draft remembers."""

    def __init__(self, file: str, options: Mapping[str, Any], make_schema: SchemaMaker) -> None:
        self.file = Path(os.path.realpath(file))
        self.path = self.file.with_name(f".{self.file.name}.draft")
        self._options, self._make_schema = options, make_schema

    @contextmanager
    def opened(self) -> Iterator["OpenDraft"]:
        """The draft, with the file's edits taken in. It is stored again unless the block raises."""
        try:
            with FileLock(f"{self.path}.lock", mode=_OWNER_ONLY):
                draft = self._load()
                yield draft
                draft.store()
        except OSError as error:
            raise InvalidValueError(f"{self.path}: cannot use it: {error.strerror}") from None

    @contextmanager
    def engine(self) -> Iterator[Engine]:
        """For a model, which must not see a syntax error: that quotes the file, unmasked."""
        with ExitStack() as stack:
            try:
                draft = stack.enter_context(self.opened())
            except InvalidValueError:
                raise InvalidValueError(
                    "the file or its draft cannot be read now. Tell the user, to whom "
                    "`draftwork review` shows why"
                ) from None
            yield draft.engine

    def _load(self) -> "OpenDraft":
        file, stored = read_data(str(self.file)), self._stored()
        options = {**stored.get("options", {}), **self._options}
        if not stored:
            schema = self._make_schema(options, file, [])
            engine = Engine(file.value, schema=schema, undo="local", history_limit=_HISTORY_LIMIT)
        else:
            with about(str(self.path)):
                plain = Engine.load(stored.get("state", {}))
            schema = self._make_schema(options, file, [plain.base, plain.draft])
            engine = Engine.load(stored["state"], schema=schema)
        stated = self._make_schema({**options, "infer": False}, file, [])
        draft = OpenDraft(self, engine, stated, options, stored)
        draft.take_in(file.value)
        return draft

    def _stored(self) -> dict[str, Any]:
        if not self.path.exists():
            return {}
        with suppress(ValueError):
            stored = from_json(self.path.read_text("utf-8"))
            if isinstance(stored, dict) and stored.get("format") == _FORMAT:
                return stored
        raise InvalidValueError(f"{self.path} is no draft of this version; move it out of the way")


class OpenDraft(FileRecord):
    """An engine, and the record to save it to. `conflicts` are those with the file's own edits."""

    def __init__(
        self,
        owner: FileDraft,
        engine: Engine,
        stated: Schema | None,
        options: Mapping[str, Any],
        stored: Json,
    ) -> None:
        super().__init__(owner.file, stated)
        self.engine, self._path, self._options, self._stored = engine, owner.path, options, stored
        self._change_count = change_count(engine)
        self.conflicts: list[Conflict] = []

    def take_in(self, document: Json) -> None:
        if equal(document, self.engine.base):
            return
        if "saving" in self._stored and equal(document, self._stored["saving"]):
            self.engine.mark_saved(document, sent=document)
            return
        try:
            self.engine.rebase(document)
        except ConflictError as error:
            self.conflicts = error.conflicts

    def write(self, before: Json, after: Json) -> None:
        self._write_draft(saving=after)
        super().write(before, after)

    def store(self) -> None:
        is_as_stored = self._options == self._stored.get("options", {})
        if change_count(self.engine) != self._change_count or not is_as_stored:
            self._write_draft()

    def _write_draft(self, **more: Json) -> None:
        stored = {"format": _FORMAT, "options": self._options, "state": self.engine.dump(), **more}
        replace_file(self._path, as_json(stored).encode(), _OWNER_ONLY)
