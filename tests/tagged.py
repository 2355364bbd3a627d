"""Documents whose rows carry a hidden tag, so that a test knows which row is which by itself.

The library never sees a tag: `shown` strips them, and `Author.facts` finds them again from
values that are written only once.
"""

import copy
import itertools

NODE = {"$ref": "#"}
SCHEMA = {
    "properties": {
        "steps": {"x-key": "id", "x-ordered": True, "items": NODE},
        "bag": {"x-key": "id", "items": NODE},
        "loose": {"x-key": "id", "x-ordered": True, "items": NODE},
        "flow": {"x-sequence": True, "items": NODE},
        "plain": {"items": NODE},
    }
}
KINDS = tuple(SCHEMA["properties"])
FIELDS = ("email", "note", "paid")


class Author:
    """Every text is written once, so it betrays its row. `paid` is a flag that betrays nothing."""

    def __init__(self, random, kinds=KINDS):
        self.random, self.kinds, self.numbers = random, kinds, itertools.count()
        self.owners = {}

    def text(self, tag):
        text = f"text {next(self.numbers)}"
        self.owners[text] = tag
        return text

    def row(self, kind=None, depth=2):
        tag = next(self.numbers)
        row = {"tag": tag, **{name: self.text(tag) for name in ("born", "email", "note")}}
        row["paid"] = False
        if kind in ("steps", "bag", "loose"):
            row["id"] = None if kind == "loose" and self.random.random() < 0.7 else tag
        for name in self.random.sample(self.kinds, depth and self.random.randint(depth - 1, 2)):
            row[name] = [self.row(name, 0) for _ in range(self.random.randint(1, 2))]
            row[name] += [self.row(name, depth - 1) for _ in range(depth)]
        return row

    def edited(self, document, count=3):
        document = copy.deepcopy(document)
        for _ in range(self.random.randint(1, count)):
            row = self.random.choice(list(rows_in(document)))
            kinds = [name for name in KINDS if name in row]
            if kinds and self.random.random() < 0.7:
                self.edit_array(row, self.random.choice(kinds))
            else:
                name = self.random.choice(FIELDS)
                row[name] = not row[name] if name == "paid" else self.text(row["tag"])
        return document

    def edit_array(self, parent, kind):
        array = parent[kind]
        action = self.random.choice(["insert", "remove", "move"]) if array else "insert"
        row = self.row(kind, 0) if action == "insert" else None
        row = row or array.pop(self.random.randrange(len(array)))
        if action != "remove":
            array.insert(self.random.randint(0, len(array)), row)

    def facts(self, document):
        """Each row's fields by its tag. It fails if a row is there twice, or mixes two."""
        found = {}
        for row in rows_in(document):
            (tag,) = {self.owners[row[name]] for name in ("born", "email", "note")}
            assert tag not in found, "a row is there twice"
            found[tag] = {name: row[name] for name in FIELDS}
        return found

    def orders(self, document):
        """The tags of each array whose order counts."""
        return {
            (self.owners[row["born"]], name): [self.owners[child["born"]] for child in row[name]]
            for row in rows_in(document)
            for name in KINDS
            if name in row and name != "bag"
        }


def rows_in(row):
    yield row
    for name in KINDS:
        for child in row.get(name, ()):
            yield from rows_in(child)


def shown(value):
    """The document as the library gets it."""
    if isinstance(value, dict):
        return {name: shown(member) for name, member in value.items() if name != "tag"}
    return list(map(shown, value)) if isinstance(value, list) else value
