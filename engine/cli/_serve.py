"""`mcp` and `review`: a model drafts edits to a file, and a person accepts them."""

import os
from argparse import Namespace
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from draftwork._files.documents import DataFile, read_data
from draftwork._schema.inference import guess_rules, schema_of
from draftwork._schema.schema import Schema, shape_of, with_further_rules
from draftwork._values.errors import InvalidValueError
from draftwork._values.frozen import Json
from draftwork.cli._schemas import stated_schema

if TYPE_CHECKING:
    from draftwork._serving.file_draft import FileDraft

_DEFAULTS: dict[str, Any] = {"schema": None, "key": [], "ordered": False, "infer": None}
_DEFAULTS |= {"alike": [], "tolerance": 0}


def mcp(options: Namespace) -> int:
    from draftwork.tools import Toolset

    with _needing_the_extra():
        draft = _draft(options)
        from draftwork._serving.mcp_server import serve_tools
    chosen = {"author": options.author, "path": options.path, "max_chars": options.max_chars}
    with draft.opened() as opened:  # So a path that names nothing is an error now.
        Toolset(opened.engine, **chosen)
    serve_tools(Toolset(draft.engine, **chosen), str(draft.file))
    return 0


def review(options: Namespace) -> int:
    with _needing_the_extra():
        from draftwork._serving.review_server import serve_review

        draft = _draft(options)
    with draft.opened():
        pass
    serve_review(draft, options.port, lambda address: print(address, flush=True))
    return 0


@contextmanager
def _needing_the_extra() -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        message = f"this command needs {error.name}, which comes with the extra draftwork[mcp]"
        raise InvalidValueError(message) from None


def _draft(options: Namespace) -> "FileDraft":
    from draftwork._serving.file_draft import FileDraft

    if "-" in (options.file, options.schema):
        raise InvalidValueError("this command needs files, and not standard input")
    read_data(options.file)  # Before anything is made beside it.
    given = {
        name: value for name, value in vars(options).items() if _DEFAULTS.get(name, value) != value
    }
    if options.schema:
        given["schema"] = os.path.abspath(options.schema)
    return FileDraft(options.file, given, _schema)


def _schema(given: Mapping[str, Any], file: DataFile, versions: list[Json]) -> Schema | None:
    """Rules are inferred anew each time, as an edit may have spoilt a key."""
    options = Namespace(**{**_DEFAULTS, **given})
    schema = stated_schema(options, [file])
    if options.infer is False:
        return schema
    guesses = guess_rules([file.value, *versions], shape_of(schema))
    return with_further_rules(schema, schema_of(guesses))
