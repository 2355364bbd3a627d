"""After any series of edits, saves and undos, each row is stored once, under the key that it was
given, and nothing that was typed is lost.

For a long run, give this file a number of steps: `python tests/saving/test_saving_law.py 100000`.
"""

import copy
import itertools
import json
import random
import sys
from collections import Counter

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

from draftwork import Engine, StaleError

from database import Database, rows_of, schema_with

ACTIONS = {
    "edit": 10,
    "undo": 4,
    "redo": 2,
    "save": 3,
    "save_some": 2,
    "save_while_typing": 2,
    "save_by_hand": 2,
    "post_late": 2,
    "colleague_saves": 2,
    "poll": 1,
    "reload": 3,
}


def facts(document):
    """What was typed into each row, and which section it is in, by its tag."""
    found = {}
    for section in document["sections"]:
        for row in [section, *section["lines"]]:
            assert row["tag"] not in found, "a row is there twice"
            found[row["tag"]] = row["mine"], section["tag"]
    return found


def their_facts(document):
    return {row["tag"]: row["theirs"] for _, row in rows_of(document) if row["theirs"]}


def ids(document):
    return {row["tag"]: row["id"] for _, row in rows_of(document)}


class Office:
    """An editor with an engine, and a colleague who writes other fields and rows of the record."""

    def __init__(self, seeded):
        self.random, self.numbers = seeded, itertools.count(1)
        self.has_scope, self.mode = seeded.random() < 0.7, seeded.choice(["local", "linear"])
        self.schema = schema_with(self.has_scope)
        first = {"sections": [self.row(1) | {"lines": [self.row(1), self.row(2)]}]}
        self.database = Database(first, reuses_ids=seeded.random() < 0.5)
        self.engine = Engine(first, schema=self.schema, undo=self.mode)
        self.old_keys = {}  # By tag, the provisional key that a row was saved under.

    def row(self, key, author="mine"):
        number = next(self.numbers)
        return {"id": key, "tag": f"{author} {number}", "mine": f"text {number}", "theirs": ""}

    def new_row(self):
        return self.row(self.random.choice([None, None, "", f"new:{next(self.numbers)}"]))

    def step(self, action):
        getattr(self, action)()
        facts(self.engine.draft), facts(self.database.document), self.engine.diff()
        assert not self.engine.validate()

    def edit(self):
        engine, sections = self.engine, self.engine.draft["sections"]
        lines = [(i, j) for i, one in enumerate(sections) for j in range(len(one["lines"]))]
        section = f"sections[{self.random.randrange(len(sections) or 1)}]"
        line = "sections[{}].lines[{}]".format(*self.random.choice(lines or [(0, 0)]))
        action = self.random.choice(["add", "add", "type", "type", "move", "delete", "section"])
        if action == "section" or not sections:
            engine.add("sections[-]", self.new_row() | {"lines": [self.new_row()]})
        elif action == "add" or not lines:
            engine.add(f"{section}.lines[-]", self.new_row())
        elif action == "type":
            row = self.random.choice([section, line])
            engine.replace(f"{row}.mine", f"text {next(self.numbers)}")
        elif action == "move" and self.has_scope:
            engine.move(line, f"{section}.lines[0]")
        else:
            engine.delete(self.random.choice([line, line, section]))

    def undo(self):
        self.engine.undo()

    def redo(self):
        self.engine.redo()

    def reload(self):
        state = json.loads(json.dumps(self.engine.dump()))
        self.engine = Engine.load(state, schema=self.schema)

    def poll(self):
        base, draft = facts(self.engine.base), facts(self.engine.draft)
        stored, known = facts(self.database.document), their_facts(self.engine.base)
        if not self.engine.rebase(self.database.read(), on_conflict="ours"):
            now = self.engine.draft
            theirs = {
                t: text for t, text in their_facts(self.database.document).items() if t in ids(now)
            }
            assert theirs.items() - known.items() <= their_facts(now).items()
        if all(stored.get(tag) == fact for tag, fact in base.items()):
            assert draft.items() <= facts(self.engine.draft).items()

    def colleague_saves(self):
        before = self.database.read()
        after = copy.deepcopy(before)
        if after["sections"] and self.random.random() < 0.6:
            self.random.choice(after["sections"])["lines"].append(self.row("new:c", "theirs"))
        elif after["sections"]:
            self.random.choice(list(rows_of(after)))[1]["theirs"] = f"text {next(self.numbers)}"
        self.database.write(before, after)

    def save(self):
        self.saving(None, lambda: self.engine.save(self.database, on_conflict="ours"))
        assert not self.engine.is_dirty

    def save_some(self):
        self.poll()
        ops = [op for op in self.engine.diff() if self.random.random() < 0.5]
        try:
            wanted = self.engine.preview(ops)
        except StaleError:  # A move into a section that is not among them.
            return
        self.saving(wanted, lambda: self.engine.save(self.database, ops))

    def save_while_typing(self):
        self.poll()
        self.database.during_write = self.type_meanwhile
        self.saving(self.engine.draft, lambda: self.engine.save(self.database))
        self.database.during_write = None

    def save_by_hand(self):
        """An autosave that the application runs itself. The answer comes after more typing."""
        self.poll()
        sent, after = self.engine.draft, copy.deepcopy(self.engine.draft)
        stored, names = set(ids(self.engine.base).items()), {}
        for i, section in enumerate(after["sections"]):
            places = [f"$.sections[{i}].lines[{j}]" for j in range(len(section["lines"]))]
            for place, row in zip(
                [f"$.sections[{i}]", *places], [section, *section["lines"]], strict=True
            ):
                if (row["tag"], row["id"]) not in stored:
                    row["id"] = f"new:by hand {next(self.numbers)}"
                    names[row["id"]] = place

        def round_trip():
            given = self.database.write(self.database.read(), after)
            self.type_meanwhile(), self.reload()
            keys = {names[key]: real for key, real in given.items()}
            self.engine.mark_saved(self.database.read(), sent=sent, keys=keys)

        self.saving(sent, round_trip)

    def type_meanwhile(self):
        for _ in range(self.random.randint(1, 2)):
            self.edit()
        self.typed = facts(self.engine.draft)

    def saving(self, wanted, call):
        """Check a save. `wanted` is what it must store, if the engine knows of all other saves."""
        base, draft, before = self.engine.base, self.engine.draft, self.database.read()
        self.typed = facts(draft)
        call()
        stored, now = self.database.document, facts(self.engine.draft)
        assert self.engine.base == stored
        if wanted is None:
            typed = {
                t: text for t, (text, _) in self.typed.items() if facts(base).get(t, [0])[0] != text
            }
            assert typed.items() <= {tag: text for tag, (text, _) in now.items()}.items()
        else:
            assert facts(stored) == facts(wanted) and now == self.typed
            assert their_facts(stored) == their_facts(wanted)
        assert all(ids(self.engine.draft).get(tag, key) == key for tag, key in ids(stored).items())
        for tag, key in ids(before).items():
            assert ids(stored).get(tag, key) == key, "a row was stored anew"
        for tag, key in ids(draft).items():
            if isinstance(key, str) and tag in ids(stored):
                self.old_keys.setdefault(tag, key)

    def post_late(self):
        """A page from before some saves posts one line under the keys that it knows."""
        lines = [
            (section, line)
            for section in self.engine.draft["sections"]
            for line in section["lines"]
            if line["tag"] in self.old_keys
        ]
        if not lines:
            return
        section, line = self.random.choice(lines)
        expected, text = facts(self.engine.draft), f"text {next(self.numbers)}"
        expected[line["tag"]] = text, section["tag"]
        posted = {"id": self.old_keys[line["tag"]], "mine": text}
        key = self.old_keys.get(section["tag"], section["id"])
        self.engine.update({"sections": [{"id": key, "lines": [posted]}]}, keep_rows=True)
        assert facts(self.engine.draft) == expected


class Saving(RuleBasedStateMachine):
    @initialize(seeded=st.randoms(use_true_random=True))
    def start(self, seeded):
        self.office = Office(seeded)

    @rule(action=st.sampled_from(list(Counter(ACTIONS).elements())))
    def step(self, action):
        self.office.step(action)


TestSaving = Saving.TestCase
TestSaving.settings = settings(stateful_step_count=40)


def run(seed, steps):
    office = Office(random.Random(seed))
    for action in office.random.choices(list(ACTIONS), list(ACTIONS.values()), k=steps):
        office.step(action)


if __name__ == "__main__":
    for seed in range(int(sys.argv[1]) // 50):
        run(seed, 50)
    print(f"The law held for {sys.argv[1]} steps.")
