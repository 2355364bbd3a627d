"""Read the command line, run a command, and turn its errors into exit codes."""

import argparse
import os
import sys
from collections.abc import Callable, Sequence
from contextlib import nullcontext

from draftwork._files.merge.markers import Markers
from draftwork._schema.likeness import WORDS
from draftwork._values.collector import CollectorPaused
from draftwork._values.errors import DraftworkError, InvalidValueError
from draftwork.cli import _commands, _merge, _serve
from draftwork.cli._messages import say

_ERROR, _INTERRUPTED, _BROKEN_PIPE = 2, 130, 141
_MAX_MARKER_SIZE = 10_000
_INPUTS = ("before", "after", "document", "patch", "base", "ours", "theirs", "schema")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the `draftwork` command with `arguments`, by default those of the process.

    Returns the exit code: 0 when done, 1 for conflicts or, with `--exit-code`, differences, and 2
    for an error, which is printed on standard error. It is 130 after Ctrl-C, and 141 if standard
    output is a pipe that was closed. Raises `SystemExit` for `--help`, `--version` and arguments
    that cannot be parsed.

    >>> from pathlib import Path
    >>> from draftwork.cli import main
    >>> _ = Path("before.json").write_text('{"replicas": 2}')
    >>> _ = Path("patch.json").write_text('[{"op": "replace", "path": "/replicas", "value": 3}]')
    >>> main(["apply", "before.json", "patch.json", "--output", "after.json"])
    0
    >>> Path("after.json").read_text()
    '{"replicas": 3}'
    """
    options = _parser().parse_args(arguments)
    try:
        _require_one_input(options)
        is_brief = options.run not in (_serve.mcp, _serve.review)
        with CollectorPaused() if is_brief else nullcontext():
            return int(options.run(options))
    except BrokenPipeError:
        # The reader has had enough. This keeps Python from complaining as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    except (DraftworkError, OSError) as error:
        say(str(error))
    except MemoryError:
        say("out of memory; the files are too large for this machine")
    except KeyboardInterrupt:
        return _INTERRUPTED
    return _ERROR


def _require_one_input(options: argparse.Namespace) -> None:
    inputs = [value for name, value in vars(options).items() if name in _INPUTS]
    if [*inputs, *getattr(options, "files", ())].count("-") > 1:
        raise InvalidValueError("only one file can be standard input (-)")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_rest: object, **_more: object) -> None:
        from importlib.metadata import version

        print(f"draftwork {version('draftwork')}")
        parser.exit()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="draftwork",
        description="Diff, patch and merge JSON and YAML files by identity, not by index.",
        epilog="A file named - is standard input. Exit 0: done. 1: conflicts, or with "
        "--exit-code, differences. 2: an error.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(
        run: Callable[[argparse.Namespace], int], summary: str, *files: str
    ) -> argparse.ArgumentParser:
        added = commands.add_parser(
            run.__name__, help=summary, description=summary, allow_abbrev=False
        )
        added.set_defaults(run=run)
        for file in files:
            added.add_argument(file, metavar=file.upper())
        return added

    diff = command(_commands.diff, "show what changed", "before", "after")
    apply = command(_commands.apply, "apply a JSON Patch", "document", "patch")
    merge = command(_merge.merge, "combine two edited copies of a file", "base", "ours", "theirs")
    schema = command(_commands.schema, "print the schema that is inferred from versions of a file")
    schema.add_argument("files", metavar="FILE", nargs="+")
    mcp = command(_serve.mcp, "let a language model draft edits to a file", "file")
    review = command(_serve.review, "serve a page on which to accept drafted edits", "file")
    for matching in (diff, merge, mcp, review):
        _add_matching_options(matching)
    _add_serving_options(mcp, review)
    _add_diff_options(diff)
    _add_merge_options(merge)
    for writing in (apply, merge):
        writing.add_argument("-o", "--output", metavar="FILE", help="write here, atomically")
    return parser


def _add_matching_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("--schema", metavar="FILE", help="a JSON Schema with x-key rules")
    command.add_argument(
        "--key",
        metavar="PATH=KEY",
        action="append",
        default=[],
        help="match the arrays at PATH by the member KEY, by A,B, or by $self; repeatable",
    )
    command.add_argument("--ordered", action="store_true", help="make each --key ordered")
    command.add_argument(
        "--alike",
        metavar="WORDS",
        action="append",
        default=[],
        help=f"differences to overlook, with commas between: {', '.join(WORDS)}",
    )
    command.add_argument(
        "--tolerance", metavar="N", type=float, default=0, help="overlook numbers this close"
    )
    command.add_argument(
        "--infer",
        action=argparse.BooleanOptionalAction,
        help="guess a rule for each array that has none; the default, except to merge or for data",
    )


def _add_diff_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("--path", metavar="P", help="report only what this path names")
    command.add_argument(
        "--ignore", metavar="P", action="append", default=[], help="leave out a path; repeatable"
    )
    command.add_argument(
        "--all", action="store_true", help="list unchanged rows, and long values whole"
    )
    command.add_argument(
        "--no-cascade", action="store_true", help="leave out keyed arrays nested in a row"
    )
    command.add_argument(
        "--moves",
        choices=("all", "minimal"),
        help="report every shifted row, or the fewest that explain the order",
    )
    command.add_argument(
        "--format", choices=("text", "json", "patch", "html"), default="text", help="default: text"
    )
    command.add_argument("--exit-code", action="store_true", help="exit 1 if there are differences")


def _add_serving_options(mcp: argparse.ArgumentParser, review: argparse.ArgumentParser) -> None:
    mcp.add_argument("--author", metavar="NAME", default="assistant", help="whose steps they are")
    mcp.add_argument("--path", metavar="P", default="$", help="the only part that the model sees")
    mcp.add_argument(
        "--max-chars", metavar="N", type=int, default=8000, help="the length of the longest result"
    )
    review.add_argument(
        "--port", metavar="N", type=_between(0, 65535), default=0, help="default: any free one"
    )


def _between(least: int, most: int) -> Callable[[str], int]:
    def number(text: str) -> int:
        if not text.isdecimal() or not least <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"give a whole number from {least} to {most}")
        return int(text)

    return number


def _add_merge_options(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--on-conflict",
        choices=("raise", "ours", "theirs"),
        default="raise",
        help="list conflicts and write nothing (default), or let one side win",
    )
    command.add_argument(
        "--markers", action="store_true", help="on a conflict, write the file with git's markers"
    )
    command.add_argument(
        "--marker-size",
        metavar="N",
        type=_between(1, _MAX_MARKER_SIZE),
        default=Markers().size,
        help="the length of a marker, which git gives as %%L; default: %(default)s",
    )
    command.add_argument("--diff3", action="store_true", help="show the base between the markers")
    command.add_argument(
        "--name", metavar="PATH", help="the file's real name, for its format and for messages"
    )
