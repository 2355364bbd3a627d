"""Both path dialects, and the limits that keep a hostile path harmless."""
