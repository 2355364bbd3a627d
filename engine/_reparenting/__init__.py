"""Rows that change parent, such as a card that is dragged to another column."""
