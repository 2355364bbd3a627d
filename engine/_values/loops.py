"""The few loops that every call pays for: compiled if that was possible, and else in Python.

`python_loops.py` says what each does. Both kinds give the same answers, and no other module knows
which it has. The environment variable `DRAFTWORK_PURE=1` turns the compiled ones off.
"""

import os
from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING

from draftwork._values import python_loops

_chosen = python_loops
if not TYPE_CHECKING and os.environ.get("DRAFTWORK_PURE", "") in ("", "0"):
    with suppress(ImportError):
        _compiled = import_module("draftwork._values._compiled_loops")
        # It is set up once for a process, so a second interpreter or import must do without it.
        if _compiled.twins is python_loops:
            _chosen = _compiled

accelerated = _chosen is not python_loops

align_rows = _chosen.align_rows
equal = _chosen.equal
freeze_plain = _chosen.freeze_plain
identical = _chosen.identical
names_to_compare = _chosen.names_to_compare
unequal_indexes = _chosen.unequal_indexes
