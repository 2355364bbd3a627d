"""Files as people type them, made at random, and edited with their text known at every step."""

import copy
import json
from dataclasses import dataclass, field
from itertools import count

# Each spelling, with the value that it has.
JSON_SCALARS = [
    *[("1e3", 1000.0), ("1.50", 1.5), ("-0.0", 0), ("true", True), ("null", None)],
    *[('"\\u00e9"', "é"), ('"a, b // c"', "a, b // c"), ('"\\/"', "/")],
]
FLOW_SCALARS = [
    *[("3.10", 3.1), ("0755", 755), ("0x1F", 31), ("yes", "yes"), ('"NO"', "NO"), ("~", None)],
    *[("True", True), ("'it''s # é'", "it's # é"), ("!!str 8", "8"), ("!Ref x", {"!Ref": "x"})],
]
BLOCK_SCALARS = [
    *[("", None), ("a, [b]", "a, [b]"), ("one\n{0}two", "one two"), ("a\tb", "a\tb")],
    *[("|\n{0}a\n\n{0}  # b", "a\n\n  # b\n"), (">-\n{0}a\n{0}b", "a b")],
]


@dataclass(eq=False)
class Item:
    """A member or an element. It has `items` if it is a collection, and else is `written`."""

    number: int
    name: str | None
    above: list[str] = field(default_factory=list)
    trail: str = ""
    gap: str = " "
    written: str = ""
    scalar: object = None
    items: list | None = None
    is_mapping: bool = False
    layout: str = "block"
    step: str = "  "

    @property
    def value(self):
        if self.items is None:
            return copy.deepcopy(self.scalar)
        if self.is_mapping:
            return {item.name: item.value for item in self.items}
        return [item.value for item in self.items]

    def walk(self, pointer=""):
        """Each item below this one, after its pointer and its parent."""
        for index, item in enumerate(self.items or ()):
            below = f"{pointer}/{index if item.name is None else item.name}"
            yield below, self, item
            yield from item.walk(below)


