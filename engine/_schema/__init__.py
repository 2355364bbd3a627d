"""What a schema says about each place: compiled once, then looked up or validated against."""
