"""The syntax tree that all formats share, and how it is built, edited and printed.

Start at syntax.py.
"""
