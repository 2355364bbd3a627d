"""The documents that the benchmarks run on. All are seeded."""

import json
import random

WORDS = [
    "amber",
    "birch",
    "cedar",
    "delta",
    "ember",
    "fjord",
    "grove",
    "heron",
    "inlet",
    "juniper",
    "kelp",
    "larch",
]


def schema(**keywords):
    return {"properties": {"rows": {f"x-{name}": value for name, value in keywords.items()}}}


KEYED, ORDERED, SEQUENCE = schema(key="id"), schema(key="id", ordered=True), schema(sequence=True)
CHILDREN = {"x-key": "id", "items": {"$ref": "#"}}
TREE = {"properties": {"children": CHILDREN}}
SCOPED_TREE = {"properties": {"children": {**CHILDREN, "x-key-scope": "nodes"}}}


def reparsed(value):
    """A copy that shares no object with the original, as a second request would bring."""
    return json.loads(json.dumps(value))


def row(number):
    return {
        "id": number,
        "name": f"user {number}",
        "email": f"user{number}@example.com",
        "active": number % 3 == 0,
        "score": number * 0.37,
        "tags": [WORDS[number % 12], WORDS[number % 7]],
        "address": {"city": WORDS[number % 5], "zip": f"{number % 99999:05}"},
    }


def document(count):
    return reparsed({"title": "people", "rows": [row(number) for number in range(count)]})


def edited(base, seed=1, field="name"):
    """1% of the rows edited, and 0.1% each removed and inserted; at least one of each."""
    chance, rows = random.Random(seed), reparsed(base["rows"])
    count, few = len(rows), max(len(rows) // 1000, 1)
    for index in chance.sample(range(count), max(count // 100, 1)):
        rows[index][field] += " (edited)"
    for _ in range(few):
        del rows[chance.randrange(len(rows))]
    for number in range(few):
        rows.insert(chance.randrange(len(rows)), row(count * 2 * seed + number))
    return reparsed({**base, "rows": rows})


def tree(count):
    """Nodes with ten children each, breadth first."""
    nodes = [{"id": number, "name": f"node {number}", "children": []} for number in range(count)]
    for number in range(1, count):
        nodes[(number - 1) // 10]["children"].append(nodes[number])
    return reparsed(nodes[0])


def shuffled(base):
    rows = reparsed(base["rows"])
    random.Random(1).shuffle(rows)
    return {**base, "rows": rows}


def prose(size, seed):
    """Sentences over 5,000 words, the common ones far more often."""
    chance = random.Random(seed)
    vocabulary = [
        "".join(chance.choices("etaoinshrdlu", k=chance.randint(2, 9))) for _ in range(5000)
    ]
    words = chance.choices(vocabulary, [1 / rank for rank in range(1, 5001)], k=size // 4)
    endings = chance.choices([" ", ", ", ". ", ".\n"], [80, 10, 9, 1], k=len(words))
    return "".join(word + ending for word, ending in zip(words, endings, strict=True))[:size]


def with_word_edits(text, count):
    chance, words = random.Random(2), text.split(" ")
    for index in chance.sample(range(len(words)), count):
        words[index] = chance.choice(WORDS)
    return " ".join(words)
