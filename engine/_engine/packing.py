"""What the store, the records and the tools need of an engine, beyond its public calls."""

from typing import NamedTuple

from draftwork._engine.core import Core
from draftwork._engine.engine import Engine, engine_on
from draftwork._schema.schema import Schema
from draftwork._state.paging import dump_paged, load_paged
from draftwork._values.collector import CollectorPaused
from draftwork._values.errors import DraftworkError
from draftwork._values.serializing import as_json, from_json


class Packed(NamedTuple):
    """The state with its latest steps, as JSON, and the pages of its older steps."""

    head: str
    pages: bytes


def pack(engine: Engine) -> Packed:
    core = engine._core
    head, pages = dump_paged(core.history, core.validates, core.notes)
    return Packed(as_json(head), pages)


def unpack(packed: Packed, schema: Schema | None) -> Engine:
    with CollectorPaused():
        history, validate, notes = load_paged(from_json(packed.head), packed.pages)
    return engine_on(Core(history, schema, validate, notes), Engine)


def change_count(engine: Engine) -> int:
    """It stays the same while an engine is only read, though that may open its pages."""
    return engine._core.history.change_count


def may_be_dirty(engine: Engine) -> bool:
    try:
        return engine.is_dirty
    except DraftworkError:  # A draft that cannot be compared must still be kept.
        return True


def core_of(engine: Engine) -> Core:
    return engine._core
