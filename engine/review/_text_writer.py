"""Write the lines of `_text_layout` for a terminal: indented, wrapped and perhaps coloured."""

import json
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from textwrap import wrap

from draftwork._diff.ops import Add, Op, Remove, Replace
from draftwork._diff.showing import address_of_op, shape_at
from draftwork._history.steps import Credit
from draftwork._schema.shape import Shape
from draftwork._values.errors import shorten
from draftwork._values.frozen import Json, both
from draftwork._values.places import children_of
from draftwork._values.printable import printable
from draftwork.review._passages import changed_lines, is_long, is_rewritten, passage
from draftwork.review._provisional import provisional_key_member, without_provisional_keys
from draftwork.review._text_layout import MARKS, Line, Rows, Run, lay_out, summary
from draftwork.review._text_values import show, show_place

_WIDTH = 100
_MAX_WRAPPED_LINES = 4
_MAX_PARTS = 12
_INDENT = "    "
_COLOURS = {"added": 32, "removed": 31, "edited": 33, "moved": 36, "unchanged": 2, "heading": 1}


class TextWriter:
    def __init__(
        self, color: bool, credit_of: Callable[[Op], Credit], shape: Shape, *, whole: bool
    ) -> None:
        self._shape = shape
        self._color, self._credit_of, self._whole = color, credit_of, whole

    def write(self, ops: Sequence[Op]) -> str:
        lines = [line for item in lay_out(ops) for line in self._item(item, "")]
        if lines:
            lines.append("")
        lines.append(self._paint("heading", summary(ops)))
        return "\n".join(lines) + "\n"

    def write_sections(
        self, sections: Sequence[tuple[str, Sequence[Op]]], ops: Sequence[Op]
    ) -> str:
        """The ops of each section under its heading, and then the count of `ops`."""
        lines = []
        for heading, listed in sections:
            lines.append(self._paint("heading", heading))
            lines += [line for item in lay_out(listed) for line in self._item(item, "  ")]
            lines.append("")
        return "\n".join([*lines, self._paint("heading", summary(ops))]) + "\n"

    def _paint(self, style: str, text: str) -> str:
        return f"\x1b[{_COLOURS[style]}m{text}\x1b[0m" if self._color else text

    def _item(self, item: Line | Rows | Run, indent: str) -> Iterator[str]:
        if isinstance(item, Rows):
            yield indent + self._paint("heading", f"{item.label}:")
            for row in item.rows:
                yield from self._item(row, indent + "  ")
        elif isinstance(item, Run):
            span = f"{item.lines[0].label} … {item.lines[-1].label}"
            yield indent + self._paint(item.state, f"{MARKS[item.state]} {item.words}: {span}")
        else:
            yield from self._line(item, indent)

    def _line(self, line: Line, indent: str) -> Iterator[str]:
        op, inner = line.op, indent + _INDENT
        head = indent + self._head(line)
        if line.children:
            yield head
            for child in line.children:
                yield from self._item(child, inner)
        elif isinstance(op, Replace):
            yield from self._replacement(op, head, inner)
        elif isinstance(op, Add | Remove) and line.shows_value:
            yield from self._added_or_removed(line, head, inner)
        else:
            yield head

    def _head(self, line: Line) -> str:
        head = self._paint(line.state, f"{MARKS[line.state]} {line.label}")
        if line.caption:
            head += f"  {line.caption}"
        if line.movement:
            head += self._paint("moved", f"  ({line.movement})")
        if line.movement or not line.children:
            head += self._credit(line.op)
        return head

    def _added_or_removed(self, line: Line, head: str, indent: str) -> Iterator[str]:
        """A short value goes beside the head. A long one, or a row, goes below it."""
        value = self._shown(line.op, line.op.value)
        if line.index is None:
            shown = show(value)
            if len(head) + len(shown) < _WIDTH:
                yield f"{head}: {shown}"
                return
        yield head
        width = max(_WIDTH - len(indent), 40)
        for text in _value_lines(value, width, whole=self._whole):
            yield indent + text

    def _shown(self, op: Op, value: Json) -> Json:
        address = address_of_op(op)
        member = provisional_key_member(address[-1]) if address else None
        return without_provisional_keys(value, shape_at(self._shape, address), member)

    def _credit(self, op: Op) -> str:
        _, author, time, _meta = self._credit_of(op)
        if author is None or time is None:
            return ""
        return self._paint("unchanged", f"  (by {printable(author)}, {time:%Y-%m-%d %H:%M} UTC)")

    def _replacement(self, op: Replace, head: str, indent: str) -> Iterator[str]:
        if both(str, op.old_value, op.value):
            if op.text is None and "\n" in op.old_value.strip() + op.value.strip():
                yield f"{head}:"
                for state, text in changed_lines(op.old_value, op.value):
                    yield indent + self._paint(state, f"{MARKS[state]} {printable(text)}".rstrip())
                return
            if op.text is not None or is_long(op.old_value, op.value):
                stretches = passage(op.old_value, op.value)
                if op.text is not None or not is_rewritten(stretches):
                    yield f"{head}: " + "".join(self._stretch(*stretch) for stretch in stretches)
                    return
        old, new = show(self._shown(op, op.old_value)), show(self._shown(op, op.value))
        if len(indent) + len(old) + len(new) < _WIDTH - 30:
            yield f"{head}: {self._paint('removed', old)} → {self._paint('added', new)}"
        else:
            yield f"{head}:"
            yield indent + self._paint("removed", f"- {old}")
            yield indent + self._paint("added", f"+ {new}")

    def _stretch(self, state: str, text: str) -> str:
        if state == "removed":
            return self._paint(state, f"[-{printable(text)}-]")
        if state == "added":
            return self._paint(state, f"{{+{printable(text)}+}}")
        return printable(text) if state == "kept" else "… "


def _value_lines(value: Json, width: int, *, whole: bool) -> list[str]:
    """A small value as it is, and a large one by its first members or elements, a line each."""
    shown = show(value)
    if len(shown) < width * _MAX_WRAPPED_LINES or not isinstance(value, dict | list):
        return wrap(shown, width, break_on_hyphens=False, break_long_words=False)
    if whole:
        return printable(json.dumps(value, indent=2, ensure_ascii=False), keep="\n").split("\n")
    lines = [
        shorten(f"{show_place((segment,))}: {show(part)}", width)
        for segment, part in islice(children_of(value), _MAX_PARTS)
    ]
    if len(value) > _MAX_PARTS:
        lines.append(f"… and {len(value) - _MAX_PARTS:,} more")
    return lines
