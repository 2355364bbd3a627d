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
from draftwork.review._of_changes import ChangesReview
from draftwork.review._of_conflicts import ConflictsReview
from draftwork.review._page_html import render
from draftwork.review._page_phrases import Words


class Review:
    """The pending changes of an engine or lens, or the ops of any diff, ready to show to people.

    A review shows what was pending when it was made. Secrets are masked in every rendering.

    Args:
        changes: An engine, a lens, or a list of ops or of their dicts. For a list, diff with
            `include_unchanged=True, moves="minimal"` to get what an engine would show.
        title: The heading of the page, in place of "Pending changes".
        schema: Gives the titles of fields and the labels of rows. An engine brings its own.
        words: Replacements for phrases of `WORDS`, by name.

    Raises:
        InvalidValueError: `changes` is none of those, `title` is no string, or `words` has an
            unknown name or placeholder.
        SchemaError: The schema is malformed.

    >>> from draftwork import Engine
    >>> from draftwork.review import Review
    >>> engine = Engine({"unit_price": 10})
    >>> _ = engine.replace("unit_price", 12)
    >>> print(Review(engine).text())
    ~ unit_price: 10 → 12
    <BLANKLINE>
    1 edited
    <BLANKLINE>
    >>> "Unit price" in Review(engine).html()
    True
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
        self._content: ChangesReview | ConflictsReview = ChangesReview(changes, self._words, shape)

    @classmethod
    def of_conflicts(
        cls,
        conflicts: Iterable[Conflict | Mapping[str, Any]],
        *,
        schema: SchemaLike | None = None,
        words: Mapping[str, str] | None = None,
    ) -> Self:
        """A review of the base and both sides of each conflict, with radio buttons to choose.

        The buttons are named by the conflict's path, so what the form posts is an `on_conflict`.

        Args:
            conflicts: Such as `ConflictError.conflicts`, or the `to_dict()` of each.
            schema: Gives the titles and labels. A conflict brings its own, but its dict does not.
            words: Replacements for phrases of `WORDS`, by name.

        Raises:
            InvalidValueError: `conflicts` is not a list of conflicts, or `words` has an unknown
                name or placeholder.

        >>> from draftwork import ConflictError, merge
        >>> from draftwork.review import Review
        >>> try:
        ...     merge({"price": 10}, {"price": 12}, {"price": 14})
        ... except ConflictError as error:
        ...     review = Review.of_conflicts(error.conflicts)
        >>> review.to_dict()["summary"]
        '1 to settle'
        """
        review = cls([], words=words)
        review._title = review._words("conflicts")
        shape = None if schema is None else shape_of(schema)
        review._content = ConflictsReview(conflicts, review._words, shape)
        return review

    def html(self) -> str:
        """A whole page, which needs no other file and runs no script."""
        return self._render("page.html", {})

    def fragment(self, *, actions: Mapping[str, str] | None = None) -> str:
        """HTML to embed, with styles that touch nothing outside it. All text in it is escaped.

        Args:
            actions: The URL for each label of a button, such as `{"Restore": "/restore"}`. Each
                change gets these submit buttons, which post its op as JSON in the field `op`.
                Conflicts get one set for them all. Put the fragment inside your own
                `<form method="post">`.
        """
        return self._render("fragment.html", actions or {})

    def text(self, *, color: bool = False, whole: bool = False) -> str:
        """Exact text for a terminal or a log: real names, JSON values, and English.

        Args:
            color: Add ANSI colours.
            whole: Show all of a large value that was added or removed, which is otherwise cut.
        """
        return self._content.text(color=color, whole=whole)

    def to_dict(self) -> dict[str, Any]:
        """All that the page shows, as JSON for a front end that draws its own.

        Returns:
            `title` and `summary`, with either `counts` and `changes`, or `conflicts`. The strings
            are plain text, so escape them. docs/review.md lists every member.

        >>> from draftwork import diff
        >>> from draftwork.review import Review
        >>> (entry,) = Review(diff({"unit_price": 10}, {"unit_price": 12})).to_dict()["changes"]
        >>> entry["state"], entry["label"], entry["old"], entry["new"]
        ('edited', 'Unit price', {'text': '10'}, {'text': '12'})
        """
        return {"title": self._title, **self._content.page_data(with_ops=True)}

    def _repr_html_(self) -> str:
        return self.fragment()

    def _render(self, template: str, actions: Mapping[str, str]) -> str:
        data = {"title": self._title, **self._content.page_data(with_ops=bool(actions))}
        return render(template, data, self._words, actions)
