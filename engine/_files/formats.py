"""The file formats, and how one is chosen: by a file's name, or else by its text."""

import re
from pathlib import Path

from draftwork._files.file_format import FileFormat, Reading
from draftwork._files.json.format import JSON
from draftwork._files.json.reading import NotJsonError, has_comments
from draftwork._files.other_formats import OtherFormatError, refuse_other_format
from draftwork._files.yaml.format import YAML
from draftwork._values.errors import DraftworkError

FORMATS: tuple[FileFormat, ...] = (JSON, YAML)
_STARTS_AS_JSON = re.compile(r"\s*(?:[{\[]|/[/*])")


def format_by_name(file: str) -> FileFormat | None:
    """The format that a file's suffix stands for, if any."""
    suffix = Path(file).suffix.lower()
    return next((one for one in FORMATS if suffix in one.suffixes), None)


def read_by_name(path: str, text: str, *, keeps_layout: bool) -> tuple[FileFormat, Reading]:
    """Read a text in the format of its suffix, or else as JSON where it can be, or else as YAML.

    Raises `OtherFormatError` if it is plainly neither.
    """
    if format := format_by_name(path):
        return format, format.read(text, keeps_layout=keeps_layout)
    try:
        format, reading = _read_unknown_format(text, keeps_layout=keeps_layout)
    except DraftworkError:
        refuse_other_format(path, text, None)
        raise
    if format is not JSON:
        refuse_other_format(path, text, reading.documents)
    return format, reading


def intended_format(path: str, texts: list[str]) -> FileFormat | None:
    """What versions of a file are meant to be, readable or not. None is for any other format."""
    if format := format_by_name(path):
        return format
    found = set()
    for text in filter(str.strip, texts):
        try:
            found.add(read_by_name(path, text, keeps_layout=False)[0])
        except OtherFormatError:
            continue
        except DraftworkError:
            found.add(JSON if _STARTS_AS_JSON.match(text) else YAML)
    return YAML if YAML in found else next(iter(found), None)


def _read_unknown_format(text: str, *, keeps_layout: bool) -> tuple[FileFormat, Reading]:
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
