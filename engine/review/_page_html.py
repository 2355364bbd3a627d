"""Draw the page's data as HTML. The templates escape all that they are given."""

import json
import re
from collections.abc import Mapping
from functools import cache
from typing import Any

from draftwork._values.printable import printable
from draftwork.review._page_phrases import Words
from draftwork.review._page_values import count_values

_LONG_TOKEN = re.compile(r"\S{24,}")
_AFTER_PUNCTUATION = re.compile(r"(?<=[/_.,:=&?({\[|])(?=\S)")


def render(template: str, data: Mapping[str, Any], words: Words, actions: Mapping[str, str]) -> str:
    buttons = {printable(str(label)): url for label, url in actions.items()}
    page = _templates().get_template(template)
    return str(page.render(data, words=words, actions=buttons))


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
        breakable=_breakable,
        count_values=count_values,
        posted=lambda op: json.dumps(op, separators=(",", ":")),
    )
    return templates
