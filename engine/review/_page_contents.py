"""The list of contents of a long page, and the anchors that it links to."""

from collections.abc import Iterator
from hashlib import sha256
from typing import Any

from draftwork.review._page_phrases import Words

_MIN_CHANGES = 20  # A page with fewer has no list, and a heading over fewer is one link.


def add_contents(data: dict[str, Any], words: Words) -> None:
    """Give a page's data `contents`, and each card or entry that is listed there an `anchor`."""
    items = [*data.get("steps", ()), *data.get("changes", ())]
    if sum(map(_size, items)) < _MIN_CHANGES:
        return
    listed = list(_listed(items, [], words))
    # Two reviews in one page need different anchors.
    names = [data["title"], *(name for name, _ in listed)]
    prefix = sha256(ascii(names).encode()).hexdigest()[:6]
    for number, (_, item) in enumerate(listed, 1):
        item["anchor"] = f"dw-{prefix}-{number}"
    data["contents"] = [{"label": name, "anchor": item["anchor"]} for name, item in listed]


def _listed(
    items: list[dict[str, Any]], around: list[str], words: Words
) -> Iterator[tuple[str, dict[str, Any]]]:
    for item in filter(_size, items):
        label = item.get("label") or words("unnamed_step")
        if "key" in item:
            label += f" ({item['key']})"
        names = [*around, *item.get("trail", ()), label]
        yield " › ".join(names[-3:]), item
        if _size(item) >= _MIN_CHANGES and "count" not in item:
            yield from _listed(item.get("changes", []), names, words)


def _size(item: dict[str, Any]) -> int:
    if item.get("state") == "unchanged":
        return 0
    return sum(map(_size, item.get("changes", ()))) or 1
