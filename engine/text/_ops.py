"""The ops of a text changeset: how they are spelt, and their canonical order."""

import re
from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple

from draftwork._values.errors import InvalidValueError, shorten
from draftwork._values.utf16 import unit_length

NUMBER = "[0-9a-z]{1,12}"
_OP = re.compile(rf"((?:\*{NUMBER})*+)(?:\|({NUMBER}))?([=+-])({NUMBER})")
_DIGITS = "0123456789abcdefghijklmnopqrstuvwxyz"


class TextOp(NamedTuple):
    """One step of a text changeset. `str` writes it as the format does.

    Attributes:
        opcode: `=` to keep, `-` to delete or `+` to insert.
        chars: How many UTF-16 units it covers.
        lines: How many of those are line feeds. An op that has any ends with one.
        attribs: The numbers of its attributes in an `AttributePool`, such as `*0*2`.

    >>> from draftwork.text import TextOp
    >>> str(TextOp("+", 12, lines=1, attribs="*0"))
    '*0|1+c'
    """

    opcode: str
    chars: int
    lines: int = 0
    attribs: str = ""

    def __str__(self) -> str:
        lines = f"|{base36(self.lines)}" if self.lines else ""
        return f"{self.attribs}{lines}{self.opcode}{base36(self.chars)}"


def base36(number: int) -> str:
    return (base36(number // 36) if number >= 36 else "") + _DIGITS[number % 36]


def read_ops(written: str) -> list[TextOp]:
    ops, position = [], 0
    while position < len(written):
        found = _OP.match(written, position)
        if found is None:
            raise InvalidValueError(f"no text op can be read at {shorten(written[position:])!r}")
        attribs, lines, opcode, chars = found.groups()
        ops.append(TextOp(opcode, int(chars, 36), int(lines or "0", 36), attribs))
        position = found.end()
    return ops


def write_ops(ops: Iterable[TextOp]) -> str:
    return "".join(map(str, ops))


def covering(opcode: str, text: str, attribs: str = "") -> list[tuple[TextOp, str]]:
    """The ops that cover `text`, each with its part. One with a line feed must end with one."""
    cut = text.rfind("\n") + 1
    parts = filter(None, (text[:cut], text[cut:]))
    return [(TextOp(opcode, unit_length(part), part.count("\n"), attribs), part) for part in parts]


def canonical(ops: Iterable[TextOp]) -> tuple[TextOp, ...]:
    """Deletes before inserts, neighbours merged, and no plain keep at the end."""
    ordered: list[TextOp] = []
    for _, stretch in groupby((op for op in ops if op.chars), lambda op: op.opcode == "="):
        ordered += sorted(stretch, key=lambda op: op.opcode == "+")
    while ordered and ordered[-1].opcode == "=" and not ordered[-1].attribs:
        ordered.pop()
    merged = []
    for (opcode, attribs), run in groupby(ordered, lambda op: (op.opcode, op.attribs)):
        through_lines = lines = rest = 0
        for op in run:
            rest += op.chars
            if op.lines:
                through_lines, lines, rest = through_lines + rest, lines + op.lines, 0
        merged += [TextOp(opcode, through_lines, lines, attribs), TextOp(opcode, rest, 0, attribs)]
    return tuple(op for op in merged if op.chars)
