"""The YAML format. Start at format.py."""
