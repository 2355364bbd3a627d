"""Compute a model's computed fields afresh. In between, a document holds them as plain members."""

from draftwork._new_rows.validating import instance_with_stand_ins
from draftwork._schema.schema import Schema, model_of, shape_of
from draftwork._schema.shape import Shape
from draftwork._values.edits import Workspace
from draftwork._values.equality import equal
from draftwork._values.frozen import MISSING, Json, both
from draftwork._values.intake import freeze
from draftwork._values.places import Place


def recomputed(document: Json, schema: Schema | None) -> Json:
    """The document with fresh computed fields. If the model refuses it, they stay as they are."""
    model, shape = model_of(schema), shape_of(schema)
    if model is None or "computed" not in shape.marks_within:
        return document
    try:
        instance, problems = instance_with_stand_ins(model, document, shape)
        fresh = MISSING if problems else freeze(instance)
    except Exception:  # The model's own code failed on a draft, which is allowed to be invalid.
        return document
    workspace = Workspace(document, by_path=True)
    _copy_computed(document, fresh, shape, (), workspace)
    return workspace.root


def _copy_computed(old: Json, fresh: Json, shape: Shape, at: Place, workspace: Workspace) -> None:
    """Copy nothing else, since a model also fills in defaults and tidies what was typed."""
    if "computed" not in shape.marks_within:
        return
    shape = shape.narrow(old)
    if both(dict, old, fresh):
        for name, member in fresh.items():
            below, was = shape.child(name), old.get(name, MISSING)
            if "computed" not in below.marks:
                _copy_computed(was, member, below, (*at, name), workspace)
            elif not equal(was, member):
                workspace.add((*at, name), member)
    elif both(list, old, fresh):
        for index, element in enumerate(_in_order_of(old, fresh, shape)):
            _copy_computed(old[index], element, shape.child(index), (*at, index), workspace)


def _in_order_of(old: list[Json], fresh: list[Json], shape: Shape) -> list[Json]:
    """The fresh version of each old element. A validator may have sorted or dropped rows."""
    key = shape.row_key
    if key is None:
        return fresh if len(fresh) == len(old) else []
    known = set(map(key.token, old)) - {MISSING}
    by_key = {key.token(row): row for row in fresh if key.token(row) in known}
    new_rows = iter([row for row in fresh if key.token(row) not in known])
    return [by_key.get(key.token(row)) or next(new_rows, MISSING) for row in old]
