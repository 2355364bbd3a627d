"""The file formats, and how one is chosen: by a file's name, or else by its text."""

import re
from pathlib import Path

from draftwork._files.file_format import FileFormat, Reading
from draftwork._files.json.format import JSON
from draftwork._files.json.reading import NotJsonError, has_comments
from draftwork._files.yaml.format import YAML
from draftwork._values.errors import DraftworkError

FORMATS: tuple[FileFormat, ...] = (JSON, YAML)
_STARTS_AS_JSON = re.compile(r"\s*(?:[{\[]|/[/*])")


def format_by_name(file: str) -> FileFormat | None:
    """The format that a file's suffix stands for, if any."""
    suffix = Path(file).suffix.lower()
    return next((one for one in FORMATS if suffix in one.suffixes), None)


def read_unknown_format(text: str, *, keeps_layout: bool) -> tuple[FileFormat, Reading]:
    """Read a text as JSON where it can be, and else as YAML."""
    if not _STARTS_AS_JSON.match(text):
        return YAML, YAML.read(text, keeps_layout=keeps_layout)
    try:
        return JSON, JSON.read(text, keeps_layout=keeps_layout)
    except NotJsonError as error:
        if has_comments(text):
            raise
        try:
            return YAML, YAML.read(text, keeps_layout=keeps_layout)
        except DraftworkError:
            raise error from None


def likelier_format(text: str, guessed: FileFormat, others: set[FileFormat]) -> FileFormat:
    """A second guess, given the formats of other versions of the file.

    One version of a YAML file may happen to be JSON too.
    """
    if guessed is JSON and YAML in others and not has_comments(text):
        return YAML
    return guessed
