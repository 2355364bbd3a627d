"""The steps that lead to an engine's snapshots: undone, redone, listed, blamed and saved."""
