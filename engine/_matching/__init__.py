"""Which element is which. Diff, restore, update, patch and merge all ask `matcher.match`."""
