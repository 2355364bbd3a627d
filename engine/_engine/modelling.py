"""`to_model`: the draft as an instance, or the reasons why it cannot be one."""

from typing import Any

from draftwork._engine.validation import Checker, InvalidDraftError
from draftwork._new_rows.validating import instance_with_nulls
from draftwork._paths.plain import find_pattern
from draftwork._schema.schema import Schema, model_of, shape_of
from draftwork._schema.secrets import MASK, secrets_in
from draftwork._schema.shape import Shape
from draftwork._state.notes import Notes
from draftwork._values.errors import SchemaError, first_few
from draftwork._values.fingerprint import fingerprint
from draftwork._values.frozen import MISSING, Json
from draftwork._values.models import has_fields
from draftwork._values.places import Place, value_at


def losses(instance: object, document: Json, schema: Schema | None, shape: Shape) -> list[Any]:
    """What to note of a model that an engine is given, so that no loss goes unnoticed."""
    model = model_of(schema)
    if model is None or model.cls not in type(instance).__mro__ or not has_fields(instance):
        return []
    from draftwork._schema.instances import lost_fields

    places = set(lost_fields(instance, document, shape, model.context))
    return [(place, fingerprint(value_at(document, place))) for place in sorted(places, key=repr)]


def to_model(draft: Json, checker: Checker, notes: Notes) -> Any:
    model, shape = model_of(checker.schema), shape_of(checker.schema)
    if model is None:
        raise SchemaError("to_model needs a pydantic model as the schema; pass schema=Model")
    from draftwork._schema.instances import excluded_fields

    excluded = "it has exclude=True, so a document cannot hold it; add it to the draft"
    changed = "it does not come back from JSON as it went in; mend its type, or set it again"
    masked = "it holds the mask in place of the secret; set the secret again"
    is_required = dict(excluded_fields(draft, shape))
    problems = [(place, excluded) for place, required in is_required.items() if required]
    for place, old in notes.lost:
        if _is_still(draft, place, old):
            problems.append((place, excluded if place in is_required else changed))
    problems += [(at, masked) for at, secret in secrets_in(draft, shape) if secret == MASK]
    problems += checker.skipped(draft)
    instance = None
    if not problems:
        instance, problems = instance_with_nulls(model, draft, shape)
    if problems:
        found = checker.placed(problems, draft)
        raise InvalidDraftError(
            f"the draft is no {model.cls.__name__}:{first_few(found)}", violations=found
        )
    return instance


def _is_still(draft: Json, place: Place, old: str) -> bool:
    """Whether some row, wherever it has shifted to, still has what was written for a field."""
    if not place:
        return True
    pattern = tuple(segment if isinstance(segment, str) else ... for segment in place)
    if old == fingerprint(MISSING):
        parents = find_pattern(pattern[:-1], draft)
        return any(value_at(parent, place[-1:]) is MISSING for _, parent in parents)
    return any(fingerprint(value) == old for _, value in find_pattern(pattern, draft))
