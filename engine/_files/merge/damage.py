"""Find what a clean merge by line broke, in a file that cannot be merged as data.

Two sides that each add `x` on different lines give a file with `x` twice. The strict readers cannot
tell, since they stop at the `.inf` or the template that forced the merge by line. So each version
is surveyed leniently, and the result may have only the flaws that the sides brought along.
"""

import re
from collections import Counter

from draftwork._files.file_format import FileFormat
from draftwork._values.errors import DraftworkError, shorten

_MEMBER_LINE = re.compile(
    r"""(?P<indent>[ \t]*+)(?P<dashes>(?:-(?:[ \t]++|$))*+)"""
    r"""(?:(?P<quote>["'])(?P<quoted>.*?)(?P=quote)[ \t]*:|(?P<bare>[^\s#{\["'].*?):(?:\s|$))?"""
)
_OPENS_BLOCK_SCALAR = re.compile(r"[:-][ \t]+[|>][-+\d]*\s*(?:#.*)?$")


def damage_in(merged: str, versions: list[str], format: FileFormat) -> str:
    """What is wrong with `merged` and not with the base, ours and theirs; or else nothing."""
    surveys = [_survey(text, format) for text in versions]
    try:
        found = format.repeated_names(merged)
    except DraftworkError as error:
        if None not in surveys[1:]:
            return f"the merged file would be unreadable: {error}"
        found = None
    counted = [Counter(survey) for survey in (*surveys, found) if survey is not None]
    if len(counted) <= len(versions):
        counted = [Counter(_repeated_by_indentation(text)) for text in (*versions, merged)]
    base, ours, theirs, result = counted
    for name in result - (ours | theirs | (ours + theirs - base)):
        return f"the merged file would have a duplicate member {shorten(name)!r}"
    return ""


def _survey(text: str, format: FileFormat) -> list[str] | None:
    try:
        return format.repeated_names(text)
    except DraftworkError:
        return None


def _repeated_by_indentation(text: str) -> list[str]:
    """The repeated names of a text that does not parse, such as a template."""
    repeated: list[str] = []
    names_by_column: dict[int, set[str]] = {}
    scalar_column: int | None = None  # Lines that are indented past it are in a block scalar.
    for line in text.split("\n"):
        found = _MEMBER_LINE.match(line)
        if not found or not line.strip() or line.lstrip().startswith(("#", "//", "{{", "{%")):
            continue
        indent = len(found["indent"])
        if scalar_column is not None and indent > scalar_column:
            continue
        if line.startswith("---"):
            indent = -1
        names_by_column = {at: names for at, names in names_by_column.items() if at <= indent}
        column = indent
        if name := found["quoted"] or found["bare"]:
            column = found.end("dashes")
            names = names_by_column.setdefault(column, set())
            if name in names:
                repeated.append(name)
            names.add(name)
        scalar_column = column if _OPENS_BLOCK_SCALAR.search(line) else None
    return repeated
