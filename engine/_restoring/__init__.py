"""Restore, revert and accept: make one snapshot like the other in chosen places."""
