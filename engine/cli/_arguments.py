"""Read the command line, run a command, and turn its errors into exit codes."""

import argparse
import os
import sys
from collections.abc import Sequence

from draftwork._values.collector import CollectorPaused
from draftwork._values.errors import DraftworkError, InvalidValueError
from draftwork.cli import _commands, _merge
from draftwork.cli._messages import say

_ERROR, _INTERRUPTED, _BROKEN_PIPE = 2, 130, 141
_INPUTS = ("before", "after", "document", "patch", "base", "ours", "theirs", "schema")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return the exit code."""
    options = _parser().parse_args(arguments)
    try:
        _require_one_input(options)
        with CollectorPaused():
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

    def command(name: str, summary: str, *files: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        added.set_defaults(run=_merge.merge if name == "merge" else getattr(_commands, name))
        for file in files:
            added.add_argument(file, metavar=file.upper())
        return added

    diff = command("diff", "show what changed", "before", "after")
    apply = command("apply", "apply a JSON Patch", "document", "patch")
    merge = command("merge", "combine two edited copies of a file", "base", "ours", "theirs")
    schema = command("schema", "print the schema that is inferred from versions of a file")
    schema.add_argument("files", metavar="FILE", nargs="+")
    for matching in (diff, merge):
        matching.add_argument("--schema", metavar="FILE", help="a JSON Schema with x-key rules")
        matching.add_argument(
            "--key",
            metavar="PATH=KEY",
            action="append",
            default=[],
            help="match the arrays at PATH by the member KEY, by A,B, or by $self; repeatable",
        )
        matching.add_argument("--ordered", action="store_true", help="make each --key ordered")
        matching.add_argument(
            "--infer",
            action=argparse.BooleanOptionalAction,
            help="guess a rule for each array that has none; the default for text and html",
        )
    diff.add_argument("--path", metavar="P", help="report only what this path names")
    diff.add_argument(
        "--ignore", metavar="P", action="append", default=[], help="leave out a path; repeatable"
    )
    diff.add_argument(
        "--all", action="store_true", help="list unchanged rows, and long values whole"
    )
    diff.add_argument(
        "--no-cascade", action="store_true", help="leave out keyed arrays nested in a row"
    )
    diff.add_argument(
        "--moves",
        choices=("all", "minimal"),
        help="report every shifted row, or the fewest that explain the order",
    )
    diff.add_argument(
        "--format", choices=("text", "json", "patch", "html"), default="text", help="default: text"
    )
    diff.add_argument("--exit-code", action="store_true", help="exit 1 if there are differences")
    merge.add_argument(
        "--on-conflict",
        choices=("raise", "ours", "theirs"),
        default="raise",
        help="list conflicts and write nothing (default), or let one side win",
    )
    merge.add_argument(
        "--markers", action="store_true", help="on a conflict, write the file with git's markers"
    )
    merge.add_argument(
        "--name", metavar="PATH", help="the file's real name, for its format and for messages"
    )
    for writing in (apply, merge):
        writing.add_argument("-o", "--output", metavar="FILE", help="write here, atomically")
    return parser
