"""`TextChangeset`, and the attributed text that it applies to."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from draftwork._matching.words import word_edits
from draftwork._values.errors import InvalidValueError, StaleError, shorten
from draftwork._values.frozen import is_index
from draftwork._values.places import preview
from draftwork._values.utf16 import Reader, unit_length
from draftwork.text import _algebra
from draftwork.text._ops import NUMBER, TextOp, base36, canonical, covering, read_ops, write_ops
from draftwork.text._pool import AttributePool, as_pair, moved, spell_sorted

_HEADER = re.compile(rf"Z:({NUMBER})([<>])({NUMBER})([^$]*+)\$")


@dataclass(frozen=True)
class AText:
    """A text, and the insert ops (`*0+5|1+3`) that give each stretch of it its attributes."""

    text: str
    attribs: str

    @property
    def ops(self) -> tuple[TextOp, ...]:
        """The attribute string, read."""
        return tuple(read_ops(self.attribs))

    def move_to_pool(self, source: AttributePool, target: AttributePool) -> "AText":
        """The same attributed text, numbered by `target`, which gains what it lacks."""
        return AText(self.text, write_ops(_moved(self.ops, source, target)))


@dataclass(frozen=True, repr=False)
class TextChangeset:
    """One change to a text. Make one with `parse`, `between` or `splice`; write it with `str`."""

    old_len: int
    new_len: int
    ops: tuple[TextOp, ...]
    char_bank: str

    @classmethod
    def parse(cls, written: str) -> "TextChangeset":
        """Read a changeset. Raises `InvalidValueError` unless it is well formed and canonical."""
        header = _HEADER.match(written) if isinstance(written, str) else None
        if header is None:
            raise InvalidValueError(
                f"a text changeset looks like 'Z:5>1=5+1$!', not {preview(written)}"
            )
        old_len, bank = int(header[1], 36), Reader(written[header.end() :])
        pieces, cursor = [], 0
        for op in read_ops(header[4]):
            cursor += op.chars * (op.opcode != "+")
            if cursor > old_len and op.opcode != "=":
                raise _malformed(written, f"the op {op} lies past the end of the text")
            text = bank.take(op.chars) if op.opcode == "+" else ""
            if text and covering("+", text, op.attribs) != [(op, text)]:
                raise _malformed(written, f"the op {op} miscounts the line feeds that it inserts")
            pieces.append((op, text))
        changeset = _assemble(old_len, pieces)
        if str(changeset) != written:
            raise _malformed(written, f"its ops add up to {shorten(str(changeset))!r}")
        return changeset

    @classmethod
    def between(cls, old: str, new: str) -> "TextChangeset":
        """The change from `old` to `new`, cut at words."""
        old_len, _ = unit_length(old), unit_length(new)
        pieces, kept_from = [], 0
        for start, stop, text in word_edits(old, new):
            pieces += _splice(old[kept_from:start], old[start:stop], text)
            kept_from = stop
        return _assemble(old_len, pieces)

    @classmethod
    def splice(
        cls,
        text: str,
        start: int,
        delete: int,
        insert: str = "",
        pairs: Iterable[tuple[str, str]] = (),
        pool: AttributePool | None = None,
    ) -> "TextChangeset":
        """Delete `delete` units at unit `start`, both clamped to `text`, and insert there.

        The inserted text has the attributes `pairs`, which are added to `pool`.
        """
        if not is_index(start) or not is_index(delete):
            raise InvalidValueError("start and delete must be whole numbers from zero up")
        reader = Reader(text)
        kept = reader.take(min(start, reader.length))
        deleted = reader.take(min(delete, reader.length - reader.position))
        unit_length(insert)  # Refuses what is no string before the pool changes.
        by_key = {}
        for key, value in list(map(as_pair, pairs)):
            if pool is None:
                raise InvalidValueError("attributes need a pool; pass pool=AttributePool()")
            if value:
                by_key[key] = pool.add(key, value)
            else:
                by_key.pop(key, None)
        return _assemble(reader.length, _splice(kept, deleted, insert, spell_sorted(by_key)))

    def apply(self, text: str) -> str:
        """The changed text. Raises `StaleError` if this was made for another text."""
        return "".join(piece for op, piece in self._pieces(text) if op.opcode != "-")

    def apply_atext(self, atext: AText, pool: AttributePool) -> AText:
        """The changed text with its attributes."""
        text, ops = self.apply(atext.text), atext.ops
        if any(op.opcode != "+" for op in ops) or sum(op.chars for op in ops) != self.old_len:
            raise InvalidValueError("attribs must be insert ops that cover the text exactly")
        whole = TextChangeset(0, self.old_len, ops, atext.text)
        return AText(text, write_ops(whole.compose(self, pool).ops))

    def _pieces(self, text: str) -> Iterator[tuple[TextOp, str]]:
        """Each op with the text that it keeps, deletes or inserts, through to the end of `text`."""
        old, bank = Reader(text), Reader(self.char_bank)
        _require_length(self, old.length)
        for op in self.ops:
            piece = (bank if op.opcode == "+" else old).take(op.chars)
            if piece.count("\n") != op.lines:
                raise StaleError(f"the line feeds under the op {op} differ; it is for another text")
            yield op, piece
        yield from covering("=", old.rest())

    def invert(self, text: str) -> "TextChangeset":
        """The change that takes `self.apply(text)` back to `text`. It has no attributes."""
        opposite = {"=": "=", "+": "-", "-": "+"}
        pieces = (covering(opposite[op.opcode], piece) for op, piece in self._pieces(text))
        return _assemble(self.new_len, (piece for group in pieces for piece in group))

    def compose(self, later: "TextChangeset", pool: AttributePool | None = None) -> "TextChangeset":
        """One change that does this and then `later`."""
        _require_length(later, self.new_len)
        return _assemble(self.old_len, _algebra.compose(self._stream(), later._stream(), pool))

    def follow(
        self, other: "TextChangeset", pool: AttributePool | None = None, reverse: bool = False
    ) -> "TextChangeset":
        """`other`, made for the same text as this, rewritten to run after this.

        Of two inserts at one place, this one's comes first, or with `reverse`, the other's.
        """
        _require_length(other, self.old_len)
        pieces = _algebra.follow(self._stream(), other._stream(), pool, reverse)
        return _assemble(self.new_len, pieces)

    def move_to_pool(self, source: AttributePool, target: AttributePool) -> "TextChangeset":
        """The same change, numbered by `target`, which gains the attributes that it lacks."""
        ops = _moved(self.ops, source, target)
        return TextChangeset(self.old_len, self.new_len, ops, self.char_bank)

    def _stream(self) -> _algebra.OpStream:
        return _algebra.OpStream(self.ops, self.char_bank)

    def __str__(self) -> str:
        growth = self.new_len - self.old_len
        header = f"Z:{base36(self.old_len)}{'<' if growth < 0 else '>'}{base36(abs(growth))}"
        return f"{header}{write_ops(self.ops)}${self.char_bank}"

    def __repr__(self) -> str:
        return f"TextChangeset.parse({str(self)!r})"


def _assemble(old_len: int, pieces: Iterable[tuple[TextOp, str]]) -> TextChangeset:
    listed = list(pieces)
    ops = canonical(op for op, _ in listed)
    growth = sum(op.chars if op.opcode == "+" else -op.chars for op in ops if op.opcode != "=")
    bank = "".join(text for op, text in listed if op.opcode == "+")
    return TextChangeset(old_len, old_len + growth, ops, bank)


def _splice(kept: str, deleted: str, inserted: str, attribs: str = "") -> list[tuple[TextOp, str]]:
    return [*covering("=", kept), *covering("-", deleted), *covering("+", inserted, attribs)]


def _moved(
    ops: Iterable[TextOp], source: AttributePool, target: AttributePool
) -> tuple[TextOp, ...]:
    return tuple(op._replace(attribs=moved(op.attribs, source, target)) for op in ops)


def _require_length(changeset: TextChangeset, units: int) -> None:
    if not isinstance(changeset, TextChangeset):
        raise InvalidValueError(f"pass TextChangeset.parse(...), not {preview(changeset)}")
    if changeset.old_len != units:
        raise StaleError(f"the changeset is for {changeset.old_len} units of text, not {units}")


def _malformed(written: str, reason: str) -> InvalidValueError:
    return InvalidValueError(f"the text changeset {shorten(written)!r} is malformed: {reason}")
