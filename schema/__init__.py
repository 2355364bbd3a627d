"""Schemas: how the elements of each array are identified, and which strings are prose."""

from draftwork._schema.rule import Rule
from draftwork._schema.schema import Schema
from draftwork.schema._inference import infer
from draftwork.schema._markers import Key, Sequence, Text

__all__ = ["Key", "Rule", "Schema", "Sequence", "Text", "infer"]
