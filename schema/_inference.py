"""`infer`: a schema for documents that have none."""

from typing import Any

from draftwork._schema.inference import guess_rules, schema_of
from draftwork._schema.shape import NO_SHAPE
from draftwork._values.intake import freeze


def infer(*documents: object) -> dict[str, Any]:
    """Guess a JSON Schema with a rule for each array, for documents that have no schema.

    An array is keyed, and ordered, by the first of `id`, `uuid`, `key`, `slug` and `name` that
    all its rows have, uniquely, in every version. Any other array is a sequence.

    Args:
        *documents: Versions of one document. Pass all that you will compare.

    Returns:
        A plain dict to pass as `schema=`. It has only rules, and constrains no value.

    Raises:
        InvalidValueError: A document is not JSON.

    >>> from draftwork.schema import infer
    >>> infer({"steps": [{"id": 1}, {"id": 2}]})
    {'properties': {'steps': {'x-key': 'id', 'x-ordered': True}}}
    """
    return schema_of(guess_rules(map(freeze, documents), NO_SHAPE))
