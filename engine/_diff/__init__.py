"""What changed between two snapshots: as ops for people, and as edits for machines.

Ops: report.py has `diff` and its options, differ.py walks the snapshots, and selection.py tells it
what `path` and `ignore` name. ops.py has the classes that come out.

An op can go to a browser and come back to be restored. address.py and locator.py hold what finds
its place again, brief.py writes the short form for a button, reading.py reads any form back, and
op_schema.py lets pydantic do both.

Edits: rebuild.py gives the invertible edits that turn one snapshot into another.
"""
