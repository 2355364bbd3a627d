"""`infer`: a schema for documents that have none."""

from typing import Any

from draftwork._schema.inference import guess_rules, schema_of
from draftwork._schema.shape import NO_SHAPE
from draftwork._values.intake import freeze


def infer(*documents: object) -> dict[str, Any]:
    """A JSON Schema with a rule for each array in some versions of a document.

    An array is keyed, and ordered, by the first of `id`, `uuid`, `key`, `slug` and `name` that
    all its rows have, uniquely, in every version. Any other array is a sequence.
    """
    return schema_of(guess_rules(map(freeze, documents), NO_SHAPE))
