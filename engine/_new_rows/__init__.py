"""Rows whose keys a database assigns.

A new row gets a provisional key as it enters the draft (`minting`, `posting`), and is then an
ordinary keyed row. A save says which real key took its place (`renaming`), and the old key still
finds the row when a late request uses it (`aliases`).
"""
