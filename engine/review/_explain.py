"""`explain`: an error as a sentence for an editor. Its own message is for an engineer."""

from collections.abc import Mapping

from draftwork._values.errors import DraftworkError, InvalidValueError, StaleError
from draftwork._values.printable import printable
from draftwork.review._page_phrases import WORDS, Words

# By the names of the classes, since importing those of the store would need SQLAlchemy.
_PHRASES = {
    "ConflictError": "error_conflict",
    "DraftExistsError": "error_draft_exists",
    "DraftNotFoundError": "error_no_draft",
    "DraftworkError": "error",
    "HistoryError": "error_history",
    "IdentityError": "error_identity",
    "InvalidDraftError": "error_invalid_draft",
    "InvalidValueError": "error_value",
    "LimitError": "error_limit",
    "LostRaceError": "stale_saved",
    "PathError": "error_path",
    "SchemaError": "error_schema",
    "StoreError": "error_store",
}


def explain(error: DraftworkError, words: Mapping[str, str] | None = None) -> str:
    """Why a call was refused and what to do now, with no path, value or class name.

    Args:
        error: Any error of draftwork.
        words: Replacements for phrases of `WORDS`, by name.

    Returns:
        Plain text. It may hold a step's label and author, so escape it.

    Raises:
        InvalidValueError: `error` is of another kind, or `words` has an unknown name or
            placeholder.

    >>> from draftwork import StaleError
    >>> from draftwork.review import explain
    >>> explain(StaleError("$['rows'][0]: no longer pending", reason="settled"))
    'This change has already been dealt with.'
    """
    if not isinstance(error, DraftworkError):
        raise InvalidValueError(f"explain takes a DraftworkError, not {type(error).__name__}")
    phrases = Words(words)
    ours = (kind for kind in type(error).__mro__ if kind.__module__.startswith("draftwork."))
    name = next(_PHRASES[kind.__name__] for kind in ours if kind.__name__ in _PHRASES)
    # A lens whose row is gone raises an error that is a `PathError` too.
    if not isinstance(error, StaleError) or name not in ("error", "error_path"):
        return phrases(name)
    name = f"stale_{error.reason}"
    return phrases(name if name in WORDS else "stale_changed", step=_step_name(error, phrases))


def _step_name(error: StaleError, words: Words) -> str:
    step, name = error.step, words("another_step")
    if step is not None and step.label:
        name = words("quoted", text=printable(step.label))
    if step is not None and step.author:
        name = words("step_by", step=name, author=printable(step.author))
    return name
