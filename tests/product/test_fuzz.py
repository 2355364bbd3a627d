"""Damage what the library wrote, and feed it back: only a `DraftworkError` may come out."""

import copy
import json
import tempfile
from contextlib import contextmanager, redirect_stderr, suppress
from io import StringIO
from pathlib import Path

import pytest
from hypothesis import given

from draftwork import Changeset, DraftworkError, Engine, parse_op
from draftwork.cli import main
from draftwork.replica import Replica
from draftwork.review import Review
from draftwork.schema import Schema
from draftwork.text import AText, AttributePool, TextChangeset

from helpers import through_json
from strategies import SCHEMA, Maker, arrays_in, randoms

ODD_VALUES = [
    *(None, True, False, 0, 1, -1, 3, 2.5, 10**7, 2**70, float("nan"), [], {}, [[]], [0], {"": 0}),
    *("", "$", "-", "0", "\ud800", "\0", "_head", "$[0]", "$[?@==1]", "$self", "#", "Z:0>0$"),
    *("set", "clear", "seq", "patch", "insert", "remove", "move", "add", "replace", "link"),
]
ODD_TEXT = [
    *"$@.*[]()?'\"\\,:-+=|<>!&{}#%~` \t\n\r\0é😀\ud800019azZ",
    *("..", "\\u", "\\ud800", "9" * 30, "1e999", "&a ", "*a", "<<: ", "!!", "---\n", "/*", "//"),
]
PATHS = [
    *("$.steps[0].v", "steps[*].id", "$['a/b~\\'']", "$..v", "bag[-]", "flow[-1]", "$.plain[1:3]"),
    *("$.bag[?@.id==1 && match(@.text, 'o.+')]", "bag[?(@.id > 1)].v", "child.`parent`"),
]
YAML_TEXT = """%YAML 1.2
---
base: &a {x: 1, 2024-01-02: no}  # note
rows:
- <<: *a
  id: 0x1f
  text: |
    two
    lines
- [1.5e3, ~, "q\\n", 'it''s', !!str 1]
"""


def damaged_text(random, text):
    for _ in range(random.randint(1, 3)):
        start = random.randint(0, len(text))
        stop = start + random.choice([0, 0, 1, 1, 5])
        piece = random.choice([*random.sample(ODD_TEXT, 3), "", text[start : stop + 3] * 2])
        text = text[:start] + piece + text[stop:]
    return text


def damaged(random, data):
    """A copy with a few values dropped, repeated, swapped about or replaced."""
    top = [through_json(data)]
    for _ in range(random.randint(1, 3)):
        slots = list(slots_in(top))
        (holder, step), (other, other_step) = random.choice(slots), random.choice(slots)
        value, roll = holder[step], random.random()
        if roll < 0.15 and holder is not top:
            del holder[step]
        elif roll < 0.25 and isinstance(holder, list):
            holder.insert(random.randint(0, len(holder)), copy.deepcopy(value))
        elif roll < 0.45:
            holder[step] = copy.deepcopy(other[other_step])
        elif roll < 0.7 and isinstance(value, str):
            holder[step] = damaged_text(random, value)
        elif roll < 0.7 and isinstance(value, int):
            holder[step] += random.choice([-1, 1])
        else:
            holder[step] = copy.deepcopy(random.choice(ODD_VALUES))
    return top[0]


def slots_in(value):
    for step in list(value) if isinstance(value, dict) else range(len(value)):
        yield value, step
        if isinstance(value[step], dict | list):
            yield from slots_in(value[step])


def edited_engine(random):
    maker = Maker(random)
    document = maker.node()
    while not any(arrays_in(document)):
        document = maker.node()
    engine = Engine(document, schema=SCHEMA, history_limit=random.choice([None, 2]))
    for _ in range(3):
        engine.update(maker.edited(copy.deepcopy(engine.draft)), merge=False)
    return engine


@contextmanager
def never_refused():
    try:
        yield
    except DraftworkError as error:
        pytest.fail(str(error))


def attempt(engine, call, *arguments):
    """Make a call, which either works or is refused and changes nothing."""
    before = engine.dump()
    try:
        call(*arguments)
    except DraftworkError:
        assert engine.dump() == before
    with never_refused():
        assert Engine.load(through_json(engine.dump())).draft == engine.draft


def paths(random):
    engine, path = edited_engine(random), damaged_text(random, random.choice(PATHS))
    for call in (engine.get, engine.diff, engine.revert, engine.get_node_engine, engine.delete):
        attempt(engine, call, path)
    attempt(engine, engine.add, path, 1)
    attempt(engine, engine.move, random.choice(PATHS), path)


def ops(random):
    engine = edited_engine(random)
    listed = engine.diff(include_unchanged=random.random() < 0.2)
    sent = damaged(random, [op.to_dict(address=random.random() < 0.5) for op in listed])
    with suppress(DraftworkError):
        review = Review(sent)
        assert review.text() and review.fragment(actions={"Restore": "/"})
        assert all(parse_op(op).address for op in sent)
    attempt(engine, random.choice([engine.restore, engine.accept]), sent)


