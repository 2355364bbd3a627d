"""Keep engines between requests, in SQLite or PostgreSQL."""

try:
    import sqlalchemy  # noqa: F401
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "draftwork.store needs SQLAlchemy, which comes with the extra draftwork[store]: "
        "in draftwork's folder, run pip install '.[store]'",
        name=error.name,
    ) from None

from draftwork.store._async import AsyncDraftStore
from draftwork.store._errors import DraftExistsError, DraftNotFoundError, StoreError
from draftwork.store._rows import DraftInfo
from draftwork.store._sync import DraftStore
from draftwork.store._tables import metadata

__all__ = [
    "AsyncDraftStore",
    "DraftExistsError",
    "DraftInfo",
    "DraftNotFoundError",
    "DraftStore",
    "StoreError",
    "metadata",
]
