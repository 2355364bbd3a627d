"""The `draftwork` command."""

from draftwork.cli._arguments import main

__all__ = ["main"]
