"""Schemas: how the elements of each array are identified, and what counts as a change."""

from draftwork._schema.rule import Rule
from draftwork._schema.schema import Schema
from draftwork.schema._inference import infer
from draftwork.schema._markers import Alike, Key, Managed, Sequence, Text

__all__ = ["Alike", "Key", "Managed", "Rule", "Schema", "Sequence", "Text", "infer"]
