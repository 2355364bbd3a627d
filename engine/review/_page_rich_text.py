"""Read an HTML text as its words, so that a review shows neither its tags nor their effect.

An approver must still see all that changes. So links, images and code are spelt out among the
words, and a change to the remaining markup gets a note. The parser follows the HTML standard, so
malformed markup hides nothing that a browser would show.
"""

import re
from collections import Counter
from typing import Any, NamedTuple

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
_TARGETS = ("href", "src", "srcset", "action", "formaction", "data", "srcdoc", "content", "poster")
_FRAME = ("html", "head", "body", "tbody")  # The parser supplies these.
_LONG_REFERENCE = re.compile(r"(?<=&#)0*([0-9]{1,9})[0-9]*")


class RichText(NamedTuple):
    """`markup` has the tag and the details of all that `text` does not show."""

    text: str
    markup: list[tuple[str, str]]


def read_html(html: str, words: Words, *, with_targets: bool = True) -> RichText:
    """Any text can be read, also one whose tags do not nest."""
    from tinyhtml5 import parse

    reader = _Reader(words, with_targets)
    # Python refuses to read a number of thousands of digits. With nine it is no character either.
    readable = _LONG_REFERENCE.sub(r"\1", html)
    reader.read(parse(f"<body>{readable}", namespace_html_elements=False))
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


class _Reader:
    def __init__(self, words: Words, with_targets: bool) -> None:
        self._words, self._with_targets = words, with_targets
        self.said: list[str] = []
        self.markup: list[tuple[str, str]] = []

    def read(self, root: Any) -> None:
        waiting: list[Any] = [root]  # Elements, and what to say after them. They may nest deeply.
        while waiting:
            element = waiting.pop()
            if isinstance(element, str):
                self.said.append(element)
                continue
            waiting.append(_spaced(element.tail))
            if not isinstance(element.tag, str):  # It is a comment.
                self.markup.append(("", element.text))
                continue
            tag = _local_name(element.tag)
            waiting.append(self._open(tag, element.attrib))
            waiting += reversed(element)
            if tag in _CODE:
                self.markup.append((tag, element.text or ""))
            else:
                self.said.append(_spaced(element.text))

    def _open(self, tag: str, given: dict[str, str]) -> str:
        """Say what an element's start stands for, and return what to say at its end."""
        targets = [_spaced(value) for name, value in given.items() if _local_name(name) in _TARGETS]
        target = " ".join(targets).strip() if self._with_targets else ""
        attributes = {n: _spaced(v) for n, v in given.items() if _local_name(n) not in _TARGETS}
        is_line = tag in _LINES or _BLOCKS.fullmatch(tag)
        ending = "\n" if is_line else " " if tag in ("td", "th") else ""
        self.said.append(ending)
        if tag == "a":
            ending = f" [{self._words('link')}: {target}]" if target else ""
        elif tag == "img":
            self._mention("image", attributes.pop("alt", ""), target)
        elif target or tag == "input":
            self._mention("embedded", attributes.pop("value", ""), target)
        if tag in _CODE or any(name.startswith("on") for name in attributes):
            self._mention("code")
        if attributes or tag not in (*_LINES, *_FRAME, "a", "img"):
            self.markup.append((tag, repr(sorted(attributes.items()))))
        return ending

    def _mention(self, phrase: str, *details: str) -> None:
        said = ", ".join(filter(None, details))
        name = self._words(phrase)
        self.said.append(f" [{name}: {said}] " if said else f" [{name}] ")


def _local_name(name: str) -> str:
    """Without the namespace that it has within SVG or MathML."""
    return name.rpartition("}")[2]


def _spaced(text: str | None) -> str:
    return re.sub(r"[ \t\r\n\f]+", " ", text or "")
