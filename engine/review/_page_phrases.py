"""Every fixed phrase of the page, and the caller's replacements for them."""

import re
from collections.abc import Mapping
from datetime import date, datetime
from difflib import get_close_matches
from types import MappingProxyType
from typing import Final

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
    }
)
"""The English phrases of a review page, by name. It is read-only.

Pass replacements for any of them as `Review(..., words={"edited": "geändert"})`. A replacement
may use the `{placeholders}` of the English phrase. `lang` and `dir` are the HTML attributes, and
`months` is twelve names with spaces or commas between.
"""
_PLACEHOLDER = re.compile(r"\{([^{}]+)\}")


class Words:
    """Call it with a phrase's name, and the value of each of its placeholders."""

    def __init__(self, replacements: Mapping[str, str] | None) -> None:
        if not isinstance(replacements, Mapping | None):
            raise InvalidValueError(f"words maps names to phrases, not {preview(replacements)}")
        self._phrases = dict(WORDS)
        for name, phrase in (replacements or {}).items():
            _check(name, phrase)
            self._phrases[name] = printable(phrase)

    def __call__(self, name: str, **values: object) -> str:
        # `str.format` would let a phrase reach into its values.
        return _PLACEHOLDER.sub(lambda found: str(values[found[1]]), self._phrases[name])

    def count(self, count: int, state: str) -> str:
        return self("count", count=count, state=self(state))

    def date(self, day: date) -> str:
        month = _months(self._phrases["months"])[day.month - 1]
        return self("date", day=day.day, month=month, year=day.year)

    def time(self, moment: datetime) -> str:
        clock = {"hour": f"{moment.hour:02}", "minute": f"{moment.minute:02}"}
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
