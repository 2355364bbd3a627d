"""`Review`: one diff, in each of its renderings."""

import json
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

from draftwork._diff.ops import Op, for_review, parse_op
from draftwork._editing.view import View
from draftwork._values.errors import InvalidValueError
from draftwork._values.intake import is_listing
from draftwork._values.places import preview
from draftwork._values.printable import printable
from draftwork.review import _outline, _wording
from draftwork.review._text import TextWriter


class Review:
    """The pending changes of an engine or lens with their full lists, or the ops of any diff."""

    def __init__(
        self, changes: View | Iterable[Op | Mapping[str, Any]], *, title: str = "Pending changes"
    ) -> None:
        if isinstance(changes, View):
            changes = changes.diff(include_unchanged=True)
        elif not is_listing(changes):
            raise InvalidValueError(f"pass an Engine or a list of ops, not {preview(changes)}")
        self._ops, self._title = [for_review(parse_op(op)) for op in changes], title

    def html(self) -> str:
        """A whole page, which needs no other file and runs no script."""
        return self._render("page.html", {})

    def fragment(self, *, actions: Mapping[str, str] | None = None) -> str:
        """HTML to embed, with styles that touch nothing outside it.

        `actions` maps labels to URLs. Each change gets a submit button for each, which posts the
        op as JSON in the field `op`. Put the fragment inside your own `<form method="post">`.
        """
        return self._render("fragment.html", actions or {})

    def text(self, *, color: bool = False) -> str:
        """Text for a terminal or a log."""
        return TextWriter(color).write(self._ops)

    def _repr_html_(self) -> str:
        return self.fragment()

    def _render(self, template: str, actions: Mapping[str, str]) -> str:
        items, summary = _outline.outline(self._ops), _outline.summary(self._ops)
        title = printable(self._title)
        page = _templates().get_template(template)
        return str(page.render(items=items, summary=summary, title=title, actions=actions))


@cache
def _templates() -> Any:
    from jinja2 import Environment, PackageLoader

    loader = PackageLoader("draftwork.review", "")
    templates = Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    templates.globals.update(
        marks=_outline.MARKS,
        show=_wording.show,
        printable=printable,
        word_changes=_wording.word_changes,
        posted=lambda op: json.dumps(op.to_dict(address=True)),
    )
    return templates
