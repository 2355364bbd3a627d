"""Documents with every kind of array nested in every other, and edited versions of them."""

import copy

from hypothesis import strategies as st

NODE = {"$ref": "#"}
SCHEMA = {
    "properties": {
        "bag": {"x-key": "id", "items": NODE},
        "steps": {"x-key": "id", "x-ordered": True, "items": NODE},
        "pairs": {"x-key": ["id", "in"], "x-ordered": True, "items": NODE},
        "tags": {"x-key": "$self"},
        "ranks": {"x-key": "$self", "x-ordered": True},
        "flow": {"x-sequence": True, "items": NODE},
        "plain": {"items": NODE},
        "child": NODE,
        "text": {"x-text": True},
        "mail": {"x-alike": ["case", "space", "empty"]},
        "kg": {"x-tolerance": 0.01},
        "stamp": {"x-managed": True},
        "heap": {"x-alike": ["order", "case"]},
        "codes": {"x-key": "$self", "x-alike": ["case"]},
        "payee": {"x-key": "id"},
    }
}
KEYED, SETS, UNKEYED = ("bag", "steps", "pairs"), ("tags", "ranks"), ("flow", "plain")
SCALARS = [0, 1, 2, True, False, None, "", "a", "1", 2.5]
IDS = [1, 2, 3, 4, "a", "it's", True, "1", 2**70]
NAMES = ["v", "w", "-", "a/b~'"]
WORDS = ["one", "two", "three", "😀", "four.\n"]
# The values of the members that have rules for what counts as a change.
RULED = {
    "mail": ["a b", "A  b ", "c", "", None],
    "kg": [1, 1.001, 0.999, 2, 2.001],
    "stamp": [1, 2, 3, 4],
    "heap": [[], ["a"], ["a", "b"], ["B", "a"], ["a", "b", "a"], ["A", "a", "b"], [{"n": 1}, "a"]],
    "codes": [[], ["a"], ["a", "b"], ["B", "A"], ["c", "A"]],
    "payee": [{"id": 1, "v": 0}, {"id": 1, "v": 1}, {"id": 1, "v": 0, "w": 1}, {"id": 2}],
}


def meaning(value, name=None):
    """A form of a document that all alike ones share, written without the library's help."""
    if name == "mail" and isinstance(value, str):
        return " ".join(value.lower().split())
    if name == "kg" and isinstance(value, float):
        return round(value)
    if name in ("heap", "codes") and isinstance(value, list):
        return sorted(repr(element).lower() for element in value)
    if isinstance(value, dict):
        kept = (
            n for n, v in value.items() if n != "stamp" and (n != "mail" or v not in ("", None))
        )
        return {name: meaning(value[name], name) for name in kept}
    if isinstance(value, list):
        return [meaning(element) for element in value]
    return ("boolean", value) if isinstance(value, bool) else value


def assert_alike(actual, expected):
    assert meaning(actual) == meaning(expected)


class Maker:
    """Builds on a seeded `random.Random`, which is many times faster than nested strategies."""

    def __init__(self, random, keyless=True):
        self.random, self.keyless = random, keyless

    def node(self, depth=2):
        names = self.random.sample(self.names(depth), self.random.randint(0, 3))
        return {name: self.member(name, depth) for name in names}

    def names(self, depth):
        return [
            *NAMES,
            "text",
            *self.random.sample(list(RULED), 3),
            *([*KEYED, *SETS, *UNKEYED, "child"] if depth else []),
        ]

    def member(self, name, depth):
        if name == "child":
            return self.node(depth - 1)
        if name == "text":
            return " ".join(self.random.choices(WORDS, k=self.random.randint(0, 6)))
        if name in RULED:
            return copy.deepcopy(self.random.choice(RULED[name]))
        if name in NAMES:
            return copy.deepcopy(self.random.choice([*SCALARS, ["set", "go"], {}]))
        array = []
        for _ in range(self.random.randint(0, 5)):
            array.append(self.element(name, array, depth))
        return array

    def element(self, name, array, depth):
        if name in SETS or (name in UNKEYED and self.random.random() < 0.4):
            return self.random.choice(SCALARS)
        if name in UNKEYED:
            return self.node(depth - 1)
        if self.keyless and self.random.random() < 0.15:
            return {"id": None, "v": self.random.choice([0, 1])}
        used = [repr(row.get("id")) for row in array]
        free = [i for i in [*IDS, *range(10, 60)] if repr(i) not in used][: len(IDS)]
        second = {"in": "query"} if name == "pairs" and self.random.random() < 0.5 else {}
        return {"id": self.random.choice(free), **second, **self.node(depth - 1)}

    def edited(self, document):
        document = copy.deepcopy(document)
        for _ in range(self.random.randint(1, 5)):
            self.edit(document, 2)
        return document

    def edit(self, node, depth):
        present = [name for name in node if name not in ("id", "in")]
        is_fresh = not present or self.random.random() < 0.15
        name = self.random.choice(self.names(depth) if is_fresh else present)
        value, roll = node.get(name), self.random.random()
        if name in node and roll < 0.08:
            del node[name]
        elif name == "child" and name in node:
            self.edit(value, depth - 1)
        elif name in (*KEYED, *SETS, *UNKEYED) and name in node:
            self.edit_array(name, value, depth)
        elif name == "text" and value:
            words = value.split(" ")
            words[self.random.randrange(len(words))] = self.random.choice(WORDS)
            node[name] = " ".join(words)
        else:
            node[name] = self.member(name, depth)

    def edit_array(self, name, array, depth):
        action = self.random.choice(["insert", "remove", "move", "edit"]) if array else "insert"
        source, target = (self.random.randrange(len(array) or 1) for _ in range(2))
        if action == "insert":
            array.insert(self.random.randint(0, len(array)), self.element(name, array, depth))
        elif action == "remove":
            del array[source]
        elif action == "move":
            array.insert(target, array.pop(source))
        elif isinstance(array[source], dict):
            self.edit(array[source], depth - 1)
        else:
            array[source] = self.element(name, array, depth)


randoms = st.randoms(use_true_random=True)


@st.composite
def histories(draw, length):
    """Versions of a document, each an edit of the one before."""
    maker = Maker(draw(randoms))
    versions = [maker.node()]
    while len(versions) < length:
        versions.append(maker.edited(versions[-1]))
    return versions


@st.composite
def forks(draw, keyless=True):
    """A document, and two edits of it."""
    maker = Maker(draw(randoms), keyless)
    base = maker.node()
    return base, maker.edited(base), maker.edited(base)


def arrays_in(value, name=None):
    """Every array with the name of the member that holds it."""
    if isinstance(value, list):
        yield name, value
    if isinstance(value, dict | list):
        for step, child in value.items() if isinstance(value, dict) else enumerate(value):
            yield from arrays_in(child, step)


def has_repeat_in_a_set(document):
    sets = (array for name, array in arrays_in(document) if name in SETS)
    return any(len(set(map(repr, array))) < len(array) for array in sets)


def has_duplicate_identity(document):
    for name, array in arrays_in(document):
        if name in KEYED:
            found = [repr((row["id"], row.get("in"))) for row in array if row["id"] is not None]
            if len(set(found)) < len(found):
                return True
    return False


json_values = st.recursive(
    st.sampled_from([*SCALARS, 1.0, 2**70, "set", "-"]),
    lambda inner: (
        st.lists(inner, max_size=4)
        | st.dictionaries(st.sampled_from([*NAMES, "", "0"]), inner, max_size=3)
    ),
    max_leaves=10,
)
