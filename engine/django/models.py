"""The table of drafts."""

from django.db import models


class Draft(models.Model):  # type: ignore[misc]
    """One person's draft of one record. Query it to list drafts, or to delete old ones.

    `form` is the name of its `Records`, and `record` the record's key as text, which is empty
    until that is first saved. `state` and `pages` hold the engine, with any secrets in clear.
    """

    form = models.CharField(max_length=150)
    record = models.CharField(max_length=255, blank=True)
    owner = models.CharField(max_length=150)
    is_dirty = models.BooleanField()
    updated_at = models.DateTimeField(auto_now=True)
    state = models.TextField(editable=False)
    pages = models.BinaryField()

    class Meta:
        constraints = (
            models.UniqueConstraint(fields=("owner", "form", "record"), name="draftwork_one_draft"),
        )

    def __str__(self) -> str:
        return f"{self.owner}: {self.form} {self.record}"