def patches(random):
    engine = edited_engine(random)
    patch, exported = engine.to_json_patch(guard=True), engine.export_changes()
    engine.decline()
    attempt(engine, engine.apply_json_patch, damaged(random, patch))
    attempt(engine, engine.import_changes, damaged(random, exported))


def changesets(random):
    engine, schema = edited_engine(random), random.choice([SCHEMA, SCHEMA, None])
    written = engine.changeset().to_json()
    sound, data = Changeset.from_json(written, schema), damaged(random, written)
    with suppress(DraftworkError):
        assert Changeset.from_compact(data, engine.base, schema).digest()
    odd = Changeset.from_json(data, schema)
    for call in (odd.digest, odd.inverse().canonical):
        with suppress(DraftworkError):
            call()
    for first, second in ((odd, sound), (sound, odd), (sound.inverse(), odd)):
        with suppress(DraftworkError):
            json.dumps(first.squash(second).to_json())
        with suppress(DraftworkError):
            json.dumps(first.rebase(second, "ours").to_json())
    odd.apply(engine.base)


def text_changesets(random):
    maker, pool = Maker(random), AttributePool()
    old, new = (maker.member("text", 0) for _ in range(2))
    bold = TextChangeset.splice(old, 0, 0, "b\n", [("bold", "true")], pool)
    sound = random.choice([bold, TextChangeset.between(old, new)])
    attribs = "".join(map(str, TextChangeset.between("", old).ops))
    with suppress(DraftworkError):
        other = AttributePool.from_json(damaged(random, pool.to_json()))
        bold.move_to_pool(other, pool).move_to_pool(pool, other)
    with suppress(DraftworkError):
        sound.apply_atext(AText(old, damaged_text(random, attribs)), pool)
    odd = TextChangeset.parse(damaged_text(random, str(sound)))
    for combine in (odd.follow, odd.compose, sound.invert(old).compose):
        with suppress(DraftworkError):
            combine(random.choice([sound, odd]), pool)
    changed = odd.apply(old)
    with never_refused():
        assert odd.invert(old).apply(changed) == old


def saved_states(random):
    saved = edited_engine(random)
    random.choice([saved.accept, saved.undo, saved.begin_ephemeral])()
    engine = Engine.load(damaged(random, saved.dump()), schema=SCHEMA)
    draft = engine.draft
    with never_refused():  # A state that loads has a history that works.
        undone = sum(1 for _ in iter(engine.undo, False))
        assert all(engine.redo() for _ in range(undone))
        assert engine.draft == draft
        json.dumps([engine.dump(), engine.export_changes()])


def replica_changes(random):
    maker, source, replica = Maker(random), Replica("a", SCHEMA), Replica("b", SCHEMA)
    document = maker.node()
    for _ in range(3):
        source.engine.update(document := maker.edited(document), merge=False)
        source.commit()
    try:
        replica.apply_changes(damaged(random, source.changes_since()))
    except DraftworkError:
        assert (replica.document, replica.clock) == ({}, {})
    with never_refused():
        assert replica.at(replica.clock) == replica.document
        json.dumps(replica.conflicts())
        replica.engine.replace("$", document)
        replica.commit()


def schemas(random):
    union = {"oneOf": [{"properties": {"v": {"const": v}}, "required": ["v"]} for v in (0, 1)]}
    extras = {"allOf": [{"$ref": "#/$defs/u"}], "patternProperties": {"^w": {"readOnly": True}}}
    schema = Schema(damaged(random, {**SCHEMA, **extras, "$defs": {"u": union}}))
    engine = Engine.load(edited_engine(random).dump(), schema=schema)
    for call in (engine.diff, engine.validate, engine.changeset, engine.to_json_patch):
        attempt(engine, call)


def files(random):
    as_json = "// note\n" + json.dumps(Maker(random).node(), indent=1)
    name, text = random.choice([("d.json", as_json), ("d.yaml", YAML_TEXT)])
    data = damaged_text(random, text).encode(random.choice(["utf-8", "utf-16"]), "surrogatepass")
    with tempfile.TemporaryDirectory() as folder, redirect_stderr(StringIO()) as said:
        document, patch = Path(folder, name), Path(folder, "patch.json")
        document.write_bytes(data[: random.choice([None, None, None, -1])])
        patch.write_text('[{"op": "add", "path": "/new", "value": "no"}]')
        code = main(["apply", str(document), str(patch), "-o", str(document)])
    assert code == 0 or (code == 2 and folder in said.getvalue())


READERS = [
    *(paths, ops, patches, changesets, text_changesets),
    *(saved_states, replica_changes, schemas, files),
]


@pytest.mark.filterwarnings("ignore:V2DEP")  # jsonpath-ng, on syntax that it means to drop.
@pytest.mark.parametrize("reader", READERS)
@given(randoms)
def test_damaged_input_works_or_is_refused(reader, random):
    with suppress(DraftworkError):
        reader(random)
