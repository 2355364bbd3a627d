"""Restore, revert and accept: make one snapshot like the other in chosen places.

The side that is copied from is the *source*, and the side that changes is the *target*. `restore`
and `revert` copy from the base, and `accept` copies from the draft. To *settle* an op is to restore
or accept it. A `Spot` (spot.py) is one member or element on both sides at once.

An op goes one way, and restore.py leads it through the first three steps:

1. Parse: `_diff/reading.py` reads an op that came back as a dict.
2. Locate: locating.py finds its spot.
3. Check: checking.py refuses it unless it is still pending, and pinned.py a review's op
   unless it is as it was shown.
4. Build: transfer.py collects the spots of all the ops, and builds the target's new value.
5. Record: the engine applies the edits that lead to that value.

`revert` takes a path instead of ops, so revert.py stands in for the first three.

Where to look when a restore...

- picks the wrong row: locating.py. If the row has no identity, keyless.py, and
  `_keyless/for_ops.py` for what the op remembers of it.
- refuses wrongly: checking.py, for "no longer pending". "Changed beyond recognition" means that
  locating found nothing, and "cannot be done yet" comes from reparenting.py.
- puts a row in the wrong place: rearrangement.py picks the neighbours that
  `_matching/placement.py` goes by. For a row under the wrong parent, reparenting.py.
"""
