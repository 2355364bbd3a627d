"""The JSON format, with comments and trailing commas. Start at format.py."""
