"""Django is configured once in a process, so every test that needs it imports this module."""

import django
from django.conf import settings

settings.configure(
    USE_I18N=True,
    USE_TZ=True,
    TIME_ZONE="UTC",
    INSTALLED_APPS=["draftwork.django", "shop"],
    DEFAULT_AUTO_FIELD="django.db.models.AutoField",
)
django.setup()
