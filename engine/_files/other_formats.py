"""Recognise a file that is neither JSON nor YAML.

YAML takes almost any text for one long string, so a TOML file would be diffed as a single value.
A file that is not named as JSON or YAML is therefore judged by its suffix and its first lines.
"""

import re
from itertools import islice
from pathlib import Path

from draftwork._values.errors import InvalidValueError
from draftwork._values.frozen import Json

# Suffixes such as .cfg, .conf and .txt are left out, since YAML is saved under them too.
_BY_SUFFIX = {
    ".toml": "TOML",
    ".ini": "INI",
    ".properties": "INI",
    ".md": "Markdown prose",
    ".markdown": "Markdown prose",
    ".rst": "reStructuredText prose",
    ".xml": "XML",
    ".html": "HTML",
    ".csv": "CSV",
    ".tsv": "TSV",
}
_PROSE = "plain text or prose"
_LINE = re.compile(r"(?m)^[ \t]*+([^\s#;].*)")  # One that is neither blank nor a comment.
_SECTION = re.compile(r"\[\[?[^\[\]{},]+\]\]?\s*(?:[#;].*)?")
_SETTING = re.compile(r"""(?:export )?(?:[\w.\-/@]|"[^"]*"|'[^']*')++[ \t]*=""")
_DOCUMENT_MARK = re.compile(r"---|\.\.\.")
_STARTS_AS_DATA = re.compile(r"""[-\[{"'?&!%|>]|/[/*]|.*:(?:\s|$)""")
_STARTS_AS_STRING = re.compile(r"""["'|>%!]|--- +\S""")


class OtherFormatError(InvalidValueError):
    """A file is neither JSON nor YAML."""


def refuse_other_format(path: str, text: str, documents: list[Json] | None) -> None:
    """Raise `OtherFormatError` with the likely format, if a text is plainly not YAML.

    `documents` are what YAML makes of the text, or None if it cannot be read.
    """
    if not text.strip():
        return
    if likely := _BY_SUFFIX.get(Path(path).suffix.lower()) or _by_content(text, documents):
        raise OtherFormatError(
            f"this looks like {likely}, and only JSON and YAML can be read as data; "
            "if it is YAML, give it a name that ends in .yaml"
        )


def _by_content(text: str, documents: list[Json] | None) -> str | None:
    lines = [found[1] for found in islice(_LINE.finditer(text), 2)]
    if not lines or (documents and all(map(_is_mapping, documents))):
        return None
    first = lines[0]
    has_section = _SECTION.fullmatch(first) and lines[1:] and not _DOCUMENT_MARK.match(lines[1])
    if has_section or _SETTING.match(first):
        return "TOML" if _is_toml(text) else "INI"
    if re.match(r"<[?!\w]", first):
        return "XML"
    if documents is None:
        return None if _STARTS_AS_DATA.match(first) else _PROSE
    has_string = any(isinstance(document, str) for document in documents)
    return _PROSE if has_string and not _STARTS_AS_STRING.match(first) else None


def _is_mapping(document: Json) -> bool:
    """YAML also finds a mapping in `title = "a: b"`, but with an equals sign in each name."""
    return isinstance(document, dict) and not all("=" in name for name in document)


def _is_toml(text: str) -> bool:
    import tomllib

    try:
        tomllib.loads(text)
    except (ValueError, RecursionError):
        return False
    return True
