"""Write a state, a review's ops, a store and a file's draft into a folder. Run it with 1.2."""

import json
import sys
from pathlib import Path

from draftwork import Engine
from draftwork._serving.file_draft import FileDraft
from draftwork.review import Review
from draftwork.store import DraftStore

ROWS = {"x-key": "id", "x-key-assigned": True, "x-ordered": True}
SCHEMA = {"properties": {"rows": ROWS, "pin": {"x-secret": True}}}
folder = Path(sys.argv[1])

engine = Engine({"rows": [{"id": 1}, {"id": 2}], "pin": "a", "n": 0}, schema=SCHEMA, undo="local")
with engine.transaction("Add tea", author="ann", meta={"ticket": 7}):
    engine.add("rows[-]", {"name": "tea"})
provisional = engine.draft["rows"][-1]["id"]
for count in range(1, 41):  # Enough for the store to archive some.
    engine.replace("n", count)
stored = {**engine.draft, "rows": [{"id": 1}, {"id": 2}, {"id": 3, "name": "tea"}]}
engine.mark_saved(stored, keys={provisional: 3})
with engine.transaction("Reorder", author="bo"):
    engine.move("rows[2]", "rows[0]")
    engine.replace("pin", "b")
engine.replace("n", 41)
engine.undo()

review = Review(engine, by="step")
record = {"schema": SCHEMA, "state": engine.dump(), "provisional": provisional}
record["step"] = review.to_dict()["steps"][0]["pinnedId"]
record["ops"] = [op.to_dict(address=True) for op in review.ops]
(folder / "state-3.json").write_text(json.dumps(record) + "\n")
with DraftStore(f"sqlite:///{folder}/store-3.sqlite", SCHEMA) as store:
    store.create("kept", engine)

(folder / "app.yaml").write_text("oven: 200  # hot\n")
draft = FileDraft(str(folder / "app.yaml"), {"infer": False}, lambda *_: None)
with draft.engine() as engine, engine.transaction("Hotter", author="assistant"):
    engine.replace("oven", 220)
draft.path.rename(folder / "file-draft-1.json")
