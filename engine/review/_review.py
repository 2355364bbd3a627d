"""`Review`: one diff or one list of conflicts, in each of its renderings."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

from draftwork._diff.ops import Op
from draftwork._engine.view import View
from draftwork._merging.conflicts import Conflict
from draftwork._schema.schema import SchemaLike, shape_of
from draftwork._values.errors import InvalidValueError
from draftwork._values.places import preview
from draftwork._values.printable import printable
from draftwork.review._markup import render
from draftwork.review._subjects import Changes, Conflicts
from draftwork.review._words import Words


class Review:
    """The pending changes of an engine or lens, or the ops of any diff.

    `schema` gives the titles and labels; an engine brings its own. `words` replaces phrases of
    `WORDS`. A review shows what was pending when it was made.
    """

    def __init__(
        self,
        changes: View | Iterable[Op | Mapping[str, Any]],
        *,
        title: str | None = None,
        schema: SchemaLike | None = None,
        words: Mapping[str, str] | None = None,
    ) -> None:
        if not isinstance(title, str | None):
            raise InvalidValueError(f"a title is a string, not {preview(title)}")
        self._words, shape = Words(words), None if schema is None else shape_of(schema)
        self._title = self._words("title") if title is None else printable(title)
        self._subject: Changes | Conflicts = Changes(changes, self._words, shape)

    @classmethod
    def of_conflicts(
        cls,
        conflicts: Iterable[Conflict | Mapping[str, Any]],
        *,
        schema: SchemaLike | None = None,
        words: Mapping[str, str] | None = None,
    ) -> Self:
        """The base and both sides of each conflict, with a pair of radio buttons to choose.

        Pass what the form posts as `on_conflict`. A conflict brings its schema, but its dict not.
        """
        review = cls([], words=words)
        review._title = review._words("conflicts")
        shape = None if schema is None else shape_of(schema)
        review._subject = Conflicts(conflicts, review._words, shape)
        return review

    def html(self) -> str:
        """A whole page, which needs no other file and runs no script."""
        return self._render("page.html", {})

    def fragment(self, *, actions: Mapping[str, str] | None = None) -> str:
        """HTML to embed, with styles that touch nothing outside it.

        `actions` maps labels to URLs. Each change gets a submit button for each, which posts the
        op as JSON in the field `op`; conflicts get one for them all. Put the fragment inside your
        own `<form method="post">`.
        """
        return self._render("fragment.html", actions or {})

    def text(self, *, color: bool = False, whole: bool = False) -> str:
        """Exact text for a terminal or a log: real names, JSON values, and English.

        A large value that was added or removed is cut short, unless it is asked for `whole`.
        """
        return self._subject.text(color=color, whole=whole)

    def to_dict(self) -> dict[str, Any]:
        """All that the page shows, as JSON for a front end that draws its own."""
        return {"title": self._title, **self._subject.outline(with_ops=True)}

    def _repr_html_(self) -> str:
        return self.fragment()

    def _render(self, template: str, actions: Mapping[str, str]) -> str:
        outline = {"title": self._title, **self._subject.outline(with_ops=bool(actions))}
        return render(template, outline, self._words, actions)
