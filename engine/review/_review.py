"""`Review`: one diff or one list of conflicts, in each of its renderings."""

from collections.abc import Iterable, Mapping
from datetime import tzinfo
from typing import Any, Literal, Self

from draftwork._diff.ops import Op
from draftwork._engine.view import View
from draftwork._forms.conventions import Conventions
from draftwork._merging.conflicts import Conflict
from draftwork._paths.path import PathLike
from draftwork._schema.schema import SchemaLike, shape_of
from draftwork._values.errors import InvalidValueError, require_choice
from draftwork._values.places import preview
from draftwork._values.printable import printable
from draftwork.review._of_changes import ChangesReview, Choice
from draftwork.review._of_conflicts import ConflictsReview
from draftwork.review._page_formats import Formats, Formatter
from draftwork.review._page_html import buttons, render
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
        by: "step" gives a card for each step of the history that has something pending.
        path: Show only what it names, as for `diff`.
        author: Show only the changes that this author has a part in.
        values: A function for each path such as `lines[*].price`, which shows the values there.
            Its text is escaped unless it is `markupsafe.Markup`, and None leaves a value as it
            is. It never gets null, a secret, or a value that holds a secret.
        locale: The locale of numbers and dates, such as "de". It needs Babel.
        tz: The zone in which times are shown: a name or a `tzinfo`.

    Raises:
        InvalidValueError: An argument is of the wrong kind, `words` has an unknown name or
            placeholder, or `by`, `path` or `author` is given with a list of ops.
        PathError: `path`, or a path of `values`, is malformed.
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
        by: Literal["change", "step"] = "change",
        path: PathLike | None = None,
        author: str | None = None,
        values: Mapping[str, Formatter] | None = None,
        locale: object = None,
        tz: str | tzinfo | None = None,
    ) -> None:
        if not isinstance(title, str | None):
            raise InvalidValueError(f"a title is a string, not {preview(title)}")
        if not isinstance(author, str | None):
            raise InvalidValueError(f"an author is a string, not {preview(author)}")
        require_choice("by", by, "change", "step")
        self._words = Words(words, Conventions.given(tz, locale))
        self._formats = Formats.parse(values)
        self._title = self._words("title") if title is None else printable(title)
        shape = None if schema is None else shape_of(schema)
        self._content: ChangesReview | ConflictsReview = ChangesReview(
            changes, self._words, shape, Choice(by, path, author)
        )

    @classmethod
    def of_conflicts(
        cls,
        conflicts: Iterable[Conflict | Mapping[str, Any]],
        *,
        schema: SchemaLike | None = None,
        words: Mapping[str, str] | None = None,
        values: Mapping[str, Formatter] | None = None,
        locale: object = None,
        tz: str | tzinfo | None = None,
    ) -> Self:
        """A review of the base and both sides of each conflict, with radio buttons to choose.

        The buttons are named by the conflict's path, so what the form posts is an `on_conflict`.

        Args:
            conflicts: Such as `ConflictError.conflicts`, or the `to_dict()` of each.
            schema: Gives the titles and labels. A conflict brings its own, but its dict does not.
            words: Replacements for phrases of `WORDS`, by name.
            values: As for `Review`.
            locale: As for `Review`.
            tz: As for `Review`.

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
        review = cls([], words=words, values=values, locale=locale, tz=tz)
        review._title = review._words("conflicts")
        shape = None if schema is None else shape_of(schema)
        review._content = ConflictsReview(conflicts, review._words, shape)
        return review

    @property
    def ops(self) -> list[Op]:
        """All the changes that it shows, for `accept`, `restore` or `save`. Conflicts have none.

        They settle just what was shown, or are refused. Their secrets are masked.

        >>> from draftwork import Engine
        >>> from draftwork.review import Review
        >>> engine = Engine({"oven": 200, "minutes": 40})
        >>> _ = engine.replace("oven", 220)
        >>> review = Review(engine)
        >>> _ = engine.replace("minutes", 30)
        >>> engine.accept(review.ops)
        >>> engine.base
        {'oven': 220, 'minutes': 40}
        """
        return self._content.ops

    def html(self) -> str:
        """A whole page, which needs no other file and runs no script."""
        return render("page.html", self._data(with_ops=False), self._words, style=True)

    def fragment(
        self,
        *,
        actions: Mapping[str, str] | None = None,
        all_actions: Mapping[str, str] | None = None,
        style: bool = True,
        nonce: str | None = None,
    ) -> str:
        """HTML to embed, with styles that touch nothing outside it. All text in it is escaped.

        Args:
            actions: The URL for each label of a button, such as `{"Restore": "/restore"}`. Each
                change gets these submit buttons, which post its op as JSON in the field `op`.
                A step's card posts a text for `accept_step` in the field `step`. Conflicts get one
                set for them all. Put the fragment inside your own `<form method="post">`.
            all_actions: The same for buttons that post all of `ops`, as JSON in the field `ops`.
            style: If false, leave out the `<style>` element, for a page that links `STYLESHEET`.
            nonce: The nonce of that element, for a content security policy.

        Raises:
            InvalidValueError: `actions` or `all_actions` is no mapping, or `all_actions` is given
                for conflicts.
        """
        each, for_all, all_ops = (
            buttons("actions", actions),
            buttons("all_actions", all_actions),
            [],
        )
        if for_all:
            if isinstance(self._content, ConflictsReview):
                raise InvalidValueError("conflicts have no ops for all_actions; pass actions")
            all_ops = self._content.posted_ops()
        return render(
            "fragment.html",
            self._data(with_ops=bool(each)),
            self._words,
            actions=each,
            all_actions=for_all,
            all_ops=all_ops,
            style=style,
            nonce=nonce,
        )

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
            `title` and `summary`, with either `counts` and `changes`, or `conflicts`. By step,
            it has `steps` too. The strings are plain text, so escape them. docs/review.md lists
            every member.

        >>> from draftwork import diff
        >>> from draftwork.review import Review
        >>> (entry,) = Review(diff({"unit_price": 10}, {"unit_price": 12})).to_dict()["changes"]
        >>> entry["state"], entry["label"], entry["old"], entry["new"]
        ('edited', 'Unit price', {'text': '10'}, {'text': '12'})
        """
        return {"title": self._title, **self._content.page_data(self._formats, with_ops=True)}

    def _repr_html_(self) -> str:
        return self.fragment()

    def _data(self, *, with_ops: bool) -> dict[str, Any]:
        """`to_dict` for a template, which may show markup."""
        formats = self._formats._replace(keeps_markup=True)
        return {"title": self._title, **self._content.page_data(formats, with_ops=with_ops)}
