"""The app that holds the table of drafts."""

from django.apps import AppConfig


class DraftworkConfig(AppConfig):  # type: ignore[misc]
    name = "draftwork.django"
    label = "draftwork"
    verbose_name = "Drafts"
    default_auto_field = "django.db.models.BigAutoField"
