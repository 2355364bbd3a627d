"""Paths: the strings by which callers name places, such as `rows[0].name` or `$.rows[?@.id==7]`.

Start at `path.parse_path`. Most paths have only names, indexes and wildcards, and `plain` reads
those itself. Any other goes to a JSONPath library: through `rfc_dialect` if it starts with `$`,
else through `form_dialect`. A path may come from a browser, so `budget` and `regexes` limit
the work that one can cause.
"""
