"""Merge whole files by line. Where git is installed it does that, so the two never differ."""

import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from draftwork._files.merge.choice import changed_one
from draftwork._files.merge.markers import Markers, with_markers
from draftwork._files.merge.text_by_line import merge_text_by_line
from draftwork._files.storage import TextFile
from draftwork._values.sides import BASE, OURS, THEIRS

_MAX_CONFLICTS_COUNTED = 127  # A higher exit code of git is an error.


class LineMerge(NamedTuple):
    """Unless it is clean, the file has markers."""

    file: TextFile
    is_clean: bool


def merge_by_line(sources: list[TextFile], markers: Markers) -> LineMerge:
    """The sources are the base, ours and theirs."""
    template = output_template(sources)
    if by_git := _by_git([source.typed for source in sources], markers):
        typed, is_clean = by_git
        return LineMerge(replace(template, typed=typed), is_clean)
    ours, theirs = merge_text_by_line(*(source.text for source in sources))
    text = ours if ours == theirs else with_markers(sources[BASE].text, ours, theirs, markers)
    return LineMerge(template.holding(text), ours == theirs)


def side_by_side(sources: list[TextFile], markers: Markers) -> TextFile:
    """A file with markers around all that the two sides have differently."""
    base, ours, theirs = (source.text for source in sources)
    return output_template(sources).holding(with_markers(base, ours, theirs, markers))


def output_template(sources: list[TextFile]) -> TextFile:
    """A file that is saved as the result should be: as ours, unless only they changed that."""
    base, ours, theirs = sources
    if not all(source.typed for source in sources):
        return ours if ours.typed else theirs
    encoding, has_mark = changed_one(*((one.encoding, one.has_mark) for one in sources))
    is_converted = ours.newline == base.newline != theirs.newline and "\n" in theirs.text
    return TextFile(theirs.typed if is_converted else ours.typed, encoding, has_mark)


def _by_git(texts: list[str], markers: Markers) -> tuple[str, bool] | None:
    """The merged text and whether it is clean, or None if git cannot say."""
    command = ["git", "merge-file", "-p", f"--marker-size={markers.size}"]
    if markers.shows_base:
        command.append("--diff3")
    try:
        with tempfile.TemporaryDirectory(prefix="draftwork-") as folder:
            names = {"ours": OURS, "base": BASE, "theirs": THEIRS}
            for name, side in names.items():
                Path(folder, name).write_bytes(texts[side].encode())
            done = subprocess.run([*command, *names], cwd=folder, capture_output=True)
    except OSError:
        return None
    if not 0 <= done.returncode <= _MAX_CONFLICTS_COUNTED:
        return None
    return done.stdout.decode(), not done.returncode