class Typist:
    def __init__(self, random):
        self.random, self._numbers = random, count(1000)
        self.is_yaml = random.random() < 0.65
        self.suffix = "yaml" if self.is_yaml else "json"
        self.newline = random.choice(["\n", "\r\n"])
        self._start = random.choice(["", self.comment() + "\n\n"])
        self._start += random.choice(["", "---\n"]) * self.is_yaml
        self._end = random.choice(["\n", "\n\n" + self.comment() + "\n"])

    def comment(self):
        return f"{'#' if self.is_yaml else '//'} note {next(self._numbers)}"

    def document(self):
        root = Item(0, None, layout="block" if self.is_yaml else "lines")
        root.step = "" if self.is_yaml else self.random.choice(["  ", "\t"])
        return self._filled(root, 0)

    def item(self, parent, depth=2):
        random, number = self.random, next(self._numbers)
        item = Item(number, f"m{number}" if parent.is_mapping else None)
        if parent.layout != "inline":
            item.above = random.choice([[], [], [self.comment()], [self.comment(), self.comment()]])
            item.trail = random.choice(["", "", "  " + self.comment(), "\t" + self.comment()])
        if depth < 3 and random.random() < 0.45:
            layouts = {"block": ["block", "block", "lines", "inline"], "lines": ["lines", "inline"]}
            item.layout = random.choice(layouts.get(parent.layout, ["inline"]))
            item.step = random.choice(["  ", "    "])
            return self._filled(item, depth)
        item.gap = random.choice([" ", " ", "   "]) if parent.is_mapping else " "
        self.respell(item, parent)
        return item

    def respell(self, item, parent):
        if not parent.is_mapping:  # Elements differ, so that there is one right answer.
            number = next(self._numbers)
            item.written, item.scalar = f"{number}.50", number + 0.5
            return
        choices = FLOW_SCALARS if self.is_yaml else JSON_SCALARS
        others = choices + BLOCK_SCALARS * (parent.layout == "block")
        item.written, item.scalar = self.random.choice([c for c in others if c[0] != item.written])

    def _filled(self, item, depth):
        item.is_mapping = self.random.random() < 0.6
        item.items = [self.item(item, depth + 1) for _ in range(self.random.randint(2, 4))]
        # Its name is what a row is known by.
        known = Item(-item.number, "id" if item.is_mapping else None)
        known.written, known.scalar = str(item.number), item.number
        item.items.insert(0, known)
        return item

    def text(self, root):
        body = self._block(root, "")[1:] if root.layout == "block" else self._flow(root, "")
        return (self._start + body + self._end).replace("\n", self.newline)

    def _block(self, parent, indent):
        text = ""
        for item in parent.items:
            text += "".join(f"\n{indent}{line}" for line in item.above)
            text += f"\n{indent}" + (f"{item.name}:" if parent.is_mapping else "-")
            if item.items is not None and item.layout == "block":
                lines = self._block(item, indent + item.step)
                is_compact = not (parent.is_mapping or item.trail or item.items[0].above)
                text += lines[len(indent) + 2 :] if is_compact else item.trail + lines
                continue
            written = self._flow(item, indent)
            if written.startswith(("|", ">")):
                text += item.gap + written.replace("\n", item.trail + "\n", 1)
            else:
                text += item.gap * bool(written) + written + item.trail
        return text

    def _flow(self, parent, indent):
        if parent.items is None:
            return parent.written.format(indent + "  ")
        inner = indent + parent.step if parent.layout == "lines" else indent
        text, (opening, closing) = "", "{}" if parent.is_mapping else "[]"
        for item in parent.items:
            key = item.name if self.is_yaml else json.dumps(item.name)
            entry = f"{key}:{item.gap}" * parent.is_mapping + self._flow(item, inner)
            entry += "," * (item is not parent.items[-1]) + item.trail
            if parent.layout == "lines":
                text += "".join(f"\n{inner}{line}" for line in [*item.above, entry])
            else:
                text += " " * bool(text) + entry
        end = f"\n{inner if self.is_yaml else indent}" * (parent.layout == "lines")
        return opening + text + end + closing

    def forked(self, base):
        """Our version, theirs, and the one with the edits of both, which never clash."""
        ours, theirs, both = versions = [copy.deepcopy(base) for _ in range(3)]
        places = [(parent, item) for _, parent, item in base.walk() if item.number > 0]
        spoken_for = set()
        for parent, item in self.random.sample(places, min(len(places), 6)):
            kind = self.random.choice(["value", "trail", "above", "insert", "delete", "move"])
            touched = {item.number}
            if kind in ("insert", "delete", "move"):
                touched = {(parent.number, "order")}
            if kind == "value" and not parent.is_mapping:  # It is then known by its place alone.
                touched.add((parent.number, "order"))
            if kind == "delete":
                inside = [item, *(below for _, _, below in item.walk())]
                touched |= {one.number for one in inside} | {(n.number, "order") for n in inside}
            if not touched & spoken_for:
                spoken_for |= touched
                edit = self._edit(kind, parent, item)
                for version in (self.random.choice([ours, theirs]), both):
                    found = [(p, i) for _, p, i in version.walk() if i.number == item.number]
                    if found:
                        edit(*found[0])
        return versions

    def _edit(self, kind, parent, item):
        """A function that makes one edit in any version."""
        changed, new = copy.copy(item), self.item(parent)
        index = self.random.randint(1, len(parent.items) - 1)
        if kind == "value" and item.items is None:
            self.respell(changed, parent)
        elif kind == "trail" and parent.layout != "inline":
            changed.trail = self.random.choice(["", " " + self.comment()])
        elif kind == "above" and parent.layout != "inline":
            changed.above = self.random.choice([[], [self.comment()]])

        def edit(parent, item):
            if kind in ("delete", "move"):
                parent.items.remove(item)
            if kind in ("insert", "move"):
                parent.items.insert(index, item if kind == "move" else copy.deepcopy(new))
            if kind == "value":
                item.written, item.scalar = changed.written, changed.scalar
            if kind in ("trail", "above"):
                setattr(item, kind, getattr(changed, kind))

        return edit
