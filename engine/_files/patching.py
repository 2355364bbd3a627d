"""Write a patched document into the text of its file."""

from collections.abc import Iterable, Mapping

from draftwork._files.documents import DataFile
from draftwork._files.fitting import Fitter
from draftwork._files.origins import Origin, follow_patch
from draftwork._files.printing import print_tree
from draftwork._files.storage import TextFile
from draftwork._files.syntax import Entry
from draftwork._values.equality import equal
from draftwork._values.errors import DraftworkError, InvalidValueError
from draftwork._values.frozen import Json


def patched_file(
    file: DataFile, patch: Iterable[Mapping[str, Json]], patched: Json
) -> tuple[TextFile, list[str]]:
    """The file after a patch that is known to give `patched`, and what could not be kept."""
    tree = file.tree
    top = Entry(tree) if file.has_several else tree.entries[0]
    origin = follow_patch(Origin(file.value, top), patch)
    fitter = Fitter(file.style)
    stream = fitter.stream(tree, origin, has_several=file.has_several)
    documents = patched if file.has_several and isinstance(patched, list) else [patched]
    try:
        written = file.reread(print_tree(stream, is_yaml=file.is_yaml))
    except DraftworkError:
        written = None
    if written is None or not equal(written.documents, documents):
        raise InvalidValueError(
            f"{file.name}: the result cannot be written so that it reads back the same; "
            "nothing was changed"
        )
    return written.source, fitter.warnings()
