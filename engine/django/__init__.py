"""Edit a Django model with its rows as one document. It is also the app that keeps drafts."""

try:
    import django  # noqa: F401
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "draftwork.django needs Django, which comes with the extra draftwork[django]",
        name=error.name,
    ) from None

from draftwork._records.record import Record
from draftwork.django._records import Records

__all__ = ["Record", "Records"]
