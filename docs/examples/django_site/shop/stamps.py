"""Each page says which draft and which saved order it showed, so that a late post does no harm."""

import json
from hashlib import sha256

from draftwork import StaleError
from draftwork.django.models import Draft


def stamps_of(order, owner, record):
    """The hidden inputs of a page. Call it after the `edit` block, which stores the draft."""
    drafts = Draft.objects.filter(form=order._meta.db_table, record=order.pk, owner=owner)
    return {
        "revision": str(drafts.values_list("updated_at", flat=True).first()),
        "seen": sha256(json.dumps(record.read()).encode()).hexdigest(),
    }


def check_stamps(post, order, owner, record):
    """Raise `StaleError` for a second click, or for a page that another tab has overtaken.

    Returns the post's choices between conflicting values, unless someone has saved since they
    were offered.
    """
    now = stamps_of(order, owner, record)
    if post.get("revision") != now["revision"]:
        raise StaleError("the page does not show the stored draft", reason="saved")
    if post.get("seen") != now["seen"]:
        return {}
    return {path: side for path, side in post.items() if path.startswith("$")}
