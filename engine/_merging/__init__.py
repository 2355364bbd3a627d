"""The one three-way merge, and its conflicts."""
