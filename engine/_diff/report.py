"""`diff`: check the options, and start the differ."""

from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple, TypeAlias

from draftwork._diff.address import Address
from draftwork._diff.differ import Cursor, Differ, Documents, Extent, OpFound
from draftwork._diff.ops import Op
from draftwork._diff.selection import select
from draftwork._paths.path import PathLike, parse_path
from draftwork._reparenting.finding import find_parent_changes
from draftwork._schema.rule import KeySpec
from draftwork._schema.schema import SchemaLike, schema_for, shape_of
from draftwork._schema.shape import Shape
from draftwork._values.collector import CollectorPaused
from draftwork._values.errors import PathError, require_choice
from draftwork._values.frozen import MISSING, Json
from draftwork._values.places import Place
from draftwork._values.unchecked import read_in_place

Moves: TypeAlias = Literal["all", "minimal"]


class Options(NamedTuple):
    path: PathLike | None = None
    key: str | Sequence[str] | None = None
    include_unchanged: bool = False
    cascade: bool = True
    ignore: Sequence[PathLike] = ()
    moves: Moves = "all"
    extent: Extent = "all"


def diff(
    base: object,
    draft: object,
    *,
    schema: SchemaLike | None = None,
    path: PathLike | None = None,
    key: str | Sequence[str] | None = None,
    include_unchanged: bool = False,
    cascade: bool = True,
    ignore: Iterable[PathLike] = (),
    moves: Moves = "all",
) -> list[Op]:
    """What changed from `base` to `draft`, by identity. Neither is copied, kept or changed.

    Args:
        base: The document before.
        draft: The document after.
        schema: Says how the elements of each array are told apart, as for `Engine`.
        path: Report only the changes at or below what this names.
        key: The member, or members, that identify the rows of the arrays that `path` names.
        include_unchanged: Also list the other rows of keyed arrays, as `Unchanged`.
        cascade: If false, leave out keyed arrays nested in a row, unless `path` names them.
        ignore: Paths whose changes are left out.
        moves: In an ordered array, `"all"` counts each row whose index changed as moved, and
            `"minimal"` only the fewest rows that explain the new order.

    Returns:
        The ops. The list is empty if there is nothing to report.

    Raises:
        IdentityError: Two rows of a keyed array have the same identity.
        PathError: A path is malformed, or `key` is given and `path` names no array.
        SchemaError: The schema is malformed.
        InvalidValueError: A value that differs is not JSON, or `moves` is neither choice.

    >>> from draftwork import diff
    >>> base = [{"id": "a", "n": 1}, {"id": "b", "n": 1}]
    >>> removed, edited = diff(base, [{"id": "b", "n": 2}], key="id")
    >>> removed.op, removed.identity
    ('remove', 'a')
    >>> edited.changes
    (Replace(path="$[0]['n']", old_value=1, value=2),)
    """
    options = Options(path, key, include_unchanged, cascade, as_paths(ignore), moves)
    shape = shape_of(schema_for(schema, base, draft))
    secrets: list[Place] = []

    def read(base: Json, draft: Json) -> list[Op]:
        return report(base, draft, shape.with_secrets(secrets), options)

    return read_in_place(read, base, draft, secrets=secrets)


def as_paths(paths: Iterable[PathLike] | PathLike) -> list[PathLike]:
    """A lone path is taken as a list of one, not as a list of its characters."""
    if paths == ():
        return []
    return list(paths) if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]


def report(
    base: Json,
    draft: Json,
    shape: Shape,
    options: Options,
    lens: tuple[Place, Address, Documents] | None = None,
    now: int | None = None,
) -> list[Op]:
    """The ops between a base and a draft, which for a lens lie at a place in a larger document."""
    require_choice("moves", options.moves, "all", "minimal")
    if options.key is not None:
        shape = shape.with_key(
            KeySpec.parse(options.key), *arrays_named(options.path, (base, draft))
        )
    scope = None if options.path is None else select([options.path], base, draft)
    place: Place = ()
    address: Address = ()
    if lens is None:
        documents = Documents(base, draft, shape, find_parent_changes(base, draft, shape), now)
    else:
        place, address, documents = lens
    ignored = select(options.ignore, base, draft) if options.ignore else ()
    is_minimal, is_lens = options.moves == "minimal", lens is not None
    differ = Differ(
        options.include_unchanged, options.cascade, is_minimal, is_lens, documents, options.extent
    )
    try:
        with CollectorPaused():
            return differ.compare(base, draft, shape, Cursor("$", place, address, scope, ignored))
    except OpFound as found:
        return list(found.args)


def arrays_named(path: PathLike | None, snapshots: Iterable[Json]) -> list[Place]:
    """The places of the arrays that a one-off key is for."""
    parsed = parse_path("$" if path is None else path)
    found = [
        hit for snapshot in snapshots if snapshot is not MISSING for hit in parsed.find(snapshot)
    ]
    arrays = [place for place, value in found if isinstance(value, list)]
    if not arrays and any(value is not None for _, value in found):
        raise PathError(f"{parsed} names no array, so it cannot take a key; name the array itself")
    return arrays
