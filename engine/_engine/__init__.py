"""`Engine` and its lenses, and the modules that do their work."""
