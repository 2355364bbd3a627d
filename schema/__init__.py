"""Schemas: how the elements of each array are identified, and which strings are prose."""

from draftwork._rules.rule import Rule
from draftwork._rules.schema import Schema
from draftwork.schema._inference import infer
from draftwork.schema._markers import Key, Sequence, Text

__all__ = ["Key", "Rule", "Schema", "Sequence", "Text", "infer"]
