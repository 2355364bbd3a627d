"""Copies of a document that exchange changes in any order, and converge."""

from draftwork.replica._replica import Replica

__all__ = ["Replica"]
