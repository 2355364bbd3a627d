"""Schemas: how the elements of each array are identified, and which strings are prose."""

from draftwork.schema._markers import Key, Sequence, Text
from draftwork.schema._rule import Rule
from draftwork.schema._schema import Schema

__all__ = ["Key", "Rule", "Schema", "Sequence", "Text"]
