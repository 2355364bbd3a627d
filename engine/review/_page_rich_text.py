"""Read an HTML text as its words, so that a review shows neither its tags nor their effect.

An approver must still see all that changes. So links, images and code are spelt out among the
words, and a change to the remaining markup gets a note.
"""

import re
from collections import Counter
from html.parser import HTMLParser
from typing import NamedTuple

from draftwork.review._page_phrases import Words

_KINDS = {
    **dict.fromkeys(("b", "strong"), "bold"),
    **dict.fromkeys(("i", "em"), "italic"),
    **dict.fromkeys(("h1", "h2", "h3", "h4", "h5", "h6"), "heading"),
    **dict.fromkeys(("ul", "ol"), "list"),
}
_LINES = ("p", "br", "div", "li", "tr", "dt", "dd")
_BLOCKS = re.compile(r"h[1-6r]|[uod]l|blockquote|pre|table|section|article|figure|figcaption")
_CODE = ("script", "style")
_TARGETS = ("href", "src", "srcset", "action", "data")


class RichText(NamedTuple):
    """`markup` has the tag and the details of all that `text` does not show."""

    text: str
    markup: list[tuple[str, str]]


def read_html(html: str, words: Words, *, with_targets: bool = True) -> RichText:
    """Any text can be read, also one whose tags do not nest."""
    reader = _Reader(words, with_targets)
    try:
        reader.feed(html)
        reader.close()
    except AssertionError:  # That is how the parser refuses some malformed declarations.
        return read_html(html.replace("<!", "&lt;!"), words, with_targets=with_targets)
    reader.end_link()
    lines = (re.sub(" +", " ", line).strip(" ") for line in "".join(reader.said).split("\n"))
    return RichText("\n".join(filter(None, lines)), reader.markup)


def formatting_note(old: RichText, new: RichText, words: Words) -> str:
    """What to say about two different HTML texts besides their words, if anything."""
    if old.markup == new.markup and old.text != new.text:
        return ""
    before, after = Counter(old.markup), Counter(new.markup)
    kinds = {_KINDS[tag] for tag, _ in (before - after) + (after - before) if tag in _KINDS}
    if not kinds:
        return words("formatting")
    return words("formatting_of", kinds=", ".join(map(words, sorted(kinds))))


class _Reader(HTMLParser):
    def __init__(self, words: Words, with_targets: bool) -> None:
        super().__init__()
        self._words, self._with_targets = words, with_targets
        self._link = self._code_tag = ""
        self.said: list[str] = []
        self.markup: list[tuple[str, str]] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        # Of a repeated attribute, a browser takes the first.
        attributes = {name: " ".join((value or "").split()) for name, value in reversed(attrs)}
        target = " ".join(filter(None, [attributes.pop(name, "") for name in _TARGETS]))
        target = target if self._with_targets else ""
        self._separate(tag)
        if tag == "a":
            self.end_link()
            self._link = target
        elif tag == "img":
            self._mention("image", attributes.pop("alt", ""), target)
        elif target:
            self._mention("embedded", target)
        if tag in _CODE or any(name.startswith("on") for name in attributes):
            self._mention("code")
        if tag in _CODE:
            self._code_tag = tag
        if attributes or tag not in (*_LINES, "a", "img"):
            self.markup.append((tag, repr(sorted(attributes.items()))))

    def handle_endtag(self, tag: str) -> None:
        if tag == "a":
            self.end_link()
        self._code_tag = ""
        self._separate(tag)

    def handle_data(self, data: str) -> None:
        if self._code_tag:
            self.markup.append((self._code_tag, data))
        else:
            self.said.append(re.sub(r"[ \t\r\n\f]+", " ", data))

    def handle_comment(self, data: str) -> None:
        self.markup.append(("", data))

    handle_decl = handle_pi = unknown_decl = handle_comment  # type: ignore[assignment]

    def end_link(self) -> None:
        if self._link:
            self.said.append(f" [{self._words('link')}: {self._link}]")
        self._link = ""

    def _mention(self, phrase: str, *details: str) -> None:
        said = ", ".join(filter(None, details))
        name = self._words(phrase)
        self.said.append(f" [{name}: {said}] " if said else f" [{name}] ")

    def _separate(self, tag: str) -> None:
        if tag in _LINES or _BLOCKS.fullmatch(tag):
            self.said.append("\n")
        elif tag in ("td", "th"):
            self.said.append(" ")
