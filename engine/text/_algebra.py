"""Compose and follow: two walks over a pair of op lists, neither of which needs the text.

The ops of two changesets do not end at the same offsets, so each step takes from both as much as
the shorter op covers. Against `=2`, the op `-5` is taken as `-2`, and leaves `-3` for later.
"""

from collections.abc import Iterator, Sequence

from draftwork._values.errors import InvalidValueError
from draftwork._values.utf16 import Reader, sort_key
from draftwork.text._ops import TextOp
from draftwork.text._pool import AttributePool, attributes_in, numbers_in, overlay, spell

_END = TextOp("", 0)


class OpStream:
    """Ops that can be taken in part. Each part of an insert comes with its text."""

    def __init__(self, ops: Sequence[TextOp], bank: str) -> None:
        self._rest = (op for op in ops if op.chars)
        self._bank = Reader(bank)
        self._text: Reader | None = None
        self._advance()

    def _advance(self) -> None:
        self.op = next(self._rest, _END)
        inserted = self._bank.take(self.op.chars) if self.op.opcode == "+" else ""
        self.starts_line = inserted.startswith("\n")
        self._text = Reader(inserted) if inserted else None

    def take(self, size: TextOp | None = None) -> tuple[TextOp, str]:
        """The current op, or as much of it as the op `size` covers."""
        op, size = self.op, size or self.op
        text = self._text.take(size.chars) if self._text else ""
        rest = op._replace(chars=op.chars - size.chars, lines=op.lines - size.lines)
        miscounted = self._text is not None and text.count("\n") != size.lines
        if miscounted or rest.lines < 0 or (rest.lines and not rest.chars):
            raise InvalidValueError("the two disagree on where the line feeds of the text are")
        if rest.chars:
            self.op = rest
        else:
            self._advance()
        return op._replace(chars=size.chars, lines=size.lines), text


def take_pair(first: OpStream, second: OpStream) -> tuple[TextOp, str, TextOp]:
    """As much of both current ops as the shorter covers, and the text of the first."""
    size = min(first.op, second.op, key=lambda op: op.chars)
    return (*first.take(size), second.take(size)[0])


def compose(
    first: OpStream, second: OpStream, pool: AttributePool | None
) -> Iterator[tuple[TextOp, str]]:
    while first.op.chars or second.op.chars:
        if first.op.opcode == "-" or not second.op.chars:
            yield first.take()
        elif second.op.opcode == "+" or not first.op.chars:
            yield second.take()
        else:
            earlier, text, later = take_pair(first, second)
            if later.opcode == "=":
                on_text = earlier.opcode == "+"
                attribs = overlay(earlier.attribs, later.attribs, pool, on_text=on_text)
                yield earlier._replace(attribs=attribs), text
            elif earlier.opcode == "=":
                yield later, ""


def follow(
    done: OpStream, pending: OpStream, pool: AttributePool | None, reverse: bool
) -> Iterator[tuple[TextOp, str]]:
    while pending.op.chars:
        if done.op.opcode == "+" and _inserts_first(done, pending, pool, reverse):
            yield done.take()[0]._replace(opcode="=", attribs=""), ""
        elif pending.op.opcode == "+" or not done.op.chars:
            yield pending.take()
        else:
            earlier, _, later = take_pair(done, pending)
            if earlier.opcode == "=" and later.opcode == "=":
                yield later._replace(attribs=_winning(later.attribs, earlier.attribs, pool)), ""
            elif earlier.opcode == "=":
                yield later, ""


def _inserts_first(
    done: OpStream, pending: OpStream, pool: AttributePool | None, reverse: bool
) -> bool:
    """Whether the insert of `done` goes before whatever `pending` does at that place.

    Of two inserts, one marked `insertorder: first` leads, and then one that starts no new line.
    """

    def rank(stream: OpStream, loses_tie: bool) -> tuple[bool, bool, bool]:
        pairs = map(pool.get, numbers_in(stream.op.attribs)) if pool else ()
        return ("insertorder", "first") not in pairs, stream.starts_line, loses_tie

    return pending.op.opcode != "+" or rank(done, reverse) < rank(pending, not reverse)


def _winning(attribs: str, rivals: str, pool: AttributePool | None) -> str:
    """Where both sides set a key, the smaller value wins, whichever came first."""
    if not attribs or not rivals:
        return attribs
    rival = {key: sort_key(value) for key, value, _ in attributes_in(rivals, pool)}
    own = attributes_in(attribs, pool)
    return spell(n for key, value, n in own if key not in rival or sort_key(value) < rival[key])
