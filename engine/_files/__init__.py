"""JSON and YAML files: read as people save them, and rewritten only where they change."""
