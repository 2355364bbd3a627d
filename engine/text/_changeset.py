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
    """A text with attributes, such as bold or an author.

    Attributes:
        text: The plain text.
        attribs: Insert ops that cover the text exactly. In `*0+5+6`, the first 5 units have
            attribute 0 of an `AttributePool`, and the next 6 have none.

    >>> from draftwork.text import AText
    >>> [(op.chars, op.attribs) for op in AText("Hello world", "*0+5+6").ops]
    [(5, '*0'), (6, '')]
    """

    text: str
    attribs: str

    @property
    def ops(self) -> tuple[TextOp, ...]:
        """`attribs` as a tuple of ops. Raises `InvalidValueError` if it is malformed."""
        return tuple(read_ops(self.attribs))

    def move_to_pool(self, source: AttributePool, target: AttributePool) -> "AText":
        """The same attributed text, with the attribute numbers of another pool.

        Args:
            source: The pool that the numbers refer to now. One that it lacks is dropped.
            target: The pool to refer to. It gains the attributes that it lacks.
        """
        return AText(self.text, write_ops(_moved(self.ops, source, target)))


@dataclass(frozen=True, repr=False)
class TextChangeset:
    """One change to a text. Make one with `parse`, `between` or `splice`; write it with `str`.

    Attributes:
        old_len: The length of the text that it applies to, in UTF-16 units.
        new_len: The length of the result.
        ops: What to keep, delete and insert, from the start. The rest of the text is kept.
        char_bank: All the inserted text, in order.

    >>> from draftwork.text import TextChangeset
    >>> change = TextChangeset.between("a red car", "a blue car")
    >>> str(change)
    'Z:9>1=2-3+4$blue'
    >>> change.apply("a red car")
    'a blue car'
    """

    old_len: int
    new_len: int
    ops: tuple[TextOp, ...]
    char_bank: str

    @classmethod
    def parse(cls, written: str) -> "TextChangeset":
        """Read a changeset that `str`, or Etherpad, wrote.

        Raises:
            InvalidValueError: It is malformed, or not in canonical form.
        """
        header = _HEADER.match(written) if isinstance(written, str) else None
        if header is None:
            raise InvalidValueError(
                f"a text changeset looks like 'Z:5>1=5+1$!', not {preview(written)}"
            )
        old_len, bank = int(header[1], 36), Reader(written[header.end() :])
        pieces, cursor = [], 0
        for op in read_ops(header[4]):
            if op.opcode != "+":
                cursor += op.chars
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
        """The change from `old` to `new`. It replaces whole words, and has no attributes.

        Raises:
            InvalidValueError: One of them is no string.
        """
        old_len = unit_length(old)
        unit_length(new)  # Refuses what is no string.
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
        """The change that deletes and inserts at one place, as a keystroke or a paste does.

        Args:
            text: The text to change.
            start: The offset, in UTF-16 units. One past the end means the end.
            delete: How many units to delete there, at most.
            insert: The text to put there.
            pairs: The attributes of the inserted text, each a key and a value.
            pool: Numbers those attributes, and gains the ones that it lacks.

        Raises:
            InvalidValueError: A count is negative, an argument has the wrong type, or there are
                `pairs` but no `pool`.

        >>> from draftwork.text import TextChangeset
        >>> TextChangeset.splice("Hello", 5, 0, "!")
        TextChangeset.parse('Z:5>1=5+1$!')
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
        """The changed text.

        Raises:
            StaleError: `text` has another length, or other line feeds, than this was made for.
                A changeset does not hold the old characters, so it cannot check those.
        """
        return "".join(piece for op, piece in self._pieces(text) if op.opcode != "-")

    def apply_atext(self, atext: AText, pool: AttributePool) -> AText:
        """The changed text with its attributes.

        Args:
            atext: The text to change.
            pool: The pool that both `atext` and this changeset refer to.

        Raises:
            StaleError: As for `apply`.
            InvalidValueError: `atext.attribs` does not cover its text, or `pool` lacks an
                attribute that is needed.
        """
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
        """The change that takes `self.apply(text)` back to `text`. It has no attributes.

        Args:
            text: The text before this change, which supplies what was deleted.

        Raises:
            StaleError: As for `apply`.
        """
        opposite = {"=": "=", "+": "-", "-": "+"}
        pieces = (covering(opposite[op.opcode], piece) for op, piece in self._pieces(text))
        return _assemble(self.new_len, (piece for group in pieces for piece in group))

    def compose(self, later: "TextChangeset", pool: AttributePool | None = None) -> "TextChangeset":
        """One change that does this and then `later`.

        Args:
            later: A change to the result of this one.
            pool: The pool that both refer to. It is needed where `later` sets attributes on text
                that this one inserts or sets attributes on.

        Raises:
            StaleError: `later` is for a text of another length.
            InvalidValueError: The two disagree on where line feeds are, or `pool` lacks an
                attribute that is needed.
        """
        _require_length(later, self.new_len)
        return _assemble(self.old_len, _algebra.compose(self._stream(), later._stream(), pool))

    def follow(
        self, other: "TextChangeset", pool: AttributePool | None = None, reverse: bool = False
    ) -> "TextChangeset":
        """`other`, made for the same text as this, rewritten to run after this.

        Two editors reach the same text if one applies `a.follow(b)` after `a`, and the other
        `b.follow(a, reverse=True)` after `b`.

        Args:
            other: The concurrent change.
            pool: The pool that both refer to. It is needed where both set attributes.
            reverse: Of two inserts at one place, put the other's first and not this one's.

        Raises:
            StaleError: `other` is for a text of another length.
            InvalidValueError: As for `compose`.

        >>> from draftwork.text import TextChangeset
        >>> ours = TextChangeset.splice("car", 0, 0, "red ")
        >>> theirs = TextChangeset.splice("car", 3, 0, "s")
        >>> ours.follow(theirs).apply(ours.apply("car"))
        'red cars'
        """
        _require_length(other, self.old_len)
        pieces = _algebra.follow(self._stream(), other._stream(), pool, reverse)
        return _assemble(self.new_len, pieces)

    def move_to_pool(self, source: AttributePool, target: AttributePool) -> "TextChangeset":
        """The same change, with the attribute numbers of another pool.

        Args:
            source: The pool that the numbers refer to now. One that it lacks is dropped.
            target: The pool to refer to. It gains the attributes that it lacks.
        """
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
