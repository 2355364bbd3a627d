"""Rows that change parent, such as a card that is dragged to another column.

Arrays that share a *scope* share their identities, so a row that leaves one and enters another has
moved, and is not removed and added. scopes.py lists the rows of a scope, finding.py finds those
that changed parent between two snapshots, and as_moves.py spells those changes as moves.
"""
