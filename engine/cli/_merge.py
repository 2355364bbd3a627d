"""The `merge` command, which is also a merge driver for git."""

import os
from argparse import Namespace
from contextlib import suppress

from draftwork._files.documents import DataFile, name_of, parse_versions
from draftwork._files.formats import intended_format
from draftwork._files.merge.damage import damage_in
from draftwork._files.merge.files import FileMerge, Merged
from draftwork._files.merge.files_by_line import merge_by_line, side_by_side
from draftwork._files.merge.markers import Markers
from draftwork._files.storage import TextFile, as_bytes, decode, read_bytes, write_file
from draftwork._files.tree.syntax import LINK
from draftwork._schema.schema import shape_of
from draftwork._values.errors import DraftworkError, IdentityError, InvalidValueError, about
from draftwork._values.printable import printable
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
    contents: list[bytes] = []
    unread: list[DraftworkError] = []
    for path, name in zip(paths, names, strict=True):
        try:
            with about(name):
                contents.append(read_bytes(path))
        except DraftworkError as error:
            if not options.markers or _is_output(path, options):
                raise
            unread.append(error)
            contents.append(f"({printable(str(error))})\n".encode())
    try:
        if unread:
            raise unread[0]
        return _merge(contents, names, [options.name or path for path in paths], options)
    except Exception:
        # Git takes any failure for a conflict. Our side alone would look as if it were settled.
        if options.markers:
            _show_both_sides(_as_text(contents), options)
        raise


def _is_output(path: str, options: Namespace) -> bool:
    """Whether the result would replace a file, which must not happen to one that was not read."""
    with suppress(OSError):
        return options.output is not None and os.path.samefile(path, options.output)
    return False


def _merge(contents: list[bytes], names: list[str], paths: list[str], options: Namespace) -> int:
    try:
        files = parse_versions(contents, names, paths)
    except DraftworkError as error:
        return _by_line(contents, error, options)
    try:
        return _as_data(files, options)
    except IdentityError as error:
        if not options.markers:
            raise
        return _by_line(contents, error, options)


def _as_data(files: list[DataFile], options: Namespace) -> int:
    schema = stated_schema(options, files)
    if options.infer:
        schema, _ = with_inferred_rules(schema, values_of(files))
    merging = FileMerge(files, shape_of(schema))
    with naming_the_file(files, schema):
        merged = merging.result(THEIRS if options.on_conflict == "theirs" else OURS)
        return _finish(merging, merged, options)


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
        write_file(merging.marked(merged, _markers(options)), options.output)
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
    sources = _as_text(contents)
    if any("\0" in source.typed for source in sources):
        raise error
    file, is_clean = merge_by_line(sources, _markers(options))
    if not is_clean and not options.markers:
        raise error
    texts = [source.text for source in sources]
    format = intended_format(options.name or options.ours, texts)
    damage = damage_in(file.text, texts, format) if is_clean and format else ""
    say(f"warning: {error}")
    if damage:
        say(f"conflict: by line, {damage}")
        if not options.markers:
            say("nothing was written; edit a side, or use --markers")
            return 1
        file, is_clean = side_by_side(sources, _markers(options)), False
    write_file(file, options.output)
    say("merged by line" if is_clean else "merged by line, with conflicts: see the markers")
    return int(not is_clean)


def _show_both_sides(sources: list[TextFile], options: Namespace) -> None:
    """Write a file with markers, even where the lines would merge."""
    file, is_clean = merge_by_line(sources, _markers(options))
    write_file(side_by_side(sources, _markers(options)) if is_clean else file, options.output)
    say("the merge failed, so both sides are kept: see the markers")


def _as_text(contents: list[bytes]) -> list[TextFile]:
    try:
        return list(map(decode, contents))
    except DraftworkError:
        return list(map(as_bytes, contents))


def _markers(options: Namespace) -> Markers:
    return Markers(options.marker_size, options.diff3)
