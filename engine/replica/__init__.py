"""Copies of a document that exchange changes in any order, and converge.

A change is a list of ops with a vector clock, in Automerge's early JSON format. On the way in,
`_change` checks it, `_log` holds it until its predecessors have run, `_objects` runs its ops on
`_containers`, and `_views` reads those as JSON. On the way out, `_commit` turns a draft into ops.
"""

from draftwork.replica._replica import Replica

__all__ = ["Replica"]
