"""What browsers post: names that spell places, and text in place of every type."""
