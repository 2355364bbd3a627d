"""Mask what people and browsers must not see."""

from collections.abc import Container, Iterator

from draftwork._schema.nodes import Mark
from draftwork._schema.shape import Shape
from draftwork._values.frozen import MISSING, FrozenDict, FrozenList, Json
from draftwork._values.models import MASK as MASK
from draftwork._values.places import Place, Segment, children_of, preview

# Shorter texts occur in any message by chance.
_MIN_SCRUBBED = 3


def redact(value: Json, shape: Shape, mark: Mark = "secret") -> Json:
    """A value with the mask for each part that has a mark. Null stays, as it hides nothing."""
    if mark not in shape.marks_within or value is None or value is MISSING:
        return value
    if mark in (shape.narrow(value) if isinstance(value, dict | list) else shape).marks:
        return MASK
    if isinstance(value, dict):
        return FrozenDict(
            {str(name): redact(v, s, mark) for name, v, s in children_with_shapes(value, shape)}
        )
    if isinstance(value, list):
        return FrozenList([redact(v, s, mark) for _, v, s in children_with_shapes(value, shape)])
    return value


def children_with_shapes(value: Json, shape: Shape) -> Iterator[tuple[Segment, Json, Shape]]:
    """A member that is left over from another branch of a union keeps that branch's marks."""
    branch = shape.narrow(value)
    for segment, child in children_of(value):
        below = branch.child(segment)
        yield segment, child, shape.child(segment) if below.is_empty else below


def redact_elements(array: list[Json], shape: Shape) -> list[Json]:
    """An array without anything that a review hides, so that no hash of it can betray that."""
    if "hidden" not in shape.marks_within:
        return array
    return [redact(element, shape.child(index), "hidden") for index, element in enumerate(array)]


def describe(value: Json, shape: Shape) -> str:
    """A short rendering for a message."""
    return preview(redact(value, shape, "hidden"))


class Scrubber:
    """Puts the mask wherever a message from other code quotes a secret of a document."""

    def __init__(self, document: Json, shape: Shape) -> None:
        texts = (str(v) for _, v in secrets_in(document, shape) if not isinstance(v, bool | None))
        self._by_length: dict[int, set[str]] = {}
        for text in texts:
            for spelling in (text, repr(text)[1:-1]) if len(text) >= _MIN_SCRUBBED else ():
                self._by_length.setdefault(len(spelling), set()).add(spelling)

    def __call__(self, message: str) -> str:
        for length, texts in sorted(self._by_length.items(), reverse=True):
            if len(texts) > length:  # Then it is quicker to look the message's parts up.
                texts = texts.intersection(message[i : i + length] for i in range(len(message)))
            for text in sorted(texts):
                message = message.replace(text, MASK)
        return message


def secrets_in(value: Json, shape: Shape, at: Place = ()) -> Iterator[tuple[Place, Json]]:
    """Each scalar that is a secret, or lies within one."""
    if "secret" not in shape.marks_within:
        return
    if isinstance(value, dict | list):
        for segment, child, below in children_with_shapes(value, shape):
            yield from secrets_in(child, below, (*at, segment))
    elif "secret" in shape.marks:
        yield at, value


def secret_places(
    value: Json, shape: Shape, at: Place = (), mark: Mark = "secret"
) -> Iterator[Place]:
    """The places of the outermost secrets in a value, if it were at the place `at`."""
    if mark not in shape.marks_within or value is None or value is MISSING:
        return
    if mark in (shape.narrow(value) if isinstance(value, dict | list) else shape).marks:
        yield at
    elif isinstance(value, dict | list):
        for segment, child, below in children_with_shapes(value, shape):
            yield from secret_places(child, below, (*at, segment), mark)


def places_of(texts: Container[str], value: Json, at: Place = ()) -> Iterator[Place]:
    """The places at which a value has one of some strings."""
    if isinstance(value, dict | list):
        for segment, child in children_of(value):
            yield from places_of(texts, child, (*at, segment))
    elif isinstance(value, str) and value in texts:
        yield at


def displaced_secrets(old: Json, new: Json, shape: Shape) -> list[Place]:
    """Where a new version of a document has the secrets that are no longer at a secret's place."""
    before, after = ({s for _, s in secrets_in(one, shape) if type(s) is str} for one in (old, new))
    gone = {text for text in before - after if len(text) >= _MIN_SCRUBBED}
    return list(places_of(gone, new)) if gone else []
