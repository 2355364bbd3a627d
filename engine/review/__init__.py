"""Show a diff or conflicts to people: as a page, a fragment of one, text, or data."""

from draftwork.review._review import Review
from draftwork.review._words import WORDS

__all__ = ["WORDS", "Review"]
