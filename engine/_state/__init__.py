"""The saved form of an engine: what `dump` writes, `load` checks and `migrate` converts."""
