"""What `diff`, `apply` and `schema` do. Each returns its exit code."""

import json
import os
import sys
from argparse import Namespace

from draftwork._diff import report
from draftwork._diff.ops import Op, Unchanged
from draftwork._engine.engine import Engine
from draftwork._files.documents import DataFile, read_data
from draftwork._files.kubernetes import kubernetes_key
from draftwork._files.non_data import non_data_of
from draftwork._files.patching import patched_file
from draftwork._files.renames import patch_between
from draftwork._files.storage import write_file, write_out
from draftwork._schema.inference import guess_rules, schema_of
from draftwork._schema.schema import Schema, shape_of
from draftwork._schema.shape import NO_SHAPE, Shape
from draftwork._values.equality import equal
from draftwork._values.errors import DraftworkError, InvalidValueError, about
from draftwork._values.frozen import Json
from draftwork._values.places import value_at
from draftwork._values.printable import printable
from draftwork.cli._messages import say
from draftwork.cli._schemas import (
    naming_the_file,
    stated_schema,
    values_of,
    with_inferred_rules,
)
from draftwork.review import Review


def diff(options: Namespace) -> int:
    files = [read_data(file, may_be_empty=True) for file in (options.before, options.after)]
    present = values_of(files)
    before, after = values = present if len(present) == len(files) else [f.value for f in files]
    if options.format == "patch":
        _require_patchable(options, *files)
    schema, has_guessed_keys = stated_schema(options, files), False
    is_for_people = options.format in ("text", "html")
    infers = is_for_people if options.infer is None else options.infer
    shows_all = options.all or options.format == "html"
    if infers:
        schema, has_guessed_keys = with_inferred_rules(schema, present, skips_equal=not shows_all)
    has_own_order = has_guessed_keys or options.ordered or any(f.has_several for f in files)
    is_minimal = options.format == "html" or (is_for_people and has_own_order)
    with naming_the_file(files, schema):
        asked = report.Options(
            path=options.path,
            include_unchanged=shows_all,
            cascade=not options.no_cascade,
            ignore=options.ignore,
            moves=options.moves or ("minimal" if is_minimal else "all"),
        )
        ops = report.report(before, after, shape_of(schema), asked) if present else []
        if options.format == "patch":
            _write_json(patch_between(files, values, shape_of(schema)))
        else:
            _write_ops(ops, options, " → ".join(file.name for file in files), schema)
    differs = not all(isinstance(op, Unchanged) for op in ops)
    if is_for_people and not (differs or _is_narrowed(options)):
        _explain_empty_diff(options, files, values, shape_of(schema))
    return int(options.exit_code and differs)


def apply(options: Namespace) -> int:
    document = read_data(options.document, keeps_layout=True, may_be_empty=True)
    patch = read_data(options.patch)
    if not document.documents and _starts_with(patch.value, "add"):
        document = document.reread(f"{document.source.text}\nnull\n".lstrip())
    document.require_document()
    if _starts_with(patch.value, "remove") and len(patch.value) == 1:
        write_file(document.source.holding(""), options.output)
        return 0
    engine = Engine(document.value)
    with about(patch.name):
        engine.apply_json_patch(patch.value)
    patched, warnings = patched_file(document, patch.value, engine.draft)
    write_file(patched, options.output)
    for warning in warnings:
        say(f"warning: {document.name}: {warning}")
    return 0


def schema(options: Namespace) -> int:
    files = list(map(read_data, options.files))
    values = values_of(files)
    inferred = schema_of(guess_rules(values, NO_SHAPE))
    if any(file.has_several for file in files):
        key = kubernetes_key(values)
        rule = {"x-key": key.written, "x-ordered": True} if key else {"x-sequence": True}
        inferred = rule | {name: inferred[name] for name in inferred.keys() & {"items"}}
    _write_json(inferred)
    return 0


def _starts_with(patch: Json, op: str) -> bool:
    """Whether the first operation of a patch does this to the whole document."""
    return bool(value_at(patch, (0, "op")) == op and value_at(patch, (0, "path")) == "")


def _explain_empty_diff(
    options: Namespace, files: list[DataFile], values: list[Json], shape: Shape
) -> None:
    """Say how the files differ, if they do in a way that no op reports."""
    before, after = values
    if not equal(before, after) and "alike" in shape.marks_within:
        say("the files differ only in what the rules make alike, or in the order of keyed rows")
    elif not equal(before, after):
        cure = "--ordered" if options.key else "x-ordered"
        say(f"the files differ in the order or the repeats of elements; {cure} reports the order")
    elif _differ_in_non_data(*files):
        say("the data is the same, but comments or spellings such as 1.2 and 1.20 differ")


def _differ_in_non_data(before: DataFile, after: DataFile) -> bool:
    if before.format is not after.format or before.source.text == after.source.text:
        return False
    try:
        old, new = (sorted(non_data_of(f.tree, f.format)) for f in (before, after))
    except DraftworkError:  # Its layout is too odd to tell.
        return False
    return old != new


def _is_narrowed(options: Namespace) -> bool:
    return bool(options.path or options.ignore or options.no_cascade)


def _require_patchable(options: Namespace, before: DataFile, after: DataFile) -> None:
    if _is_narrowed(options):
        raise InvalidValueError("a patch is of the whole file: drop --path, --ignore, --no-cascade")
    if after.has_several and len(before.documents) == 1:
        raise InvalidValueError(
            f"{after.name} has several documents and {before.name} has one, "
            "and a patch cannot say that"
        )


def _write_ops(ops: list[Op], options: Namespace, title: str, schema: Schema | None) -> None:
    if options.format == "json":
        _write_json([op.to_dict() for op in ops])
        return
    review = Review(ops, title=title, schema=schema)
    if options.format == "html":
        write_out(review.html())
        return
    is_plain = os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
    write_out(review.text(color=sys.stdout.isatty() and not is_plain, whole=options.all))


def _write_json(data: Json) -> None:
    write_out(printable(json.dumps(data, indent=2, ensure_ascii=False), keep="\n") + "\n")
