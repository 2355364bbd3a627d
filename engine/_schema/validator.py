"""Validation on jsonschema, with each message at the field that a form would put it beside."""

from collections.abc import Iterator
from typing import Any

from jsonschema import (
    Draft4Validator,
    Draft7Validator,
    Draft202012Validator,
    ValidationError,
    validators,
)
from jsonschema.exceptions import UnknownType
from referencing.exceptions import Unresolvable

from draftwork._schema.keywords import checker_class
from draftwork._schema.references import References
from draftwork._schema.screening import Screen
from draftwork._schema.secrets import Scrubber, describe
from draftwork._schema.shape import NO_SHAPE, Shape
from draftwork._values.errors import LimitError, SchemaError, shorten
from draftwork._values.frozen import Json
from draftwork._values.places import Place, value_at


class Validator:
    """Checks documents against one JSON Schema."""

    def __init__(self, document: Json, references: References) -> None:
        names_its_draft = isinstance(document, dict) and "$schema" in document
        screen = None if references.has_dynamic_anchors() else Screen()
        checker = checker_class(
            _dialect(document), knows_nullable=not names_its_draft, screen=screen
        )
        self._checker = checker(document, registry=references.registry)

    def violations(self, document: Json, top: Shape) -> list[tuple[Place, str]]:
        try:
            errors = [leaf for e in self._checker.iter_errors(document) for leaf in _leaves(e)]
        except RecursionError:
            raise LimitError("the document nests too deeply to validate; flatten it") from None
        except (
            Unresolvable,
            UnknownType,
            TypeError,
            ValueError,
            AttributeError,
            ArithmeticError,
        ) as error:
            raise SchemaError(f"the schema is malformed: {shorten(str(error), 200)}") from None
        found = []
        for leaf in errors:
            place = tuple(leaf.absolute_path)
            # A missing or extra member is reported at its own place, but about its parent.
            is_own = value_at(document, place) is leaf.instance
            shape = top.at(document, place if is_own else place[:-1])
            found.append((place, _message(leaf, shape)))
        return list(dict.fromkeys(found))


def _dialect(document: Json) -> Any:
    """The draft that a schema names, else the newest one in which it is well formed."""
    named = validators.validator_for(document, default=None)  # type: ignore[arg-type]
    problems = []
    for draft in [named] if named else [Draft202012Validator, Draft7Validator, Draft4Validator]:
        problem = next(draft(draft.META_SCHEMA).iter_errors(document), None)
        if problem is None:
            return draft
        problems.append(problem)
    where = "/".join(["#", *map(str, problems[0].absolute_path)])
    raise SchemaError(f"{where} is malformed: {_message(problems[0], NO_SHAPE)}")


def _leaves(error: ValidationError) -> Iterator[ValidationError]:
    """For a failed union, the errors of the one branch that the value was meant for, if any."""
    by_branch: dict[object, list[ValidationError]] = {}
    for inner in error.context or ():
        branch = inner.relative_schema_path[0] if inner.relative_schema_path else None
        by_branch.setdefault(branch, []).append(inner)
    meant = [errors for errors in by_branch.values() if not any(map(_is_wrong_type, errors))]
    if len(meant) > 1:
        meant = [errors for errors in meant if not any(map(_is_wrong_tag, errors))]
    if len(meant) == 1:
        for inner in meant[0]:
            yield from _leaves(inner)
    else:
        yield error


def _is_wrong_type(error: ValidationError) -> bool:
    return error.validator == "type" and not error.relative_path


def _is_wrong_tag(error: ValidationError) -> bool:
    is_single = error.validator == "enum" and len(error.validator_value) == 1  # type: ignore[arg-type]
    return (error.validator == "const" or is_single) and len(error.relative_path) <= 1


def _message(error: ValidationError, shape: Shape) -> str:
    message = error.message.replace(repr(error.instance), describe(error.instance, shape), 1)
    return shorten(Scrubber(error.instance, shape)(message), 300)
