"""Draw the page's data as HTML. The templates escape all that they are given."""

import json
import re
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any, Final

from draftwork._values.errors import InvalidValueError
from draftwork._values.places import preview
from draftwork._values.printable import printable
from draftwork.review._page_contents import add_contents
from draftwork.review._page_phrases import Words
from draftwork.review._page_values import count_values

STYLESHEET: Final[str] = files("draftwork.review").joinpath("review.css").read_text("utf-8")
"""The CSS of a fragment. Serve it as a file of your own, and draw with `fragment(style=False)`."""

_LONG_TOKEN = re.compile(r"\S{24,}")
_AFTER_PUNCTUATION = re.compile(r"(?<=[/_.,:=&?({\[|])(?=\S)")


def render(template: str, data: dict[str, Any], words: Words, **options: object) -> str:
    """`options` are what `Review.fragment` takes, and `all_ops` for the buttons that post them."""
    add_contents(data, words)
    return str(_templates().get_template(template).render(data, words=words, **options))


def buttons(name: str, actions: Mapping[str, str] | None) -> dict[str, str]:
    """The URL for each label, from the argument that has this name."""
    if not isinstance(actions, Mapping | None):
        raise InvalidValueError(f"{name} maps labels to URLs, not {preview(actions)}")
    return {printable(str(label)): url for label, url in (actions or {}).items()}


def _breakable(text: str) -> list[str]:
    """A text cut after the punctuation in its long tokens, such as URLs, where a line may end."""
    cuts = [
        token.start() + cut.start()
        for token in _LONG_TOKEN.finditer(text)
        for cut in _AFTER_PUNCTUATION.finditer(token[0])
    ]
    return [text[start:stop] for start, stop in zip([0, *cuts], [*cuts, None], strict=True)]


@cache
def _templates() -> Any:
    from jinja2 import Environment, PackageLoader

    loader = PackageLoader("draftwork.review", "")
    templates = Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    templates.globals.update(
        stylesheet=STYLESHEET,
        breakable=_breakable,
        count_values=count_values,
        posted=lambda op: json.dumps(op, separators=(",", ":")),
    )
    return templates
