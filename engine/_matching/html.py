"""Cut HTML into tags and the text between them, so that a tag can be taken as one piece."""

from html.parser import HTMLParser
from itertools import accumulate, pairwise
from typing import NamedTuple

_VOID = frozenset("area base br col embed hr img input link meta source track wbr".split())  # noqa: SIM905
# HTML lets an author leave out the end tags of these.
_END_IS_OPTIONAL = frozenset("dd dt li option p tbody td tfoot th thead tr".split())  # noqa: SIM905


class Piece(NamedTuple):
    """A run of text, or else a tag, a comment or a character reference."""

    source: str
    is_markup: bool


def pieces_of(html: str) -> list[Piece] | None:
    """The pieces that make up a text, or None if its tags do not nest."""
    cutter = _Cutter(html)
    try:
        cutter.feed(html)
        cutter.close()
    except (AssertionError, ValueError):  # A malformed declaration, or an endless number.
        return None
    if cutter.is_misnested or not _END_IS_OPTIONAL.issuperset(cutter.open_tags):
        return None
    bounds = pairwise([(0, False), *cutter.starts, (len(html), False)])
    return [Piece(html[at:end], is_markup) for (at, is_markup), (end, _) in bounds if at < end]


class _Cutter(HTMLParser):
    """Notes where each piece starts, and whether it is markup."""

    def __init__(self, html: str) -> None:
        super().__init__(convert_charrefs=False)
        self._line_starts = [0, *accumulate(len(line) + 1 for line in html.split("\n"))]
        self.starts: list[tuple[int, bool]] = []
        self.open_tags: list[str] = []
        self.is_misnested = False

    def _start(self, *, is_markup: bool) -> None:
        line, column = self.getpos()
        self.starts.append((self._line_starts[line - 1] + column, is_markup))

    def _markup(self, *_details: object) -> None:
        self._start(is_markup=True)

    handle_startendtag = handle_comment = handle_decl = handle_pi = unknown_decl = _markup  # type: ignore[assignment]
    handle_entityref = handle_charref = _markup  # type: ignore[assignment]

    def handle_data(self, data: str) -> None:
        self._start(is_markup=False)

    def handle_starttag(self, tag: str, attrs: object) -> None:
        self._markup()
        if tag not in _VOID:
            self.open_tags.append(tag)

    def handle_endtag(self, tag: str) -> None:
        self._markup()
        while self.open_tags and self.open_tags[-1] in _END_IS_OPTIONAL - {tag}:
            self.open_tags.pop()
        if tag not in _VOID and (not self.open_tags or self.open_tags.pop() != tag):
            self.is_misnested = True
