"""Show a diff to people: as a page, a fragment of one, or text."""

from draftwork.review._review import Review

__all__ = ["Review"]
