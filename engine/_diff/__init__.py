"""What changed between two snapshots: as ops for people, and as edits for machines."""
