"""Markers for `typing.Annotated` that put rules into a pydantic model's JSON Schema."""

from collections import abc
from dataclasses import dataclass
from typing import Annotated, Any

from draftwork._schema.likeness import read_tolerance, read_words
from draftwork._schema.rule import KeySpec
from draftwork._values.errors import SchemaError


@dataclass(frozen=True, init=False)
class Key:
    """Marks a list field of a pydantic model as keyed: its rows are matched by a field of theirs.

    On a field that holds one object, it says that an object with another key is another object.
    It writes `x-key` and its related keywords into the model's JSON Schema.

    Args:
        key: The Python name of the field that identifies a row; its alias is followed. It may
            also be a path such as `"$.meta.id"`, a list of either, or `"$self"` for a set.
        *more: Further fields of a composite key.
        ordered: Whether the order of the rows matters, so that a diff reports moves.
        scope: Arrays with one scope share their identities, so a row can change parent.
        label: The field that a review calls each row by.
        assigned: Whether the database gives each row its key. A new row then has a provisional
            one until it is saved.

    Raises:
        SchemaError: The key or the label is malformed, or `assigned` is set and the key is not
            one field. A name that the rows lack is reported when the model is compiled.

    >>> from typing import Annotated
    >>> from pydantic import BaseModel
    >>> from draftwork.schema import Key, Schema
    >>> class Step(BaseModel):
    ...     id: int
    >>> class Recipe(BaseModel):
    ...     steps: Annotated[list[Step], Key("id", ordered=True)]
    >>> Schema(Recipe).rule_at(["steps"]).key
    'id'
    """

    key: str | tuple[str, ...]
    ordered: bool
    scope: str | None
    label: str | None
    assigned: bool

    def __init__(
        self,
        key: str | abc.Sequence[str],
        *more: str,
        ordered: bool = False,
        scope: str | None = None,
        label: str | None = None,
        assigned: bool = False,
    ) -> None:
        object.__setattr__(self, "key", KeySpec.parse((key, *more) if more else key).written)
        object.__setattr__(self, "ordered", ordered)
        object.__setattr__(self, "scope", scope)
        if label is not None and not isinstance(KeySpec.parse(label, "label").written, str):
            raise SchemaError(f"label must name one field, not {label!r}")
        object.__setattr__(self, "label", label)
        if assigned and KeySpec.parse(self.key).member is None:
            raise SchemaError(f"assigned=True needs a key of one field, not {self.key!r}")
        object.__setattr__(self, "assigned", assigned)

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        # Only this hook sees the annotated type, and a recursive model is not complete yet.
        return handler(Annotated[source, _KeyOfType(self, source)])


@dataclass(frozen=True, eq=False)
class _KeyOfType:
    marker: Key
    annotated: Any

    def __get_pydantic_json_schema__(self, core_schema: Any, handler: Any) -> dict[str, Any]:
        from draftwork._schema.aliases import aliased_key

        keywords = {"x-key": aliased_key(self.marker.key, self.annotated, handler.mode)}
        if self.marker.ordered:
            keywords["x-ordered"] = True
        if self.marker.scope is not None:
            keywords["x-key-scope"] = self.marker.scope
        if self.marker.assigned:
            keywords["x-key-assigned"] = True
        if self.marker.label is not None:
            keywords["x-label"] = aliased_key(self.marker.label, self.annotated, handler.mode)
        return {**handler(core_schema), **keywords}


@dataclass(frozen=True)
class Sequence:
    """Marks a list field as a sequence (`x-sequence`): its elements are matched by content.

    Use it where elements have no key. An insertion is then one add, and not an edit of every
    later position.

    >>> from typing import Annotated
    >>> from pydantic import BaseModel
    >>> from draftwork import diff
    >>> from draftwork.schema import Sequence
    >>> class Poem(BaseModel):
    ...     lines: Annotated[list[str], Sequence()]
    >>> [op.op for op in diff(Poem(lines=["b", "c"]), Poem(lines=["a", "b", "c"]))]
    ['add']
    """

    @classmethod
    def __get_pydantic_json_schema__(cls, core_schema: Any, handler: Any) -> dict[str, Any]:
        return {**handler(core_schema), "x-sequence": True}


