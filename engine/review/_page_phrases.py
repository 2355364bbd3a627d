"""Every fixed phrase of the page, and the caller's replacements for them."""

import re
from collections.abc import Mapping
from datetime import date, datetime
from difflib import get_close_matches
from types import MappingProxyType
from typing import Final

from draftwork._forms.conventions import PLAIN, Conventions
from draftwork._values.errors import InvalidValueError
from draftwork._values.places import preview
from draftwork._values.printable import printable

# No phrase needs a plural, since each language has its own rules for those.
WORDS: Final[Mapping[str, str]] = MappingProxyType(
    {
        "lang": "en",
        "dir": "ltr",
        "title": "Pending changes",
        "no_changes": "No changes",
        "added": "added",
        "removed": "removed",
        "edited": "edited",
        "moved": "moved",
        "unchanged": "unchanged",
        "count": "{count} {state}",
        "document": "Everything",
        "item": "Item {position}",
        "position": "at position {position}",
        "moved_within": "from position {old} to {new}",
        "moved_between": "from {old} to {new}",
        "reordered": "in a new order",
        "shifted_up": "{count} shifted up by {distance}",
        "shifted_down": "{count} shifted down by {distance}",
        "becomes": "becomes",
        "show_all": "Show all {count} values",
        "yes": "yes",
        "no": "no",
        "empty": "empty",
        "not_set": "not set",
        "empty_list": "empty list",
        "quoted": "“{text}”",
        "months": "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec",
        "date": "{day} {month} {year}",
        "time": "{date}, {hour}:{minute} {zone}",
        "contents": "Contents",
        "unnamed_step": "Edit",
        "other_changes": "Other changes",
        "link": "link",
        "image": "image",
        "embedded": "embedded",
        "code": "code",
        "formatting": "formatting changed",
        "formatting_of": "formatting changed: {kinds}",
        "bold": "bold",
        "italic": "italic",
        "heading": "heading",
        "list": "list",
        "conflicts": "Conflicts",
        "no_conflicts": "No conflicts",
        "to_settle": "{count} to settle",
        "base": "Before",
        "ours": "Your version",
        "theirs": "Their version",
        "absent": "not there",
        "place_first": "first",
        "place_after": "at position {position}, after {row}",
        "place_in": "in {parent}, {place}",
        "conflict_value": "You both changed this.",
        "conflict_text": "You both changed the same words. All other edits are kept either way.",
        "conflict_add": "You both added this, differently.",
        "conflict_delete": "One of you removed this, and the other changed or moved it.",
        "conflict_move": "You disagree on where this goes.",
        "conflict_union": "One of you made this another kind, and the other changed it.",
        "another_step": "another edit",
        "step_by": "{step} by {author}",
        "stale_changed": "This was edited again after you saw it. Look at it once more.",
        "stale_gone": "What this change belongs to has been removed.",
        "stale_settled": "This change has already been dealt with.",
        "stale_moved": "This was moved after you saw it. Check where it is now.",
        "stale_secret": "This hidden value was set again after you saw the change.",
        "stale_saved": "Someone else worked on this draft meanwhile. Look at it, and try again.",
        "stale_blocked": "This depends on another change. Deal with that one first.",
        "stale_unknown_step": "This edit was undone or added to after you saw it. Look again.",
        "stale_needs_step": "This builds on {step}. Accept that first.",
        "stale_needed_by_step": "This is needed by {step}. Take that back first.",
        "error": "That did not work, and nothing was changed.",
        "error_conflict": "Someone else changed the same things. Choose which version to keep.",
        "error_draft_exists": "There is a draft of this already. Open that one.",
        "error_no_draft": "This draft no longer exists. Start a new one.",
        "error_history": "That cannot be done at this point. Reload the page, and try again.",
        "error_identity": "Two items of a list cannot be told apart. Change or remove one.",
        "error_invalid_draft": "Some fields are not filled in correctly. Correct them first.",
        "error_value": "What was sent could not be understood. Reload the page, and try again.",
        "error_limit": "This is too large to handle. Try it in smaller parts.",
        "error_path": "What you wanted to change could not be found. Reload the page.",
        "error_schema": "This form is not set up correctly. Tell whoever looks after it.",
        "error_store": "The draft could not be stored or opened. Try again in a moment.",
    }
)
"""The English phrases of a review page and of `explain`, by name. It is read-only.

Pass replacements for any of them as `Review(..., words={"edited": "geändert"})`. A replacement
may use the `{placeholders}` of the English phrase. `lang` and `dir` are the HTML attributes, and
`months` is twelve names with spaces or commas between.
"""
_PLACEHOLDER = re.compile(r"\{([^{}]+)\}")


class Words:
    """Call it with a phrase's name, and the value of each of its placeholders."""

    def __init__(
        self, replacements: Mapping[str, str] | None, conventions: Conventions = PLAIN
    ) -> None:
        if not isinstance(replacements, Mapping | None):
            raise InvalidValueError(f"words maps names to phrases, not {preview(replacements)}")
        self._phrases, self.conventions = dict(WORDS), conventions
        for name, phrase in (replacements or {}).items():
            _check(name, phrase)
            self._phrases[name] = printable(phrase)

    def __call__(self, name: str, **values: object) -> str:
        # `str.format` would let a phrase reach into its values.
        return _PLACEHOLDER.sub(lambda found: str(values[found[1]]), self._phrases[name])

    def count(self, count: int, state: str) -> str:
        return self("count", count=count, state=self(state))

    def date(self, day: date) -> str:
        if self.conventions.locale is not None:
            from babel.dates import format_date

            return format_date(day, "medium", self.conventions.locale)
        month = _months(self._phrases["months"])[day.month - 1]
        return self("date", day=day.day, month=month, year=day.year)

    def time(self, moment: datetime, *, with_seconds: bool = False) -> str:
        moment = self.conventions.in_zone(moment)
        clock = {"hour": f"{moment.hour:02}", "minute": f"{moment.minute:02}"}
        if with_seconds and (moment.second or moment.microsecond):
            clock["minute"] = moment.time().isoformat().partition(":")[2]
        return self("time", date=self.date(moment), zone=moment.tzname() or "", **clock).strip()


def _months(phrase: str) -> list[str]:
    return [name.strip() for name in phrase.split("," if "," in phrase else None)]


def _check(name: object, phrase: object) -> None:
    if not isinstance(name, str) or name not in WORDS:
        near = get_close_matches(str(name), list(WORDS), n=1)
        hint = f"did you mean {near[0]!r}?" if near else "draftwork.review.WORDS lists them"
        raise InvalidValueError(f"words has no phrase named {preview(name)}; {hint}")
    if not isinstance(phrase, str):
        raise InvalidValueError(f"words[{name!r}] must be a string, not {preview(phrase)}")
    if unknown := set(_PLACEHOLDER.findall(phrase)) - set(_PLACEHOLDER.findall(WORDS[name])):
        raise InvalidValueError(
            f"words[{name!r}] has no {{{min(unknown)}}} to fill in; in English it is "
            f"{WORDS[name]!r}"
        )
    if name == "months" and len(_months(phrase)) != len(_months(WORDS[name])):
        raise InvalidValueError(
            "words['months'] must be twelve names with spaces or commas between"
        )
