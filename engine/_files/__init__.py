"""JSON and YAML files: read as people save them, and written back in the same way."""
