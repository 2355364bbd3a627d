r"""Text that is kept relative to its indentation, so that it can be printed at any depth.

In a *piece* of such text, `INDENT` stands for the indentation of the entry that it belongs to. So a
piece reads the same before and after its surroundings were indented anew, and can go elsewhere:

>>> piece = relative("[\n    1\n  ]", indent="  ")
>>> print(absolute(piece, indent=""))
[
  1
]
"""

import re
from typing import Final

# Line endings are made plain before a file is parsed, which leaves this character free.
INDENT: Final = "\r"
# Between values, neither format has the other's comment marks, so one pattern does for both.
COMMENT: Final = re.compile(r"(?:#|//|%)[^\n]*+|/\*(?s:.*?)\*/")
_COMMENT_OR_BREAK = re.compile(rf"{COMMENT.pattern}|(\n)")
_EMPTY_LINE = re.compile(rf"\n{INDENT}(?=\n)")
_LINE_START = re.compile(r"[ \t]*")


def relative(text: str, indent: str) -> str:
    """The piece for some text. Lines that are indented less stay as they are."""
    if "\n" not in text:
        return text
    piece = text.replace("\n" + indent, "\n" + INDENT)
    return piece if indent else _EMPTY_LINE.sub("\n", piece)


def relative_lines(text: str, indent: str) -> str:
    """The same for text that ends where a line does, so that an empty last line stays empty."""
    return relative(text + "\n", indent).rpartition("\n")[0]


def absolute(piece: str, indent: str) -> str:
    """The text of a piece at some indentation."""
    return piece.replace(INDENT, indent)


def split_lines(between: str) -> tuple[str, str, str]:
    """The rest of one line, the whole lines after it, and the start of the last line.

    Each line after the first keeps the break in front of it. Without a break, all is "the last".
    """
    breaks = [found.start() for found in _COMMENT_OR_BREAK.finditer(between) if found[1]]
    if not breaks:
        return "", "", between
    return between[: breaks[0]], between[breaks[0] : breaks[-1]], between[breaks[-1] :]


def indent_after(space: str, indent: str) -> str:
    """The indentation of the line on which some text ends. It starts at `indent`."""
    if "\n" not in space:
        return indent
    found = _LINE_START.match(split_lines(space)[2].partition("\n")[2])
    return found[0] if found else ""


def comments_in(*pieces: str) -> list[str]:
    """The comments of some pieces, each with single spaces between its words."""
    return [" ".join(found.split()) for piece in pieces for found in COMMENT.findall(piece)]


def as_lines(*pieces: str) -> str:
    """The comments of some pieces, each on a line of its own."""
    return "".join(f"\n{INDENT}{found}" for piece in pieces for found in COMMENT.findall(piece))


def split_attached(above: str) -> tuple[str, str]:
    """The lines above an entry as far as the last blank one, and the comment right above it."""
    lines = above.split("\n")
    cut = max(number for number, line in enumerate(lines) if not line.strip()) + 1
    return "\n".join(lines[:cut]), "".join("\n" + line for line in lines[cut:])
