"""The `draftwork` command: diff, patch and merge JSON and YAML files.

`main` reads the arguments (_arguments.py) and calls one function for each command (_commands.py,
_merge.py, _serve.py). Reading and writing the files is left to `draftwork._files`.
"""

from draftwork.cli._arguments import main

__all__ = ["main"]
