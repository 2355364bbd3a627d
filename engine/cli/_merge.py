"""The `merge` command, which is also a merge driver for git."""

from argparse import Namespace

from draftwork._files.documents import name_of, parse_versions
from draftwork._files.formats import format_by_name
from draftwork._files.merge.files import FileMerge, Merged
from draftwork._files.merge.files_by_line import merge_by_line
from draftwork._files.storage import TextFile, as_bytes, decode, read_bytes, write_file
from draftwork._files.tree.syntax import LINK
from draftwork._schema.schema import shape_of
from draftwork._values.errors import DraftworkError, IdentityError, InvalidValueError, about
from draftwork._values.sides import OURS, THEIRS
from draftwork.cli._messages import say
from draftwork.cli._schemas import naming_the_file, stated_schema, values_of, with_inferred_rules

_SIDES = ("base", "ours", "theirs")


def merge(options: Namespace) -> int:
    """Merge the files as data, or by line if they cannot be. Returns 1 if conflicts remain."""
    paths = [options.base, options.ours, options.theirs]
    names = [
        f"{options.name} ({s})" if options.name else name_of(p)
        for s, p in zip(_SIDES, paths, strict=True)
    ]
    contents = []
    for path, name in zip(paths, names, strict=True):
        with about(name):
            contents.append(read_bytes(path))
    try:
        files = parse_versions(
            contents, names, [format_by_name(options.name or path) for path in paths]
        )
    except DraftworkError as error:
        return _by_line(contents, error, options)
    schema = stated_schema(options, files)
    if options.infer:
        schema, _ = with_inferred_rules(schema, values_of(files))
    merging = FileMerge(files, shape_of(schema))
    try:
        with naming_the_file(files, schema):
            merged = merging.result(THEIRS if options.on_conflict == "theirs" else OURS)
            return _finish(merging, merged, options)
    except IdentityError as error:
        if not options.markers:
            raise
        return _by_line(contents, error, options)


def _finish(merging: FileMerge, merged: Merged, options: Namespace) -> int:
    about_file = f"{options.name}: " if options.name else ""
    is_settled = options.on_conflict != "raise"
    if merged.fault and is_settled and not options.markers:
        raise InvalidValueError(f"{about_file}{merged.fault}; nothing was written")
    is_done = not merged.fault and (is_settled or not merged.conflicts)
    if is_done:
        write_file(merged.file, options.output)
        outcome = f"took {options.on_conflict}"
    elif options.markers:
        write_file(merging.marked(merged), options.output)
        outcome = "see the markers"
    else:
        outcome = "nothing was written; edit a side, or use --markers or --on-conflict"
    if is_done or options.markers:
        for warning in merged.warnings:
            say(f"warning: {about_file}{warning}")
    problems = [f"conflict at {conflict.replace(LINK, '')}" for conflict in merged.conflicts]
    if merged.fault:
        problems.append(f"conflict: {merged.fault}")
    for problem in problems:
        say(about_file + problem)
    if merged.hint:
        say(about_file + merged.hint)
    if problems:
        noun = "conflict" if len(problems) == 1 else "conflicts"
        say(f"{about_file}{len(problems)} {noun}: {outcome}")
    return int(not is_done)


def _by_line(contents: list[bytes], error: DraftworkError, options: Namespace) -> int:
    """Do what git would, for files that cannot be merged as data."""
    try:
        sources: list[TextFile] = list(map(decode, contents))
    except DraftworkError:
        sources = list(map(as_bytes, contents))
    merged = merge_by_line(sources)
    is_binary = any("\0" in source.typed for source in sources)
    if is_binary or not (merged.is_clean or options.markers):
        raise error
    write_file(merged.file, options.output)
    say(f"warning: {error}")
    say("merged by line" if merged.is_clean else "merged by line, with conflicts: see the markers")
    return int(not merged.is_clean)
