"""Tools with which a language model reads a document and drafts edits, for a person to accept.

_toolset      the entry point: one call, from arguments to text
_definitions  what a model is told of the tools, and the check of its arguments
_scope        the masked part that a model sees, and its paths, with help for those that miss
_reading      `read`, `find` and `changes`, with `_cutting` and `_rules`
_editing      `edit`, with `_guards` for what a model must not write
"""

from draftwork.tools._toolset import ToolResult, Toolset

__all__ = ["ToolResult", "Toolset"]
