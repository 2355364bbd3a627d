"""Print every kind of stored record, for many documents. Run it with a release.

The `versions` of each case are made without the library, so they say what is right.
"""

import copy
import itertools
import json
import random

from draftwork import Changeset, Engine
from draftwork.replica import Replica

ROWS = {"x-key": "id", "x-ordered": True, "items": {"properties": {"tags": {"x-key": "$self"}}}}
SCHEMA = {"properties": {"rows": ROWS, "lines": {"x-sequence": True}, "story": {"x-text": True}}}
seeded, numbers = random.Random(2), itertools.count(10)


def edited(document):
    document, number = copy.deepcopy(document), next(numbers)
    rows, lines = document["rows"], document["lines"]
    row, at = seeded.choice(rows), seeded.randrange(len(rows))
    match seeded.randrange(8):
        case 0:
            rows.insert(at, {"id": number, "v": None, "tags": []})
        case 1 if len(rows) > 2:
            del rows[at]
        case 2:
            rows.append(rows.pop(0))
        case 3:
            row["tags"].append(f"t{number}")
        case 4:
            lines.insert(seeded.randint(0, len(lines)), f"line {number}")
        case 5:
            document["story"] = document["story"].replace(" ", f" é😀{number} ", 1)
        case 6:
            document[f"it's {number}"] = {"a/b": [number / 8]}
        case _:
            row["v"] = number
    return document


for _ in range(40):
    rows = [{"id": key, "v": True, "tags": ["a"]} for key in (1, 2, "c")]
    versions = [{"rows": rows, "lines": ["one", "two"], "story": "Knead it. Let it rest."}]
    engine, replica = Engine(versions[0], schema=SCHEMA), Replica("a", schema=SCHEMA)
    replica.engine.update(versions[0])
    changes = [replica.commit()]
    for _ in range(4):
        versions.append(edited(versions[-1]))
        engine.update(versions[-1], merge=False)
        replica.engine.update(versions[-1], merge=False)
        changes.append(replica.commit())
    changeset = Changeset.between(versions[0], versions[-1], schema=SCHEMA)
    case = {"schema": SCHEMA, "versions": versions, "state": engine.dump(), "changes": changes}
    case |= {"changeset": changeset.to_json(), "digest": changeset.digest()}
    case["ops"] = [op.to_dict(address=True) for op in engine.diff()]
    print(json.dumps(case, separators=(",", ":")))
