"""Read JSON and YAML files, and change them so that every other byte stays.

Files are read as the command line reads them. One with several documents is a list of them.
"""

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from draftwork._engine.engine import Engine
from draftwork._files.documents import DataFile, read_data
from draftwork._files.patching import patched_file
from draftwork._files.renames import patch_between
from draftwork._files.storage import TextFile, read_bytes, taking_turns, write_file
from draftwork._schema.inference import Guess, guess_rules, schema_of
from draftwork._schema.schema import SchemaLike, as_schema, shape_of, with_further_rules
from draftwork._schema.shape import Shape
from draftwork._values.equality import equal
from draftwork._values.errors import InvalidValueError, StaleError, about
from draftwork._values.frozen import Json
from draftwork._values.intake import freeze
from draftwork._values.places import preview

__all__ = ["FileRecord", "patch", "read"]

FilePath = str | os.PathLike[str]


def read(path: FilePath) -> Json:
    """The document in a file, read-only.

    Raises:
        InvalidValueError: It cannot be read, or is neither JSON nor YAML. The message has the line.
    """
    return read_data(_name(path)).value


def patch(path: FilePath, operations: Iterable[Mapping[str, Any]]) -> list[str]:
    """Apply a JSON Patch (RFC 6902) to a file, atomically. If anything raises, the file stays.

    Returns:
        A warning for each YAML alias that had to be written out.

    Raises:
        InvalidValueError: The file cannot be read or written, or the patch is malformed.
        StaleError: Someone wrote the file during the call. Try again.
        DraftworkError: What `Engine.apply_json_patch` raises if the patch does not apply.

    >>> from pathlib import Path
    >>> from draftwork import files
    >>> _ = Path("app.yaml").write_text("replicas: 2  # for now")
    >>> files.patch("app.yaml", [{"op": "replace", "path": "/replicas", "value": 3}])
    []
    >>> Path("app.yaml").read_text()
    'replicas: 3  # for now'
    """
    file = read_data(_name(path), keeps_layout=True)
    listed, engine = (
        freeze(list(operations) if isinstance(operations, Iterator) else operations),
        Engine(file.value),
    )
    engine.apply_json_patch(listed)
    content, warnings = patched_file(file, listed, engine.draft)
    _write(file, content)
    return warnings


class FileRecord:
    """A file as the record of `Engine.save`, which then takes in what others wrote to it.

    Args:
        path: The file.
        schema: How its rows are matched, so that each keeps its comments. What the schema does
            not say is inferred.

    Attributes:
        warnings: Those of the last `write`, as `patch` gives them.
    """

    def __init__(self, path: FilePath, schema: SchemaLike | None = None) -> None:
        self._name, self._schema = _name(path), as_schema(schema)
        self.warnings: list[str] = []

    def read(self) -> Json:
        """The document as it is in the file now. Raises as the function `read` does."""
        return read(self._name)

    def write(self, before: Json, after: Json) -> None:
        """Rewrite what differs between two documents, atomically.

        Raises:
            StaleError: The file no longer holds `before`.
            InvalidValueError: It cannot be written so that it reads back as `after`.
        """
        file, after = read_data(self._name, keeps_layout=True), freeze(after)
        if not equal(file.value, freeze(before)):
            raise _edited_meanwhile(file)
        rules = schema_of(_rules_for_text(file.value, after, shape_of(self._schema)))
        shape = shape_of(with_further_rules(self._schema, rules)).exactly
        operations = patch_between([file], [file.value, after], shape)
        content, warnings = patched_file(file, operations, after, renames_in_place=True)
        _write(file, content)
        self.warnings = warnings


def _rules_for_text(before: Json, after: Json, shape: Shape) -> Iterator[Guess]:
    """A guessed key that was edited would make its row a new one, which has no comments.

    If new keys only took the places of old ones, there is no rule, and rows go by position.
    """
    old, new = (
        {guess.place: guess.arrays for guess in guess_rules([document], shape)}
        for document in (before, after)
    )
    for guess in guess_rules([before, after], shape):
        was, now = (
            [row[guess.key] for rows in arrays.get(guess.place, ()) for row in rows if guess.key]
            for arrays in (old, new)
        )
        gone, fresh = set(was) - set(now), set(now) - set(was)
        if not gone or not fresh:
            yield guess
        elif [key in gone or (key,) for key in was] != [key in fresh or (key,) for key in now]:
            yield guess._replace(key=None)  # Rows have shifted too, so they go by likeness.


def _write(file: DataFile, content: TextFile) -> None:
    with taking_turns(file.name):
        with about(file.name):  # Patching a large file takes a while.
            is_as_it_was = read_bytes(file.name) == file.source.encoded
        if not is_as_it_was:
            raise _edited_meanwhile(file)
        write_file(content, file.name)


def _edited_meanwhile(file: DataFile) -> StaleError:
    return StaleError(f"{file.name} was edited meanwhile; try again", reason="saved")


def _name(path: FilePath) -> str:
    name = os.fspath(path) if isinstance(path, str | os.PathLike) else None
    if not isinstance(name, str) or "\0" in name:
        raise InvalidValueError(f"a file's path is a string or a Path, not {preview(path)}")
    return os.path.join(os.curdir, name) if name == "-" else name  # It is not standard input.
