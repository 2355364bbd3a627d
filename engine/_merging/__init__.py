"""The one three-way merge, and its conflicts. Start reading at `merge`."""
