"""Merge two edits of one text, word by word."""

from draftwork.text._words import word_edits


def merge_text(base: str, ours: str, theirs: str) -> str | None:
    """None if both changed the same words, or inserted different ones at one place."""
    pieces, done, inserted_at = [], 0, -1
    for start, stop, text in sorted({*word_edits(base, ours), *word_edits(base, theirs)}):
        if start < done or start == stop == inserted_at:
            return None
        pieces += [base[done:start], text]
        done, inserted_at = stop, start if start == stop else -1
    return "".join(pieces) + base[done:]
