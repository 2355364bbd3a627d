"""Which element is which. `label` guesses, for a diff. `pair` is certain, and carries edits."""
