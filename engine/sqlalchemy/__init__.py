"""Edit a SQLAlchemy or SQLModel model with its rows as one document."""

import draftwork.store  # noqa: F401 - it says which extra to install if SQLAlchemy is missing
from draftwork._records.record import Record
from draftwork.sqlalchemy._records import Records

__all__ = ["Record", "Records"]
