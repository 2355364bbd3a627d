"""Print states with local histories, and each draft that undo reaches. Run it with a release."""

import copy
import itertools
import json
import random

from draftwork import Engine

SCHEMA = {"properties": {"rows": {"x-key": "id", "x-ordered": True}}}
seeded, numbers = random.Random(1), itertools.count(10)


def edited(document):
    document, value = copy.deepcopy(document), f"v{next(numbers)}"
    rows, action = document["rows"], seeded.randrange(5)
    if action == 0 or not rows:
        rows.append({"id": None, "v": value})
    elif action == 1:
        rows.pop(seeded.randrange(len(rows)))
    elif action == 2:
        seeded.choice(rows)["v"] = value
    else:
        document["title"] = value
    return document


def stored(document):
    rows = [{**row, "id": row["id"] or next(numbers)} for row in document["rows"]]
    return {**document, "rows": rows}


for _ in range(100):
    first = {"title": "t", "rows": [{"id": n, "v": f"v{n}"} for n in (1, 2)]}
    engine = Engine(first, schema=SCHEMA, undo="local")
    for action in seeded.choices(["edit", "rebase", "save", "undo"], [6, 4, 1, 1], k=9):
        if action == "edit":
            engine.update(edited(engine.draft), merge=False)
        elif action == "rebase":
            policy = seeded.choice(["ours", "ours", "theirs"])
            engine.rebase(stored(edited(engine.base)), on_conflict=policy)
        elif action == "save":
            engine.mark_saved(stored(engine.draft))
        else:
            engine.undo()
    case = {"schema": SCHEMA, "state": engine.dump()}
    case["drafts"] = [engine.draft, *(engine.draft for _ in iter(engine.undo, False))]
    print(json.dumps(case, separators=(",", ":")))
