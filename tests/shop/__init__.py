"""One set of tables, as a Django app in `models` and for SQLAlchemy in `mapped`."""

FIELDS = [
    "title",
    "customer",
    "tags",
    "due",
    "extra",
    "updated_at",
    "sections[*].title",
    "sections[*].lines[*].product",
    "sections[*].lines[*].qty",
    "sections[*].lines[*].price",
    "sections[*].lines[*].notes[*].text",
]
ORDER_BY = {"sections": "position", "sections[*].lines": "position"}
