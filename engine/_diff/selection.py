"""The places that some paths name in two snapshots, as a tree that the differ walks."""

from collections.abc import Hashable, Iterable
from typing import Final, TypeAlias

from draftwork._paths.path import PathLike, parse_path
from draftwork._paths.plain import parse_pattern
from draftwork._values.frozen import MISSING, Json

# Keys are member names, `...` for any child, and (side, index) for an element of one snapshot.
_Tree: TypeAlias = dict[Hashable, "_Tree"]
# The subtrees that apply at one place.
Selection: TypeAlias = tuple[_Tree, ...]

_HERE: Final = None


def select(paths: Iterable[PathLike], base: Json, draft: Json) -> Selection:
    tree: _Tree = {}
    for path in map(parse_path, paths):
        pattern = None if path.appends else parse_pattern(path.text)
        if pattern is not None and not any(isinstance(segment, int) for segment in pattern):
            _insert(tree, pattern)  # It means the same in any document, so it need not be run.
            continue
        for side, snapshot in (("base", base), ("draft", draft)):
            if snapshot is MISSING:
                continue
            for place in path.places(snapshot):
                _insert(tree, [s if isinstance(s, str) else (side, s) for s in place])
    return (tree,) if tree else ()


def below(selection: Selection, segment: str | tuple[int, int]) -> Selection:
    """The selection at a member, or at the element with a base and a draft index."""
    keys = (
        (segment, ...)
        if isinstance(segment, str)
        else (("base", segment[0]), ("draft", segment[1]), ...)
    )
    return tuple([tree[key] for tree in selection for key in keys if key in tree])


def is_selected(selection: Selection) -> bool:
    return any(_HERE in tree for tree in selection)


def _insert(tree: _Tree, keys: Iterable[Hashable]) -> None:
    for key in (*keys, _HERE):
        tree = tree.setdefault(key, {})
