"""A fake database that assigns ids, and keeps a tag with each row that the schema does not know."""

import copy
import itertools

LINES = {"x-key": "id", "x-key-assigned": True, "x-ordered": True}


def schema_with(scope):
    lines = LINES | ({"x-key-scope": "lines"} if scope else {})
    return {"properties": {"sections": LINES | {"items": {"properties": {"lines": lines}}}}}


def rows_of(document):
    """Each row, after the name of its table."""
    for section in document["sections"]:
        yield "sections", section
        yield from (("lines", line) for line in section["lines"])


class Database:
    """A record. With `reuses_ids`, a new row gets the highest id plus one, as in SQLite."""

    def __init__(self, document, *, reuses_ids=False):
        self.document, self.reuses_ids = copy.deepcopy(document), reuses_ids
        self.numbers, self.writes, self.during_write = itertools.count(100), 0, None

    def read(self):
        return copy.deepcopy(self.document)

    def write(self, before, after):
        assert before == self.document
        stored, keys = copy.deepcopy(after), {}
        owners = {(table, row["id"]): row["tag"] for table, row in rows_of(before)}
        for table, row in rows_of(stored):
            if isinstance(row["id"], int):
                assert owners[table, row["id"]] == row["tag"], "a row took the id of another"
                continue
            assert row["id"].startswith("new:") and row["id"] not in keys
            highest = max((id for other, id in owners if other == table), default=0)
            given = highest + 1 if self.reuses_ids else next(self.numbers)
            keys[row["id"]], row["id"] = given, given
            owners[table, row["id"]] = row["tag"]
        self.document, self.writes = stored, self.writes + 1
        if self.during_write:
            self.during_write()
        return keys
