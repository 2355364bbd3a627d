"""Show a diff or conflicts to people: as a page, a fragment of one, text, or data.

There are two renderings, and the name of a file says which it serves.

- `_page_*`: the page, for people who have never seen JSON. It uses titles, labels and phrases
  that can be translated. It is built as the data of `Review.to_dict`, which the templates draw.
- `_text_*`: the text, for engineers at a terminal. It keeps real names and JSON values.

The other files serve both. Start at `_review`, which hands over to `_of_changes` or
`_of_conflicts`.
"""

from draftwork.review._explain import explain
from draftwork.review._page_html import STYLESHEET
from draftwork.review._page_phrases import WORDS
from draftwork.review._review import Review

__all__ = ["STYLESHEET", "WORDS", "Review", "explain"]
