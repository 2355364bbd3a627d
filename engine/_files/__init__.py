"""JSON and YAML files: read as people save them, and rewritten only where they change.

    storage.py    bytes to text and back, with the file's encoding and line endings
    documents.py  text to a `DataFile`: its data, and on demand its syntax tree
    other_formats.py  refuses TOML, INI and prose, which YAML would take for one string
    tree/         the syntax tree, which prints back byte for byte, and how it is edited
    patching.py   writes a patched document into the text of its file
    renames.py    the patch between two files, with moves that keep a member's text
    merge/        the three-way merge of files, with their comments

To add a file format, subclass `FileFormat` (file_format.py) in a folder like json/ and yaml/, and
list it in formats.py. No other module asks which format a file has, though the command's help
and docs/command-line.md name them. Files are tested through the command, in tests/cli/.
"""
