"""What each command does. Each returns its exit code."""

import json
import os
import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from draftwork._diff import report
from draftwork._diff.ops import Op, Unchanged
from draftwork._editing.engine import Engine
from draftwork._editing.validation import repeated_identities
from draftwork._files.documents import Document, read_document, write_document, write_out
from draftwork._merging.conflicts import Conflict, ConflictError
from draftwork._merging.merge import merge_snapshots
from draftwork._patch.writing import write_patch
from draftwork._rules.schema import Schema, shape_of, with_key
from draftwork._values.errors import DraftworkError, IdentityError, InvalidValueError, about
from draftwork._values.printable import printable
from draftwork.review import Review


def say(message: str) -> None:
    print("draftwork:", printable(message), file=sys.stderr)


def diff(options: Namespace) -> int:
    if options.format == "patch" and (options.path or options.ignore or options.no_cascade):
        raise InvalidValueError("a patch is of the whole file: drop --path, --ignore, --no-cascade")
    (before, after), schema = _read_with_schema(options, options.before, options.after)
    with _naming_the_file([before, after], schema):
        ops = report.diff(
            before.value,
            after.value,
            schema=schema,
            path=options.path,
            include_unchanged=options.all or options.format == "html",
            cascade=not options.no_cascade,
            ignore=options.ignore,
            moves=options.moves or ("minimal" if options.format == "html" else "all"),
        )
        write_out(_render(ops, options.format, before, after, schema))
    return int(options.exit_code and not all(isinstance(op, Unchanged) for op in ops))


def _render(
    ops: list[Op], form: str, before: Document, after: Document, schema: Schema | None
) -> str:
    review = Review(ops, title=f"{before.name} → {after.name}", schema=schema)
    if form == "html":
        return review.html()
    if form == "text":
        is_plain = os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
        return review.text(color=sys.stdout.isatty() and not is_plain)
    if form == "json":
        data = [op.to_dict() for op in ops]
    else:
        data = write_patch(before.value, after.value, shape_of(schema), guard=False)
    return printable(json.dumps(data, indent=2, ensure_ascii=False), keep="\n") + "\n"


def apply(options: Namespace) -> int:
    document, patch = _read(options.document, options.patch)
    engine = Engine(document.value)
    with about(patch.name):
        engine.apply_json_patch(patch.value)
    write_document(engine.draft, document, options.output, say)
    return 0


def merge(options: Namespace) -> int:
    documents, schema = _read_with_schema(options, options.base, options.ours, options.theirs)
    base, ours, theirs = (document.value for document in documents)
    try:
        with _naming_the_file(documents, schema):
            merged, settled = merge_snapshots(
                (base, ours, theirs), shape_of(schema), options.on_conflict
            )
    except ConflictError as error:
        _list_conflicts(error.conflicts, "nothing was written; edit a side or use --on-conflict")
        return 1
    write_document(merged, documents[1], options.output, say)
    if settled:
        _list_conflicts(settled, f"took {options.on_conflict}")
    return 0


def _list_conflicts(conflicts: Sequence[Conflict], outcome: str) -> None:
    for conflict in conflicts:
        say(f"conflict at {conflict}")
    say(f"{len(conflicts)} conflict{'s' * (len(conflicts) != 1)}: {outcome}")


def _read(*names: str) -> list[Document]:
    if names.count("-") > 1:
        raise InvalidValueError("only one file can be standard input (-)")
    return list(map(read_document, names))


def _read_with_schema(options: Namespace, *names: str) -> tuple[list[Document], Schema | None]:
    documents, schema = _read(*names, *filter(None, [options.schema])), None
    if options.schema:
        source = documents.pop()
        with about(source.name):
            schema = Schema(source.value)
    for option in options.key:
        path, _, key = option.rpartition("=")
        with about(f"--key {option}"):
            if not path:
                raise InvalidValueError("write PATH=KEY, such as 'users=id' or '$=id'")
            places = report.arrays_named(path, [document.value for document in documents])
            schema = with_key(schema, key.split(",") if "," in key else key, places)
        if not places:
            say(f"warning: --key {option} names no array in these files")
    return documents, schema


@contextmanager
def _naming_the_file(documents: list[Document], schema: Schema | None) -> Iterator[None]:
    """Say which file an array with broken identities is in."""
    try:
        yield
    except IdentityError as error:
        shape = shape_of(schema)
        guilty = [d.name for d in documents if any(repeated_identities(d.value, shape, ()))]
        raise DraftworkError(
            f"{', '.join(guilty or [d.name for d in documents])}: {error}"
        ) from None
