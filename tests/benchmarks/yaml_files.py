"""The `diff` command on large YAML files, against the least that a script could do."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import yaml

from measure import RATIO_COLUMNS, ratio, table
from workloads import document, edited

ROWS = 6400  # They make 1 MB.
SCRIPT = """
import sys, patchdiff, yaml
before, after = (yaml.load(open(name, "rb"), yaml.CSafeLoader) for name in sys.argv[1:])
print(patchdiff.diff(before, after)[0])
"""


def command(*arguments):
    return partial(subprocess.run, [sys.executable, *arguments], check=True, capture_output=True)


def yaml_files():
    """Each side is a whole process, with its start and its imports."""
    table("YAML files", *RATIO_COLUMNS)
    base = document(ROWS)
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, name) for name in ("before.yaml", "after.yaml")]
        for file, value in zip(files, (base, edited(base)), strict=True):
            file.write_text(yaml.dump(value, Dumper=yaml.CSafeDumper, sort_keys=False))
        ratio(
            f"`draftwork diff` on YAML of {files[0].stat().st_size / 1e6:.1f} MB, as a process",
            command("-m", "draftwork", "diff", *files),
            "PyYAML's C loader and patchdiff",
            command("-c", SCRIPT, *files),
        )
