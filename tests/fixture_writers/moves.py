"""Print a fixture of addressed op dicts. Run it with the release whose dicts are wanted."""

import itertools
import json
import random

from draftwork import Engine

SCHEMA = {"x-key": "id", "x-ordered": True}


def case(base, draft, moves, edited):
    old = [{"id": letter, "v": 0} for letter in base]
    new = [{"id": letter, "v": int(letter in edited)} for letter in draft]
    engine = Engine(old, schema=SCHEMA)
    engine.replace("$", new)
    ops = [op.to_dict(address=True) for op in engine.diff(moves=moves)]
    return {"base": old, "draft": new, "ops": ops}


seeded = random.Random(1)
pairs = [(base, base[::-1]) for base in ("abc", "abcd", "abcde", "abcdefg")]
pairs += [("abcd", draft) for draft in itertools.permutations("abcd")]
pairs += [("abcdef", seeded.sample("abcdefx", seeded.randint(3, 7))) for _ in range(72)]
for (base, draft), moves in itertools.product(pairs, ("all", "minimal")):
    edited = seeded.sample(base, seeded.randint(0, 1))
    print(json.dumps(case(base, draft, moves, edited), separators=(",", ":")))
