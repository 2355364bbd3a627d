"""Write a patched document into the text of its file.

The patch is replayed on `Origin`s, so that a value which is moved or copied brings its comments and
spelling along. The tree is then rewritten, printed, and read back as a check.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from draftwork._files.documents import DataFile
from draftwork._files.storage import TextFile
from draftwork._files.tree.relative_text import split_attached
from draftwork._files.tree.rewriting import Rewriter
from draftwork._files.tree.syntax import SyntaxEntry
from draftwork._files.tree.value_tracking import Origin
from draftwork._patch.pointer import pointer_names
from draftwork._values.equality import equal
from draftwork._values.errors import DraftworkError, InvalidValueError
from draftwork._values.frozen import Json


def patched_file(
    file: DataFile,
    patch: Iterable[Mapping[str, Json]],
    patched: Json,
    *,
    renames_in_place: bool = False,
) -> tuple[TextFile, list[str]]:
    """The file after a JSON Patch that is known to give `patched`, and what could not be kept.

    Raises `InvalidValueError` if the new text would not read back as `patched`.
    """
    tree = file.tree
    top = SyntaxEntry(tree) if file.has_several else tree.entries[0]
    origin = _follow_patch(Origin(file.value, top), patch)
    rewriter = Rewriter(file.style, renames_in_place=renames_in_place)
    stream = rewriter.stream(tree, origin, has_several=file.has_several)
    documents = patched if file.has_several and isinstance(patched, list) else [patched]
    try:
        written = file.reread(file.format.print(stream))
    except DraftworkError:
        written = None
    if written is None or not equal(written.documents, documents):
        raise InvalidValueError(
            f"{file.name}: the result cannot be written so that it reads back the same; "
            "nothing was changed"
        )
    return written.source, rewriter.warnings()


def _follow_patch(root: Origin, patch: Iterable[Mapping[str, Json]]) -> Origin:
    """The origins after a JSON Patch that is known to apply."""
    top = Origin({"": None})  # A parent for the root, so that it is replaced like any member.
    top.parts[""] = root
    for operation in patch:
        kind = operation["op"]
        if kind == "test" or (kind == "move" and operation["from"] == operation["path"]):
            continue
        if kind in ("move", "copy"):
            parts, segment = _slot(top, operation["from"])
            origin = _moved(parts.pop(segment)) if kind == "move" else _copied(parts[segment])
        parts, segment = _slot(top, operation["path"])
        if kind == "remove":
            del parts[segment]
            continue
        is_insert = isinstance(parts, list) and kind != "replace"
        if kind in ("add", "replace"):
            is_new = is_insert or (isinstance(parts, dict) and segment not in parts)
            old = Origin(None) if is_new else parts[segment]
            origin = replace(old, value=operation["value"])
        if is_insert:
            parts.insert(segment, origin)
        else:
            parts[segment] = origin
    patched: Origin = top.parts[""]
    patched.updated_value()
    return patched


def _slot(top: Origin, pointer: str) -> tuple[Any, str | int]:
    """The parts that a pointer ends in, and its place among them."""
    parts = top.parts
    segment: str | int = ""
    for name in pointer_names(pointer):
        parts = parts[segment].parts
        segment = name if isinstance(parts, dict) else _index_in(parts, name)
    return parts, segment


def _index_in(elements: list[Origin], name: str) -> int:
    return len(elements) if name == "-" else int(name)


def _moved(origin: Origin) -> Origin:
    """The comment right above an entry goes with it."""
    if origin.entry and not origin.moved_from:
        origin.moved_from = origin.entry
        origin.entry = replace(origin.entry, above=split_attached(origin.entry.above)[1])
    return origin


def _copied(origin: Origin) -> Origin:
    entry = origin.entry and replace(origin.entry, above="")
    return Origin(origin.updated_value(), entry, is_copy=True)