@dataclass(frozen=True)
class Text:
    """Marks a string field as prose (`x-text`), so that edits of different words in it merge.

    Args:
        html: Whether it is HTML. A tag is then one piece, and a review shows only the words.

    >>> from typing import Annotated
    >>> from pydantic import BaseModel
    >>> from draftwork import merge
    >>> from draftwork.schema import Text
    >>> class Note(BaseModel):
    ...     body: Annotated[str, Text()]
    >>> three = [{"body": text} for text in ("Mix and bake", "Stir and bake", "Mix and fry")]
    >>> merge(*three, schema=Note)
    {'body': 'Stir and fry'}
    """

    html: bool = False

    def __post_init__(self) -> None:
        if self.html:  # The hook is a class method, so that `Text` works without parentheses too.
            object.__setattr__(self, "__get_pydantic_json_schema__", _as_html_text)

    @classmethod
    def __get_pydantic_json_schema__(cls, core_schema: Any, handler: Any) -> dict[str, Any]:
        return {**handler(core_schema), "x-text": True}


def _as_html_text(core_schema: Any, handler: Any) -> dict[str, Any]:
    return {**handler(core_schema), "x-text": True, "contentMediaType": "text/html"}


@dataclass(frozen=True, init=False)
class Alike:
    """Marks a field whose values are no change if they differ only in some ways (`x-alike`).

    It holds for all within the field, until another `Alike` replaces it. `Alike()` ends it.

    Args:
        *words: What to overlook: "empty" (absent, null, `""`, `[]` and `{}`), "case", "space",
            "number" (`5` and `"5.0"`), "json" (JSON within a string) and "order" (of an array).
        tolerance: By how much two numbers may differ (`x-tolerance`).

    Raises:
        SchemaError: A word is unknown, or the tolerance is negative.

    >>> from typing import Annotated
    >>> from pydantic import BaseModel
    >>> from draftwork import diff
    >>> from draftwork.schema import Alike
    >>> class User(BaseModel):
    ...     email: Annotated[str, Alike("case", "space")]
    >>> diff(User(email="ann@example.com"), User(email="Ann@Example.com "))
    []
    """

    words: tuple[str, ...]
    tolerance: float | None

    def __init__(self, *words: str, tolerance: float | None = None) -> None:
        read_words(words, "Alike")
        if tolerance is not None:
            read_tolerance(tolerance, "Alike's tolerance")
        object.__setattr__(self, "words", words)
        object.__setattr__(self, "tolerance", tolerance)

    def __get_pydantic_json_schema__(self, core_schema: Any, handler: Any) -> dict[str, Any]:
        keywords: dict[str, Any] = {}
        if self.words or self.tolerance is None:
            keywords["x-alike"] = list(self.words)
        if self.tolerance is not None or not self.words:
            keywords["x-tolerance"] = self.tolerance or 0
        return {**handler(core_schema), **keywords}


@dataclass(frozen=True)
class Managed:
    """Marks a field that the application writes, such as a timestamp or a position (`x-managed`).

    It makes no op and no conflict, no post writes it, and the stored value wins.

    >>> from typing import Annotated
    >>> from pydantic import BaseModel
    >>> from draftwork import diff
    >>> from draftwork.schema import Managed
    >>> class Page(BaseModel):
    ...     version: Annotated[int, Managed()]
    >>> diff(Page(version=1), Page(version=2))
    []
    """

    @classmethod
    def __get_pydantic_json_schema__(cls, core_schema: Any, handler: Any) -> dict[str, Any]:
        return {**handler(core_schema), "x-managed": True}
