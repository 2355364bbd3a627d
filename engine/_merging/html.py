"""Merge HTML texts. Each tag stands in as one character, so no edit can land inside it."""

from collections.abc import Callable
from itertools import count
from sys import maxunicode

# A merge of three texts: the result if ours wins where they clash, and if theirs does.
TextMerge = Callable[[str, str, str], tuple[str, str]]
_PRIVATE_USE = 0xF0000


def merge_html(merge: TextMerge, base: str, ours: str, theirs: str) -> tuple[str, str]:
    """Like `merge`. Where the tags of a result would not nest, the winner's text stays whole."""
    from draftwork._matching.html import pieces_of  # The parser is slow to import.

    cut = [pieces for text in (base, ours, theirs) if (pieces := pieces_of(text)) is not None]
    tags = dict.fromkeys(piece.source for pieces in cut for piece in pieces if piece.is_markup)
    in_use = {*base, *ours, *theirs}
    if len(cut) < 3 or len(tags) + len(in_use) > maxunicode - _PRIVATE_USE:
        return merge(base, ours, theirs)
    free = (letter for letter in map(chr, count(_PRIVATE_USE)) if letter not in in_use)
    letters = dict(zip(tags, free, strict=False))
    plain = (
        "".join(letters[source] if is_markup else source for source, is_markup in pieces)
        for pieces in cut
    )
    back = {ord(letter): tag for tag, letter in letters.items()}
    ours_winning, theirs_winning = (text.translate(back) for text in merge(*plain))
    return (
        ours if pieces_of(ours_winning) is None else ours_winning,
        theirs if pieces_of(theirs_winning) is None else theirs_winning,
    )
